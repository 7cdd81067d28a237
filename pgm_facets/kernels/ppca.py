"""The E-step of a mixture of two probabilistic principal component analysers."""

import numpy as np

from .compiler import kernel
from .lanes import ROW_LANES, fill, load, log, store, total
from .products import Floats, add_inner_products, aligned_matrix, combine
from .softmax import normalise

_BLOCK = 128
_STRIP = 6  # the moments' lower triangle is summed in strips of this height


@kernel
def expect_pair(
    cells: Floats, weights: Floats, means: Floats, axes: Floats, noises: Floats, levels: Floats
) -> tuple[float, float, Floats]:
    """The log-likelihood, the entropy of the posteriors, and the first cluster's moments.

    Cluster g has log P(g, x) = levels[g] - (|y|^2 / noises[g] - |axes[g] y|^2) / 2, where
    y = x - means[g] and `axes` is [2, dimension, column]. The moments are the weighted sums of
    z z' for z = (x, 1), valid on and below the diagonal; the second cluster has the rest.
    """
    (d, n_rows), q = cells.shape, axes.shape[1]
    block, weighted = aligned_matrix(d + 1, _BLOCK + 8), aligned_matrix(d + 1, _BLOCK + 8)
    scores, joint = aligned_matrix(q, _BLOCK + 8), aligned_matrix(2, _BLOCK)
    flat_axes, moments = axes.reshape(-1), np.zeros((d + 1) * (d + 1))
    log_likelihood, entropy = 0.0, fill(0.0)
    for start in range(0, n_rows, _BLOCK):
        size = min(_BLOCK, n_rows - start)
        for g in range(2):
            for i in range(0, size, ROW_LANES):
                squares = fill(0.0)
                for j in range(d):
                    y = load(cells, j, start + i) - means[g, j]
                    store(block, j, i, y)
                    squares += y * y
                store(joint, g, i, levels[g] - squares * (0.5 / noises[g]))
            combine(scores, (0, q), flat_axes, (g * q * d, d, 1), block, (0, d), size, False)
            for a in range(q):
                for i in range(0, size, ROW_LANES):
                    score = load(scores, a, i)
                    store(joint, g, i, load(joint, g, i) + 0.5 * score * score)
        log_likelihood += normalise(joint, weights, start, size)

        for i in range(0, size, ROW_LANES):
            weight, first, second = (
                load(weights, 0, start + i),
                load(joint, 0, i),
                load(joint, 1, i),
            )
            entropy -= weight * (first * log(first) + second * log(second))
            for j in range(d + 1):
                z = load(cells, j, start + i) if j < d else fill(1.0)
                store(block, j, i, z)
                store(weighted, j, i, z * weight * first)
        for top in range(0, d + 1, _STRIP):
            end = min(top + _STRIP, d + 1)
            at = (top * (d + 1), d + 1, 1)
            add_inner_products(moments, at, weighted, (top, end - top), block, (0, end), size)
    return log_likelihood, total(entropy), moments.reshape((d + 1, d + 1))
