"""The entry points for a flat tree: one E-step, one M-step, and accelerated EM."""

import math

import numpy as np

from .bounds import Restraints, log_prior, normalize
from .compiler import inner_loop, kernel
from .layout import KIND, PARAMETERS, PARENT, POUCH, SIZE, WIDTH, lay_out
from .products import Floats, Ints
from .propagation import Record, Rows, sweep_rows

#: Keeps every entry of a starting table positive.
_TRACE_COUNT = 1e-14
#: In one leap, a probability falls to no less than this share of what EM alone would give.
_DEEPEST_FALL = 0.05
#: What is left to gain is little if it is under this share of what has been.
_LITTLE = 0.3
#: The limit on the length of the first leap, in plain steps.
FIRST_LIMIT = 4.0


@kernel
def expect(
    nodes: Ints, columns: Ints, parameters: Floats, rows: Rows, record: Record
) -> tuple[float, Floats]:
    """The log-likelihood and the expected counts; per-row results go to `record`."""
    work = lay_out(nodes, columns, rows.weights.shape[1])
    counts, no_hint = np.empty(len(parameters)), np.empty((0, 0))
    return sweep_rows(work, parameters, rows, no_hint, counts, record, False), counts


@kernel
def maximize(nodes: Ints, columns: Ints, counts: Floats, limits: Restraints) -> float:
    """Turn counts into parameters, in place, and return their log prior."""
    work = lay_out(nodes, columns, 0)
    normalize(work, counts, limits, limits.pseudo_count)
    return log_prior(work.nodes, counts, limits.pseudo_count)


@inner_loop
def _leap(nodes: Ints, x0: Floats, x1: Floats, x2: Floats, longest: float) -> float:
    """Overwrite x0 by the SQUAREM extrapolation of three iterates (Varadhan and Roland, 2008)."""
    speed = curvature = 1e-300
    for i in range(len(x0)):
        speed += (x1[i] - x0[i]) ** 2
        curvature += (x2[i] - 2 * x1[i] + x0[i]) ** 2
    step = min(max(math.sqrt(speed / curvature), 1.0), longest)
    for node in range(1, len(nodes)):
        first = nodes[node, PARAMETERS]
        for i in range(first, first + nodes[nodes[node, PARENT], SIZE] * nodes[node, WIDTH]):
            x0[i] += 2 * step * (x1[i] - x0[i]) + step * step * (x2[i] - 2 * x1[i] + x0[i])
            if nodes[node, KIND] != POUCH:
                x0[i] = max(x0[i], _DEEPEST_FALL * x2[i])
    return step


@kernel
def leap(nodes: Ints, columns: Ints, x0: Floats, x1: Floats, x2: Floats, longest: float) -> float:
    """The leap of `run_em`, for EM whose E-step runs elsewhere. Returns its length."""
    return _leap(lay_out(nodes, columns, 0).nodes, x0, x1, x2, longest)


@kernel
def run_em(
    nodes: Ints,
    columns: Ints,
    parameters: Floats,
    rows: Rows,
    hint: Floats,
    limits: Restraints,
    max_sweeps: int,
    tolerance: float,
    target: float,
    patience: float,
) -> tuple[float, float, int]:
    """Improve `parameters` in place; they need not be normalised or within bounds yet.

    `hint[root's state, row]`, unless it is empty, steers one extra first step. EM stops after
    `max_sweeps` E-steps, or once a step gains less than `tolerance`, or once `patience` more such
    steps would still leave the log-likelihood short of `target`, or add little to its lead over
    that. The objective never falls.

    Returns the log-likelihood, the objective (with the log prior) and the number of E-steps.
    """
    work = lay_out(nodes, columns, rows.weights.shape[1])
    nothing = np.empty((0, 0))
    record = Record(nothing, nothing, nothing)
    size = len(parameters)
    best, trial, update, spare = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        trial[i] = parameters[i]
    normalize(work, trial, limits, _TRACE_COUNT)

    log_likelihood = objective = -math.inf
    n_sweeps, n_plain, longest, step, gain = 0, 0, FIRST_LIMIT, 0.0, math.inf
    while True:
        new = sweep_rows(work, trial, rows, hint, update, record, n_sweeps > 0)
        n_sweeps += 1
        if len(hint):
            normalize(work, update, limits, limits.pseudo_count)
            trial, update, hint, max_sweeps = update, trial, nothing, max_sweeps + 1
            continue
        new_objective = new + log_prior(work.nodes, trial, limits.pseudo_count)
        if step > 0 and not new_objective >= objective:  # a leap too far: take the plain step
            trial, spare = spare, trial
            longest, step, n_plain = max(2.0, step / 2), 0.0, 0
            if n_sweeps >= max_sweeps:
                break
            continue
        # A plain step gains less than the leap before it, so judge by the two together.
        progress, gain = (new_objective - objective + gain) / 2, new_objective - objective
        log_likelihood, objective = new, new_objective
        best, trial = trial, best  # `trial` now holds the iterate before `best`
        lead = log_likelihood - target
        is_decided = patience > 0 and patience * progress < max(-lead, _LITTLE * lead)
        if n_sweeps >= max_sweeps or abs(progress) < tolerance or is_decided:
            break
        normalize(work, update, limits, limits.pseudo_count)
        longest *= 2.0 if step == longest else 1.0
        n_plain = 0 if step > 0 else n_plain + 1
        if n_plain >= 2:
            step = _leap(work.nodes, trial, best, update, longest)
            normalize(work, trial, limits, _TRACE_COUNT)
            spare, update = update, spare
        else:
            trial, update, step = update, trial, 0.0
    for i in range(size):
        parameters[i] = best[i]
    return log_likelihood, objective, n_sweeps
