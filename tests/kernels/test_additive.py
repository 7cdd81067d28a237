"""The M-steps of tied and additive leaves, against least squares and a general optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from pgm_facets.engine.covariance_bounds import restraints
from pgm_facets.inference.flat_tree import Branch, FlatTree
from pgm_facets.inference.leaves import Leaf, cross_design, from_moments
from pgm_facets.kernels.em import maximize

DESIGN = cross_design(np.indices((2, 3)).reshape(2, -1))
COVARIATES = np.column_stack([np.ones(6), *DESIGN])  # [state, term]
LIMITS = restraints("relative", np.ones(3), np.eye(3), np.zeros(3))._replace(pseudo_count=0.0)


def m_step(leaf, counts):
    flat = FlatTree([Branch(0, None, np.ones((1, len(counts))), {leaf: counts})], {})
    maximize(flat.nodes, flat.columns, flat.parameters, LIMITS)
    return next(flat.split(flat.parameters)).leaves[leaf]


@pytest.mark.parametrize("design", [(), DESIGN], ids=["tied", "additive"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pouch_is_fitted_by_weighted_least_squares(design, seed):
    rng = np.random.default_rng(seed)
    x, weights = rng.normal(size=(50, 3)), rng.dirichlet(np.full(6, 0.3), 50)
    z = np.column_stack([np.ones(50), x])
    counts = np.einsum("ns,ni,nj->sij", weights, z, z).reshape(6, -1)
    leaf = Leaf((0, 1, 2), 0, False, is_tied=True, design=design)
    means, covariances = from_moments(m_step(leaf, counts))

    terms, roots = COVARIATES if design else np.eye(6), np.sqrt(weights).reshape(-1, 1)
    inputs, outputs = np.tile(terms, (50, 1)) * roots, np.repeat(x, 6, axis=0) * roots
    effects = np.linalg.lstsq(inputs, outputs)[0]
    residuals = outputs - inputs @ effects
    np.testing.assert_allclose(means, terms @ effects, atol=1e-8)
    np.testing.assert_allclose(covariances, [residuals.T @ residuals / 50] * 6, atol=1e-8)
    assert leaf.n_parameters(6) == effects.size + 6


@pytest.mark.parametrize(("width", "n_levels"), [(2, 0), (4, 0), (5, 5), (6, 4)])
@pytest.mark.parametrize("concentration", [0.2, 5])
def test_a_table_is_the_most_likely_log_linear_one(width, n_levels, concentration):
    rng = np.random.default_rng(width)
    counts = rng.gamma(concentration, 40, (6, width)) + 0.01
    leaf = Leaf((0,), width, False, n_levels, n_levels > 0, design=DESIGN)
    fitted, n = m_step(leaf, counts), n_levels or width
    scores = np.arange(n)[None] if n_levels else np.eye(n)[1:]  # [effect, level]

    def log_shares(theta):
        slopes = theta[n - 1 :].reshape(len(DESIGN), -1)
        return log_softmax(np.r_[0, theta[: n - 1]] + COVARIATES[:, 1:] @ slopes @ scores, axis=1)

    start = np.zeros(n - 1 + len(DESIGN) * len(scores))
    best = minimize(lambda theta: -(counts[:, :n] * log_shares(theta)).sum(), start, tol=1e-10)
    free = counts / counts.sum(axis=1, keepdims=True)
    on_scale = free[:, :n].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fitted[:, :n], on_scale * np.exp(log_shares(best.x)), atol=1e-5)
    np.testing.assert_allclose(fitted[:, n:], free[:, n:])
    assert leaf.n_parameters(6) == len(start) + 6 * (width - n)


def test_a_zero_between_latents_stays_zero():
    member = np.repeat(np.eye(2), 3, axis=0)
    flat = FlatTree([Branch(0, None, np.ones((1, 6)), {}), Branch(1, 0, member, {})], {})
    counts = np.ones_like(flat.parameters)
    assert np.isfinite(maximize(flat.nodes, flat.columns, counts, LIMITS._replace(pseudo_count=1)))
    np.testing.assert_array_equal(counts[6:].reshape(6, 2), member)
