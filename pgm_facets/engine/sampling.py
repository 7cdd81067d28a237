"""Samples of a table's rows that are the same whether it is in memory or in partitions."""

import numpy as np

from pgm_facets._arrays import Ints
from pgm_facets.data.encoded import Table


def draw(n_rows: int, size: int, rng: np.random.Generator) -> Ints:
    """At most `size` positions, in order."""
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(rng.choice(n_rows, size, replace=False))


def take(table: Table, positions: Ints) -> Table:
    """Some rows, by their positions among those of positive weight."""
    rows = np.flatnonzero(table.weights)[positions]
    return Table(table.schema, table.cells[:, rows], table.weights[rows])


def sample_of(table: Table, size: int, rng: np.random.Generator) -> Table:
    """At most `size` rows."""
    n_rows = int(np.count_nonzero(table.weights))
    return table if n_rows <= size else take(table, draw(n_rows, size, rng))
