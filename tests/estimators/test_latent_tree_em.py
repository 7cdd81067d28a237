import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigvalsh
from sklearn.datasets import load_wine
from sklearn.mixture import GaussianMixture

from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.engine import covariance_bounds as bounds
from tests import oracles


def rows_of(model, n_rows, seed, missing=0.0):
    data = model.simulate(n_rows, seed=seed)
    return data.mask(np.random.default_rng(seed).random(data.shape) < missing)


def mixture(columns, n_states, data, **options):
    model = LatentTreeModel([("Y", Pouch(columns))])
    return model.fit(data, LatentTreeEM({"Y": n_states}, random_state=0, **options))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("bound", bounds.COVARIANCE_BOUNDS)
def test_the_objective_never_falls(seed, bound):
    model = oracles.random_model(seed)
    data = rows_of(model, 40, seed, missing=0.2 * (seed % 2))
    weights = np.random.default_rng(seed).uniform(0.2, 3, len(data))
    options = {"covariance_bound": bound, "n_starts": 1, "tol": 0, "warm_start": True}
    runs = [LatentTreeEM(max_iter=n, **options).fit(model, data, weights) for n in range(1, 25)]
    objectives = np.array([run.objective_ for run in runs])
    assert (np.diff(objectives) > -1e-6).all()
    assert objectives[-1] > objectives[0]
    model.add_cpds(*runs[-1].parameters_)
    assert runs[-1].log_likelihood_ == pytest.approx(weights @ oracles.log_likelihoods(model, data))


def test_one_pouch_matches_scikit_learn():
    rng = np.random.default_rng(0)
    cells = np.vstack(
        [rng.normal(size=(150, 3)) @ rng.normal(size=(3, 3)) + 3 * i for i in range(3)]
    )
    data = pd.DataFrame(cells + rng.normal(size=cells.shape), columns=list("abc"))
    ours = mixture(data.columns, 3, data, tol=1e-9)
    theirs = GaussianMixture(3, n_init=10, tol=1e-10, reg_covar=0, max_iter=1000, random_state=0)
    assert ours.log_likelihood(data) == pytest.approx(450 * theirs.fit(data).score(data), abs=1e-4)
    assert ours.bic_score(data) == pytest.approx(-theirs.bic(data) / 2, abs=1e-4)


def test_one_step_with_missing_cells_is_the_textbook_step():
    pouch = Pouch(list("abcd"))
    model = oracles.model_on({"Y": None, pouch: "Y"}, {"Y": [0, 1]}, seed=1)
    data = rows_of(model, 150, 0, missing=0.3).dropna(how="all")[list(pouch)]
    cpd, cells = model.get_cpds(pouch), data.to_numpy()
    shares = np.array([oracles.posterior(model, ["Y"], row) for row in data.to_dict("records")])
    em = LatentTreeEM(warm_start=True, max_iter=1, covariance_bound="published").fit(model, data)
    (stepped,) = (each for each in em.parameters_ if each.variable == pouch)
    for state, (mean, covariance) in enumerate(zip(cpd.means, cpd.covariances, strict=True)):
        weights = shares[:, state] / shares[:, state].sum()
        filled, spread = cells.copy(), np.zeros((4, 4))
        for row, weight in zip(filled, weights, strict=True):
            gap = np.isnan(row)
            slope = covariance[gap][:, ~gap] @ np.linalg.inv(covariance[~gap][:, ~gap])
            row[gap] = mean[gap] + slope @ (row[~gap] - mean[~gap])
            left = covariance[gap][:, gap] - slope @ covariance[~gap][:, gap]
            spread[np.ix_(gap, gap)] += weight * left
        expected = np.cov(filled.T, aweights=weights, bias=True) + spread
        np.testing.assert_allclose(stepped.means[state], weights @ filled, atol=1e-8)
        np.testing.assert_allclose(stepped.covariances[state], expected, atol=1e-8)


@pytest.fixture(scope="module")
def spiky():
    """A third of the rows are almost one point, and a few are far out."""
    rng = np.random.default_rng(0)
    spreads = np.repeat([1e-4, 1.0, 40.0], [100, 197, 3])[:, None]
    cells = rng.normal(size=(300, 3)) @ [[1, 0.5, 0], [0, 1, 0], [0, 0, 2]] * spreads
    return pd.DataFrame(cells, columns=list("abc"))


def test_the_published_bound_clips_eigenvalues_at_both_ends(spiky):
    model = mixture(spiky.columns, 3, spiky, covariance_bound="published")
    eigenvalues = np.linalg.eigvalsh(model.get_cpds(Pouch(spiky.columns)).covariances)
    assert eigenvalues.min() == pytest.approx(spiky.var(ddof=0).min() / 20, rel=1e-5)
    assert eigenvalues.max() == pytest.approx(spiky.var(ddof=0).max() * 20, rel=1e-5)


def test_the_relative_bound_is_a_share_of_the_pooled_covariance(spiky):
    spiky = spiky[:-3]  # wild cells have no say in this floor
    pooled, ridge = spiky.cov(ddof=0).to_numpy(), bounds.RELATIVE_RIDGE
    shrunk = (1 - ridge) * pooled + ridge * np.diag(np.diag(pooled))
    floor = shrunk * 3**bounds.RELATIVE_GROWTH / bounds.RELATIVE_GAMMA
    cpd = mixture(spiky.columns, 3, spiky).get_cpds(Pouch(spiky.columns))
    assert min(eigvalsh(each, floor).min() for each in cpd.covariances) == pytest.approx(1)


def test_no_cluster_gives_a_rounded_value_more_than_certainty():
    data = pd.DataFrame({"x": np.random.default_rng(0).normal(size=500).round() / 10})
    variances = mixture(["x"], 6, data).get_cpds(Pouch("x")).covariances
    assert (0.1 / np.sqrt(2 * np.pi * variances) <= 1).all()


def test_no_unseen_row_is_impossible():
    data = pd.DataFrame({name: ["no", "yes"] * 50 for name in "abc"})
    model = LatentTreeModel([("Y", name) for name in data]).fit(data, LatentTreeEM(random_state=0))
    unseen = pd.DataFrame({"a": ["no"], "b": ["yes"], "c": ["no"]})
    assert -15 < model.log_likelihood(unseen) < -5


def test_many_starts_beat_one():
    wine = load_wine(as_frame=True).data
    model = LatentTreeModel([("Y", Pouch(name)) for name in wine])

    def mean_objective(n_starts):
        ems = (LatentTreeEM({"Y": 6}, n_starts=n_starts, random_state=seed) for seed in range(5))
        return np.mean([em.fit(model, wine).objective_ for em in ems])

    assert mean_objective(32) > mean_objective(1) + 5
