"""The M-step of an ordinal leaf: P(level m | state c) proportional to exp(alpha_m + beta_c m).

This is Goodman's (1979) row-effects model of the expected counts. Its likelihood is concave, and
Newton's method reaches the maximum in a few steps. Arrays are [level, state], states in lanes.
"""

import math

from .compiler import inner_loop
from .lanes import STATE_LANES, exp, fill_states, load_states, log, maximum, store, total
from .layout import Workspace
from .products import Floats

_MOST_STEPS = 200
#: A step that moves no log share by more than this is the last: it leaves about its square.
_LAST_STEP = 1e-3
#: So is one that gains less than this share of the counts, which is rounding.
_LEAST_GAIN = 1e-17
#: If no share rises by more than this in its logarithm, a whole Newton step is sure to gain.
_SAFE_RISE = 1.5
#: A share whose logarithm stays below this has no say in the length of a step.
_NEGLIGIBLE = -40.0
#: Beta can undo any linear trend in alpha, so the Hessian is singular without a ridge.
_RIDGE = 1e-11
LEAST_SHARE = 1e-100  # products of shares must not underflow


@inner_loop
def _start(counts: Floats, logits: Floats, reference: int) -> None:
    """Mantel and Haenszel's odds ratios against one state; exact if the counts fit the model."""
    n_levels, n_lanes = counts.shape
    for lane in range(0, n_lanes, STATE_LANES):
        rising = falling = fill_states(1e-300)
        for m in range(1, n_levels):
            rising += load_states(counts, m, lane) * counts[m - 1, reference]
            falling += load_states(counts, m - 1, lane) * counts[m, reference]
        store(logits, 0, lane, rising / falling)
    for m in range(1, n_levels):
        upper = lower = fill_states(0.0)
        for lane in range(0, n_lanes, STATE_LANES):
            upper += load_states(counts, m, lane)
            lower += load_states(counts, m - 1, lane) * load_states(logits, 0, lane)
        for lane in range(0, n_lanes, STATE_LANES):
            store(
                logits, m, lane, log(load_states(logits, 0, lane) * (total(upper) / total(lower)))
            )
    for lane in range(0, n_lanes, STATE_LANES):
        store(logits, 0, lane, fill_states(0.0))
        for m in range(1, n_levels):
            store(logits, m, lane, load_states(logits, m - 1, lane) + load_states(logits, m, lane))


@inner_loop
def _set_shares(logits: Floats, shares: Floats) -> None:
    """Shift each state's logits to a peak of 0, and take their softmax."""
    for lane in range(0, logits.shape[1], STATE_LANES):
        peak, mass = load_states(logits, 0, lane), fill_states(0.0)
        for m in range(1, len(logits)):
            peak = maximum(load_states(logits, m, lane), peak)
        for m in range(len(logits)):
            store(logits, m, lane, load_states(logits, m, lane) - peak)
            odds = exp(load_states(logits, m, lane))
            store(shares, m, lane, odds)
            mass += odds
        inverse = 1.0 / mass
        for m in range(len(logits)):
            store(shares, m, lane, load_states(shares, m, lane) * inverse)


@inner_loop
def _set_system(counts: Floats, shares: Floats, moments: Floats, system: Floats) -> None:
    """Newton's equations for alpha, with each beta eliminated.

    `system` gets the lower triangle of their matrix, and their right side under it.
    `moments` gets each state's mean level, 1 / variance, and the step of beta at a fixed alpha.
    """
    n_levels = len(counts)
    for i in range(n_levels + 1):
        for j in range(n_levels):
            system[i, j] = 0.0
    for lane in range(0, counts.shape[1], STATE_LANES):
        size, variance = fill_states(1e-300), fill_states(_RIDGE)
        mean = excess = fill_states(0.0)
        for m in range(n_levels):
            size += load_states(counts, m, lane)
            mean += load_states(shares, m, lane) * float(m)
        for m in range(n_levels):
            deviation = float(m) - mean
            variance += load_states(shares, m, lane) * deviation * deviation
            excess += load_states(counts, m, lane) * deviation
        precision = 1.0 / variance
        slope = excess * precision / size
        store(moments, 0, lane, mean)
        store(moments, 1, lane, precision)
        store(moments, 2, lane, slope)
        for i in range(n_levels):
            seen, expected = load_states(counts, i, lane), size * load_states(shares, i, lane)
            deviation = float(i) - mean
            system[n_levels, i] += total(seen - expected * (1.0 + deviation * slope))
            system[i, i] += total(expected + (expected + seen) * _RIDGE)
            for j in range(i + 1):
                overlap = 1.0 + deviation * precision * (float(j) - mean)
                system[i, j] -= total(expected * load_states(shares, j, lane) * overlap)


