"""True gaps in a column, as against its skew, zeros, heaps and outliers."""

import numpy as np
from scipy.ndimage import median_filter

from pgm_facets._arrays import Floats

#: Half-widths of the windows in which rows are counted, in the column's robust spread.
_WINDOWS = (0.1, 0.2, 0.35, 0.5)
_N_PLACES = 100
#: A gap holds under this share of the rows that the lower of the modes beside it holds ...
_DEPTH = 0.5
#: ... by this many standard errors.
_SIGNIFICANCE = 4.0
_LEAST_MODE = 0.05  # of the rows; a smaller one is outliers
_HEAP = 3.0  # times the usual weight of the values around it
_LEAST_VALUES = 4  # distinct ones in a mode; fewer are heaps


def find_gaps(values: Floats, weights: Floats) -> list[float]:
    """Where a column falls apart, given its distinct `values` in order and their `weights`."""
    return _gaps(values, weights, _LEAST_MODE * weights.sum())


def _gaps(values: Floats, weights: Floats, least_mode: float) -> list[float]:
    if len(values) < 2 * _LEAST_VALUES:
        return []
    scales = [values, np.log(values)] if values[0] > 0 else [values]
    levelled = np.minimum(weights, _HEAP * median_filter(weights, 7, mode="mirror"))
    z, split = max(_clearest_gap(scale, weights, levelled, least_mode) for scale in scales)
    if z < _SIGNIFICANCE * np.sqrt(_clumping(values, levelled)):
        return []
    below = _gaps(values[:split], weights[:split], least_mode)
    above = _gaps(values[split:], weights[split:], least_mode)
    return [*below, (values[split - 1] + values[split]) / 2, *above]


def _clumping(values: Floats, weights: Floats) -> float:
    """How much more than Poisson's the counts vary, as rows come in batches, such as one town's.

    On a grid, ties are mere rounding, and only their unevenness tells of batches.
    """
    steps = np.diff(values)
    is_grid = np.median(steps) < 2.5 * steps.min()
    squares = np.square(np.diff(weights)).sum() / 2 if is_grid else np.square(weights).sum()
    return max(squares / weights.sum(), 1.0)


def _clearest_gap(
    values: Floats, weights: Floats, levelled: Floats, least_mode: float
) -> tuple[float, int]:
    """Its z-score, and the number of values below it. `levelled` is `weights` without heaps."""
    running = np.r_[0.0, weights.cumsum()]
    low, high = values[running[1:].searchsorted(running[-1] * np.array([0.025, 0.975]))]
    places = np.linspace(low, high, _N_PLACES)
    splits = values.searchsorted(places)
    is_inner = np.minimum(running[splits], running[-1] - running[splits]) >= least_mode
    level, best = np.r_[0.0, levelled.cumsum()], (0.0, 0)
    for window in _WINDOWS:
        reach = window * (high - low) / 4
        firsts, ends = values.searchsorted(places - reach), values.searchsorted(places + reach)
        counts = running[ends] - running[firsts]
        # A window's commonest value is left out of its peak, so that a heap is no mode.
        commonest = np.maximum.reduceat(np.r_[levelled, 0], np.c_[firsts, ends].ravel())[::2]
        peaks = np.where(ends - firsts >= _LEAST_VALUES, level[ends] - level[firsts] - commonest, 0)
        rims = np.minimum(np.maximum.accumulate(peaks), np.maximum.accumulate(peaks[::-1])[::-1])
        significance = (rims - counts) / np.sqrt(rims + counts + 1)
        significance[~is_inner | (counts > _DEPTH * rims)] = 0.0
        ties = np.flatnonzero(significance == significance.max())
        best = max(best, (significance.max(), int(splits[ties[len(ties) // 2]])))
    return best
