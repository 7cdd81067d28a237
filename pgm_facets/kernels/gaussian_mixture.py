"""EM for a flat Gaussian mixture on standardised columns, with constrained covariances.

A Gaussian's log density is linear in the terms 1, x_i, x_i^2 and x_i x_j, and the M-step needs
only their weighted sums, so each step is one matrix product. The terms lie in that order, and a
covariance family with fewer parameters leaves out the last ones.
"""

import math

import numpy as np

from .compiler import inner_loop, kernel
from .lanes import ROW_LANES, fill, load, store
from .products import (
    Floats,
    add_inner_products,
    aligned_matrix,
    combine,
    copy_band,
)
from .softmax import normalise, weigh

SPHERICAL, DIAGONAL, FULL = range(3)
#: Added to every variance, which keeps collinear columns harmless.
RIDGE = 1e-9

_COLLAPSED = 10 * RIDGE  # a cluster with less variance than this has shrunk onto tied values,
_SPREAD = 1000 * RIDGE  # provided that the table has more than this in the same direction
_BLOCK_CELLS = 32_768


@kernel
def run_em(
    cells: Floats,
    weights: Floats,
    pooled: Floats,
    sphere: Floats,
    shape: int,
    tied: bool,
    posteriors: Floats,
    max_iter: int,
    tol: float,
) -> tuple[float, Floats, Floats, Floats]:
    """Improve `posteriors[cluster, row]` in place, until a step gains less than `tol`.

    `cells` is [column, row], `weights` [1, row] and `pooled` the covariance of the cells, with
    the ridge. A spherical covariance is a multiple of diag(`sphere`). Returns the log-likelihood,
    which is -inf if a cluster has collapsed, and the clusters' sizes, means and covariances.
    """
    (d, n_rows), k = cells.shape, len(posteriors)
    n_terms = 1 + d if tied else 1 + 2 * d + (d * (d - 1) // 2 if shape == FULL else 0)
    block = min(n_rows, max(128, _BLOCK_CELLS // (n_terms + k) // ROW_LANES * ROW_LANES))
    terms, joint = aligned_matrix(n_terms, block + 8), aligned_matrix(k, block + 8)
    sums, slopes = np.empty(k * n_terms), np.empty(k * n_terms)  # both [cluster, term]
    sizes, means, covariances = np.empty(k), np.empty((k, d)), np.empty((k, d, d))
    precision, has_spread = np.empty((d, d)), np.empty(d)
    pivots, by_cluster = np.empty(d), (0, n_terms, 1)
    _invert(pooled, shape, precision, has_spread)

    previous, shared_term = -math.inf, 0.0
    for iteration in range(max_iter + 1):
        log_likelihood = shared_term
        for at in range(len(sums)):
            sums[at] = 0.0
        for start in range(0, n_rows, block):
            size = min(block, n_rows - start)
            if iteration == 0 or block < n_rows:
                _expand(cells, start, size, terms)
            if iteration == 0:
                copy_band(joint, 0, 0, posteriors, (0, k), start, size)
            else:
                combine(joint, (0, k), slopes, by_cluster, terms, (0, n_terms), size, False)
                log_likelihood += normalise(joint, weights, start, size)
                copy_band(posteriors, 0, start, joint, (0, k), 0, size)
            weigh(joint, weights, start, size)
            add_inner_products(sums, by_cluster, joint, (0, k), terms, (0, n_terms), size)
        if iteration > 0:
            if iteration == max_iter or log_likelihood - previous < tol:
                break
            previous = log_likelihood

        mass = _estimate(sums, pooled, sphere, shape, tied, sizes, means, covariances)
        # A cluster with its own covariance must have twice the rows that would determine it.
        fewest = 0.5 if tied else 2.0 * (d + 1 if shape == FULL else 2)
        for g in range(k):
            if not sizes[g] >= fewest:
                return -math.inf, sizes, means, covariances
            if g == 0 or not tied:
                log_det = _invert(covariances[g], shape, precision, pivots)
                for i in range(d):
                    if not pivots[i] > (_COLLAPSED if has_spread[i] > _SPREAD else 0.0):
                        return -math.inf, sizes, means, covariances
            level = math.log(sizes[g] / mass) - (log_det + d * math.log(2 * math.pi)) / 2
            _write_slopes(level, means[g], precision, slopes[g * n_terms : (g + 1) * n_terms])
        if tied:  # the quadratic terms are the same in every cluster, and their sum is known
            shared_term = 0.0
            for i in range(d):
                for j in range(d):
                    shared_term -= mass * precision[i, j] * pooled[i, j] / 2
    return log_likelihood, sizes, means, covariances


@inner_loop
def _expand(cells: Floats, start: int, n_rows: int, terms: Floats) -> None:
    """Write `terms[term, row]` for a block of rows."""
    d = len(cells)
    for row in range(0, n_rows, ROW_LANES):
        store(terms, 0, row, fill(1.0))
        cross = 1 + 2 * d
        for i in range(d):
            x = load(cells, i, start + row)
            store(terms, 1 + i, row, x)
            if len(terms) > 1 + d:
                store(terms, 1 + d + i, row, x * x + RIDGE)
            if len(terms) > 1 + 2 * d:
                for j in range(i):
                    store(terms, cross + j, row, x * load(terms, 1 + j, row))
                cross += i


@inner_loop
def _write_slopes(level: float, mean: Floats, precision: Floats, slopes: Floats) -> None:
    """The coefficient of each term in level - (x - mean)' precision (x - mean) / 2."""
    d = len(mean)
    cross = 1 + 2 * d
    for i in range(d):
        slope = 0.0
        for j in range(d):
            slope += precision[i, j] * mean[j]
        level -= slope * mean[i] / 2
        slopes[1 + i] = slope
        if len(slopes) > 1 + d:
            slopes[1 + d + i] = -precision[i, i] / 2
        if len(slopes) > 1 + 2 * d:
            for j in range(i):
                slopes[cross + j] = -precision[i, j]
            cross += i
    slopes[0] = level


@inner_loop
def _estimate(
    sums: Floats,
    pooled: Floats,
    sphere: Floats,
    shape: int,
    tied: bool,
    sizes: Floats,
    means: Floats,
    covariances: Floats,
) -> float:
    """The M-step. Returns the total weight."""
    k, d = means.shape
    n_terms, mass = len(sums) // k, 0.0
    for g in range(k):
        sizes[g] = sums[g * n_terms]
        mass += sizes[g]
        for i in range(d):
            means[g, i] = sums[g * n_terms + 1 + i] / sizes[g]
    for g in range(k):
        radius = 0.0
        for i in range(d):
            for j in range(i + 1):
                if j < i and shape != FULL:
                    entry = 0.0
                elif not tied:
                    term = 1 + d + i if i == j else 1 + 2 * d + i * (i - 1) // 2 + j
                    entry = sums[g * n_terms + term] / sizes[g] - means[g, i] * means[g, j]
                elif g > 0:
                    entry = covariances[0, i, j]
                else:
                    entry = pooled[i, j]
                    for h in range(k):
                        entry -= sizes[h] / mass * means[h, i] * means[h, j]
                covariances[g, i, j] = covariances[g, j, i] = entry
            radius += covariances[g, i, i] / sphere[i] / d
        if shape == SPHERICAL:
            for i in range(d):
                covariances[g, i, i] = radius * sphere[i]
    return mass


@inner_loop
def _invert(matrix: Floats, shape: int, inverse: Floats, pivots: Floats) -> float:
    """Gauss-Jordan elimination; returns log det. Only a full shape reads beyond the diagonal."""
    d, log_det = len(matrix), 0.0
    for i in range(d):
        for j in range(d):
            inverse[i, j] = matrix[i, j] if shape == FULL or i == j else 0.0
    for p in range(d):
        pivots[p] = inverse[p, p]
        log_det += math.log(pivots[p])
        inverse[p, p], scale = 1.0, 1.0 / pivots[p]
        for j in range(d):
            inverse[p, j] *= scale
        for i in range(d if shape == FULL else 0):
            if i != p:
                factor, inverse[i, p] = inverse[i, p], 0.0
                for j in range(d):
                    inverse[i, j] -= factor * inverse[p, j]
    return log_det
