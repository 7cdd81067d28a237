"""Leaves as linear functions of features: the features, their coefficients and their counts."""

import math

from .compiler import inner_loop
from .lanes import (
    ROW_LANES,
    STATE_LANES,
    equals,
    fill,
    load,
    load_states,
    maximum,
    replace_nan,
    store,
)
from .layout import (
    CATEGORICAL,
    FEATURES,
    HAS_MISSING,
    KIND,
    LATENT,
    LOG_ZERO,
    N_FEATURES,
    PARAMETERS,
    PARENT,
    POUCH,
    PRECISION,
    SIZE,
    SOURCE,
    WIDTH,
    Workspace,
)
from .products import Floats, Ints
from .sweep import negate_inverse

LOG_2PI = math.log(2 * math.pi)


@inner_loop
def feature_index(nodes: Ints, leaf: int, position: int) -> int:
    """The line of a leaf's feature: a category, or i (i + 1) / 2 + j for z_i z_j with j <= i."""
    if position == 0 and not nodes[leaf, HAS_MISSING]:
        return nodes[nodes[leaf, PARENT], FEATURES]
    return nodes[leaf, FEATURES] + position - 1 + nodes[leaf, HAS_MISSING]


@inner_loop
def expand_features(
    nodes: Ints, columns: Ints, cells: Floats, start: int, n_rows: int, features: Floats
) -> None:
    """Write the features of a block of rows. A missing cell counts as 0 here."""
    for node in range(1, len(nodes)):
        kind, size, source = nodes[node, KIND], nodes[node, SIZE], nodes[node, SOURCE]
        first, gaps = nodes[node, FEATURES], nodes[node, HAS_MISSING]
        if kind == LATENT and nodes[node, N_FEATURES]:
            for i in range(0, n_rows, ROW_LANES):
                store(features, first, i, fill(1.0))
        elif kind == CATEGORICAL:
            for category in range(1 - gaps, size):
                line, column = first + category - 1 + gaps, columns[source]
                for i in range(0, n_rows, ROW_LANES):
                    store(features, line, i, equals(load(cells, column, start + i), 1.0 * category))
        elif kind == POUCH:
            before = first - 1 + gaps
            for a in range(1, size + 1):
                line, column = before + a * (a + 1) // 2, columns[source + a - 1]
                for i in range(0, n_rows, ROW_LANES):
                    x = load(cells, column, start + i)
                    store(features, line, i, replace_nan(x, 0.0))
                    if gaps:  # the first feature says whether any cell is observed
                        seen = load(features, first, i) if a > 1 else fill(0.0)
                        store(features, first, i, maximum(seen, equals(x, x)))
                for b in range(1, a + 1):
                    other = before + b * (b + 1) // 2
                    for i in range(0, n_rows, ROW_LANES):
                        product = load(features, line, i) * load(features, other, i)
                        store(features, line + b, i, product)


@inner_loop
def spread_over_lanes(
    out: Floats, first: int, parameters: Floats, offset: int, n_states: int, size: int
) -> None:
    """Copy each state's size x size matrix into its lane; spare lanes repeat the last state."""
    for state in range(-(-n_states // STATE_LANES) * STATE_LANES):
        block = offset + min(state, n_states - 1) * size * size
        for i in range(size):
            for j in range(i + 1):
                out[first + i * size + j, state] = parameters[block + i * size + j]


@inner_loop
def _add_pouch_coefficients(work: Workspace, leaf: int, parameters: Floats) -> None:
    """With M = E[z z'], det M is that of the covariance, and z' M^-1 z - 1 is Mahalanobis's."""
    nodes, out, precisions = work.nodes, work.coefficients, work.precisions
    size, first = nodes[leaf, SIZE] + 1, nodes[leaf, PRECISION]
    n_states = nodes[nodes[leaf, PARENT], SIZE]
    spread_over_lanes(precisions, first, parameters, nodes[leaf, PARAMETERS], n_states, size)
    for lane in range(0, n_states, STATE_LANES):
        log_det = negate_inverse(precisions, first, size, lane)
        for i in range(size):
            for j in range(i + 1):
                value = load_states(precisions, first + i * size + j, lane)
                if i == 0:
                    value += (1.0 - (size - 1) * LOG_2PI) - log_det
                line = feature_index(nodes, leaf, i * (i + 1) // 2 + j)
                store(
                    out, line, lane, load_states(out, line, lane) + value * (0.5 if i == j else 1.0)
                )


@inner_loop
def set_coefficients(work: Workspace, parameters: Floats) -> None:
    """Turn the leaves' parameters into the coefficients of their log-densities."""
    nodes, out = work.nodes, work.coefficients
    for line in range(out.shape[0]):
        for state in range(out.shape[1]):
            out[line, state] = work.sums[line, state] = 0.0
    for leaf in range(1, len(nodes)):
        size = nodes[leaf, SIZE]
        if nodes[leaf, KIND] == POUCH:
            _add_pouch_coefficients(work, leaf, parameters)
        elif nodes[leaf, KIND] == CATEGORICAL:
            for state in range(nodes[nodes[leaf, PARENT], SIZE]):
                reference = 0.0
                for category in range(size):
                    share = parameters[nodes[leaf, PARAMETERS] + state * size + category]
                    log_share = math.log(share) if share > 0 else LOG_ZERO
                    out[feature_index(nodes, leaf, category), state] += log_share - reference
                    if category == 0 and not nodes[leaf, HAS_MISSING]:
                        reference = log_share


@inner_loop
def add_leaf_counts(work: Workspace, counts: Floats) -> None:
    """Add the sums of features to `counts`, in the layout of the parameters."""
    nodes, sums = work.nodes, work.sums
    for leaf in range(1, len(nodes)):
        kind, size = nodes[leaf, KIND], nodes[leaf, SIZE]
        if kind == LATENT:
            continue
        for state in range(nodes[nodes[leaf, PARENT], SIZE]):
            block = nodes[leaf, PARAMETERS] + state * nodes[leaf, WIDTH]
            if kind == POUCH:
                for i in range(size + 1):
                    for j in range(i + 1):
                        value = sums[feature_index(nodes, leaf, i * (i + 1) // 2 + j), state]
                        counts[block + i * (size + 1) + j] += value
                        counts[block + j * (size + 1) + i] = counts[block + i * (size + 1) + j]
            else:
                for category in range(size):
                    count = sums[feature_index(nodes, leaf, category), state]
                    counts[block + category] += count
                    if category > 0 and not nodes[leaf, HAS_MISSING]:
                        counts[block] -= count
