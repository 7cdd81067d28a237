"""The E-step of the feature saliency mixture (Law, Figueiredo and Jain, 2004, equations 7-12).

A cell comes from its cluster's own Gaussian or from its column's common one. Both are given as
(mean, 1 / (2 variance), log of the height times the prior of that choice): `own` is
[cluster, column, 3] and `common` [column, 3]. A choice that is ruled out has a log height of
-inf. Rows go through in blocks, so nothing of size rows x columns x clusters is ever held.
"""

import numpy as np

from .compiler import inner_loop, kernel
from .lanes import ROW_LANES, equals, exp, fill, load, log, maximum, minimum, store, total
from .products import Floats, aligned_matrix, copy_band
from .softmax import normalise, weigh

_BLOCK = 128
_FACTORS_PER_LOG = 512  # each factor is at most 2, so a product of this many cannot overflow


@kernel
def expect(
    cells: Floats, weights: Floats, log_shares: Floats, own: Floats, common: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, the clusters' sizes, and sums of u, u x and u x^2 [cluster, column, 3].

    u is the weighted posterior that a cell came from the cluster's own Gaussian.
    """
    (d, n_rows), k = cells.shape, len(own)
    joint, is_own = aligned_matrix(k, _BLOCK), aligned_matrix(k * d, _BLOCK)
    log_likelihood, sizes, sums = 0.0, np.zeros(k), np.zeros((k, d, 3))
    for start in range(0, n_rows, _BLOCK):
        size = min(_BLOCK, n_rows - start)
        _score(cells, start, size, log_shares, own, common, joint, is_own)
        log_likelihood += normalise(joint, weights, start, size)
        weigh(joint, weights, start, size)
        _accumulate(cells, start, size, joint, is_own, sizes, sums)
    return log_likelihood, sizes, sums


@kernel
def log_joint(cells: Floats, log_shares: Floats, own: Floats, common: Floats) -> Floats:
    """log P(cluster, row), as [cluster, row]."""
    (d, n_rows), k = cells.shape, len(own)
    joint, is_own = aligned_matrix(k, _BLOCK), aligned_matrix(k * d, _BLOCK)
    result = np.empty((k, n_rows))
    for start in range(0, n_rows, _BLOCK):
        size = min(_BLOCK, n_rows - start)
        _score(cells, start, size, log_shares, own, common, joint, is_own)
        copy_band(result, 0, start, joint, (0, k), 0, size)
    return result


@kernel
def own_sums(
    cells: Floats, given: Floats, log_shares: Floats, own: Floats, common: Floats
) -> Floats:
    """The sums of `expect`, with `given[cluster, row]` in place of the weighted posteriors."""
    (d, n_rows), k = cells.shape, len(own)
    joint, is_own = aligned_matrix(k, _BLOCK), aligned_matrix(k * d, _BLOCK)
    sizes, sums = np.zeros(k), np.zeros((k, d, 3))
    for start in range(0, n_rows, _BLOCK):
        size = min(_BLOCK, n_rows - start)
        _score(cells, start, size, log_shares, own, common, joint, is_own)
        copy_band(joint, 0, 0, given, (0, k), start, size)
        _accumulate(cells, start, size, joint, is_own, sizes, sums)
    return sums


@inner_loop
def _score(
    cells: Floats,
    start: int,
    n_rows: int,
    log_shares: Floats,
    own: Floats,
    common: Floats,
    joint: Floats,
    is_own: Floats,
) -> None:
    """Fill `joint[cluster, row]`, and `is_own[cluster * d + column, row]` given the cluster."""
    d = len(cells)
    for g in range(len(own)):
        for i in range(0, n_rows, ROW_LANES):
            # log(a + b) = log max(a, b) + log(1 + ratio): nothing underflows, however far out.
            peaks, factors = fill(log_shares[g]), fill(1.0)
            for j in range(d):
                x = load(cells, j, start + i)
                from_own, from_common = x - own[g, j, 0], x - common[j, 0]
                a = own[g, j, 2] - own[g, j, 1] * from_own * from_own
                b = common[j, 2] - common[j, 1] * from_common * from_common
                peak = maximum(a, b)
                share = equals(a, peak)
                if own[g, j, 2] + common[j, 2] > -np.inf:
                    ratio = exp(minimum(a, b) - peak)
                    share = maximum(share, ratio) / (1.0 + ratio)
                    factors *= 1.0 + ratio
                peaks += peak
                store(is_own, g * d + j, i, share)
                if j % _FACTORS_PER_LOG == _FACTORS_PER_LOG - 1:
                    peaks, factors = peaks + log(factors), fill(1.0)
            store(joint, g, i, peaks + log(factors))


@inner_loop
def _accumulate(
    cells: Floats,
    start: int,
    n_rows: int,
    members: Floats,
    is_own: Floats,
    sizes: Floats,
    sums: Floats,
) -> None:
    """Add a block of rows to the sizes and sums that `expect` returns."""
    d = len(cells)
    for g in range(len(members)):
        for i in range(0, n_rows, ROW_LANES):
            sizes[g] += total(load(members, g, i))
        for j in range(d):
            count = first = second = fill(0.0)
            for i in range(0, n_rows, ROW_LANES):
                x, u = load(cells, j, start + i), load(members, g, i) * load(is_own, g * d + j, i)
                count, first, second = count + u, first + u * x, second + u * x * x
            sums[g, j, 0] += total(count)
            sums[g, j, 1] += total(first)
            sums[g, j, 2] += total(second)
