import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pgm_facets import Pouch, interpret
from pgm_facets.data.schema import Traits
from pgm_facets.display.plots.grids import profile_rows
from pgm_facets.display.wording import brief_question, number_text
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.interpret.distributions import Distributions
from tests import oracles
from tests.awkward_models import no_facet, survey, wide


def test_facets_come_by_what_they_explain_with_their_clusters(shoppers):
    text = shoppers.summary()
    assert text == shoppers.copy().summary()
    assert text.startswith("2 facets, each a way to cluster the rows.")
    assert text.index("spend: 3 clusters") < text.index("taste: 2 clusters")
    assert "lavish   10%  very high income (5000), very high basket (30.0)" in text
    assert "drink = tea (90%), milk = 1 (85%)" in text
    assert "Columns  income, basket, age" in text
    assert "Tied to  taste" in text
    assert text.endswith("Columns: 3 continuous, 2 categorical.")


def test_the_treatment_of_columns_is_shown(shoppers):
    shoppers.column_notes = {"milk": "two codes", "age": "continuous", "id": "an ID", "no": "an ID"}
    assert shoppers.summary().endswith(
        "Columns: 3 continuous, 2 categorical, 2 set aside.\n  - id, no: an ID\n  - milk: two codes"
    )


def test_no_cluster_structure_is_said_plainly():
    model = oracles.model_on({"Y": None, Pouch("a", "b"): "Y"}, {"Y": ["C1"]})
    assert model.summary().startswith("No cluster structure")
    assert "Unrelated to any facet: a, b." in model.summary()
    assert "there is no facet" in no_facet().summary()


def test_shape_latents_are_hidden_and_unrelated_columns_listed(patients):
    text = patients.summary()
    assert "high visits" in text
    assert "Unrelated to any facet: region, height." in text
    assert not re.search(r"\b(S1|U|nats|NMI)\b", text)


def test_a_scale_is_listed_from_low_to_high_with_its_questions():
    text = survey().summary()
    assert '3 clusters by "I trust my neighbours", "I feel safe at night"' in text
    assert "Levels of a gradient, from low to high." in text
    assert re.findall(r"(C\d) +\d+%  (\w+) trust \((\w+)\)", text) == [
        ("C2", "low", "Disagree"),
        ("C3", "middling", "Neutral"),
        ("C1", "high", "Agree"),
    ]
    assert "  safe   I feel safe at night." in text
    assert "Columns: 3 ordered." in text


def test_a_scale_whose_words_run_downwards_is_not_called_high():
    model = survey().rename(states={"trust": ["1 Fully", "2 Partly", "3 Not at all"]})
    assert "trust = 3 Not at all (80%)" in model.summary()
    assert "high trust" not in model.summary()


def test_the_ends_of_a_weak_column_are_not_middling_and_equal_medians_are_told_apart():
    model = survey()
    table = np.array([[0.1, 0.65, 0.25], [0.25, 0.65, 0.1], [0.175, 0.65, 0.175]])
    model.add_cpds(tabular_cpd("trust", "Y1", table, model.states))
    assert re.findall(r"(\w+) trust \((.*?)\)", model.summary()) == [
        ("low", "Disagree: 25%"),
        ("middling", "Neutral"),
        ("high", "Agree: 25%"),
    ]
    (row,) = profile_rows(Distributions(model), "Y1", ["trust"], [1, 2, 0])
    assert [cell.spread for cell in row.cells] == ["", "(Disagree: 25%)", "", "(Agree: 25%)"]


@pytest.mark.parametrize(
    ("question", "title"),
    [
        ("How is it here? - {}", '"How is it here? Trust, Safe, Stars"'),
        ("Rate your street [{}]", '"Rate your street: Trust, Safe, Stars"'),
        ("Please say" + " very" * 9 + " frankly: {}.", '"Trust", "Safe", "Stars"'),
    ],
)
def test_a_title_says_the_stem_of_a_grid_once_if_at_all(question, title):
    model = survey()
    model.column_labels = {name: question.format(name.title()) for name in model.schema.columns}
    assert interpret.facet_table(model)["title"].item() == title


