"""Purposes, labels and traits in model files."""

import json
from collections.abc import Hashable
from typing import Literal

import numpy as np
import pytest

from pgm_facets import LatentTreeModel
from pgm_facets.data.schema import Traits
from pgm_facets.readwrite import annotations, bif, model_json
from tests.oracles import assert_same_model, small_model

LABEL = 'Größe; in "cm" */ \\u000a\n// pgm-facets column_labels: []\r\u2028\udc80'


@pytest.fixture
def model(patients):
    patients.column_labels = {"height": LABEL, "id": "A column that was set aside"}
    patients._traits = {
        "visits": Traits(is_whole=True, lowest=np.float64(0), highest=365),
        "region": Traits(n_levels=np.int64(3), is_ordinal=True),
        "income": Traits(missing_codes=(999, -1.5, "Refused"), wild_above=1e6, unit="€"),
        "pain": Traits(blank="no"),
        "pills": Traits(option=("takes", ";", "pills")),
    }
    return patients


@pytest.mark.parametrize("suffix", ["json", "bif"])
def test_they_come_back(model, suffix, tmp_path):
    model.save(tmp_path / f"model.{suffix}")
    loaded = LatentTreeModel.load(tmp_path / f"model.{suffix}")
    assert_same_model(loaded, model)
    assert loaded.facets == ("health", "means")
    assert (loaded._purposes, loaded.schema) == (model._purposes, model.schema)


def test_only_a_model_that_has_any_needs_version_2():
    def document(**attributes):
        model = small_model()
        vars(model).update(attributes)
        return json.loads(model_json.dumps(model))

    assert document()["version"] == 1
    assert document(_traits={"a": Traits()}) == document()
    assert document(column_labels={"a": "Age"})["version"] == 2
    assert document(_traits={"a": Traits(lowest=0)})["column_traits"] == [["a", {"lowest": 0}]]


def test_other_readers_of_bif_see_only_comments(model):
    lines = bif.dumps(model).splitlines(keepends=True)
    bare = LatentTreeModel._from_cpds(model.cpds, model.latents)
    assert all(line.startswith("// ") and line.isascii() for line in lines[:3])
    assert "".join(lines[3:]) == bif.dumps(bare)


def test_traits_that_would_not_load_are_not_saved(model):
    with pytest.raises(ValueError, match="traits of 'pain': \"blank\" cannot be"):
        model_json.dumps(model.rename(states={"pain": [(0, 0), (0, 1)]}))


def test_in_bif_they_follow_names_that_become_text(model):
    loaded = bif.loads(bif.dumps(model.rename({"visits": 7, "S1": 8})), LatentTreeModel)
    assert loaded._traits["7"].is_whole
    assert loaded._facets_of("7") == ("health",)


@pytest.mark.parametrize(
    ("field", "pair", "message"),
    [
        ("column_labels", ["pain", 1], "a name and a text"),
        ("column_labels", [None, "Pain"], "cannot be a name"),
        ("column_traits", ["pain", "whole"], "a name and an object"),
        ("column_traits", ["pain", {"colour": 1}], "'colour' is unknown"),
        ("column_traits", ["pain", {"n_levels": True}], '"n_levels" cannot be True'),
        ("column_traits", ["pain", {"n_levels": 3}], "has 2 categories"),
        ("column_traits", ["pain", {"is_ordinal": True}], "ordinal scale of 0 levels"),
        ("column_traits", ["visits", {"lowest": "0"}], '"lowest" cannot be'),
        ("column_traits", ["visits", {"lowest": 10**400}], '"lowest" cannot be'),
        ("column_traits", ["visits", {"lowest": float("nan")}], "nan cannot be"),
        ("column_traits", ["visits", {"lowest": 2, "highest": 1}], "above its highest"),
        ("latent_purposes", ["pain", "shape"], "not a latent"),
        ("latent_purposes", ["S1", "other"], "must be 'shape' or 'unrelated'"),
        ("latent_purposes", ["means", "shape"], "one leaf as its only child"),
        ("latent_purposes", ["means", "unrelated"], "one state, not 2"),
    ],
)
def test_damage_is_reported_with_its_place(model, field, pair, message):
    document = json.loads(model_json.dumps(model)) | {field: [pair]}
    with pytest.raises(ValueError, match=rf"^{field}\[0\]: .*{message}"):
        model_json.loads(json.dumps(document), LatentTreeModel)
    text = f"\n// pgm-facets {field}: {json.dumps([pair])}\n{bif.dumps(model)}"
    with pytest.raises(ValueError, match=rf"line 2: {field}\[0\]: .*{message}"):
        bif.loads(text, LatentTreeModel)


@pytest.mark.parametrize(
    ("hint", "good", "bad"),
    [
        (tuple[float, ...], (1, 2.5), (1, "2")),
        (tuple[tuple[str, int], ...], (("a", 1),), (("a", 1, 2),)),
        (tuple[Hashable, ...] | None, ("a", (1, 2)), "a"),
        (tuple, (), None),
        (Literal["a", "b"], "b", "c"),
    ],
)
def test_any_plain_type_of_trait_is_checked(hint, good, bad):
    assert annotations._is_of_type(good, hint)
    assert not annotations._is_of_type(bad, hint)
