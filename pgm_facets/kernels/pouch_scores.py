"""How well sets of columns would fit as pouches, with the posteriors held fixed."""

import numpy as np

from .bounds import Restraints, bound_pouch
from .compiler import kernel
from .lanes import STATE_LANES, store
from .leaves import spread_over_lanes
from .products import Floats, Ints, aligned_lines
from .sweep import lower, negate_inverse


@kernel
def score_pouches(
    moments: Floats, sizes: Floats, lines: Ints, members: Ints, ends: Ints, limits: Restraints
) -> Floats:
    """The expected log-likelihood of each pouch at its best bounded covariances, less constants.

    `moments[state, 1 + m, 1 + m]` is E[z z'] of the continuous `lines[m]`, and `sizes[state]` the
    states' weights. Pouch g holds the positions `members[ends[g - 1]:ends[g]]` of `lines`.
    """
    n_states, widest, start = len(sizes), 1, 0
    for end in ends:
        widest, start = max(widest, end - start + 1), end
    scratch = aligned_lines(widest * widest + 1, -(-n_states // STATE_LANES) * STATE_LANES)
    free, bounded = np.empty(n_states * widest * widest), np.empty(n_states * widest * widest)
    places, columns = np.zeros(widest, np.int64), np.zeros(widest, np.int64)
    scores, start = np.zeros(len(ends)), 0
    for pouch, end in enumerate(ends):
        size = end - start + 1
        for i in range(1, size):
            places[i], columns[i - 1] = members[start + i - 1] + 1, lines[members[start + i - 1]]
        for state in range(n_states):
            for i in range(size):
                for j in range(size):
                    entry = (state * size + i) * size + j
                    free[entry] = bounded[entry] = moments[state, places[i], places[j]]
        bound_pouch(bounded, 0, n_states, columns[: size - 1], limits, scratch)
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
