"""Hugin's two passes over a junction tree, row by row (Jensen, Lauritzen and Olesen, 1990).

A factor is a table of logarithms: a CPD, one row's likelihoods, or a message. All lie end to end
in one pool, and a second pool of the same layout receives the posterior of each of their entries.
For a CPD that is its expected counts, and for a message what its sender needs on the way down.

A clique holds only the cells that agree with the row, so evidence makes the work smaller.
"""

from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints

from .compiler import inner_loop, kernel


class Plan(NamedTuple):
    """Where a junction tree's cliques and factors lie. Parents come before their children.

    A clique's first factor is the message that it sends. Each of its factors has an axis for each
    of its variables, with stride 0 if the factor lacks it, and the separator's variables first.
    Any further axes are of variables that every row observes.
    """

    n_states: Ints  # [variable]
    first_cell: Ints  # [clique + 1]
    first_factor: Ints  # [clique + 1]
    offsets: Ints  # [factor] its start in the pools
    first_axis: Ints  # [factor + 1]
    variables: Ints  # [axis]
    strides: Ints  # [axis]


@inner_loop
def _locate(plan: Plan, factor: int, states: Ints, entries: Ints) -> int:
    """Write the factor's entry for each cell that agrees with `states`; return their number."""
    entries[0], n_cells = plan.offsets[factor], 1
    axes = range(plan.first_axis[factor + 1] - 1, plan.first_axis[factor] - 1, -1)
    for axis in axes:
        entries[0] += max(states[plan.variables[axis]], 0) * plan.strides[axis]
    for axis in axes:
        variable, stride = plan.variables[axis], plan.strides[axis]
        if states[variable] < 0:
            for cell in range(n_cells * (plan.n_states[variable] - 1)):
                entries[n_cells + cell] = entries[cell] + stride
            n_cells *= plan.n_states[variable]
    return n_cells


@inner_loop
def _normalise(cells: Floats, maximise: bool) -> float:
    """Turn logarithms into shares, and return the log of their sum, or of their maximum."""
    best = 0
    for cell in range(len(cells)):
        if cells[cell] > cells[best]:
            best = cell
    peak, total = cells[best], 0.0
    for cell in range(len(cells)):
        if cell == best:
            cells[cell] = 1.0
        else:
            cells[cell] = 0.0 if maximise or peak == -np.inf else np.exp(cells[cell] - peak)
        total += cells[cell]
    for cell in range(len(cells)):
        cells[cell] /= total
    return peak + np.log(total)


@inner_loop
def _collect(
    plan: Plan, states: Ints, logs: Floats, beliefs: Floats, entries: Ints, maximise: bool
) -> float:
    """Leave P(clique | separator, row) in `beliefs`, and return the row's log-likelihood."""
    log_scale = 0.0
    for clique in range(len(plan.first_cell) - 2, -1, -1):
        message, cells = plan.first_factor[clique], beliefs[plan.first_cell[clique] :]
        for factor in range(message + 1, plan.first_factor[clique + 1]):
            n_cells = _locate(plan, factor, states, entries)
            # Without its peak, an outlier's huge logarithm cannot round the other factors away.
            peak = -np.inf
            for cell in range(n_cells):
                peak = max(peak, logs[entries[cell]])
            if peak == -np.inf:
                return peak
            log_scale += peak
            for cell in range(n_cells):
                so_far = 0.0 if factor == message + 1 else cells[cell]
                cells[cell] = so_far + (logs[entries[cell]] - peak)

        n_cells, start = _locate(plan, message, states, entries), 0
        for stop in range(1, n_cells + 1):  # cells of one separator state are neighbours
            if stop == n_cells or entries[stop] != entries[start]:
                logs[entries[start]] = _normalise(cells[start:stop], maximise)
                start = stop
    return log_scale + logs[plan.offsets[0]]


@inner_loop
def _distribute(
    plan: Plan, states: Ints, weight: float, shares: Floats, beliefs: Floats, entries: Ints
) -> None:
    """Leave `weight` * P(clique | row) in `beliefs`, and add each factor's part to `shares`."""
    shares[plan.offsets[0]] = weight
    for clique in range(len(plan.first_cell) - 1):
        message, cells = plan.first_factor[clique], beliefs[plan.first_cell[clique] :]
        n_cells = _locate(plan, message, states, entries)
        for cell in range(n_cells):
            cells[cell] *= shares[entries[cell]]
        for cell in range(n_cells):  # ready for the next row
            shares[entries[cell]] = 0.0
        for factor in range(message + 1, plan.first_factor[clique + 1]):
            _locate(plan, factor, states, entries)
            for cell in range(n_cells):
                shares[entries[cell]] += cells[cell]


@kernel
def propagate_rows(
    plan: Plan,
    states: Ints,
    weights: Floats,
    own: Floats,
    logs: Floats,
    shares: Floats,
    beliefs: Floats,
    entries: Ints,
    maximise: bool,
    log_likelihoods: Floats,
) -> None:
    """Fill `log_likelihoods[row]`, given `states[row, variable]`, which are -1 if unobserved.

    `own[row, entry]` has each row's own factors, which stand first in the pools; it is overwritten
    with their posteriors, times the row's weight. The rest of `shares` adds up over the rows, and
    `beliefs` keeps those of the last. With `maximise`, the likeliest joint state gets all weight.
    Every clique needs a factor beside its message, and `entries` room for the largest clique.
    """
    for row in range(len(states)):
        for entry in range(own.shape[1]):
            logs[entry], shares[entry] = own[row, entry], 0.0
        log_likelihoods[row] = _collect(plan, states[row], logs, beliefs, entries, maximise)
        if log_likelihoods[row] > -np.inf:
            _distribute(plan, states[row], weights[row], shares, beliefs, entries)
        for entry in range(own.shape[1]):
            own[row, entry] = shares[entry]
