"""The table as the search sees it: without the shapes of single columns, which BIC would pay for.

A continuous column becomes its normal scores, with its true gaps kept. One with heaps becomes a
few ordered levels.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from pgm_facets._arrays import Floats
from pgm_facets._lazy import cached
from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema, Traits
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.search.facets.gaps import find_gaps

#: A value that holds this share of the rows is a heap, which a Gaussian would shrink onto.
_HEAP = 0.12
_SPIKE = 5.0  # times the rows of the next value
_LEAST_VALUES = 12
_LONG_TAIL = 1.0  # in skewness
_N_LEVELS = 6
_DECILE_STEP = 0.25  # the least distance between the deciles of a Gaussian, in deviations
_ONE_SIGMA = (0.16, 0.5, 0.84)  # the ranks of a Gaussian's middle, and one deviation either way
_MODES_APART = (4.0, 30.0)  # at least and at most, in their standard deviations
#: The least variance of scores in a cluster, as a share of theirs. It keeps twin columns, and
#: what goes on inside modes that are far apart, from outweighing all else.
_LEAST_VARIANCE = 0.03


@dataclass
class Column:
    """A continuous column in its own units."""

    line: int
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
    def has_spikes(self) -> bool:
        """Whether it has a heap that coarse rounding alone would not explain."""
        if not self.has_heaps:
            return False
        if len(self.values) < _LEAST_VALUES or np.allclose(self.values, self.values.round()):
            return True  # counts
        top = int(self.weights.argmax())
        beside = np.pad(self.weights, 1)[[top, top + 2]]
        return bool(self.weights[top] > _SPIKE * beside.max())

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

    def scores(self, keep_gaps: bool = True) -> Floats:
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
        within = np.random.default_rng(self.line).uniform(0.05, 0.95, len(self.cells))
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


def columns_of(data: Dataset) -> dict[Hashable, Column]:
    """The continuous ones."""
    coding, weights = data.coding, data.weights[0]
    return {
        name: Column(line, data.cells[line] * coding.spreads[line] + coding.origins[line], weights)
        for line, name in enumerate(coding.schema.continuous)
    }


@dataclass(frozen=True)
class View:
    """The rows of a table in their places, with the shapes taken from its columns."""

    data: Dataset
    columns: dict[Hashable, Column]  # the table's continuous ones
    measured: frozenset[Hashable]  # those of them that keep their units, or are only logged
    copies: dict[Hashable, Hashable]  # those that are left out, each with its original

    @classmethod
    def of(
        cls,
        data: Dataset,
        columns: dict[Hashable, Column],
        copies: dict[Hashable, Hashable],
        measured: frozenset = frozenset(),
    ) -> "View":
        schema = data.coding.schema
        cells = dict(zip(data.coding.names, data.cells, strict=True))
        states, traits = dict(schema.states), dict(schema.traits)
        kept = tuple(name for name in schema.columns if name not in copies)
        for name in filter(columns.__contains__, kept):
            column = columns[name]
            if name in measured:
                cells[name] = column.by_row(column.values if column.logs is None else column.logs)
            elif column.has_heaps and not column.gaps:
                cells[name] = column.by_row(levels := column.levels(_N_LEVELS))
                states[name] = tuple(range(max(int(levels[-1]) + 1, 2)))
                traits[name] = Traits(len(states[name]), is_ordinal=True)
            else:
                cells[name] = column.scores()
        seen = _coded(Schema(kept, states, traits=traits), cells, data.weights, measured)
        return cls(seen, columns, measured, copies)

    def is_as_measured(self, name: Hashable) -> bool:
        return name in self.measured and self.columns[name].logs is None

    def lines_of(self, groups: Iterable[Iterable[Hashable]]) -> list[list[int]]:
        lines = {name: line for line, name in enumerate(self.data.coding.names)}
        return [[lines[name] for name in group if name in lines] for group in groups]

    def names_of(self, lines: Iterable[int]) -> list[Hashable]:
        """The columns of the table that these lines stand for."""
        names = [self.data.coding.names[line] for line in lines]
        return names + [copy for copy, original in self.copies.items() if original in names]


def _coded(
    schema: Schema, cells: dict[Hashable, Floats], weights: Floats, measured: frozenset
) -> Dataset:
    """As by `Dataset.of`, but with the rows left in their places."""
    stacked = np.array([cells[name] for name in schema.columns])
    table = Table(schema, stacked, weights[0])
    coding = Coding.of_table(table, "relative")
    is_measured = np.array([name in measured for name in schema.continuous], bool)
    noise = np.where(is_measured, coding.limits.noise, _LEAST_VARIANCE)
    coding = replace(coding, limits=coding.limits._replace(noise=noise))
    return Dataset.of_rows(table, coding, np.arange(weights.size))
