"""The rows that are searched, in an order that depends only on what the table holds.

Whatever follows is then the same for any order of the rows, the columns and their categories.
"""

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.engine.dataset import Dataset

#: The prices are for each row, so more rows would not change the answer.
MOST_ROWS = 8_000
_DECIMALS = 6  # sums round differently in another order


def by_frequency(data: Dataset, column: int) -> Floats:
    """A column's cells. Categories without an order are renumbered, the commonest first."""
    cells, leaf = data.cells[column], data.coding.leaves[column]
    if leaf.is_pouch or leaf.n_levels:
        return cells
    codes = np.nan_to_num(cells, nan=leaf.n_categories).astype(np.int64)
    counts = np.bincount(codes, data.weights[0], leaf.n_categories + 1)[:-1].round(_DECIMALS)
    names = np.array(list(map(str, data.coding.schema.states[data.coding.names[column]])))
    return np.r_[np.lexsort((names, -counts)).argsort(), np.nan][codes]


def column_order(data: Dataset) -> list[int]:
    """By a digest of each column's distribution, and then by name."""
    shares = data.weights[0] / data.total_weight
    digests = [
        round(float(_scrambled(data, column) @ shares), _DECIMALS + 3)
        for column in range(len(data.cells))
    ]
    return sorted(range(len(digests)), key=lambda c: (digests[c], str(data.coding.names[c])))


def sample_of(data: Dataset, order: list[int]) -> Dataset:
    """At most `MOST_ROWS` rows of a weight near 1, shuffled, so that any first few are a sample.

    A row that stands for several is repeated, so that each copy can break its ties in its own way.
    """
    rng, keys = np.random.default_rng(0), np.zeros(data.n_padded)
    for column in order:
        keys += rng.random() * _scrambled(data, column)
    rows = np.flatnonzero(data.weights[0])
    rows = rows[np.argsort(keys[rows], kind="stable")]
    weights = data.weights[0, rows]
    unit = max(1.0, data.total_weight / (100 * MOST_ROWS))  # counts may run to billions
    n_copies: Ints = np.maximum(np.round(weights / unit), 1).astype(np.int64)
    chosen = rng.permutation(np.repeat(np.arange(len(rows)), n_copies))[:MOST_ROWS]
    return data.take(rows[chosen], (weights / unit / n_copies)[chosen])


def _scrambled(data: Dataset, column: int) -> Floats:
    return np.nan_to_num(np.sin(1.0 + by_frequency(data, column).round(_DECIMALS)), nan=2.0)