@inner_loop
def solve(system: Floats, size: int) -> None:
    """Gaussian elimination on a lower triangle. The solution replaces the right side under it."""
    for k in range(size):
        system[k, k] = 1.0 / system[k, k]
        for i in range(k + 1, size + 1):
            factor = system[i, k] * system[k, k]
            for j in range(k + 1, min(i + 1, size)):
                system[i, j] -= factor * system[j, k]
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            system[size, k] -= system[i, k] * system[size, i]
        system[size, k] *= system[k, k]


@inner_loop
def _set_changes(shares: Floats, moments: Floats, system: Floats, changes: Floats) -> None:
    """What the solved step adds to each logit."""
    n_levels = len(shares)
    for lane in range(0, shares.shape[1], STATE_LANES):
        mean, slope = load_states(moments, 0, lane), load_states(moments, 2, lane)
        for m in range(n_levels):
            leverage = load_states(shares, m, lane) * (float(m) - mean)
            slope -= leverage * load_states(moments, 1, lane) * system[n_levels, m]
        for m in range(n_levels):
            store(changes, m, lane, slope * (float(m) - mean) + system[n_levels, m])


@inner_loop
def _climb(
    counts: Floats, shares: Floats, changes: Floats, logits: Floats, n_states: int
) -> tuple[float, float]:
    """Take the step; return how far it would move any log share, and twice its promised gain.

    A long step is damped so that it must gain (Sun and Tran-Dinh, 2019), with no line search.
    """
    reach = rise = gain = 0.0
    for state in range(n_states):
        mean = 0.0
        for m in range(len(counts)):
            mean += shares[m, state] * changes[m, state]
        for m in range(len(counts)):
            change = changes[m, state] - mean
            reach, gain = max(reach, abs(change)), gain + counts[m, state] * change
            if logits[m, state] + change > _NEGLIGIBLE:
                rise = max(rise, change)
    length = 1.0 if rise < _SAFE_RISE else math.log1p(rise) / rise
    for m in range(len(counts)):
        for lane in range(0, counts.shape[1], STATE_LANES):
            moved = load_states(logits, m, lane) + load_states(changes, m, lane) * length
            store(logits, m, lane, moved)
    return reach, gain


@inner_loop
def fit_scale(
    work: Workspace, table: Floats, first: int, n_states: int, width: int, n_levels: int
) -> None:
    """Replace the positive counts of each state's first `n_levels` categories by the model's.

    `table` holds [state, width] from `first` on. Each state keeps its total.
    """
    counts, logits = work.scratch[:n_levels], work.scratch[n_levels : 2 * n_levels]
    shares = work.scratch[2 * n_levels : 3 * n_levels]
    changes, moments = work.scratch[3 * n_levels : 4 * n_levels], work.scratch[4 * n_levels :]
    largest, most, mass = 0, 0.0, 0.0
    for state in range(counts.shape[1]):
        size = 0.0
        for m in range(n_levels):
            counts[m, state] = table[first + state * width + m] if state < n_states else 0.0
            size += counts[m, state]
        mass += size
        if size > most:
            largest, most = state, size

    _start(counts, logits, largest)
    _set_shares(logits, shares)
    for _ in range(_MOST_STEPS):
        _set_system(counts, shares, moments, work.system)
        solve(work.system, n_levels)
        _set_changes(shares, moments, work.system, changes)
        reach, gain = _climb(counts, shares, changes, logits, n_states)
        _set_shares(logits, shares)
        if reach < _LAST_STEP or gain < _LEAST_GAIN * mass:
            break

    for state in range(n_states):
        size = 0.0
        for m in range(n_levels):
            size += counts[m, state]
        for m in range(n_levels):
            table[first + state * width + m] = size * max(shares[m, state], LEAST_SHARE)
