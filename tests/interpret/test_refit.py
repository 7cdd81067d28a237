import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets import ConditionalGaussianCPD, LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.interpret import refit_facet
from pgm_facets.models.graph import SHAPE
from tests import oracles


@pytest.fixture
def rows(shoppers):
    return shoppers.simulate(1000, include_latents=True, seed=0)


def test_fewer_clusters_are_unions_and_more_bring_the_old_ones_back(shoppers, rows):
    fewer = refit_facet(shoppers, rows, "spend", 2)
    assert fewer.states["spend"] == ["C1", "C2"]
    clusters = fewer.predict(rows).spend
    assert (clusters == "C1").mean() > 0.5
    assert clusters.groupby(rows.spend).agg(lambda c: c.value_counts(True).max()).min() > 0.95
    again = refit_facet(fewer, rows, "spend", 3)
    assert adjusted_rand_score(again.predict(rows).spend, rows.spend) > 0.97
    assert again.log_likelihood(rows) > shoppers.log_likelihood(rows)


def test_one_cluster_and_back(shoppers, rows):
    flat = refit_facet(shoppers, rows, "spend", 1)
    assert flat.get_cpds("age").means[0, 0] == pytest.approx(rows.age.mean())
    back = refit_facet(flat, rows, "spend", 3)
    assert adjusted_rand_score(back.predict(rows).spend, rows.spend) > 0.97


@pytest.mark.filterwarnings("ignore:The neighbours of")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("n_clusters", [2, 5])
def test_only_the_facet_changes(seed, n_clusters):
    model = oracles.random_model(seed, n_latents=4, n_leaves=3 + seed, max_states=4)
    before, facet = model.copy(), model.facets[seed % 4]
    refitted = refit_facet(
        model, oracles.rows_with_missing_cells(model, 300, seed), facet, n_clusters
    )
    oracles.assert_same_model(model, before)
    assert refitted.check_model()
    assert (refitted.facets, set(refitted.edges)) == (model.facets, set(model.edges))
    assert refitted.get_cardinality() == model.get_cardinality() | {facet: n_clusters}
    for leaf in set(model) - model.latents - set(model.succ[facet]):
        assert refitted.get_cpds(leaf) == model.get_cpds(leaf)


def test_the_frozen_rest_is_exact_so_that_an_optimum_stays_put(shoppers):
    rows = oracles.rows_with_missing_cells(shoppers, 1000, seed=0)
    best = shoppers.fit(rows, LatentTreeEM(warm_start=True, tol=1e-7))
    for facet in best.facets:
        same = refit_facet(best, rows, facet, best.get_cardinality(facet))
        assert same.states == best.states
        np.testing.assert_allclose(
            same.predict_probability(rows), best.predict_probability(rows), atol=0.01
        )


def test_the_facet_keeps_its_meaning_though_another_split_fits_better():
    rng = np.random.default_rng(0)
    level, other = rng.integers(3, size=600), rng.integers(2, size=600)
    rows = rng.normal(size=(600, 2)) + np.c_[np.array([0, 4, 12])[level], 30 * other]
    model = LatentTreeModel([("Y", Pouch("x0")), ("Y", Pouch("x1"))])
    model.fit(np.c_[rows[:, 0], rng.normal(size=600)], LatentTreeEM({"Y": 3}, random_state=0))
    spread = np.full((3, 1, 1), 15.0**2)
    model.add_cpds(ConditionalGaussianCPD(Pouch("x1"), [[15]] * 3, spread, ["Y"], model.states))
    kept = refit_facet(model, rows, "Y", 2)
    free = model.copy().fit(rows, LatentTreeEM({"Y": 2}, random_state=0))
    assert free.log_likelihood(rows) > kept.log_likelihood(rows)
    assert adjusted_rand_score(kept.predict(rows).Y, level == 2) > 0.95


def test_a_tall_table_is_fitted_on_all_its_rows(shoppers):
    rows = shoppers.simulate(30_000, seed=0)
    refitted = refit_facet(shoppers, rows, "spend", 4)
    sizes = oracles.posterior(refitted, ["spend"], {})
    assert sizes @ refitted.get_cpds("age").means[:, 0] == pytest.approx(rows.age.mean(), abs=1e-3)
    assert list(sizes) == sorted(sizes, reverse=True)


def test_weights_count_as_repeated_rows(shoppers, rows):
    weights = np.random.default_rng(0).integers(3, size=len(rows))
    weighted = refit_facet(shoppers, rows, "spend", 2, sample_weight=weights)
    repeated = refit_facet(shoppers, rows.loc[rows.index.repeat(weights)], "spend", 2)
    assert weighted.log_likelihood(rows) == pytest.approx(repeated.log_likelihood(rows))


def test_clusters_that_cannot_be_told_apart_are_warned_of(shoppers, rows):
    with pytest.warns(UserWarning, match="at most 6 clusters"):
        assert refit_facet(shoppers, rows, "taste", 7).get_cardinality("taste") == 7


@pytest.mark.parametrize("n_clusters", [0, 2.5, True, "2"])
def test_a_bad_number_of_clusters_is_named(shoppers, rows, n_clusters):
    with pytest.raises(ValueError, match="n_clusters must be a whole number from 1"):
        refit_facet(shoppers, rows, "spend", n_clusters)


@pytest.mark.parametrize(("facet", "n_clusters"), [("health", 1), ("health", 3), ("means", 3)])
def test_shapes_and_unrelated_columns_stay_as_they_are(patients, facet, n_clusters):
    refitted = refit_facet(patients, patients.simulate(500, seed=0), facet, n_clusters)
    assert refitted.get_cardinality(facet) == n_clusters
    assert (refitted.facets, refitted._purposes) == (patients.facets, patients._purposes)
    assert set(refitted.edges) == set(patients.edges)
    for column in ("visits", "height"):
        np.testing.assert_allclose(refitted.get_cpds(column).means, patients.get_cpds(column).means)


def test_a_facet_whose_columns_all_sit_behind_shapes():
    states = {name: ["C1", "C2", "C3"] for name in ("Y", "Sa", "Sb", "Sc", "Sd")}
    cpds = [tabular_cpd("Y", None, np.array([[0.4, 0.35, 0.25]]), states)]
    for column in "abcd":
        shape = f"S{column}"
        cpds.append(tabular_cpd(shape, "Y", 0.85 * np.eye(3) + 0.05, states))
        cpds.append(ConditionalGaussianCPD(column, [1, 6, 20], [0.3, 2, 16], [shape], states))
    model = LatentTreeModel._from_cpds(cpds, states)
    model._set_purposes(dict.fromkeys(list(states)[1:], SHAPE))
    rows = model.simulate(800, seed=0)
    again = refit_facet(refit_facet(model, rows, "Y", 2), rows, "Y", 3)
    assert again.facets == ("Y",)
    assert adjusted_rand_score(model.predict(rows)["Y"], again.predict(rows)["Y"]) > 0.9
