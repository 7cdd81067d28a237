"""A leaf's log-density as a linear function of features of the row.

The features are the sufficient statistics: an indicator for each category or, for a pouch, the
products in z z' with z = (1, x). So one matrix product scores all the leaves of a latent, and
another gathers their expected counts. A leaf that has no missing cells shares its latent's
constant feature, and its first category is the reference, as in a regression on dummies.
"""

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
    """Where one of a leaf's features lies among those of the whole tree.

    `position` is a category, or i (i + 1) / 2 + j for z_i z_j with j <= i.
    """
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
        first, has_missing = nodes[node, FEATURES], nodes[node, HAS_MISSING]
        if kind == LATENT and nodes[node, N_FEATURES]:
            for i in range(0, n_rows, ROW_LANES):
                store(features, first, i, fill(1.0))
        elif kind == CATEGORICAL:
            for category in range(1 - has_missing, size):
                feature, column = first + category - 1 + has_missing, columns[source]
                for i in range(0, n_rows, ROW_LANES):
                    store(
                        features, feature, i, equals(load(cells, column, start + i), 1.0 * category)
                    )
        elif kind == POUCH:
            before = first - 1 + has_missing
            for a in range(1, size + 1):
                feature, column = before + a * (a + 1) // 2, columns[source + a - 1]
                for i in range(0, n_rows, ROW_LANES):
                    x = load(cells, column, start + i)
                    store(features, feature, i, replace_nan(x, 0.0))
                    if has_missing:  # the first feature says whether any cell is observed
                        seen = load(features, first, i) if a > 1 else fill(0.0)
                        store(features, first, i, maximum(seen, equals(x, x)))
                for b in range(1, a + 1):
                    other = before + b * (b + 1) // 2
                    for i in range(0, n_rows, ROW_LANES):
                        product = load(features, feature, i) * load(features, other, i)
                        store(features, feature + b, i, product)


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
    """Write a Gaussian's log-density as a quadratic form in z = (1, x).

    With M = E[z z'], det M is the determinant of the covariance, and z' M^-1 z - 1 is the squared
    Mahalanobis distance of x from the mean.
    """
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
                feature = feature_index(nodes, leaf, i * (i + 1) // 2 + j)
                store(
                    out,
                    feature,
                    lane,
                    load_states(out, feature, lane) + value * (0.5 if i == j else 1.0),
                )


@inner_loop
def set_coefficients(work: Workspace, parameters: Floats) -> None:
    """Turn the leaves' parameters into the coefficients of their log-densities; clear the sums."""
    nodes, out = work.nodes, work.coefficients
    for feature in range(out.shape[0]):
        for state in range(out.shape[1]):
            out[feature, state] = work.sums[feature, state] = 0.0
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
                        counts[block] -= count  # the reference category has what the others leave
