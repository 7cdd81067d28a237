"""A training table as the kernels want it: standardised, without repeated rows, and padded."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets._lazy import cached
from pgm_facets._threads import spread
from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema
from pgm_facets.engine.covariance_bounds import restraints
from pgm_facets.engine.moments import ROWS_FOR_FENCES, Moments, fences_of
from pgm_facets.engine.sampling import sample_of
from pgm_facets.inference.flat_tree import EMPTY, FlatTree, padded
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels.bounds import Restraints
from pgm_facets.kernels.propagation import Rows

#: No standardised cell is larger, so that its square is still far from overflow as a float32.
_FARTHEST = 1e12
_FINEST = 1e-4  # of a column's spread: a variance is a difference of moments, and has few digits
_MOST_ROWS_TO_COLLAPSE = 200_000


@dataclass(frozen=True)
class Coding:
    """How a table's columns lie in the array of cells: the continuous ones first, standardised."""

    schema: Schema
    origins: Floats  # [continuous column]
    spreads: Floats  # [continuous column]
    limits: Restraints
    total_weight: float  # of the whole table
    log_jacobian: float  # what standardising adds to the log-likelihood of the whole table

    @classmethod
    def of(
        cls,
        bound: str,
        sample: Callable[[int, np.random.Generator], Table],
        moments: Callable[[Floats, Floats | None], Moments],
    ) -> "Coding":
        """From a table's `sample(size, rng)` and its `moments(fences, origins)`."""
        some_rows = sample(ROWS_FOR_FENCES, np.random.default_rng(0))
        schema, fences = some_rows.schema, fences_of(some_rows)
        if bound == "published":  # the paper's variances are those of all the cells
            fences[0], fences[1] = -math.inf, math.inf
        origins = moments(fences, None).means
        about_origins = moments(fences, origins)
        if about_origins.weight < 2:
            raise ValueError(
                f"The table counts as {about_origins.weight:.3g} rows, but at least 2 are needed. "
                "Weights count as rows: if there are any, rescale them to sum to their number."
            )
        squares, variances = np.diagonal(about_origins.second), about_origins.mean_squares
        # A constant column still varies about its mean by the rounding error in that mean.
        noise = np.maximum(2 * np.abs(about_origins.means), 1e-16 * np.abs(origins))
        for name, varies in zip(schema.continuous, np.sqrt(variances) > noise, strict=True):
            if not varies:
                raise ValueError(
                    f"Column {name!r} is constant or empty, so no Gaussian fits it. "
                    "Leave it out of the model."
                )
        correlations = about_origins.second / np.sqrt(squares) / np.sqrt(squares)[:, None]
        spreads = np.maximum(np.sqrt(variances), about_origins.farthest / _FARTHEST)
        log_jacobian = float(about_origins.observed @ np.log(spreads))
        limits = restraints(bound, spreads, correlations, about_origins.steps)
        coding = cls(schema, origins, spreads, limits, about_origins.weight, log_jacobian)
        finest = {name: schema.traits_of(name).finest_spread for name in schema.continuous}
        return coding.refined({name: value for name, value in finest.items() if value})

    @classmethod
    def of_table(cls, table: Table, bound: str) -> "Coding":
        return cls.of(bound, partial(sample_of, table), partial(Moments.of, table))

    def refined(self, finest_spreads: Mapping[Hashable, float]) -> "Coding":
        """With the relative floors of some columns lowered to suit their crowded parts."""
        if not finest_spreads or math.isfinite(self.limits.span):  # the published bound stays
            return self
        finest = [finest_spreads.get(name, math.inf) for name in self.schema.continuous]
        scales = np.clip(finest / self.spreads, _FINEST, 1.0)
        limits = self.limits._replace(floor=self.limits.floor * np.outer(scales, scales))
        schema = self.schema.with_trait("finest_spread", finest_spreads)
        return replace(self, schema=schema, limits=limits)

    @cached
    def names(self) -> tuple[Hashable, ...]:
        """The columns, in the order of the array of cells."""
        categorical = (name for name in self.schema.columns if name in self.schema.states)
        return (*self.schema.continuous, *categorical)

    @cached
    def leaves(self) -> tuple[Leaf, ...]:
        """Each column as a leaf of its own, if it had no missing cells."""
        states, traits_of = self.schema.states, self.schema.traits_of
        return tuple(
            Leaf.of_column(column, len(states.get(name, ())), traits_of(name))
            for column, name in enumerate(self.names)
        )

    @property
    def n_continuous(self) -> int:
        return len(self.origins)


