import re

import numpy as np
import pytest
from pgmpy.readwrite import BIFWriter

from pgm_facets import LatentTreeModel, Pouch, read_table
from pgm_facets.readwrite.bif import dumps, loads
from tests.oracles import assert_same_model, model_on, random_model, small_model

REFERENCES = ["glass", "iris", "nba", "synthetic", "vote", "wine", "yeast"]

HAND_WRITTEN = """\
network unknown { property "a; b"; }
/* two
   lines */
variable Y { type discrete [ 2 ] { low high }; property position = (1, 2); }
variable a { type discrete[3] { x, y, z }; }  // a comment
variable b { type discrete[2] { "no" "yes" }; }
variable "c" { type continuous; }
probability ( Y ) { table .25, 7.5E-1; }
probability ( a | Y ) { table 0.1 0.5 0.2 0.4 0.7 0.1; }
probability ( b | Y ) { default 0.5, 0.5; (high) 1, 0; }
probability ("c" | "Y") { ("high") 3 4; ("low") -1 2; }
"""


@pytest.mark.parametrize("name", REFERENCES)
def test_models_of_pltm_east_give_their_recorded_scores(shared, name):
    path = shared / "reference" / "models" / f"{name}.bif"
    log_likelihood, bic = map(float, re.findall(r"^// .*: (\S+)$", path.read_text(), re.MULTILINE))
    model = LatentTreeModel.load(path)
    data = read_table(shared / "data" / "labelled" / f"{name}.arff")
    assert model.log_likelihood(data) == pytest.approx(log_likelihood, abs=0.02)
    assert model.bic_score(data) == pytest.approx(bic, abs=0.02)


def test_the_model_of_bridged_islands_gives_its_recorded_scores(shared):
    model = LatentTreeModel.load(shared / "reference" / "models" / "vote_train.bridged-islands.bif")
    model = model.rename(states=dict.fromkeys(model.schema.columns, ("0", "1")))
    data = read_table(shared / "data" / "folds" / "vote_train.arff")
    assert model.log_likelihood(data) == pytest.approx(-1528.09, abs=0.02)
    assert model.bic_score(data) == pytest.approx(-1666.99, abs=0.02)


@pytest.mark.parametrize("name", REFERENCES)
def test_we_write_what_pltm_east_wrote(shared, name):
    text = (shared / "reference" / "models" / f"{name}.bif").read_text()
    theirs = text.partition("//")[0].strip().splitlines()
    assert dumps(loads(text, LatentTreeModel)).splitlines()[1:] == theirs[1:]


def test_tables_rows_defaults_comments_and_properties():
    model = loads(HAND_WRITTEN, LatentTreeModel)
    assert model.facets == ("Y",)
    assert model.states == {"Y": ["low", "high"], "a": ["x", "y", "z"], "b": ["no", "yes"]}
    assert model.get_cpds("a").values.tolist() == [[0.1, 0.5], [0.2, 0.4], [0.7, 0.1]]
    assert model.get_cpds("b").values.tolist() == [[0.5, 1], [0.5, 0]]
    assert model.get_cpds("c").means.tolist() == [[-1], [3]]


@pytest.mark.parametrize("seed", range(5))
def test_standard_bif_from_pgmpy_loads(seed):
    model = random_model(seed).rename({"Y1": "cost/day (€)"}, states={"Y1": {"C1": "<= 5 km"}})
    network = model.to_discrete_bayesian_network(continuous="bin")
    loaded = loads(str(BIFWriter(network)), LatentTreeModel)
    assert (loaded.latents, loaded.states) == (model.latents, network.states)
    for cpd in network.get_cpds():
        np.testing.assert_array_equal(loaded.get_cpds(cpd.variable).values, cpd.values)


def test_quoted_names_may_hold_anything_but_quotes_and_line_breaks():
    names = ["a, b", "x | y", "{;}", "// no comment", "/*", " é ", "C:\\", "table", ""]
    parents = {"Y": None, Pouch("p (1)", "q]"): "Y"} | dict.fromkeys(names, "Y")
    model = model_on(parents, dict.fromkeys(["Y", *names], names))
    assert_same_model(loads(dumps(model), LatentTreeModel), model)


def test_states_come_back_as_text_and_still_match_the_data():
    model = small_model()
    loaded, rows = loads(dumps(model), LatentTreeModel), model.simulate(20, seed=0)
    assert loaded.states["v"] == ["1", "2", "3"]
    assert loaded.log_likelihood(rows) == model.log_likelihood(rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.rename({"Y1": '5" disk'}), "quote or a line break"),
        (lambda m: m.rename(states={"u": [1, "1"]}), "two names"),
        (
            lambda m: model_on({"A": None, "B": "A", "x": "B"}, dict.fromkeys("ABx", "01")).reroot(
                "B"
            ),
            "'A' as a column",
        ),
    ],
)
def test_what_bif_cannot_hold_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        dumps(change(small_model()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lines */", "lines", r"line 2: this /\* is never closed"),
        ('"yes"', '"yes', 'line 6: this " is never closed'),
        ("[3]", "[4]", "line 5: 'a' declares 4 states"),
        ("[3]", "[3000000000]", "line 5: .* the limit is 1,000"),
        ("variable b", "variable a", "line 6: the variable 'a' is declared twice"),
        (".25", "NaN", "line 8: expected a number, but found 'NaN'"),
        (".25", ".75", "line 8: .* sum to 1"),
        ("a | Y", "a | Z", "line 9: the variable 'Z' is not declared"),
        ("a | Y", "a | Y, b", "line 9: 'a' has 2 parents"),
        ("a | Y", "a | c", "line 9: 'a' needs a discrete parent"),
        ("a | Y", "a, b | Y", "line 9: only continuous"),
        ("b | Y", "a | Y", "line 10: 'a' has a second probability block"),
        ("default 0.5, 0.5;", "", "line 10: 'b' has no row for 'low'"),
        ("(high)", "(top)", "line 10: 'top' is not a state"),
        ('("low") -1 2', '("high") -1 2', "line 11: this row repeats"),
        ("3 4", "3", "line 11: expected 2 numbers, but found 1"),
        ("3 4", "3 -4", "line 11: .* not positive definite"),
        ("-1 2; }", "-1", "line 12: expected a number or ';', but the file ends"),
    ],
)
def test_damage_is_reported_with_its_line(old, new, message):
    with pytest.raises(ValueError, match=message):
        loads(HAND_WRITTEN.replace(old, new), LatentTreeModel)


def test_default_rows_cannot_blow_a_small_file_up():
    states = ", ".join(f"s{i}" for i in range(1000))
    text = "".join(f"variable v{i} {{ type discrete[1000] {{ {states} }}; }}" for i in range(18))
    text += "".join(
        f"probability (v{i} | v0) {{ default {'.001 ' * 1000}; }}" for i in range(1, 18)
    )
    with pytest.raises(ValueError, match="default rows are over the limit"):
        loads(text, LatentTreeModel)
