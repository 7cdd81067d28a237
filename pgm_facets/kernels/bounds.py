"""The M-step: counts become parameters, under the prior on tables and the bound on covariances."""

import math
from typing import NamedTuple

import numpy as np

from .additive import fit_log_linear, tie_pouch
from .compiler import inner_loop, subroutine
from .lanes import STATE_LANES, load_states, store
from .layout import (
    CONSTRAINT,
    CONSTRAINT_END,
    IS_TIED,
    KIND,
    LATENT,
    LEVELS,
    PARAMETERS,
    PARENT,
    POUCH,
    SIZE,
    SOURCE,
    WIDTH,
    Workspace,
)
from .leaves import spread_over_lanes
from .ordinal import fit_scale
from .products import Floats, Ints
from .sweep import smallest_pivot

#: A covariance this close to its floor is on it; otherwise rounding would clip it again.
_SLACK = 1e-7
#: A state that has lost all its rows falls back to the standard normal.
_EMPTY_STATE_COUNT = 1e-12
#: A variance under this share of E[x^2] is lost in rounding. Only wild cells lie so far out.
_RESOLUTION = 1e-11


class Restraints(NamedTuple):
    """What keeps the parameters away from spikes and zeros.

    A pouch of p columns W has the floor F = floor[W, W] min(units[W]) p^growth + diag(noise[W]).
    Its covariances lie between F and F span max(units[W]) / min(units[W]); `span` is finite only
    where F is diagonal.
    """

    floor: Floats  # [continuous column, continuous column]
    units: Floats  # [continuous column]
    noise: Floats  # [continuous column]
    growth: float
    span: float
    pseudo_count: float  # spread evenly over the cells of each table


