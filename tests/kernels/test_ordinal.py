import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from pgm_facets.engine.covariance_bounds import PSEUDO_ROWS, restraints
from pgm_facets.inference.flat_tree import Branch, FlatTree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels.em import maximize

NO_POUCHES = restraints("relative", np.empty(0), np.empty((0, 0)), np.empty(0))


def m_step(counts, n_levels):
    k, width = counts.shape
    leaf = Leaf((0,), width, False, n_levels).as_ordinal()
    flat = FlatTree([Branch(0, None, np.ones((1, k)), {leaf: counts})], {})
    maximize(flat.nodes, flat.columns, flat.parameters, NO_POUCHES)
    return flat.parameters[k:].reshape(k, width)


def optimised(counts, n_levels):
    k, width = counts.shape
    counts = counts + PSEUDO_ROWS / counts.size

    def log_table(x):
        alpha, beta, free = np.split(x, [n_levels, n_levels + k])
        scale = alpha + np.outer(beta, np.arange(n_levels))
        return log_softmax(np.hstack([scale, free.reshape(k, width - n_levels)]), axis=1)

    start = np.zeros(n_levels + k + k * (width - n_levels))
    best = minimize(lambda x: -(counts * log_table(x)).sum(), start, jac="3-point", tol=1e-9)
    return np.exp(log_table(best.x))


@pytest.mark.parametrize(
    ("k", "n_levels", "n_others"),
    [(1, 4, 0), (3, 2, 1), (2, 3, 0), (4, 6, 0), (3, 5, 2), (11, 7, 1)],
)
def test_the_m_step_matches_a_general_optimiser(k, n_levels, n_others):
    counts = np.random.default_rng(0).gamma(1.0, 20.0, (k, n_levels + n_others))
    np.testing.assert_allclose(m_step(counts, n_levels), optimised(counts, n_levels), atol=2e-6)


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3, 1e6])
def test_sparse_and_separated_counts_keep_their_sufficient_statistics(scale):
    rng = np.random.default_rng(0)
    for _ in range(300):
        k, n_levels = rng.integers(2, 12), rng.integers(3, 12)
        counts = scale * rng.gamma(1.0, 1.0, (k, n_levels))
        counts *= rng.random(counts.shape) < rng.choice([0.1, 0.3, 1.0])
        table = m_step(counts, n_levels)
        counts += PSEUDO_ROWS / counts.size
        sizes, levels = counts.sum(axis=1), np.arange(n_levels)
        assert (table > 0).all()
        np.testing.assert_allclose(sizes @ table, counts.sum(axis=0), rtol=1e-4)
        np.testing.assert_allclose(table @ levels, counts @ levels / sizes, atol=1e-4)


@pytest.mark.parametrize("steepness", [0.1, 3.0, 12.0])
def test_a_table_that_is_ordinal_already_comes_back(steepness):
    logits = -steepness * (np.arange(11) - np.array([0, 2, 3, 4.4, 6, 7, 8, 9.5])[:, None]) ** 2
    logits[:, [1, 5, 10]] += steepness * np.array([1, 0.4, 0])
    table = np.exp(log_softmax(logits, axis=1))
    np.testing.assert_allclose(m_step(1e13 * table, 11), table, rtol=1e-3, atol=1e-12)
