import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from pgm_facets import LatentTreeModel, Pouch
from pgm_facets.readwrite.model_json import dumps, loads
from tests.oracles import assert_same_model, model_on, small_model

# Never edit this file: it stands for the models that users have saved.
VERSION_1 = Path(__file__).parent / "files" / "version_1.json"


def test_format_version_1_opens_whole():
    model = LatentTreeModel.load(VERSION_1)
    assert model.facets == ("Build", "Y2")
    assert model.states["Build"] == ["slight", "tall"]
    assert model.schema.columns == ("weight", "größe", "height", ("sport", 2))
    assert repr(model.schema.states) == "{'größe': (1, 2.5, 'XL'), ('sport', 2): (False, True)}"
    assert model.column_notes["id"] == "set aside: an identifier"

    row = pd.DataFrame({"height": [170], "weight": [70], "größe": ["XL"], ("sport", 2): [True]})
    slight = 0.6 * multivariate_normal.pdf([170, 70], [165, 60], [[36, 18], [18, 49]])
    tall = 0.4 * multivariate_normal.pdf([170, 70], [182, 80], [[49, 28], [28, 81]])
    density = np.array([slight, tall]) @ [[0.7, 0.3], [0.2, 0.8]] @ [0.25 * 0.1, 0.7 * 0.65]
    assert model.log_likelihood(row) == pytest.approx(np.log(density))


def test_awkward_names_keep_their_values_and_types(tmp_path):
    names = [
        'say "hi"\\',
        "[" * 50,
        "line\nbreak",
        "数\u2028",
        "\udc80",
        "",
        0,
        1.5,
        ("a", ("b", 1)),
    ]
    parents = {"Y": None, Pouch("0", 7): "Y"} | dict.fromkeys(names, "Y")
    model = model_on(parents, {"Y": names} | dict.fromkeys(names, (True, 2, "2", 2.5)))
    model.column_notes = dict.fromkeys(reversed(names), "a <note>")
    model.save(tmp_path / "model.json")
    assert_same_model(LatentTreeModel.load(tmp_path / "model.json"), model)


def test_numpy_names_become_plain_and_other_objects_are_refused():
    model = small_model().rename(states={"v": np.arange(3)})
    assert repr(loads(dumps(model), LatentTreeModel).states["v"]) == "[0, 1, 2]"
    with pytest.raises(ValueError, match="is a Timestamp"):
        dumps(model.rename({"Y1": pd.Timestamp(0)}))


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["version"], 4, "is 4, but this release reads up to 3. Upgrade"),
        (["version"], 2, 'the field "column_labels" is missing'),
        (["version"], True, "positive whole number"),
        (["format"], "other", "not a model"),
        (["extra"], 1, "the top level: the field 'extra' is unknown"),
        (["nodes", 1], [], r"nodes\[1\]: expected an object"),
        (["nodes", 1, "name"], "Build", r"nodes\[1\]: 'Build' is defined twice"),
        (["nodes", 1, "parent"], "Y9", r"nodes\[1\] \('Y2'\): its parent 'Y9'"),
        (["nodes", 1, "states"], ["C1", "C1"], "each once"),
        (["nodes", 1, "probabilities", 0], [0.7], r"shape \(2, 2\)"),
        (["nodes", 1, "probabilities", 0], ["0.7", 0.3], "only numbers"),
        (["nodes", 1, "probabilities", 0], [0.7, 0.7], r"nodes\[1\].* sum to 1"),
        (["nodes", 2, "means", 0, 0], float("nan"), r"nodes\[2\].* finite"),
        (["nodes", 2, "means", 0, 0], 10**400, "too large"),
        (["nodes", 2, "covariances", 1, 0, 0], -1, "'tall' is not positive definite"),
        (["column_notes", 3], "x", r"column_notes\[3\]"),
    ],
)
def test_damage_is_reported_with_its_place(place, value, message):
    part = document = json.loads(VERSION_1.read_bytes())
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    with pytest.raises(ValueError, match=message):
        loads(json.dumps(document), LatentTreeModel)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_1.read_text("utf-8")[:250], r"line 6, column \d+: .*cut short"),
        ('["pgm-facets",\n' + "[" * 1_000_000, "line 2: brackets are nested over the limit of 32"),
        ('{"format": "pgm-facets", "version": 1, "version": 2}', "'version' is given twice"),
    ],
    ids=["truncated", "deep", "repeated"],
)
def test_bad_syntax_is_reported(text, message):
    with pytest.raises(ValueError, match=message):
        loads(text, LatentTreeModel)