@subroutine
def _clip_eigenvalues(moments: Floats, at: int, floor: Floats, ceiling: float) -> None:
    """The most likely covariance within bounds: clip its eigenvalues relative to the floor."""
    p = len(floor)
    root, whitened = np.zeros((p, p)), np.empty((p, p))  # floor = root root'
    for i in range(p):
        for j in range(i + 1):
            rest = floor[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            root[i, j] = math.sqrt(rest) if i == j else rest / root[j, j]
        for j in range(p):
            mean_product = moments[at + i + 1] * moments[at + j + 1]
            whitened[i, j] = moments[at + (i + 1) * (p + 1) + j + 1] - mean_product
    for _ in range(2):  # root^-1 covariance root^-T, one side at a time
        for i in range(p):
            for k in range(i):
                for j in range(p):
                    whitened[i, j] -= root[i, k] * whitened[k, j]
            for j in range(p):
                whitened[i, j] /= root[i, i]
        for i in range(p):
            for j in range(i):
                whitened[i, j], whitened[j, i] = whitened[j, i], whitened[i, j]
    values, vectors = np.linalg.eigh(whitened)
    direction = whitened[0]
    for e in range(p):
        change = min(max(values[e], 1.0), ceiling) - values[e]
        if change != 0:
            for i in range(p):
                direction[i] = 0.0
                for k in range(i + 1):
                    direction[i] += root[i, k] * vectors[k, e]
            for i in range(p):
                for j in range(p):
                    moments[at + (i + 1) * (p + 1) + j + 1] += change * (
                        direction[i] * direction[j]
                    )


@inner_loop
def _floor(limits: Restraints, a: int, b: int, unit: float) -> float:
    return limits.floor[a, b] * unit + (limits.noise[a] if a == b else 0.0)


@subroutine
def bound_pouch(
    moments: Floats, first: int, n_states: int, columns: Ints, limits: Restraints, scratch: Floats
) -> None:
    """Move each state's covariance within the bound. `moments` holds E[z z'] from `first` on."""
    p, size = len(columns), len(columns) + 1
    smallest, largest = math.inf, 0.0
    for column in columns:
        smallest, largest = min(smallest, limits.units[column]), max(largest, limits.units[column])
    ceiling = limits.span * largest / smallest
    unit = smallest * math.pow(p, limits.growth)
    if p == 1:
        least = _floor(limits, columns[0], columns[0], unit)
        for at in range(first, first + 4 * n_states, 4):
            squared_mean = moments[at + 1] ** 2
            variance = min(max(moments[at + 3] - squared_mean, least), least * ceiling)
            moments[at + 3] = squared_mean + max(variance, _RESOLUTION * squared_mean)
        return

    # Eigenvalues are needed only where covariance - floor is not positive definite.
    spread_over_lanes(scratch, 0, moments, first, n_states, size)
    for lane in range(0, n_states, STATE_LANES):
        for i in range(p):
            for j in range(i + 1):
                entry = (i + 1) * size + j + 1
                least = _floor(limits, columns[i], columns[j], unit) * (1 - _SLACK)
                store(scratch, entry, lane, load_states(scratch, entry, lane) - least)
        store(scratch, 1, lane, smallest_pivot(scratch, size, lane))
    for state in range(n_states):
        at, trace = first + state * size * size, 0.0
        is_blurred = False
        for i in range(p):
            square = moments[at + (i + 1) * (size + 1)]
            least = _floor(limits, columns[i], columns[i], unit)
            trace += (square - moments[at + i + 1] ** 2) / least
            is_blurred |= _RESOLUTION * square > least
        if scratch[1, state] <= 0 or trace > ceiling or is_blurred:
            floor = np.empty((p, p))
            for i in range(p):
                for j in range(p):
                    floor[i, j] = _floor(limits, columns[i], columns[j], unit)
                floor[i, i] = max(floor[i, i], _RESOLUTION * moments[at + (i + 1) * (size + 1)])
            _clip_eigenvalues(moments, at, floor, ceiling)


@inner_loop
def scale_moments(moments: Floats, at: int, size: int) -> None:
    """Turn the sums of z z' into means."""
    for i in range(size):
        moments[at + i * (size + 1)] += _EMPTY_STATE_COUNT
    scale = 1.0 / moments[at]
    for entry in range(at, at + size * size):
        moments[entry] *= scale


@subroutine
def normalize(work: Workspace, counts: Floats, limits: Restraints, pseudo_count: float) -> None:
    """Turn counts, in place, into the parameters that maximise their posterior."""
    nodes = work.nodes
    for node in range(1, len(nodes)):
        size, width, first = nodes[node, SIZE], nodes[node, WIDTH], nodes[node, PARAMETERS]
        n_states = nodes[nodes[node, PARENT], SIZE]
        end = first + n_states * width
        constraint = work.columns[nodes[node, CONSTRAINT] : nodes[node, CONSTRAINT_END]]
        if nodes[node, KIND] == POUCH:
            sizes = np.empty(n_states) if nodes[node, IS_TIED] else counts[:0]
            for state in range(len(sizes)):
                sizes[state] = counts[first + state * width]
            for at in range(first, end, width):
                scale_moments(counts, at, size + 1)
            if nodes[node, IS_TIED]:
                tie_pouch(counts, first, sizes, size, constraint)
            columns = work.columns[nodes[node, SOURCE] : nodes[node, SOURCE] + size]
            bound_pouch(counts, first, n_states, columns, limits, work.scratch)
            continue
        for entry in range(first, end):
            counts[entry] = max(counts[entry], 0.0) + pseudo_count / (n_states * size)
        if nodes[node, KIND] == LATENT:
            for cell in range(len(constraint)):
                counts[first + cell] *= constraint[cell]
        elif len(constraint):
            fit_log_linear(counts, first, n_states, size, nodes[node, LEVELS], constraint)
        elif nodes[node, LEVELS] > 2 and n_states > 1:  # any smaller table is ordinal as it is
            fit_scale(work, counts, first, n_states, size, nodes[node, LEVELS])
        for at in range(first, end, size):
            mass = 0.0
            for entry in range(at, at + size):
                mass += counts[entry]
            for entry in range(at, at + size):
                counts[entry] /= mass


@inner_loop
def log_prior(nodes: Ints, parameters: Floats, pseudo_count: float) -> float:
    """The log-likelihood of the pseudo-counts. They are uniform, so any root gives the same."""
    value = 0.0
    for node in range(1, len(nodes)):
        if nodes[node, KIND] != POUCH:
            first = nodes[node, PARAMETERS]
            n_cells = nodes[nodes[node, PARENT], SIZE] * nodes[node, SIZE]
            log_product, product = 0.0, 1.0
            for entry in range(first, first + n_cells):
                product *= parameters[entry] or 1.0  # a structural zero has no prior
                if product < 1e-150:
                    log_product, product = log_product + math.log(product), 1.0
            value += (log_product + math.log(product)) / n_cells
    return value * pseudo_count
