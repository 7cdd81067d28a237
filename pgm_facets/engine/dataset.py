"""A training table as the kernels want it: standardised, without repeated rows, and padded."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import Table
from pgm_facets.engine.covariance_bounds import restraints
from pgm_facets.inference.flat_tree import NO_LINES, Leaf, padded
from pgm_facets.kernels.bounds import Restraints
from pgm_facets.kernels.propagation import Rows

_BLOCK_CELLS = 1 << 20
_MOST_ROWS_TO_COLLAPSE = 200_000


@dataclass(frozen=True)
class Moments:
    """Sums over rows of the continuous columns, about an origin. Those of two tables add up."""

    weight: float
    observed: Floats  # [column] the weight of its cells that are not missing
    first: Floats  # [column]
    second: Floats  # [column, column]
    steps: Floats  # [column] the smallest difference between two of its values

    @classmethod
    def of(cls, table: Table, origins: Floats) -> "Moments":
        lines = [
            j for j, name in enumerate(table.schema.columns) if name not in table.schema.states
        ]
        p = len(lines)
        observed, first, second = np.zeros(p), np.zeros(p), np.zeros((p, p))
        step = max(1024, _BLOCK_CELLS // max(p, 1))
        for start in range(0, len(table.weights), step):
            weights = table.weights[start : start + step]
            block = table.cells[lines, start : start + step] - origins[:, None]
            missing = np.isnan(block)
            block[missing] = 0.0
            observed += ~missing @ weights
            first += block @ weights
            second += (block * weights) @ block.T
        steps = np.array([_smallest_step(table.cells[line, table.weights > 0]) for line in lines])
        return cls(float(table.weights.sum()), observed, first, second, steps)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.weight + other.weight,
            self.observed + other.observed,
            self.first + other.first,
            self.second + other.second,
            np.minimum(self.steps, other.steps),
        )

    @property
    def means(self) -> Floats:
        return self.first / np.maximum(self.observed, 1e-300)


def _smallest_step(values: Floats) -> float:
    steps = np.diff(np.sort(values))
    return steps.min(where=steps > 0, initial=math.inf)


@dataclass(frozen=True)
class Coding:
    """How columns become lines of cells: the continuous ones first, standardised."""

    schema: Schema
    origins: Floats  # [continuous column]
    spreads: Floats  # [continuous column]
    limits: Restraints
    total_weight: float  # of the whole table
    log_jacobian: float  # what standardising adds to the log-likelihood of the whole table

    @classmethod
    def of(cls, schema: Schema, origins: Floats, about_origins: Moments, bound: str) -> "Coding":
        """From the columns' means, and their moments about those."""
        if about_origins.weight < 2:
            raise ValueError(
                f"The table counts as {about_origins.weight:.3g} rows, but at least 2 are needed. "
                "Weights count as rows: if there are any, rescale them to sum to their number."
            )
        squares = np.diagonal(about_origins.second)
        variances = squares / np.maximum(about_origins.observed, 1e-300)
        # A constant column still varies about its mean by the rounding error in that mean.
        noise = np.maximum(2 * np.abs(about_origins.means), 1e-16 * np.abs(origins))
        for name, varies in zip(schema.continuous, np.sqrt(variances) > noise, strict=True):
            if not varies:
                raise ValueError(
                    f"Column {name!r} is constant or empty, so no Gaussian fits it. "
                    "Leave it out of the model."
                )
        correlations = about_origins.second / np.sqrt(squares) / np.sqrt(squares)[:, None]
        spreads = np.sqrt(variances)
        log_jacobian = float(about_origins.observed @ np.log(spreads))
        limits = restraints(bound, spreads, correlations, about_origins.steps)
        return cls(schema, origins, spreads, limits, about_origins.weight, log_jacobian)

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The column on each line."""
        categorical = (name for name in self.schema.columns if name in self.schema.states)
        return (*self.schema.continuous, *categorical)

    @property
    def n_continuous(self) -> int:
        return len(self.origins)


@dataclass(frozen=True)
class Dataset:
    """Weighted rows, ready for the kernels."""

    coding: Coding
    cells: Floats  # [line, padded row]
    weights: Floats  # [1, padded row]
    has_gaps: tuple[bool, ...]  # for each line

    @classmethod
    def of(cls, table: Table, bound: str) -> "Dataset":
        origins = Moments.of(table, np.zeros(len(table.schema.continuous))).means
        return cls.coded(table, Coding.of(table.schema, origins, Moments.of(table, origins), bound))

    @classmethod
    def coded(cls, table: Table, coding: Coding) -> "Dataset":
        """Code a table, or one part of a larger one."""
        kept = np.flatnonzero(table.weights)
        places = {name: place for place, name in enumerate(table.schema.columns)}
        cells = np.zeros((len(coding.names), padded(len(kept))))
        for line, name in enumerate(coding.names):
            values = table.cells[places[name], kept]
            if line < coding.n_continuous:
                values = (values - coding.origins[line]) / coding.spreads[line]
            cells[line, : len(kept)] = values
        weights = np.pad(table.weights[kept], (0, cells.shape[1] - len(kept)))
        data = cls(
            coding, cells, weights[None], tuple(bool(np.isnan(line).any()) for line in cells)
        )
        return data._collapsed(len(kept)) if 0 < len(kept) <= _MOST_ROWS_TO_COLLAPSE else data

    def _collapsed(self, n_rows: int) -> "Dataset":
        """Equal rows as one weighted row, in an order that depends only on their contents."""
        cells = np.nan_to_num(self.cells[:, :n_rows], nan=-1e3 * math.pi)
        order = np.argsort(np.random.default_rng(0).random(len(cells)) @ cells, kind="stable")
        cells = cells[:, order]
        starts = np.flatnonzero(np.r_[True, (cells[:, 1:] != cells[:, :-1]).any(axis=0)])
        return self.take(order[starts], np.add.reduceat(self.weights[0, order], starts))

    def take(self, rows: Ints, weights: Floats) -> "Dataset":
        """Some rows, with new weights."""
        spare = (0, padded(len(rows)) - len(rows))
        cells = np.ascontiguousarray(np.pad(self.cells[:, rows], ((0, 0), spare)))
        return replace(self, cells=cells, weights=np.pad(weights, spare)[None])

    @property
    def n_padded(self) -> int:
        return self.weights.shape[1]

    @cached_property
    def total_weight(self) -> float:
        """The N of BIC."""
        return float(self.weights.sum())

    @cached_property
    def penalty(self) -> float:
        """What BIC charges for a parameter."""
        return math.log(self.total_weight) / 2

    @cached_property
    def share_missing(self) -> float:
        """Among the continuous cells, where gaps make EM slower."""
        lines = [line for line in range(self.coding.n_continuous) if self.has_gaps[line]]
        n_missing = sum(int(np.isnan(self.cells[line]).sum()) for line in lines)
        return n_missing / max(1, self.coding.n_continuous * self.n_padded)

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.cells, self.weights, NO_LINES)

    @cached_property
    def single_leaves(self) -> tuple[Leaf, ...]:
        """Each line as a leaf of its own."""
        schema, leaves = self.coding.schema, []
        for line, name in enumerate(self.coding.names):
            n_categories, traits = len(schema.states.get(name, ())), schema.traits_of(name)
            n_levels = min(traits.n_levels, n_categories)
            leaf = Leaf((line,), n_categories, self.has_gaps[line], n_levels)
            leaves.append(leaf.as_ordinal() if traits.is_ordinal else leaf)
        return tuple(leaves)

    def pouch(self, lines: Iterable[int]) -> Leaf:
        """The pouch of these continuous lines, in this order."""
        lines = tuple(lines)
        return Leaf(lines, 0, any(self.has_gaps[line] for line in lines))
