"""What holds for every format of model files."""

import random
import re

import numpy as np
import pytest

from pgm_facets import LatentTreeModel
from pgm_facets.readwrite import model_limits
from tests.oracles import assert_same_model, model_on, random_model, small_model

SPLINTERS = [*'{}[]()",;|:/\\ \n-.e09', "/*", "null", "true", "NaN", "1e999", "9" * 400, "Y1", "é"]
PLACE = r"line \d+|nodes\[\d+\]|column_notes|top level|version|given twice|is empty|'\w+'|tree"


@pytest.fixture(params=["json", "bif"])
def path(request, tmp_path):
    return tmp_path / f"model.{request.param}"


@pytest.mark.parametrize("seed", range(15))
def test_round_trips_are_exact(path, seed):
    model = random_model(seed)
    for pouch in model.pouches:
        cpd, scale = model.get_cpds(pouch), 10.0 ** (5 * seed - 35)
        cpd.means, cpd.covariances = cpd.means * scale, cpd.covariances * scale**2
    model.save(path)
    loaded = LatentTreeModel.load(path)
    assert_same_model(loaded, model)
    rows = model.simulate(5, seed=0)
    assert loaded.simulate(5, seed=0).equals(rows)
    assert loaded.predict_probability(rows).equals(model.predict_probability(rows))


def mutate(text, rng):
    tokens = re.findall(r'"[^"]*"|[\w.+-]+|.', text, re.DOTALL)
    for _ in range(rng.randint(1, 2)):
        i = rng.randrange(len(tokens))
        splinter, other = rng.choice(SPLINTERS), rng.choice(tokens)
        tokens[i] = rng.choice(["", splinter, other, tokens[i] * 2, tokens[i] + splinter])
    return "".join(tokens)


def refusal(path):
    """The error that loading gives, or None if it gives a valid model."""
    try:
        model = LatentTreeModel.load(path)
    except ValueError as error:
        return str(error)
    assert np.isfinite(model.simulate(1, seed=0).select_dtypes(float)).all(axis=None)
    return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_file_is_valid_or_refused_with_a_place(path, seed):
    random_model(seed).save(path)
    text, rng = path.read_text(), random.Random(seed)
    messages = []
    for _ in range(250):
        path.write_text(mutate(text, rng), encoding="utf-8")
        messages.append(refusal(path))
    assert messages.count(None) < 125
    for message in filter(None, messages):
        assert re.match(rf"Cannot load {re.escape(str(path))}: .*({PLACE}).*\Z", message)


def test_every_truncation_is_refused(path):
    small_model().save(path)
    text = path.read_text().rstrip()
    for length in range(len(text)):
        path.write_text(text[:length])
        assert refusal(path)


def test_a_bom_windows_line_ends_and_a_capital_suffix_are_read(path):
    model = random_model(0)
    model.save(path)
    other = path.with_name("OTHER" + path.suffix.upper())
    other.write_text(path.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert_same_model(LatentTreeModel.load(str(other)), model)


def test_binary_content_is_refused(path):
    path.write_bytes(b"{\n\x80\x04")
    assert "line 2: this is not UTF-8" in refusal(path)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.json or \.bif"):
        small_model().save(tmp_path / "model.pkl")
    assert not list(tmp_path.iterdir())


def test_an_oversized_file_is_refused(path):
    with path.open("wb") as file:
        file.truncate(model_limits.MAX_FILE_BYTES + 1)
    assert "limit of 256 MiB" in refusal(path)


@pytest.mark.parametrize("limit", ["MAX_VARIABLES", "MAX_STATES", "MAX_FILE_BYTES"])
def test_what_would_not_load_is_not_saved_and_the_old_file_stays(path, limit, monkeypatch):
    small_model().save(path)
    before = path.read_bytes()
    monkeypatch.setattr(model_limits, limit, 2)
    assert "limit" in refusal(path)
    with pytest.raises(ValueError, match=r"Cannot write .* limit"):
        small_model().save(path)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_the_limits_admit_every_table_that_can_be_learned(path):
    from pgm_facets.data.column_types import MAX_CATEGORIES
    from pgm_facets.data.table import MAX_COLUMNS

    assert 2 * MAX_COLUMNS <= model_limits.MAX_VARIABLES
    model_on({"Y": None, "a": "Y"}, {"Y": [0], "a": range(MAX_CATEGORIES)}).save(path)
    assert LatentTreeModel.load(path).get_cardinality("a") == MAX_CATEGORIES
