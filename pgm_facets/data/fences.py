"""Where a column's bulk ends. Whatever lies beyond is wild."""

import math

import numpy as np

from pgm_facets._arrays import Floats, Ints

#: A value is wild beyond an empty stretch this many times as wide as the bulk of its column.
WILD_REACH = 3.0


def bulk_of(values: Floats, weights: Floats | Ints) -> tuple[float, float]:
    """The least and the greatest of the sorted, distinct `values` that is not wild.

    The bulk starts as the middle half of the rows and of the values, and then grows. It follows a
    long tail step by step, so only a gap stops it. A heap at zero is part of it.
    """
    if len(values) < 4:
        return -math.inf, math.inf
    below = np.cumsum(weights)
    first, last = np.searchsorted(below, below[-1] * np.array([0.25, 0.75]))
    first, last = min(first, len(values) // 4), max(last, len(values) - 1 - len(values) // 4)
    while True:
        low, high = fences_around(values[first], values[last])
        grown = np.searchsorted(values, low), np.searchsorted(values, high, "right") - 1
        if grown == (first, last):
            return values[first], values[last]
        first, last = grown


def fences_around(low: float, high: float) -> tuple[float, float]:
    """The limits beyond which a value is wild, given the ends of the bulk."""
    reach = WILD_REACH * (high - low)
    return low - reach, high + reach
