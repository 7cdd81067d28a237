"""How well sets of columns would fit as pouches, with the posteriors held fixed."""

import numpy as np

from .bounds import Restraints, bound_pouch
from .compiler import kernel
from .lanes import ROW_LANES, STATE_LANES, fill, load, replace_nan, store
from .leaves import spread_over_lanes
from .products import Floats, Ints, add_inner_products, aligned_matrix
from .sweep import lower, negate_inverse

_BLOCK_ROWS = 256


@kernel
def second_moments(cells: Floats, columns: Ints, weights: Floats) -> Floats:
    """[state, 1 + column, 1 + column] E[z z'] under `weights[state, row]`. A missing cell is 0."""
    (n_states, n_padded), size = weights.shape, len(columns) + 1
    z, weighted = aligned_matrix(size, _BLOCK_ROWS + 8), aligned_matrix(size, _BLOCK_ROWS + 8)
    sums = np.zeros(n_states * size * size)
    for start in range(0, n_padded, _BLOCK_ROWS):
        n_rows = min(_BLOCK_ROWS, n_padded - start)
        for a in range(size):
            for i in range(0, n_rows, ROW_LANES):
                x = replace_nan(load(cells, columns[a - 1], start + i), 0.0) if a else fill(1.0)
                store(z, a, i, x)
        for state in range(n_states):
            for a in range(size):
                for i in range(0, n_rows, ROW_LANES):
                    store(weighted, a, i, load(z, a, i) * load(weights, state, start + i))
            at = (state * size * size, size, 1)
            add_inner_products(sums, at, weighted, (0, size), z, (0, size), n_rows)
    for first in range(0, len(sums), size * size):
        mass = sums[first]
        for entry in range(first, first + size * size):
            sums[entry] /= mass
    return sums.reshape((n_states, size, size))


@kernel
def score_pouches(
    moments: Floats, sizes: Floats, columns: Ints, members: Ints, ends: Ints, limits: Restraints
) -> Floats:
    """The expected log-likelihood of each pouch at its best bounded covariances, less constants.

    `moments[state, 1 + m, 1 + m]` is E[z z'] of the continuous `columns[m]`, and `sizes[state]` the
    states' weights. Pouch g holds the positions `members[ends[g - 1]:ends[g]]` of `columns`.
    """
    n_states, widest, start = len(sizes), 1, 0
    for end in ends:
        widest, start = max(widest, end - start + 1), end
    scratch = aligned_matrix(widest * widest + 1, -(-n_states // STATE_LANES) * STATE_LANES)
    free, bounded = np.empty(n_states * widest * widest), np.empty(n_states * widest * widest)
    places, own = np.zeros(widest, np.int64), np.zeros(widest, np.int64)
    scores, start = np.zeros(len(ends)), 0
    for pouch, end in enumerate(ends):
        size = end - start + 1
        for i in range(1, size):
            places[i], own[i - 1] = members[start + i - 1] + 1, columns[members[start + i - 1]]
        for state in range(n_states):
            for i in range(size):
                for j in range(size):
                    entry = (state * size + i) * size + j
                    free[entry] = bounded[entry] = moments[state, places[i], places[j]]
        bound_pouch(bounded, 0, n_states, own[: size - 1], limits, scratch)
        spread_over_lanes(scratch, 0, bounded, 0, n_states, size)
        for lane in range(0, n_states, STATE_LANES):
            store(scratch, size * size, lane, negate_inverse(scratch, 0, size, lane))
        for state in range(n_states):
            misfit = scratch[size * size, state] - size  # log det + trace - its usual value
            for i in range(size):
                for j in range(size):
                    entry = (state * size + i) * size + j
                    misfit -= scratch[lower(0, size, i, j), state] * free[entry]
            scores[pouch] -= sizes[state] * misfit / 2
        start = end
    return scores
