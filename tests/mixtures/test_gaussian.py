import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from sklearn.mixture import GaussianMixture

from pgm_facets.data.table import learn_table
from pgm_facets.mixtures.gaussian import FAMILIES, MixtureFitter
from pgm_facets.mixtures.rows import DistinctRows

COVARIANCES = {
    "spherical": [0.3 * np.eye(3), 2 * np.eye(3)],
    "tied_diag": [np.diag([0.2, 1, 3])] * 2,
    "diag": [np.diag([0.2, 1, 3]), np.diag([3, 0.2, 1])],
    "tied": [np.eye(3) * 0.3 + 0.7] * 2,
    "full": [np.eye(3) * 0.3 + 0.7, np.eye(3) * 1.3 - 0.4],
}


def sample(family, n_rows=401):
    rng = np.random.default_rng(0)
    first, second = COVARIANCES[family]
    parts = [([0, 0, 0], first, n_rows - n_rows // 3), ([5, 2, -3], second, n_rows // 3)]
    return np.vstack([rng.multivariate_normal(*part) for part in parts])


def best_mixture(X, families, n_clusters):
    rows = DistinctRows.of(learn_table(X, []))
    fitter = MixtureFitter(rows, families, n_clusters, 2, np.random.SeedSequence(0))
    return fitter.polish(fitter.best(range(X.shape[1]))), rows


@pytest.mark.parametrize("family", FAMILIES)
def test_bic_picks_the_true_family_and_number_of_clusters(family):
    mixture, _ = best_mixture(sample(family), FAMILIES, range(1, 7))
    assert (mixture.family, len(mixture.sizes)) == (family, 2)


@pytest.mark.parametrize("n_rows", [401, 9_001])  # one block of rows, and several
@pytest.mark.parametrize("family", ["spherical", "diag", "tied", "full"])
def test_the_optimum_is_scikit_learns(family, n_rows):
    X = sample("full", n_rows)
    mixture, rows = best_mixture(X, [family], range(2, 3))
    theirs = GaussianMixture(2, covariance_type=family, tol=1e-10, random_state=0).fit(X)
    scales = np.log(n_rows) * (family == "spherical")  # two more parameters are charged
    assert mixture.bic_score + rows.log_jacobian + scales == pytest.approx(
        -theirs.bic(X) / 2, abs=0.01
    )
    means = theirs.means_[np.argsort(-theirs.weights_)]
    assert rows.centre + mixture.means * rows.scale == pytest.approx(means, abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_score_and_posteriors_are_those_of_the_parameters(family):
    mixture, rows = best_mixture(sample("full"), [family], range(3, 4))
    parts = zip(mixture.sizes / rows.size, mixture.means, mixture.covariances, strict=True)
    joint = [np.log(s) + multivariate_normal(m, c).logpdf(rows.cells.T) for s, m, c in parts]
    penalty = FAMILIES[family].n_parameters(3, 3) / 2 * np.log(rows.size)
    assert mixture.bic_score == pytest.approx(rows.weights[0] @ logsumexp(joint, axis=0) - penalty)
    assert mixture.posteriors(rows.cells) == pytest.approx(softmax(joint, axis=0))


def test_no_cluster_collapses_onto_tied_values():
    X = np.r_[np.zeros(60), np.random.default_rng(0).normal(size=140)][:, None]
    mixture, _ = best_mixture(X, FAMILIES, range(1, 6))
    assert mixture.covariances.min() > 1e-4


def test_clusters_far_apart_are_not_taken_for_collapsed():
    X = np.random.default_rng(0).normal(size=(100, 2)) + 5_000 * (np.arange(100) % 2)[:, None]
    assert best_mixture(X, FAMILIES, range(1, 4))[0].sizes == pytest.approx([50, 50])
