"""The test for exact dependence: does a key give a column's value in every row?

The key may be another column, a sum of several, or their crossing. One exception clears the
column, however strong the association. So do too few rows, in which any rule could hold by luck.
"""

from itertools import pairwise

import numpy as np

from pgm_facets._arrays import Floats

#: So many rows must bear a rule out, beyond those that fix it and those that the column's
#: commonest value gets right anyway. A rule that fails in one row of ten then passes once in 25.
LEAST_CONFIRMED = 30
#: A rule that gives several digits is borne out by fewer, for each coefficient that was fitted.
LEAST_CONFIRMED_IN_DIGITS = 10

_NEIGHBOURS = 5


def is_function(column: Floats, key: Floats) -> bool:
    """Whether rows with the same `key` always have the same value in `column`."""
    values, keys = _sorted_by(column, key)
    is_tied = np.diff(keys) == 0
    if (np.diff(values)[is_tied] != 0).any():
        return False
    return _is_confirmed(values, is_tied)


def is_banding(column: Floats, key: Floats, *, is_ordered: bool) -> bool:
    """Whether each value of `column` takes one stretch of a numeric `key`, and the stretches meet.

    If the column `is_ordered`, it must also rise or fall with the key. Classes that a gap parts are
    no bands: they are what a clustering should find.
    """
    values, keys = _sorted_by(column, key)
    changes, steps = np.diff(values), np.diff(keys)
    is_cut = changes != 0
    if (is_cut & (steps == 0)).any() or is_cut.sum() >= len(np.unique(values)):
        return False
    if is_ordered and (changes > 0).any() and (changes < 0).any():
        return False
    if is_cut.sum() >= LEAST_CONFIRMED:
        return is_ordered
    if np.count_nonzero(steps) < 10 or not _is_confirmed(values, ~is_cut):
        return False
    bands, resolution = np.split(keys, np.flatnonzero(is_cut) + 1), steps[steps > 0].min()
    return bool(np.median([_depth_of_gap(*pair, resolution) for pair in pairwise(bands)]) < 3)


def is_within_rounding(column: Floats, key: Floats, rounding: float, n_fitted: int) -> bool:
    """Whether `column` is `key` plus a constant, give or take `rounding`.

    The key has `n_fitted` coefficients that were chosen to fit.
    """
    values, keys = _sorted_by(column, key)
    least = LEAST_CONFIRMED_IN_DIGITS * max(n_fitted, 1)
    if len(np.unique(keys)) < 3 or _count_uncommon(values) <= least:
        return False
    errors, spread = values - keys, values.std()
    is_small = errors.std() < spread / 20  # else any two like answers agree "up to rounding"
    return bool(is_small and np.ptp(errors) / 2 <= rounding + 2e-4 * spread)


def rounding_of(column: Floats) -> float:
    """Half the last decimal place that a column is written to; 0 if it has over six."""
    values = column[~np.isnan(column)]
    for places in range(7):
        scaled = values * 10.0**places
        slack = np.minimum(2e-7 * np.abs(scaled), 0.05)  # float32 holds 39.1 as 39.0999985
        if (np.abs(scaled - np.rint(scaled)) <= slack).all():
            return 0.5 / 10**places
    return 0.0


def _depth_of_gap(below: Floats, above: Floats, resolution: float) -> float:
    """How many times sparser sorted keys lie where two bands meet than in the sparser band."""
    around = np.r_[below[-_NEIGHBOURS:], above[:_NEIGHBOURS]]
    if not (np.ptp(below) and np.ptp(above)):  # one value against the rest, as in "any at all"
        return 0.0
    inside = max(
        np.ptp(np.quantile(band, [0.1, 0.9])) / (0.8 * len(band)) for band in (below, above)
    )
    return float((np.ptp(around) - resolution) / (len(around) - 1) / max(inside, resolution / 1e6))


def _sorted_by(column: Floats, key: Floats) -> tuple[Floats, Floats]:
    """Both in the order of `key`, in the rows that have both."""
    rows = np.flatnonzero(~np.isnan(column) & ~np.isnan(key))
    rows = rows[np.argsort(key[rows], kind="stable")]
    return column[rows], key[rows]


def _is_confirmed(values: Floats, is_foretold: np.ndarray) -> bool:
    """`is_foretold` says of each value after the first whether the one before gives it."""
    return _count_uncommon(values[1:][is_foretold]) >= LEAST_CONFIRMED


def _count_uncommon(values: Floats) -> int:
    return len(values) - int(np.unique(values, return_counts=True)[1].max(initial=0))
