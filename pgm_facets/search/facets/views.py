"""The table as the search sees it: without the shapes of single columns, which BIC would pay for.

A continuous column becomes its normal scores, with its true gaps kept. One with heaps becomes a
few ordered levels.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pgm_facets._arrays import Floats, Ints
from pgm_facets._lazy import cached
from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema, Traits
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.sample import by_frequency
from pgm_facets.search.features import Features

#: Columns of a view, in rising order.
Group = tuple[int, ...]

_N_HEAPED_LEVELS = 6
#: The least variance of scores in a cluster, as a share of theirs. It keeps twin columns, and
#: what goes on inside modes that are far apart, from outweighing all else.
_LEAST_VARIANCE = 0.03


def continuous_columns(data: Dataset) -> dict[Hashable, Column]:
    coding, weights = data.coding, data.weights[0]
    return {
        name: Column(data.cells[place] * coding.spreads[place] + coding.origins[place], weights)
        for place, name in enumerate(coding.schema.continuous)
    }


@dataclass(frozen=True)
class View:
    """The rows of a table in their places, with the shapes taken from its columns."""

    data: Dataset
    originals: dict[Hashable, Column]  # the table's continuous columns, in their own units
    copies: dict[Hashable, Hashable]  # those that are left out, each with its original

    @classmethod
    def of(
        cls,
        data: Dataset,
        order: Sequence[int],
        originals: dict[Hashable, Column],
        copies: dict[Hashable, Hashable],
        hides_shapes: bool = True,
    ) -> "View":
        """With the columns in this `order`."""
        schema, names, rng = data.coding.schema, data.coding.names, np.random.default_rng(0)
        states, traits = dict(schema.states), dict(schema.traits)
        cells = {names[c]: by_frequency(data, c) for c in order if names[c] not in copies}
        for name in filter(originals.__contains__, cells if hides_shapes else ()):
            column = originals[name]
            if column.has_heaps and not column.gaps:
                cells[name] = column.by_row(levels := column.levels(_N_HEAPED_LEVELS))
                states[name] = tuple(range(max(int(levels[-1]) + 1, 2)))
                traits[name] = Traits(len(states[name]), is_ordinal=True)
            else:
                cells[name] = column.scores(rng)
        schema = Schema(tuple(cells), states, traits=traits)
        seen = coded(schema, np.array(list(cells.values())), data.weights[0])
        if hides_shapes:
            noise = np.full(seen.coding.n_continuous, _LEAST_VARIANCE)
            limits = seen.coding.limits._replace(noise=noise)
            seen = replace(seen, coding=replace(seen.coding, limits=limits))
        return cls(seen, originals, copies)

    def take(self, rows: Ints) -> "View":
        data = self.data.take(rows, self.data.weights[0, rows])
        padding = (0, data.n_padded - len(rows))
        originals = {
            name: Column(np.pad(column.cells[rows], padding), data.weights[0])
            for name, column in self.originals.items()
        }
        return View(data, originals, self.copies)

    def columns_of(self, names: Iterable[Hashable]) -> Group:
        places = {name: column for column, name in enumerate(self.data.coding.names)}
        return tuple(sorted(places[name] for name in names if name in places))

    def names_of(self, columns: Iterable[int]) -> list[Hashable]:
        """The columns of the table that these stand for."""
        names = [self.data.coding.names[column] for column in columns]
        return names + [copy for copy, original in self.copies.items() if original in names]

    def outside(self, groups: Iterable[Group]) -> Group:
        """The columns that are in none of the groups."""
        return tuple(sorted(set(range(len(self.data.cells))).difference(*groups)))

    def original(self, column: int) -> Column | None:
        return self.originals.get(self.data.coding.names[column])

    def has_gap(self, column: int) -> bool:
        return bool((original := self.original(column)) and original.gaps)

    @cached
    def features(self) -> Features:
        return Features(self.data)

    @cached
    def numbers(self) -> list[NDArray[np.float32]]:
        """For each column, [feature, row]: uncorrelated, of variance 1, and 0 where it is missing.

        A number or a scale has one feature, and other columns one for each category but the first.
        """
        return [self._numbers(column) for column in range(len(self.data.cells))]

    def _numbers(self, column: int) -> NDArray[np.float32]:
        cells, leaf = self.positions(column), self.data.coding.leaves[column]
        is_seen = ~np.isnan(cells) & (self.data.weights[0] > 0)
        if leaf.is_pouch or leaf.n_levels:
            block = np.nan_to_num(cells)[None]
        else:
            block = 1.0 * (cells == np.arange(1, max(leaf.n_categories, 2))[:, None])
        shares = self.data.weights[0] * is_seen / max(self.data.weights[0] @ is_seen, 1e-300)
        block = (block - (block @ shares)[:, None]) * is_seen
        variances, axes = np.linalg.eigh((block * shares) @ block.T)
        scaled = (axes / np.sqrt(np.maximum(variances, 1e-9))).T @ block
        return scaled[-max(int((variances > 1e-9).sum()), 1) :].astype(np.float32)

    def positions(self, column: int) -> Floats:
        """A column's cells. An answer outside its scale, such as "Don't know", is missing."""
        cells, n_levels = self.data.cells[column], self.data.coding.leaves[column].n_levels
        return np.where(cells < n_levels, cells, np.nan) if n_levels else cells


def coded(schema: Schema, cells: Floats, weights: Floats) -> Dataset:
    """As by `Dataset.of`, but with the rows of `cells[column, row]` left in their places."""
    table = Table(schema, cells, weights)
    return Dataset.of_rows(table, Coding.of_table(table, "relative"), np.arange(len(weights)))
