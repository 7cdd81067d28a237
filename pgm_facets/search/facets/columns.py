"""One continuous column: its gaps, heaps and skew, and how to see past them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pgm_facets._arrays import Floats
from pgm_facets._lazy import cached
from pgm_facets.search.facets.gaps import find_gaps

#: A value that holds this share of the rows is a heap, which a Gaussian would shrink onto.
_HEAP = 0.12
_LEAST_VALUES = 12  # with fewer, or with most rows in one heap, a column is no measurement
_LONG_TAIL = 1.0  # in skewness
_DECILE_STEP = 0.25  # the least distance between the deciles of a Gaussian, in deviations
_ONE_SIGMA = (0.16, 0.5, 0.84)  # the ranks of a Gaussian's middle, and one deviation either way
_MODES_APART = (4.0, 30.0)  # at least and at most, in their standard deviations


@dataclass
class Column:
    """A continuous column in its own units."""

    cells: Floats  # [padded row]
    row_weights: Floats  # [padded row]

    def __post_init__(self) -> None:
        self.seen = ~np.isnan(self.cells) & (self.row_weights > 0)
        self.values, self.places = np.unique(self.cells[self.seen], return_inverse=True)
        self.weights: Floats = np.bincount(self.places, self.row_weights[self.seen]).astype(float)

    @cached
    def gaps(self) -> list[float]:
        return find_gaps(self.values, self.weights)

    @property
    def has_heaps(self) -> bool:
        return len(self.values) < 2 or self.weights.max() > _HEAP * self.weights.sum()

    @property
    def is_measurement(self) -> bool:
        return len(self.values) >= _LEAST_VALUES and self.weights.max() < self.weights.sum() / 2

    @cached
    def logs(self) -> Floats | None:
        """Its values on a log scale, if that takes a long upper tail away."""
        if self.values[0] < 0:
            return None
        # Zeros are kept near the smallest tenth of the rest.
        offset = 0.0 if self.values[0] > 0 else np.quantile(self.values[1:], 0.1)
        logs = np.log(self.values + offset)
        before, after = (_skew(values, self.weights) for values in (self.values, logs))
        return logs if before > max(_LONG_TAIL, 2 * abs(after)) else None

    def by_row(self, by_value: Floats) -> Floats:
        cells = np.where(self.row_weights > 0, np.nan, 0.0)
        cells[self.seen] = by_value[self.places]
        return cells

    @property
    def finest_spread(self) -> float:
        """The deviation of a Gaussian that is as dense as the column's most crowded tenth."""
        if len(self.values) < 2:
            return np.inf
        places = self.weights.cumsum().searchsorted(self.weights.sum() * np.arange(1, 10) / 10)
        return float(np.diff(np.unique(self.values[places])).min(initial=np.inf)) / _DECILE_STEP

    def centred_ranks(self) -> Floats:
        return self.by_row(_ranks(self.weights) - 0.5)

    def scores(self, rng: np.random.Generator, keep_gaps: bool = True) -> Floats:
        """For each row, its normal score within its mode. Modes stay as far apart as they are.

        Ties are broken at random, so that the scores have no shape left for a facet to explain.
        """
        modes = np.searchsorted(self.gaps if keep_gaps else [], self.values)  # [value]
        below, shares, marks = [], [], []
        for mode in range(modes[-1] + 1):
            own = self.weights[modes == mode]
            shares.append(own / own.sum())
            below.append(shares[-1].cumsum() - shares[-1])
            marks.append(np.interp(_ONE_SIGMA, _ranks(own), self.values[modes == mode]))
        lows, middles, highs = np.transpose(marks)
        spreads = np.maximum(highs - lows, 1e-300) / 2
        distances = np.diff(middles) / np.sqrt(spreads[1:]) / np.sqrt(spreads[:-1])
        centres = np.r_[0.0, np.clip(distances, *_MODES_APART).cumsum()]
        within = rng.uniform(0.05, 0.95, len(self.cells))
        ranks = self.by_row(np.concatenate(below)) + within * self.by_row(np.concatenate(shares))
        return np.where(self.row_weights > 0, ndtri(ranks) + self.by_row(centres[modes]), 0.0)

    def levels(self, most: int) -> Floats:
        """For each value, one of some equally likely levels. A heap or a mode shares none."""
        is_heap = self.weights > self.weights.sum() / max(most, 1 / _HEAP)
        shares = np.floor(most * _ranks(np.where(is_heap, 1e-9, self.weights)))
        if self.weights[~is_heap].sum() < self.weights.sum() / 2:  # the rest needs fewer
            shares = np.floor(shares / 2)
        modes = np.searchsorted(self.gaps, self.values)
        starts = (np.diff(shares) > 0) | (np.diff(modes) > 0) | is_heap[1:] | is_heap[:-1]
        return np.r_[0.0, starts.cumsum()]


def _skew(values: Floats, weights: Floats) -> float:
    centred = values - np.average(values, weights=weights)
    second, third = (np.average(centred**power, weights=weights) for power in (2, 3))
    return float(third / second**1.5)


def _ranks(weights: Floats) -> Floats:
    return (weights.cumsum() - weights / 2) / weights.sum()