def test_a_long_question_keeps_its_stem_if_another_grid_has_the_same_item():
    like, need = (
        f"How much do you {verb} each of these things in a shop? - " for verb in ("like", "need")
    )
    labels = {"a": like + "Price", "b": like + "Staff", "c": need + "Price", "d": need + "Range"}
    assert [brief_question(labels, name) for name in labels] == [
        labels["a"],
        "Staff",
        labels["c"],
        "Range",
    ]


def test_a_scale_with_words_only_at_its_ends_runs_from_low_to_high():
    model = survey().rename(states={"trust": ["Disagree", "2", "Agree"]})
    assert "high trust (Agree)" in model.summary()


def test_a_box_that_holds_its_own_name_is_ticked(shoppers):
    model = shoppers.rename(states={"milk": ["not ticked", "milk"]})
    model._traits = {"milk": Traits(blank="not ticked")}
    assert "milk = ticked (85%)" in model.summary()


def test_an_answer_outside_the_scale_can_set_a_cluster_apart():
    model = survey()
    table = np.array([[0.1, 0.2, 0.7, 0], [0.7, 0.2, 0.1, 0], [0.1, 0.1, 0.1, 0.7]])
    model.add_cpds(tabular_cpd("safe", "Y1", table, model.states))
    assert "safe = Don't know (70%)" in model.summary()
    assert "rarely" not in model.summary()


def test_repairs_come_before_types_and_varied_types_share_a_line(shoppers):
    shoppers.column_notes = {
        "milk": "ordinal: from 0 to 1",
        "drink": "ordinal: from 'tea' to 'water'; 9 is missing",
        "age": "continuous; 9 is missing",
    }
    assert shoppers.summary().endswith(
        "- drink, age: 9 is missing\n  - milk, drink: taken as ordinal"
    )


def test_thirty_columns_with_questions_and_notes_fit_on_two_screens():
    model = wide(n_latents=8, n_columns=30)
    model.column_labels = {column: f"What of {column}?" for column in model.schema.columns}
    model.column_notes = {column: f"note on {column}" for column in model.schema.columns}
    assert len(model.summary().splitlines()) <= 100


def test_latents_without_columns_with_many_clusters_or_with_one():
    parents = {"hub": None, "many": "hub", "one": "hub", Pouch("a"): "many", Pouch("b"): "one"}
    text = oracles.model_on(parents, {"hub": [0, 1], "many": range(25), "one": [0]}).summary()
    assert text.startswith("2 facets")
    assert "none of its own" in text
    assert "and 5 smaller clusters" in text
    assert "Unrelated to any facet: b." in text


def test_a_wide_model_stays_readable_and_names_every_facet():
    model = oracles.random_model(0, n_latents=60, n_leaves=180)
    model.column_notes = {column: f"note on {column}" for column in model.schema.columns}
    lines = model.summary().splitlines()
    assert len(lines) < 200
    assert max(map(len, lines)) <= 100
    assert set(model.facets) <= {line.split()[0].rstrip(":") for line in lines if line}
    assert lines[-1].endswith("more columns in model.column_notes")


def test_odd_names_stay_on_their_line(shoppers):
    names = {"income": "收入\n\x1b[31m", "basket": ("q", 1), "spend": 7, "drink": "a" * 200 + "z"}
    text = shoppers.rename(names).summary()
    assert "very high 收入 \\x1b[31m (5000), very high ('q', 1) (30.0)" in text
    assert "7: 3 clusters" in text
    assert "aaa...aaa" in text
    assert "aaz" in text


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (1115.7, 314, "1116"),
        (13.744, 0.8, "13.74"),
        (-0.001, 1, "0.0"),
        (2.345e-9, 1e-9, "2.35e-09"),
        (1.70012e12, 1e9, "1.7001e+12"),
    ],
)
def test_numbers_keep_the_digits_that_tell_clusters_apart(value, spread, text):
    assert number_text(value, spread) == text


def test_the_numbers_do_not_import_the_pictures():
    names = [name for name in interpret.__all__ if not name.startswith(("plot_", "write_"))]
    code = (
        f"import sys; from pgm_facets.interpret import {', '.join(names)};"
        "assert 'pgm_facets.display.plots' not in sys.modules;"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
