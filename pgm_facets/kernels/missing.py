"""Exact treatment of rows that miss some, but not all, cells of a pouch.

The E-step first reads a missing cell as 0, and these functions then correct its results. Let L be
E[z z']^-1 for z = (1, x), and M the missing cells. Given the others, those cells are Gaussian
with covariance C = (L_MM)^-1 and mean C g, where g = -(L z)_M is the gradient of the log-density
at 0. Integrating them out adds (g' C g + log det 2 pi C) / 2 to the log-density.
"""

from .compiler import inner_loop
from .lanes import STATE_LANES, fill_states, load_states, store
from .layout import PARENT, PRECISION, SIZE, SOURCE, STATES, Workspace
from .leaves import LOG_2PI, feature_index
from .products import Floats
from .sweep import lower, negate_inverse

_N_BUCKETS = 61
_PATTERN_BITS = 62


@inner_loop
def _group_by_pattern(work: Workspace, leaf: int, cells: Floats, start: int, n_rows: int) -> None:
    """Hash the partly observed rows by their missing pattern, so that neighbours can share one C.

    Each bucket is a linked list: it starts at `heads[bucket]`, and goes on to `following[row]`.
    Until a row is linked, `following[row]` counts its missing cells.
    """
    size, source = work.nodes[leaf, SIZE], work.nodes[leaf, SOURCE]
    patterns, following, heads = work.row_order[0], work.row_order[1], work.row_order[2]
    for row in range(n_rows):
        patterns[row] = following[row] = 0
    for j in range(size):
        column, bit = cells[work.columns[source + j], start:], 1 << (j % _PATTERN_BITS)
        for row in range(n_rows):
            missing = column[row] != column[row]
            patterns[row] |= bit * missing
            following[row] += missing
    for bucket in range(_N_BUCKETS):
        heads[bucket] = -1
    for row in range(n_rows):
        if 0 < following[row] < size:
            bucket = patterns[row] % _N_BUCKETS
            following[row], heads[bucket] = heads[bucket], row


@inner_loop
def correct_for_missing(
    work: Workspace, leaf: int, cells: Floats, start: int, n_rows: int, counting: bool
) -> None:
    """Correct the parent's log-evidence (`inside`) for the pouch's partly observed rows.

    If `counting`, add the expected moments of their missing cells to the features' sums instead.
    """
    nodes, scratch, precisions, sums = work.nodes, work.scratch, work.precisions, work.sums
    size, first, source = nodes[leaf, SIZE] + 1, nodes[leaf, PRECISION], nodes[leaf, SOURCE]
    states, n_states = nodes[nodes[leaf, PARENT], STATES], nodes[nodes[leaf, PARENT], SIZE]
    patterns, following, heads = work.row_order[0], work.row_order[1], work.row_order[2]
    missing = heads[_N_BUCKETS:]  # positions in z
    # `scratch` holds -C first. These are the entries at which g, z and one spare vector start.
    gradient, z, spare = size * size, size * size + size, size * size + 2 * size
    _group_by_pattern(work, leaf, cells, start, n_rows)
    for lane in range(0, n_states, STATE_LANES):
        n_lanes, pattern, m, constant = min(STATE_LANES, n_states - lane), -1, 0, fill_states(0.0)
        for bucket in range(_N_BUCKETS):
            row = heads[bucket]
            while row >= 0:
                store(scratch, z, lane, fill_states(1.0))
                m = 0
                for j in range(1, size):
                    x = cells[work.columns[source + j - 1], start + row]
                    missing[m] = j
                    m += x != x
                    store(scratch, z + j, lane, fill_states(x if x == x else 0.0))
                if patterns[row] != pattern or size > _PATTERN_BITS:
                    pattern = patterns[row]
                    for a in range(m):
                        for b in range(a + 1):
                            at = first + missing[a] * size + missing[b]
                            store(scratch, a * m + b, lane, 0.0 - load_states(precisions, at, lane))
                    constant = m * LOG_2PI - negate_inverse(scratch, 0, m, lane)  # leaves -C

                for a in range(m):
                    slope = fill_states(0.0)
                    for j in range(size):
                        entry = load_states(precisions, lower(first, size, missing[a], j), lane)
                        slope += entry * load_states(scratch, z + j, lane)
                    store(scratch, gradient + a, lane, slope)
                gain = constant
                for a in range(m):
                    mean = fill_states(0.0)
                    for b in range(m):
                        entry = load_states(scratch, lower(0, m, a, b), lane)
                        mean -= entry * load_states(scratch, gradient + b, lane)
                    store(scratch, z + missing[a], lane, mean)
                    gain += mean * load_states(scratch, gradient + a, lane)

                if counting:
                    for s in range(STATE_LANES):
                        state = states + lane + min(s, n_lanes - 1)
                        scratch[spare, lane + s] = work.belief[state, row]
                    weight = load_states(scratch, spare, lane)
                    for a in range(m):
                        i, b = missing[a], 0
                        mean = load_states(scratch, z + i, lane)
                        for j in range(size):
                            moment = mean * load_states(scratch, z + j, lane)
                            if b < m and missing[b] == j:
                                b += 1
                                if j > i:  # counted from the other side
                                    continue
                                moment -= load_states(scratch, a * m + b - 1, lane)
                            high, low = max(i, j), min(i, j)
                            at = feature_index(nodes, leaf, high * (high + 1) // 2 + low)
                            store(sums, at, lane, load_states(sums, at, lane) + weight * moment)
                else:
                    store(scratch, spare, lane, 0.5 * gain)
                    for s in range(lane, lane + n_lanes):
                        work.inside[states + s, row] += scratch[spare, s]
                row = following[row]
