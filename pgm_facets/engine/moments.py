"""The means and spreads of the continuous columns, which a few wild cells must not set."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets._threads import spread
from pgm_facets.data.encoded import Table
from pgm_facets.data.fences import bulk_of, fences_around

#: This many rows are enough to place the *fences*, the limits beyond which a cell is wild.
ROWS_FOR_FENCES = 20_000
_BLOCK_CELLS = 1 << 20


def fences_of(table: Table) -> Floats:
    """[2, continuous column] the least and the greatest value that is not wild."""
    fences = [_fences(table.cells[column], table.weights) for column in _continuous_columns(table)]
    return np.reshape(fences, (-1, 2)).T


def _fences(cells: Floats, weights: Floats) -> tuple[float, float]:
    seen = ~np.isnan(cells) & (weights > 0)
    values, places = np.unique(cells[seen], return_inverse=True)
    return fences_around(*bulk_of(values, np.bincount(places, weights[seen])))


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
    def of(cls, table: Table, fences: Floats, origins: Floats | None) -> "Moments":
        """Without `origins` they are about zero, to find the means, and lack the steps."""
        columns, n_rows = _continuous_columns(table), len(table.weights)
        length = max(1024, _BLOCK_CELLS // max(len(columns), 1))
        centres = np.zeros(len(columns)) if origins is None else origins

        def of_block(start: int) -> Moments:
            rows = slice(start, start + length)
            return cls._of_block(table.cells[columns, rows], table.weights[rows], fences, centres)

        total = reduce(add, spread(of_block, range(0, max(n_rows, 1), length), length))
        if origins is None:
            return total
        counted = table.weights > 0
        steps = spread(lambda column: _smallest_step(table.cells[column][counted]), columns, n_rows)
        return replace(total, steps=np.fromiter(steps, float))

    @classmethod
    def _of_block(
        cls, cells: Floats, weights: Floats, fences: Floats, origins: Floats
    ) -> "Moments":
        """It overwrites `cells[column, row]`."""
        is_tame = (fences[0, :, None] <= cells) & (cells <= fences[1, :, None])
        observed, tame = ~np.isnan(cells) @ weights, is_tame @ weights
        cells -= origins[:, None]
        farthest = np.fmax.reduce(np.abs(cells), axis=1, where=weights > 0, initial=0.0)
        cells[~is_tame] = 0.0
        first, second = cells @ weights, (cells * weights) @ cells.T
        no_steps = np.full(len(cells), math.inf)
        return cls(float(weights.sum()), observed, tame, first, second, no_steps, farthest)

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


def _continuous_columns(table: Table) -> list[int]:
    return [j for j, name in enumerate(table.schema.columns) if name not in table.schema.states]


def _smallest_step(values: Floats) -> float:
    steps = np.diff(np.sort(values))
    return steps.min(where=steps > 0, initial=math.inf)
