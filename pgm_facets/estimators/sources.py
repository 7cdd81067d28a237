"""The rows that `LatentTreeEM` learns from: a table in memory, or the partitions of a Dask one."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.partitions import add_up, map_delayed, map_weighted
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import Table, encode_table
from pgm_facets.estimators.dataset import Coding, Dataset, Moments
from pgm_facets.estimators.fitting import Fitting
from pgm_facets.estimators.runtime import one_blas_thread
from pgm_facets.estimators.summed_em import SummedEM
from pgm_facets.inference.flat_tree import FlatTree
from pgm_facets.kernels.notice import announce_compilation

#: Random starts race on at most this many rows; only the winner sees them all.
MOST_ROWS_TO_RACE = 100_000


class InMemory:
    """An ordinary table."""

    def __init__(self, data: Any, schema: Schema, sample_weight: Any, bound: str) -> None:
        self._table = encode_table(data, schema, sample_weight)
        self._data = Dataset.of(self._table, bound)
        self.coding = self._data.coding

    def sample(self, rng: np.random.Generator) -> Dataset:
        """The rows for the race."""
        n_rows = np.count_nonzero(self._table.weights)
        if n_rows <= MOST_ROWS_TO_RACE:
            return self._data
        sample = Dataset.coded(_take(self._table, _draw(n_rows, rng)), self.coding)
        return replace(sample, has_gaps=self._data.has_gaps)

    def on_all_rows(self, fit: Fitting) -> Fitting:
        """EM that goes on from a run on the `sample`."""
        return fit if fit.data is self._data else Fitting(fit.tree, self._data, fit.root)


class Partitioned:
    """A Dask DataFrame, encoded once and kept by the workers. It acts as `InMemory` would."""

    def __init__(self, data: Any, schema: Schema, sample_weight: Any, bound: str) -> None:
        import dask

        encode = partial(encode_table, schema=schema)
        tables = dask.persist(*map_weighted(encode, data, sample_weight))
        sizes, gaps = zip(*dask.compute(*map_delayed(_size_and_gaps, tables)), strict=True)

        def moments(origins: Floats) -> Moments:
            return add_up(map_delayed(partial(_moments, origins), tables))

        origins = moments(np.zeros(len(schema.continuous))).means
        self.coding = Coding.of(schema, origins, moments(origins), bound)
        has_gaps = dict(zip(schema.columns, np.any(gaps, axis=0).tolist(), strict=True))
        self._has_gaps = tuple(has_gaps[name] for name in self.coding.names)
        self._tables = [table for table, size in zip(tables, sizes, strict=True) if size]
        self._starts = np.cumsum([0, *filter(None, sizes)])
        self._parts = dask.persist(*map_delayed(partial(_coded, self.coding), self._tables))

    def sample(self, rng: np.random.Generator) -> Dataset:
        """The rows for the race, fetched to this process. They do not depend on the partitions."""
        import dask

        rows = _draw(int(self._starts[-1]), rng)
        by_table = np.split(rows, np.searchsorted(rows, self._starts[1:-1]))
        taken = dask.compute(
            *(
                dask.delayed(_take, pure=False)(table, own - start)
                for table, own, start in zip(self._tables, by_table, self._starts, strict=False)
            )
        )
        cells = np.hstack([table.cells for table in taken])
        weights = np.concatenate([table.weights for table in taken])
        joined = Table(self.coding.schema, cells, weights, pd.RangeIndex(len(rows)))
        return replace(Dataset.coded(joined, self.coding), has_gaps=self._has_gaps)

    def on_all_rows(self, fit: Fitting) -> SummedEM:
        """EM that goes on from a run on the `sample`."""
        self._tables = []  # frees the workers' memory; only the coded rows are needed from here

        def expect(flat: FlatTree) -> tuple[float, Floats]:
            sums = add_up(map_delayed(partial(_expect, flat), self._parts))
            return float(sums[0]), sums[1:]

        return SummedEM(fit.tree, fit.root, self.coding.limits, expect)


def _draw(n_rows: int, rng: np.random.Generator) -> Ints:
    if n_rows <= MOST_ROWS_TO_RACE:
        return np.arange(n_rows)
    return np.sort(rng.choice(n_rows, MOST_ROWS_TO_RACE, replace=False))


def _take(table: Table, positions: Ints) -> Table:
    """Some rows, by their positions among those of positive weight."""
    rows = np.flatnonzero(table.weights)[positions]
    return Table(table.schema, table.cells[:, rows], table.weights[rows], table.index[rows])


def _size_and_gaps(table: Table) -> tuple[int, np.ndarray]:
    return len(table.weights), np.isnan(table.cells).any(axis=1)


def _moments(origins: Floats, table: Table) -> Moments:
    with one_blas_thread():
        return Moments.of(table, origins)


def _coded(coding: Coding, table: Table) -> Dataset:
    with one_blas_thread():
        return Dataset.coded(table, coding)


def _expect(flat: FlatTree, part: Dataset) -> Floats:
    """The log-likelihood of one partition, followed by its expected counts."""
    # Arrays that Dask has moved or spilled may be read-only, which the kernels do not expect.
    flat = copy(flat)
    flat.nodes, flat.columns, flat.parameters, cells, weights = (
        np.require(array, requirements="CAW")
        for array in (flat.nodes, flat.columns, flat.parameters, part.cells, part.weights)
    )
    with one_blas_thread(), announce_compilation():
        return np.hstack(flat.expect(replace(part, cells=cells, weights=weights).rows))
