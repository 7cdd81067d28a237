"""How a rooted tree, its parameters and its scratch space lie in arrays.

`nodes[node, field]` lists each latent after its parent, followed at once by its own leaves. Node 0
is a parent of one state for the root. Each other node owns a `[parent's state, width]` block of the
flat parameters. What a block holds for one state of the parent is an expectation:

- a discrete node has the probability of each of its states;
- a pouch of p columns has E[z z'] for z = (1, x), a (p + 1) x (p + 1) matrix.

Expected counts have the same layout, so the M-step only rescales them. Either kind of leaf has a
log-density that is linear in a few *features* of a row: indicators, or the products in z z'.
"""

from typing import NamedTuple

import numpy as np

from .compiler import inner_loop, subroutine
from .lanes import ROW_LANES, STATE_LANES
from .products import Floats, Ints, aligned_matrix

LATENT, CATEGORICAL, POUCH = range(3)

# The fields that the caller gives:
KIND = 0
PARENT = 1
SIZE = 2  # states, or a pouch's columns
SOURCE = 3  # where a leaf starts in `columns`, or a latent's states in the evidence (-1 for none)
HAS_MISSING = 4  # 1 if a leaf may have missing cells or zero probabilities
LEVELS = 5  # how many of a leaf's first categories form an ordinal scale; 0 for a free table
IS_TIED = 6  # 1 if the states share a pouch's covariance
#: Where a constraint starts and ends in `columns`. That of a leaf is its design (see `additive`);
#: that of a latent marks the cells of its table that may be above zero. Most nodes have none.
CONSTRAINT, CONSTRAINT_END = 7, 8
N_GIVEN_FIELDS = 9
# The fields that `lay_out` adds:
PARAMETERS = 9  # where the node's block starts
WIDTH = 10  # of the block
STATES = 11  # where a latent starts in the arrays over states
MESSAGE = 12  # where a latent starts in the array of messages to parents
FEATURES = 13  # the first feature; a latent's is the constant 1, and its leaves' follow
N_FEATURES = 14
PRECISION = 15  # where a pouch starts in `Workspace.precisions`
N_CHILDREN = 16
N_FIELDS = 17

#: Stands for log 0. It is finite so that it vanishes when multiplied by an indicator of 0.
LOG_ZERO = -1e200
_MAX_BLOCK_ROWS = 256
_CACHED_DOUBLES = 1 << 17  # about half of a core's second-level cache


class Workspace(NamedTuple):
    """Everything that the passes over one tree share. `row` runs over one block of rows."""

    nodes: Ints  # [node, N_FIELDS]
    columns: Ints  # the leaves' columns in the array of cells, and the constraints
    block_rows: int
    features: Floats  # [block (or 1, if all would not stay in cache), feature, row]
    coefficients: Floats  # [feature, state] of the log-densities
    sums: Floats  # [feature, state] of the features, weighted by posteriors
    precisions: Floats  # [entry, state] -E[z z']^-1 of each pouch
    scratch: Floats  # [entry, state]
    system: Floats  # [level + 1, level] Newton's equations for an ordinal leaf
    inside: Floats  # [state, row] log P(evidence below | state)
    belief: Floats  # [state, row] exp(inside - peak) going up, the posterior coming down
    peak: Floats  # [node, row] the largest of a latent's `inside`
    message: Floats  # [parent's state, row] P(evidence below | parent's state) / exp(peak)
    outside: Floats  # [state of one latent, row]
    row_order: Ints  # [3, row] for grouping rows by missing pattern


@inner_loop
def n_pouch_features(n_columns: int) -> int:
    """The distinct products in z z'."""
    return (n_columns + 1) * (n_columns + 2) // 2


@subroutine
def lay_out(given: Ints, columns: Ints, n_rows: int) -> Workspace:
    """Complete `given[node, N_GIVEN_FIELDS]`, and allocate the scratch space for `n_rows` rows."""
    nodes = np.zeros((len(given), N_FIELDS), np.int64)
    n_parameters = n_states = n_messages = n_features = n_entries = most_levels = 0
    most_states = widest = 1
    for node in range(len(given)):
        for field in range(N_GIVEN_FIELDS):
            nodes[node, field] = given[node, field]
        kind, parent, size = given[node, KIND], given[node, PARENT], given[node, SIZE]
        width = (size + 1) ** 2 if kind == POUCH else size
        nodes[node, PARAMETERS], nodes[node, WIDTH] = n_parameters, width
        nodes[node, FEATURES] = n_features
        if node > 0:
            n_parameters += given[parent, SIZE] * width
            nodes[parent, N_CHILDREN] += 1
        if kind == LATENT:
            nodes[node, STATES], nodes[node, MESSAGE] = n_states, n_messages
            n_states += size
            n_messages += given[parent, SIZE] if node > 0 else 0
            most_states = max(most_states, size)
            count = 1 if node + 1 < len(given) and given[node + 1, KIND] != LATENT else 0
        else:
            # If no cell is missing, the latent's constant stands in for the leaf's first feature.
            count = (
                (n_pouch_features(size) if kind == POUCH else size) - 1 + given[node, HAS_MISSING]
            )
            nodes[parent, N_FEATURES] += count
            most_levels = max(most_levels, given[node, LEVELS])
        if kind == POUCH:
            nodes[node, PRECISION] = n_entries
            n_entries += width
            widest = max(widest, width)
        nodes[node, N_FEATURES] = count
        n_features += count

    longest = max(64, min(_MAX_BLOCK_ROWS, _CACHED_DOUBLES // (n_features + 1)))
    n_blocks = max(1, -(-n_rows // longest))
    block_rows = max(1, -(-n_rows // (n_blocks * ROW_LANES))) * ROW_LANES
    length = block_rows + 8  # strides of a power of two would fight over cache sets
    n_kept = n_blocks if n_blocks * n_features * length <= _CACHED_DOUBLES else 1
    lanes = -(-most_states // STATE_LANES) * STATE_LANES
    return Workspace(
        nodes,
        columns,
        block_rows,
        aligned_matrix(n_kept * n_features, length).reshape((n_kept, n_features, length)),
        aligned_matrix(n_features, lanes),
        aligned_matrix(n_features, lanes),
        aligned_matrix(n_entries, lanes),
        aligned_matrix(max(2 * widest, 4 * most_levels) + 4, lanes),
        aligned_matrix(most_levels + 1, most_levels),
        aligned_matrix(n_states, length),
        aligned_matrix(n_states, length),
        aligned_matrix(len(given), length),
        aligned_matrix(n_messages, length),
        aligned_matrix(most_states, length),
        np.zeros((3, max(length, widest) + 64), np.int64),
    )
