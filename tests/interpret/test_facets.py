import itertools

import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD
from scipy.stats import entropy

from pgm_facets import EAST, ConditionalGaussianCPD, LatentTreeModel, Pouch
from pgm_facets.interpret import (
    best_facet,
    describe_clusters,
    facet_nmi,
    facet_table,
    feature_curves,
    information_curves,
    mutual_information,
    relation,
)
from tests import oracles
from tests.awkward_models import no_facet, survey


@pytest.mark.parametrize("seed", range(4))
def test_relations_of_all_pairs_match_enumeration(seed):
    model = oracles.random_model(seed, n_latents=4)
    for given, facet in itertools.permutations(model.facets, 2):
        joint = oracles.posterior(model, [given, facet], {})
        table = relation(model, facet, given)
        np.testing.assert_allclose(table, joint / joint.sum(axis=1, keepdims=True))
        assert (table.index.name, list(table.index)) == (given, model.states[given])
        assert (table.columns.name, list(table.columns)) == (facet, model.states[facet])
        entropies = entropy(joint.sum(axis=0)), entropy(joint.sum(axis=1))
        expected = sum(entropies) - entropy(joint.ravel())
        assert mutual_information(model, facet, given) == pytest.approx(expected)
        normalized = mutual_information(model, facet, given, normalized=True)
        assert normalized == pytest.approx(expected / np.sqrt(np.prod(entropies)))


def test_a_facet_determines_itself(shoppers):
    np.testing.assert_array_equal(relation(shoppers, "spend", "spend"), np.eye(3))
    assert mutual_information(shoppers, "spend", "spend") == pytest.approx(entropy([5, 4, 1]))


def test_the_table_is_sorted_and_agrees_with_predictions(shoppers):
    table = facet_table(shoppers)
    assert list(table.index) == ["spend", "taste"] != list(shoppers.facets)
    assert list(table.n_clusters) == [3, 2]
    assert list(table["columns"]) == [("income", "basket", "age"), ("drink", "milk")]
    rows = shoppers.simulate(50_000, include_latents=True, seed=1)
    labels, shares = shoppers.predict(rows), shoppers.predict_probability(rows)
    for facet, found in table.iterrows():
        prior, left = entropy(shares[facet].mean()), entropy(shares[facet], axis=1).mean()
        assert found.strength == pytest.approx(prior - left, abs=0.01)
        assert found.separation == pytest.approx(1 - left / prior, abs=0.01)
        assert found.accuracy == pytest.approx((labels[facet] == rows[facet]).mean(), abs=0.01)


def explained_in(rows, model, facet):
    """The definition, on simulated rows."""

    def variation(cells):
        if cells.dtype == float:
            return cells.var(ddof=0)
        return 1 - (cells.value_counts(normalize=True) ** 2).sum()

    total = 0
    for column in facet_table(model)["columns"][facet]:
        cells = rows[column]
        if n_levels := model.schema.traits_of(column).n_levels:
            cells = cells.cat.codes[cells.cat.codes < n_levels].astype(float)
        parts = cells.groupby(rows[facet], observed=True)
        within = sum(len(part) * variation(part) for _, part in parts) / len(cells)
        total += 1 - within / variation(cells)
    return total / len(model.schema.columns)


def test_explained_is_the_share_of_variation_between_clusters(shoppers, patients):
    for model in (shoppers, patients, survey()):
        rows, table = model.simulate(100_000, include_latents=True, seed=0), facet_table(model)
        expected = [explained_in(rows, model, facet) for facet in table.index]
        assert list(table["explained"]) == pytest.approx(expected, abs=0.004)
        assert table["explained"].is_monotonic_decreasing


def test_many_clusters_of_one_column_rank_below_two_of_many():
    model = oracles.model_on(
        {"fine": None, "broad": "fine", Pouch("x"): "fine"}
        | dict.fromkeys(map(Pouch, "abcdefgh"), "broad"),
        {"fine": range(12), "broad": range(2)},
    )
    model.add_cpds(ConditionalGaussianCPD("x", np.arange(12.0), [0.01] * 12, ["fine"]))
    table = facet_table(model)
    assert list(table.index) == ["broad", "fine"]
    assert table["strength"].idxmax() == "fine"


def test_other_latents_are_no_facets(patients):
    rows = patients.simulate(50, seed=0)
    assert list(facet_nmi(patients, rows, "pain").index) == ["health", "means"]
    assert list(feature_curves(patients, rows)) == ["health", "means"]
    with pytest.raises(ValueError, match="'S1' is not a facet"):
        relation(patients, "S1", "health")


def test_a_model_without_facets_gives_empty_tables(shoppers):
    model = no_facet()
    rows = model.simulate(50, seed=0)
    assert facet_table(model).empty
    assert list(facet_table(model)) == list(facet_table(shoppers))
    assert facet_nmi(model, rows, "u").empty
    assert feature_curves(model, rows).shape == (2, 0)
    with pytest.raises(ValueError, match="has no facet"):
        best_facet(model, rows, "u")


def test_a_single_cluster_has_no_strength():
    model = oracles.model_on({"Y": None, Pouch("a"): "Y"}, {"Y": ["all"]})
    expected = [1, ("a",), 0, 0, pytest.approx(1), 0, "a", "one cluster"]
    assert facet_table(model).loc["Y"].tolist() == expected
    assert mutual_information(model, "Y", "Y", normalized=True) == 0
    assert information_curves(model, "Y").coverage.tolist() == [1]


def test_an_empty_cluster_and_impossible_patterns_are_no_obstacle():
    model = LatentTreeModel([("Y", "Z"), ("Y", "u"), ("Z", "v")])
    copy = [[1, 0, 0.5], [0, 1, 0.5]]
    model.add_cpds(
        TabularCPD("Y", 3, [[0.5], [0.5], [0]]),
        TabularCPD("Z", 2, copy, ["Y"], [3]),
        TabularCPD("u", 2, copy, ["Y"], [3]),
        TabularCPD("v", 2, np.eye(2), ["Z"], [2]),
    )
    np.testing.assert_allclose(facet_table(model).strength, np.log(2))
    assert relation(model, "Z", "Y").loc[2].isna().all()
    assert describe_clusters(model, "Y").description[2] == "no rows"


def test_the_search_is_not_taken_for_its_model(shoppers):
    search = EAST()
    search.model_ = shoppers
    with pytest.raises(TypeError, match="Pass its model_"):
        facet_table(search)
