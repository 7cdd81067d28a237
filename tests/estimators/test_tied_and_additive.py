"""EM for tied pouches and for crosses."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from sklearn.datasets import load_iris
from sklearn.mixture import GaussianMixture

from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting, randomized
from pgm_facets.factors.tabular import table_of
from pgm_facets.models.crosses import clusters_in
from tests import oracles

IRIS = load_iris(as_frame=True).data


def tied_mixture(data, k, sample_weight=None, **options):
    em = LatentTreeEM({"Y": k}, covariance_type="tied", tol=1e-9, random_state=0, **options)
    return LatentTreeModel([("Y", Pouch(list(data.columns)))]).fit(data, em, sample_weight)


def test_a_tied_pouch_is_scikit_learns_tied_mixture():
    model = tied_mixture(IRIS, 3)
    peer = GaussianMixture(
        3, covariance_type="tied", tol=1e-10, reg_covar=0, n_init=5, max_iter=999
    )
    peer.set_params(random_state=0).fit(IRIS)
    assert model.log_likelihood(IRIS) == pytest.approx(150 * peer.score(IRIS), abs=1e-3)
    assert -2 * model.bic_score(IRIS) == pytest.approx(peer.bic(IRIS), abs=2e-3)
    cpd = model.get_cpds(IRIS.columns[0])
    np.testing.assert_allclose(np.sort(cpd.means, axis=0), np.sort(peer.means_, axis=0), atol=2e-3)
    np.testing.assert_allclose(cpd.covariances, [peer.covariances_] * 3, atol=1e-3)


def test_weights_and_dask_give_the_fit_of_repeated_rows():
    weights = np.random.default_rng(0).integers(1, 4, len(IRIS))
    repeated = IRIS.loc[IRIS.index.repeat(weights)]
    peer = GaussianMixture(
        3, covariance_type="tied", tol=1e-10, reg_covar=0, n_init=5, max_iter=999
    )
    expected = len(repeated) * peer.set_params(random_state=0).fit(repeated).score(repeated)
    for model in tied_mixture(IRIS, 3, weights), tied_mixture(dd.from_pandas(repeated, 3), 3):
        assert model.log_likelihood(repeated) == pytest.approx(expected, abs=1e-2)
        assert model.n_parameters == 24


def test_with_missing_cells_no_optimiser_finds_a_better_tied_mixture():
    rng = np.random.default_rng(0)
    cells = rng.normal(size=(200, 2)) @ [[1, 0.5], [0, 1]] + 3 * (rng.random((200, 1)) < 0.4)
    cells[:30, 0] = cells[30:60, 1] = np.nan
    data = pd.DataFrame(cells, columns=["a", "b"])

    def loss(values):
        shares, means = np.array([values[0], 1 - values[0]]), values[1:5].reshape(2, 2)
        covariance, total = values[[[5, 6], [6, 7]]], 0.0
        for rows, seen in (slice(30), [1]), (slice(30, 60), [0]), (slice(60, None), [0, 1]):
            block = covariance[np.ix_(seen, seen)]
            logs = [multivariate_normal.logpdf(cells[rows, seen], m[seen], block) for m in means]
            total -= logsumexp(np.transpose(logs), b=shares, axis=1).sum()
        return total

    model = tied_mixture(data, 2)
    cpd, share = model.get_cpds("a"), table_of(model.get_cpds("Y"))[0, 0]
    ours = np.r_[share, cpd.means.ravel(), cpd.covariances[0][np.triu_indices(2)]]
    assert -loss(ours) == pytest.approx(model.log_likelihood(data))
    assert loss(ours) - minimize(loss, ours, method="Nelder-Mead").fun < 1e-3


def test_a_tie_stays_until_full_covariances_are_asked_for():
    model = tied_mixture(IRIS, 3)
    assert model.fit(IRIS, LatentTreeEM(warm_start=True)).n_parameters == 24
    tied = model.log_likelihood(IRIS)
    LatentTreeEM(covariance_type="full", warm_start=True).fit(model, IRIS)
    assert model.n_parameters == 24  # the estimator alone leaves the model as it is
    assert model.fit(IRIS, LatentTreeEM(covariance_type="full", warm_start=True)).n_parameters == 44
    assert model.log_likelihood(IRIS) > tied + 50
    with pytest.raises(ValueError, match="'full' or 'tied', not 'diag'"):
        model.fit(IRIS, LatentTreeEM(covariance_type="diag"))


def test_the_parts_of_a_shape_keep_their_own_spreads(patients):
    rows = patients.simulate(500, seed=0)
    patients.fit(rows, LatentTreeEM(covariance_type="tied", warm_start=True))
    assert np.ptp(patients.get_cpds("income").covariances) == 0
    assert np.ptp(patients.get_cpds("visits").covariances) > 10


def assert_additive(model):
    """No mean, and no log-odds, has an interaction between the members of its cross."""
    assert model.check_model()
    for cross in model._crosses:
        members = clusters_in(model, cross).values()
        design = np.hstack([np.eye(clusters.max() + 1)[clusters] for clusters in members])
        for leaf in set(model.succ[cross]) - model.latents:
            cpd = model.get_cpds(leaf)
            values = cpd.means if isinstance(leaf, Pouch) else np.diff(np.log(table_of(cpd)))
            np.testing.assert_allclose(
                design @ np.linalg.lstsq(design, values)[0], values, atol=1e-6
            )


@pytest.mark.parametrize("smoothing", [None, 2.0, "auto"])
def test_random_starts_find_the_crosses_and_smoothing_keeps_them(crabs, smoothing):
    rows = oracles.rows_with_missing_cells(crabs, 500, seed=0, share=0.1)
    blank = crabs.copy()
    blank.remove_cpds(*blank.pouches)
    blank.fit(rows, LatentTreeEM(smoothing=smoothing, random_state=0))
    assert_additive(blank)
    assert blank.n_parameters == crabs.n_parameters
    assert blank.log_likelihood(rows) > crabs.log_likelihood(rows)


def test_em_never_lowers_its_objective(crabs):
    rows = oracles.rows_with_missing_cells(crabs, 300, seed=0, share=0.2)
    data = Dataset.of(encode_table(rows, crabs.schema), "relative")
    for seed in range(3):
        fit = Fitting(randomized(tree_of(crabs, data), data, np.random.default_rng(seed)), data)
        objectives = [fit.run(2, 0.0) and fit.objective for _ in range(40)]
        assert np.diff(objectives).min() > -1e-6
        assert fit.tree.n_parameters() == crabs.n_parameters


def test_dask_fits_the_same_crosses(crabs):
    rows = oracles.rows_with_missing_cells(crabs, 400, seed=0, share=0.1)
    em = LatentTreeEM(warm_start=True)
    local, remote = (crabs.copy().fit(data, em) for data in (rows, dd.from_pandas(rows, 2)))
    assert_additive(remote)
    assert remote.log_likelihood(rows) == pytest.approx(local.log_likelihood(rows), abs=0.05)


def test_a_cross_follows_the_number_of_clusters_of_its_members(crabs):
    rows = crabs.simulate(300, seed=0)
    with pytest.raises(ValueError, match=r"combinations of the clusters of \['size', 'species'\]"):
        crabs.fit(rows, LatentTreeEM({"X1": 4}))
    crabs.fit(rows, LatentTreeEM({"size": 4}, n_starts=2, max_iter=20, random_state=0))
    assert_additive(crabs)
    assert crabs.get_cardinality("X1") == crabs.get_cardinality("X2") == 8
    assert set(crabs._verdicts) == {"species", "sex"}


def test_levels_keep_their_order_when_a_random_start_wins(crabs):
    rows, verdicts = crabs.simulate(300, seed=0), crabs._verdicts
    for seed in range(4):
        model = crabs.copy().fit(rows, LatentTreeEM({"sex": 3}, n_starts=8, random_state=seed))
        assert (np.diff(model.get_cpds("weight").means[:, 0]) > 10).all()
        assert model._verdicts == {facet: verdicts[facet] for facet in ("size", "species")}
        assert_additive(model)