@dataclass(frozen=True)
class Dataset:
    """Weighted rows, ready for the kernels."""

    coding: Coding
    cells: Floats  # [column, padded row]
    weights: Floats  # [1, padded row]
    has_missing: tuple[bool, ...]  # for each column

    @classmethod
    def of(cls, table: Table, bound: str) -> "Dataset":
        return cls.coded(table, Coding.of_table(table, bound))

    @classmethod
    def coded(cls, table: Table, coding: Coding) -> "Dataset":
        """Code a table, or one part of a larger one."""
        kept = np.flatnonzero(table.weights)
        data = cls.of_rows(table, coding, kept)
        return data._collapsed(len(kept)) if 0 < len(kept) <= _MOST_ROWS_TO_COLLAPSE else data

    @classmethod
    def of_rows(cls, table: Table, coding: Coding, rows: Ints) -> "Dataset":
        """Code some rows, and leave them in their order."""
        places = {name: place for place, name in enumerate(table.schema.columns)}
        cells = np.zeros((len(coding.names), padded(len(rows))))

        def code(column: int) -> bool:
            values = cells[column, : len(rows)]
            table.cells[places[coding.names[column]]].take(rows, out=values, mode="wrap")
            if column < coding.n_continuous:
                values -= coding.origins[column]
                values /= coding.spreads[column]
            return bool(np.isnan(values).any())

        has_missing = tuple(spread(code, range(len(cells)), len(rows)))
        weights = np.pad(table.weights[rows], (0, cells.shape[1] - len(rows)))
        return cls(coding, cells, weights[None], has_missing)

    def _collapsed(self, n_rows: int) -> "Dataset":
        """Equal rows as one weighted row, in an order that depends only on their contents."""
        cells = np.nan_to_num(self.cells[:, :n_rows], nan=-1e3 * math.pi)
        order = np.argsort(np.random.default_rng(0).random(len(cells)) @ cells, kind="stable")
        cells = cells[:, order]
        starts = np.flatnonzero(np.r_[True, (cells[:, 1:] != cells[:, :-1]).any(axis=0)])
        return self.take(order[starts], np.add.reduceat(self.weights[0, order], starts))

    def take(self, rows: Ints, weights: Floats, columns: Sequence[int] | None = None) -> "Dataset":
        """Some rows, with new weights. If `columns` are given, all others are left at zero."""
        cells = np.zeros((len(self.cells), padded(len(rows))))
        padded_weights = np.zeros((1, cells.shape[1]))
        padded_weights[0, : len(rows)] = weights
        for column in range(len(cells)) if columns is None else columns:
            self.cells[column].take(rows, out=cells[column, : len(rows)], mode="wrap")  # unbuffered
        return replace(self, cells=cells, weights=padded_weights)

    @cached
    def n_padded(self) -> int:
        return self.weights.shape[1]

    @cached
    def total_weight(self) -> float:
        """The N of BIC."""
        return float(self.weights.sum())

    @cached
    def penalty(self) -> float:
        """What BIC charges for a parameter."""
        return math.log(self.total_weight) / 2

    @cached
    def share_missing(self) -> float:
        """Among the continuous cells, where missing ones make EM slower."""
        columns = [column for column in range(self.coding.n_continuous) if self.has_missing[column]]
        n_missing = sum(int(np.isnan(self.cells[column]).sum()) for column in columns)
        return n_missing / max(1, self.coding.n_continuous * self.n_padded)

    @cached
    def rows(self) -> Rows:
        return Rows(self.cells, self.weights, EMPTY)

    def expect(self, flat: FlatTree) -> tuple[float, Floats]:
        """The log-likelihood and the expected counts."""
        return flat.expect(self.rows)

    @cached
    def single_leaves(self) -> tuple[Leaf, ...]:
        """Each column as a leaf of its own."""
        pairs = zip(self.coding.leaves, self.has_missing, strict=True)
        return tuple(
            leaf._replace(has_missing=True) if missing else leaf for leaf, missing in pairs
        )

    def pouch(self, columns: Iterable[int]) -> Leaf:
        """The pouch of these continuous columns, in this order."""
        columns = tuple(columns)
        return Leaf(columns, 0, any(map(self.has_missing.__getitem__, columns)))
