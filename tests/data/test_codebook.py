import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pgm_facets import LatentTreeModel
from pgm_facets.data.codebook_writer import write_codebook
from pgm_facets.data.messages import collecting_warnings
from pgm_facets.data.table import encode_table
from pgm_facets.readwrite.codebooks import load_codebook, save_codebook
from tests.data.surveys import AGREEMENT, GERMAN, cells_of, items, learn, worded
from tests.tables import east, finder

RNG = np.random.default_rng(5)
ITEMS = items(200)
ODD = ["-1 | less", "a\\b", "No, never", "=SUM(1)", "x = y"]
SURVEY = (
    worded(ITEMS)
    .assign(
        id=np.arange(200),
        total=ITEMS.sum(axis=1),
        age=np.r_[[-99] * 5, RNG.integers(18, 80, 195)],
        height=np.r_[17_000, RNG.normal(170, 8, 199).round()],
        bill=[f"{x:.1f} mm" for x in RNG.normal(40, 3, 200)],
        box=np.where(RNG.random(200) < 0.4, "x", None),
        odd=pd.Categorical(RNG.choice(ODD, 200), ODD, ordered=True),
        region=RNG.integers(1, 5, 200),
        mood=RNG.choice(GERMAN, 200),
        travel=[";".join(RNG.choice(list("pqrs"), RNG.integers(1, 4), False)) for _ in range(200)],
        best=[";".join(RNG.permutation(list("uvw"))) for _ in range(200)],
        share=RNG.random(200),
    )
    .join(pd.get_dummies(RNG.choice(["desk", "shop", "van"], 200), prefix="job"))
)
GUESSED = learn(SURVEY)[0]
CODEBOOK = write_codebook(SURVEY, GUESSED.schema, {})


def edited(**rows):
    codebook = CODEBOOK.set_index("column")
    for name, cells in rows.items():
        codebook.loc[name, list(cells)] = list(cells.values())
    return codebook.reset_index()


def test_the_codebook_shows_each_guess():
    rows = CODEBOOK.set_index("column")
    assert list(rows.index) == list(SURVEY)
    assert rows.loc["a1", "order"] == " | ".join(AGREEMENT)
    assert list(rows.index[rows["role"] == "ignore"]) == ["id", "total"]
    assert rows.loc["total", "why"].startswith("set aside: the sum of 'a1'")
    assert rows.loc["age", "missing"] == "-99"
    assert rows.loc["height", "range"].startswith("up to ")
    kinds = rows.loc[["box", "region", "travel", "best", "job_van"], "type"]
    assert list(kinds) == ["tick box", "categorical", "choices", "ranking", "dummy of job"]


@pytest.mark.parametrize("as_survey", [True, False])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_unedited_it_changes_nothing(tmp_path, suffix, as_survey):
    if suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    save_codebook(CODEBOOK, path := tmp_path / f"codebook{suffix}")
    plain, said = learn(SURVEY, as_survey=as_survey)
    table, said_again = learn(SURVEY, as_survey=as_survey, codebook=load_codebook(path))
    assert (table.schema, said_again) == (plain.schema, said)


@pytest.mark.parametrize("as_survey", [True, False])
def test_without_its_reasons_it_dictates_the_same_table(as_survey):
    table, _ = learn(SURVEY, codebook=CODEBOOK.drop(columns="why"), as_survey=as_survey)
    assert (table.schema.columns, table.schema.states) == (
        GUESSED.schema.columns,
        GUESSED.schema.states,
    )
    assert_array_equal(table.cells, GUESSED.cells)


def test_every_guess_can_be_overruled():
    codebook = edited(
        id={"role": "model"},
        total={"role": "model"},
        a1={"role": "ignore"},
        a2={"type": "categorical", "order": ""},
        a3={"missing": "neutral", "order": "", "label": "It was fun."},
        age={"missing": ""},
        height={"range": ""},
        bill={"range": "from 38"},
        region={"type": "continuous"},
        mood={"type": "ordinal", "order": "; ".join(GERMAN)},
        travel={"type": "categorical"},
        best={"type": "choices", "role": "ignore"},
        share={"role": "weight"},
        **{f"job_{job}": {"type": "categorical"} for job in ("desk", "shop", "van")},
    )
    table, _ = learn(SURVEY, codebook=codebook)
    schema = table.schema
    assert schema.set_aside == ("a1", "best", "share")
    assert {"id", "total", "region"} <= set(schema.continuous)
    assert {"travel", "job_van"} <= set(schema.states)
    assert not schema.traits_of("a2").n_levels
    assert schema.states["a3"] == tuple(np.delete(AGREEMENT, 2))
    assert schema.labels == {"a3": "It was fun."}
    assert schema.states["mood"] == tuple(GERMAN)
    assert (cells_of(table, "age")[0], cells_of(table, "height")[0]) == (-99, 17_000)
    assert np.nanmin(cells_of(table, "bill")) >= 38
    assert_array_equal(table.weights, SURVEY["share"])


def test_one_edit_moves_no_other_guess():
    schema = learn(SURVEY, codebook=edited(a1={"role": "ignore"}))[0].schema
    assert schema.notes == GUESSED.schema.notes | {"a1": "set aside: as the codebook says"}


def test_outside_a_survey_only_the_edited_rows_count_and_that_is_said():
    table, said = learn(SURVEY, codebook=edited(a1={"label": "Fun"}), as_survey=False)
    assert [name for name in ITEMS if table.schema.traits_of(name).is_ordinal] == ["a1"]
    assert "unedited rows" in said


