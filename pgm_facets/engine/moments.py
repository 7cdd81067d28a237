"""The means and spreads of the continuous columns, which a few wild cells must not set."""

import math
from dataclasses import dataclass

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table

#: So many rows are enough to place the fences.
ROWS_FOR_FENCES = 20_000
#: A cell is wild beyond an empty stretch this many times as wide as the bulk of its column.
_WILD_GAP = 3.0
_BLOCK_CELLS = 1 << 20


def fences_of(table: Table) -> Floats:
    """[2, continuous column] the least and the greatest value that is not wild."""
    fences = [_fences(table.cells[line], table.weights) for line in _continuous_lines(table)]
    return np.reshape(fences, (-1, 2)).T


def _fences(cells: Floats, weights: Floats) -> tuple[float, float]:
    """The bulk starts as the middle half of the rows and of the distinct values, and then grows.

    It follows a long tail step by step, so only a gap stops it. A heap at zero is part of it.
    """
    seen = ~np.isnan(cells) & (weights > 0)
    values, places = np.unique(cells[seen], return_inverse=True)
    if len(values) < 4:
        return -math.inf, math.inf
    below = np.cumsum(np.bincount(places, weights[seen]))
    first, last = np.searchsorted(below, below[-1] * np.array([0.25, 0.75]))
    first, last = min(first, len(values) // 4), max(last, len(values) - 1 - len(values) // 4)
    while True:
        reach = _WILD_GAP * (values[last] - values[first])
        low, high = values[first] - reach, values[last] + reach
        grown = np.searchsorted(values, low), np.searchsorted(values, high, "right") - 1
        if grown == (first, last):
            return low, high
        first, last = grown


@dataclass(frozen=True)
class Moments:
    """Sums over rows of the continuous columns, about an origin. Those of two tables add up."""

    weight: float
    observed: Floats  # [column] the weight of its cells that are not missing
    tame: Floats  # [column] the weight of those that are not wild either; only they are summed
    first: Floats  # [column]
    second: Floats  # [column, column]
    steps: Floats  # [column] the smallest difference between two of its values
    farthest: Floats  # [column] the greatest distance of any cell from the origin

    @classmethod
    def of(cls, table: Table, fences: Floats, origins: Floats) -> "Moments":
        lines = _continuous_lines(table)
        p = len(lines)
        (observed, tame, first, farthest), second = np.zeros((4, p)), np.zeros((p, p))
        step = max(1024, _BLOCK_CELLS // max(p, 1))
        for start in range(0, len(table.weights), step):
            weights = table.weights[start : start + step]
            block = table.cells[lines, start : start + step]
            is_tame = (fences[0, :, None] <= block) & (block <= fences[1, :, None])
            observed += ~np.isnan(block) @ weights
            tame += is_tame @ weights
            block -= origins[:, None]
            reach = np.fmax.reduce(np.abs(block), axis=1, where=weights > 0, initial=0.0)
            farthest = np.maximum(farthest, reach)
            block[~is_tame] = 0.0
            first += block @ weights
            second += (block * weights) @ block.T
        steps = np.array([_smallest_step(table.cells[line, table.weights > 0]) for line in lines])
        return cls(float(table.weights.sum()), observed, tame, first, second, steps, farthest)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.weight + other.weight,
            self.observed + other.observed,
            self.tame + other.tame,
            self.first + other.first,
            self.second + other.second,
            np.minimum(self.steps, other.steps),
            np.maximum(self.farthest, other.farthest),
        )

    @property
    def means(self) -> Floats:
        return self.first / np.maximum(self.tame, 1e-300)

    @property
    def mean_squares(self) -> Floats:
        return np.diagonal(self.second) / np.maximum(self.tame, 1e-300)


def _continuous_lines(table: Table) -> list[int]:
    return [j for j, name in enumerate(table.schema.columns) if name not in table.schema.states]


def _smallest_step(values: Floats) -> float:
    steps = np.diff(np.sort(values))
    return steps.min(where=steps > 0, initial=math.inf)
