import itertools

import numpy as np
import pytest

from pgm_facets import ConditionalGaussianCPD, LatentTreeModel, Pouch, interpret
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd
from tests import oracles


def latent_classes(sizes, states=("no", "yes"), **columns):
    """A column is given by each cluster's share of yes, or by its shares of all categories."""
    names = {"Y": [f"C{i + 1}" for i in range(len(sizes))]} | dict.fromkeys(columns, states)
    cpds = [tabular_cpd("Y", None, np.array([sizes]), names)]
    for column, shares in columns.items():
        table = np.c_[1 - np.array(shares), shares] if np.ndim(shares) == 1 else np.array(shares)
        cpds.append(tabular_cpd(column, "Y", table, names))
    return LatentTreeModel._from_cpds(cpds, ["Y"])


def descriptions(model, **options):
    return interpret.describe_clusters(model, "Y", **options)["description"].tolist()


def test_the_item_that_parts_two_neighbours_is_named_though_it_leads_nothing():
    common = {f"q{i}": [0.05, 0.95, 0.95] for i in range(15)}
    model = latent_classes([0.6, 0.2, 0.2], **common, car=[0.45, 0.87, 0.06])
    assert "car = yes (87%, against 6% in C3)" in model.summary()
    assert "car = no (94%, against 13% in C2)" in model.summary()
    assert descriptions(model)[1:] == [f"q0 = yes, q1 = yes, car = {x}" for x in ("yes", "no")]
    titles = interpret.describe_clusters(model, "Y")["title"].tolist()
    assert titles == ["q0 = no", "q0 = yes, car = yes", "q0 = yes, car = no"]


def test_a_number_that_is_low_in_two_neighbours_is_compared():
    model = latent_classes([0.5, 0.25, 0.25], **dict.fromkeys("abc", (0.01, 0.99, 0.99)))
    model.add_edge("Y", Pouch("age"))
    model.add_cpds(ConditionalGaussianCPD("age", [40, 20, 60], [25] * 3, ["Y"], model.states))
    assert "age" in descriptions(model)[1]
    model.add_cpds(ConditionalGaussianCPD("age", [60, 20, 40], [900] * 3, ["Y"], model.states))
    assert "higher age than C2 (40, against 20)" in model.summary()


@pytest.mark.parametrize("seed", range(12))
def test_no_two_clusters_read_alike(seed):
    many = [f"C{i}" for i in range(3 + seed)]
    parents = {"Y": None, "u": "Y", "v": "Y"} | ({Pouch("a"): "Y"} if seed % 2 else {})
    model = oracles.model_on(parents, {"Y": many, "u": ["no", "yes"], "v": "abc"}, seed)
    for most, words in itertools.product([1, 3], ["title", "description"]):
        assert interpret.describe_clusters(model, "Y", max_traits=most)[words].is_unique


def test_clusters_that_are_the_same_go_by_their_names():
    assert descriptions(latent_classes([0.5, 0.5], x=[0.5, 0.52])) == [
        f"near the average in every column [{name}]" for name in ("C1", "C2")
    ]


@pytest.mark.parametrize("others", [["No internet"], ["No internet", "Not asked"]])
def test_no_or_yes_is_said_by_what_is_lacking(others):
    outside = np.full(len(others), 1 / len(others))
    shares = [[0.55, 0.45, *0 * outside], [0, 0, *outside]]
    model = latent_classes([0.8, 0.2], ["No", "Yes", *others], backup=shares)
    lacking = " or ".join(others)
    assert descriptions(model) == [f"backup other than {lacking}", f"backup = {lacking}"]


@pytest.mark.parametrize("states", [(0, 1), ("0", "1"), (False, True), ("not ticked", "x")])
def test_sparse_columns_are_described_by_what_is_present(states):
    words = {"god": [0.01, 0.7, 0.01], "team": [0.01, 0.01, 0.4], "nhl": [0.001, 0.001, 0.2]}
    model = latent_classes([0.6, 0.2, 0.2], states, **words)
    if "x" in states:
        model._traits = dict.fromkeys(words, Traits(blank="not ticked"))
    assert descriptions(model) == [
        "rarely god, rarely team, rarely nhl",
        "with god",
        "more often team, more often nhl",
    ]


def test_a_sparse_yes_keeps_its_word_wherever_it_stands():
    model = latent_classes([0.8, 0.2], ("Yes", "No"), smokes=[0.99, 0.1])
    assert descriptions(model) == ["rarely smokes = Yes", "smokes = Yes"]


def test_the_levels_of_a_test_read_downwards():
    model = latent_classes([0.3, 0.4, 0.3], (0, 1), **dict.fromkeys("abc", (0.2, 0.6, 0.9)))
    assert interpret.describe_clusters(model, "Y")["title"].tolist() == [
        "low a",
        "middling a",
        "high a",
    ]
    assert "middling a (60%), middling b (60%), middling c (60%)" in model.summary()


def test_a_fraction_of_the_mean_is_not_middling():
    model = latent_classes([0.3, 0.3, 0.4], a=[0.05, 0.95, 0.5])
    model.add_edge("Y", Pouch("debt"))
    model.add_cpds(ConditionalGaussianCPD("debt", [0, 5, 900], [1, 25, 5e7], ["Y"], model.states))
    assert "low debt (5)" in model.summary()


def test_unordered_categories_do_not_run_from_low_to_high():
    shares = [[0.98, 0.01, 0.01], [0.01, 0.98, 0.01], [0.01, 0.01, 0.98]]
    model = latent_classes([0.65, 0.31, 0.04], ["lab", "sales", "staff"], department=shares)
    assert "Distinct groups. " in model.summary()