def test_a_codebook_may_be_short():
    codebook = pd.DataFrame({"Column": ["mood", "age"], "Order": [list(GERMAN), None]})
    table, _ = learn(SURVEY, codebook=codebook)
    assert table.schema.states == GUESSED.schema.states | {"mood": tuple(GERMAN)}
    assert table.schema.traits["age"].missing_codes == (-99,)


def test_the_options_of_a_list_can_be_joined():
    table, _ = learn(SURVEY, codebook=edited(travel={"join": "q = p"}))
    assert "travel: q" not in table.schema.columns
    assert_array_equal(cells_of(table, "travel: p"), SURVEY["travel"].str.contains("[pq]"))


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("a2", {"role": "modle"}, "the role 'modle' is unknown"),
        ("a2", {"type": "likert"}, "the type 'likert' is unknown"),
        ("a2", {"type": "categorical"}, "has an order, but the type categorical"),
        ("a2", {"order": "Disagree | Neutral | Agre"}, "Did you mean 'Agree'"),
        ("a2", {"order": "Agree | Neutral | Agree"}, "'Agree' twice"),
        ("a2", {"order": "Agree"}, "two answers or more"),
        ("a2", {"order": "low | high"}, "none of the levels"),
        ("a2", {"missing": "Agree"}, "both in the order and missing"),
        ("a2", {"join": "Agree"}, "should be like"),
        ("a2", {"join": "Agree = Neutral | Neutral = Disagree"}, "both sides"),
        ("a2", {"type": "continuous", "order": ""}, "which is no number"),
        ("a2", {"type": "tick box", "order": ""}, "one other value"),
        ("a2", {"type": "choices", "order": ""}, "no lists"),
        ("a2", {"type": "dummy of job", "order": ""}, "a dummy is 0 or 1"),
        ("a2", {"role": "weight"}, "real numbers"),
        ("a2", {"range": "1 to 3"}, "holds no numbers"),
        ("mood", {"type": "ordinal"}, "is not known"),
        ("mood", {"missing": "Gar nich"}, "Did you mean 'Gar nicht'"),
        ("age", {"range": "90 to 10"}, "should be like"),
        ("age", {"range": "90"}, "should be like"),
        ("age", {"range": "200 to 300"}, "no cell"),
        ("age", {"missing": "98,99"}, "Put | between"),
        ("age", {"missing": "-99 -98"}, "Put | between"),
    ],
)
def test_a_slip_names_its_row(name, cells, message):
    row = list(SURVEY).index(name) + 2
    with pytest.raises(ValueError, match=rf"The codebook, row {row} \('{name}'\): ") as error:
        learn(SURVEY, codebook=edited(**{name: cells}))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("codebook", "message"),
    [
        (CODEBOOK.replace({"column": {"height": "heigth"}}), "row 15 .* Did you mean 'height'"),
        (CODEBOOK.replace({"column": {"total": "totl"}}), "row 13 .* Did you mean 'total'"),
        (CODEBOOK.replace({"column": {"a2": "a1"}}), "row 3 .* row 2 is about this column too"),
        (CODEBOOK.replace({"column": {"a2": ""}}), "row 3: the name of the column is missing"),
        (CODEBOOK.rename(columns={"type": "tpye"}), "Did you mean 'type'"),
        (SURVEY, "needs the header 'column'"),
    ],
)
def test_a_slip_in_the_names_is_refused(codebook, message):
    with pytest.raises(ValueError, match=message):
        learn(SURVEY, codebook=codebook)


def test_an_ignored_column_may_be_absent():
    table, _ = learn(SURVEY.drop(columns="id"), codebook=CODEBOOK)
    assert table.schema.columns == GUESSED.schema.columns


@pytest.mark.parametrize("estimator", [east, finder])
def test_two_languages_are_joined_and_the_model_remembers(tmp_path, estimator):
    english = worded(ITEMS.filter(like="a"))
    mixed = english.copy()
    mixed.iloc[::2] = worded(ITEMS.filter(like="a"), GERMAN).iloc[::2]
    joins = " | ".join(map("{} = {}".format, GERMAN, AGREEMENT))
    codebook = pd.DataFrame({"column": english.columns, "type": "ordinal", "join": joins})
    search = estimator(codebook=codebook, effort=1, n_jobs=1).fit(mixed)
    search.model_.save(tmp_path / "model.json")
    model = LatentTreeModel.load(tmp_path / "model.json")
    assert model.states["a1"] == list(AGREEMENT)
    assert_array_equal(encode_table(mixed, model.schema).cells, ITEMS.filter(like="a").T - 1)


def test_a_model_of_reshaped_columns_saves_renames_simulates_and_imputes(tmp_path):
    frame = SURVEY[["a1", "a2", "a3", "best", "job_desk", "job_shop", "job_van"]]
    codebook = pd.DataFrame({"column": ["a1"], "join": [{"Strongly agree": "Agree"}]})
    with collecting_warnings():
        model = finder(codebook=codebook, effort=1, n_jobs=1).fit(frame).model_
    scores = model.log_likelihood(frame)
    for suffix in ("json", "bif"):
        model.save(tmp_path / f"model.{suffix}")
        assert (
            LatentTreeModel.load(tmp_path / f"model.{suffix}").schema.traits == model.schema.traits
        )
    renamed = model.rename({"job_van": "driver"}, states={"job": {"van": "Van"}})
    assert renamed.log_likelihood(frame.rename(columns={"job_van": "driver"})) == pytest.approx(
        scores
    )
    assert len(model.predict(model.simulate(5, seed=0))) == 5
    assert model.impute(frame.assign(job_desk=np.nan))["job"].notna().all()
