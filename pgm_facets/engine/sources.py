"""The rows that `LatentTreeEM` learns from: a table in memory, or the partitions of a Dask one."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.partitions import add_up, map_delayed, map_weighted
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import encode_table
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.moments import Moments
from pgm_facets.engine.runtime import one_blas_thread
from pgm_facets.engine.sampling import draw, sample_of, take
from pgm_facets.engine.summed_em import SummedEM
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import FlatTree
from pgm_facets.kernels.notice import announce_compilation


class InMemory:
    """An ordinary table."""

    def __init__(self, data: Any, schema: Schema, sample_weight: Any, bound: str) -> None:
        self._table = encode_table(data, schema, sample_weight)
        self._data = Dataset.of(self._table, bound)
        self.coding, self.expect = self._data.coding, self._data.expect

    def sample(self, size: int, rng: np.random.Generator) -> Dataset:
        """At most `size` rows."""
        rows = sample_of(self._table, size, rng)
        if rows is self._table:
            return self._data
        return replace(Dataset.coded(rows, self.coding), has_missing=self._data.has_missing)

    def fitting(self, start: Tree) -> Fitting:
        """EM on all the rows."""
        return Fitting(start, self._data)


class Partitioned:
    """A Dask DataFrame, encoded once and kept by the workers. It acts as `InMemory` would."""

    def __init__(self, data: Any, schema: Schema, sample_weight: Any, bound: str) -> None:
        import dask

        encode = partial(encode_table, schema=schema)
        tables = dask.persist(*map_weighted(encode, data, sample_weight))
        sizes, missing = zip(*dask.compute(*map_delayed(_size_and_missing, tables)), strict=True)
        self._schema = schema
        self._tables = [table for table, size in zip(tables, sizes, strict=True) if size]
        self._starts = np.cumsum([0, *filter(None, sizes)])

        def moments(fences: Floats, origins: Floats | None) -> Moments:
            return add_up(map_delayed(partial(_moments, fences, origins), tables))

        self.coding = Coding.of(bound, self._fetch, moments)
        has_missing = dict(zip(schema.columns, np.any(missing, axis=0).tolist(), strict=True))
        self._has_missing = tuple(has_missing[name] for name in self.coding.names)
        self._parts = dask.persist(*map_delayed(partial(_coded, self.coding), self._tables))

    def sample(self, size: int, rng: np.random.Generator) -> Dataset:
        """At most `size` rows, fetched to this process. They do not depend on the partitions."""
        return replace(
            Dataset.coded(self._fetch(size, rng), self.coding), has_missing=self._has_missing
        )

    def _fetch(self, size: int, rng: np.random.Generator) -> Table:
        import dask

        rows = draw(int(self._starts[-1]), size, rng)
        by_table = np.split(rows, np.searchsorted(rows, self._starts[1:-1]))
        taken = dask.compute(
            *(
                dask.delayed(take, pure=False)(table, own - start)
                for table, own, start in zip(self._tables, by_table, self._starts, strict=False)
            )
        )
        cells = np.hstack([np.empty((len(self._schema.columns), 0)), *(t.cells for t in taken)])
        weights = np.concatenate([np.empty(0), *(table.weights for table in taken)])
        return Table(self._schema, cells, weights)

    def fitting(self, start: Tree) -> SummedEM:
        """EM on all the rows."""
        self._tables = []  # frees the workers' memory; only the coded rows are needed from here
        return SummedEM(start, self.coding.limits, self.expect)

    def expect(self, flat: FlatTree) -> tuple[float, Floats]:
        """The log-likelihood and the expected counts of all the rows."""
        sums = add_up(map_delayed(partial(_expect, flat), self._parts))
        return float(sums[0]), sums[1:]


def _size_and_missing(table: Table) -> tuple[int, list[bool]]:
    return len(table.weights), [bool(np.isnan(column).any()) for column in table.cells]


def _moments(fences: Floats, origins: Floats | None, table: Table) -> Moments:
    with one_blas_thread():
        return Moments.of(table, fences, origins)


def _coded(coding: Coding, table: Table) -> Dataset:
    with one_blas_thread():
        return Dataset.coded(table, coding)


def _expect(flat: FlatTree, part: Dataset) -> Floats:
    """The log-likelihood of one partition, followed by its expected counts."""
    flat = copy(flat)
    flat.nodes, flat.columns = _for_kernels(flat.nodes), _for_kernels(flat.columns)
    flat.parameters = _for_kernels(flat.parameters)
    part = replace(part, cells=_for_kernels(part.cells), weights=_for_kernels(part.weights))
    with one_blas_thread(), announce_compilation():
        return np.append(*flat.expect(part.rows))


def _for_kernels(array: np.ndarray) -> np.ndarray:
    """An array that Dask has moved or spilled may be read-only, which no kernel is compiled for."""
    return np.require(array, requirements=("C", "ALIGNED", "WRITEABLE"))
