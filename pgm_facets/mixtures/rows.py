"""A complete, continuous table in the form that the mixtures' kernels take."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from pgm_facets._arrays import Floats
from pgm_facets.data.column_types import MAX_CODES
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all, warn
from pgm_facets.data.table import learn_table
from pgm_facets.kernels.lanes import ROW_LANES


def learn_continuous(X: Any, sample_weight: Any, method: str) -> Table:
    """Check a training table as EAST does, and refuse what only EAST can model."""
    if sparse.issparse(X):  # as scikit-learn's GaussianMixture does: zeros make no Gaussian
        raise TypeError(f"{method} takes no sparse input. Pass X.toarray(), or use FacetFinder.")
    table = _without_tick_boxes(learn_table(X, [], sample_weight), method)
    if table.schema.states:
        raise ValueError(
            f"{method} needs continuous columns, but these hold categories: "
            f"{quote_all(table.schema.states)}. Drop them, or use EAST, which models categories."
        )
    check_complete(table, method)
    columns = zip(table.schema.columns, table.cells, strict=True)
    if coded := [name for name, cells in columns if _are_codes(cells[table.weights > 0])]:
        warn(
            f"{method} treats {quote_all(coded)} as continuous, though they hold only a few whole "
            "numbers, and clusters may form on single values. EAST models them as categories."
        )
    return table


def _without_tick_boxes(table: Table, method: str) -> Table:
    schema = table.schema
    boxes = [name for name in schema.columns if schema.traits_of(name).blank is not None]
    if not boxes or len(boxes) == len(schema.columns):
        return table
    warn(f"{method} sets the tick boxes {quote_all(boxes)} aside. EAST models them.")
    is_kept = [name not in boxes for name in schema.columns]
    schema = replace(
        schema,
        columns=tuple(compress(schema.columns, is_kept)),
        states={name: states for name, states in schema.states.items() if name not in boxes},
        notes=schema.notes | dict.fromkeys(boxes, "set aside: a tick box"),
    )
    return replace(table, schema=schema, cells=table.cells[is_kept])


def check_complete(table: Table, method: str) -> None:
    """Refuse missing cells."""
    missing = np.isnan(table.cells)
    if missing.any():
        names = (table.schema.columns[j] for j in np.flatnonzero(missing.any(axis=1)))
        raise ValueError(
            f"{method} needs complete rows, but {missing.any(axis=0).sum():,} have missing cells "
            f"(NaN), in {quote_all(names)}. Drop or fill them, or use EAST, which models them."
        )


def _are_codes(cells: Floats) -> bool:
    is_whole = len(cells) > 2 * MAX_CODES and (cells == np.rint(cells)).all()
    return bool(is_whole and len(pd.unique(cells)) <= MAX_CODES)


def padded(array: Floats) -> Floats:
    """A copy of a 2-D array, with rows of zeros on its last axis to fill whole SIMD vectors."""
    height, n_rows = array.shape
    result = np.zeros((height, n_rows + -n_rows % ROW_LANES))
    result[:, :n_rows] = array
    return result


@dataclass(frozen=True, eq=False)
class DistinctRows:
    """The distinct rows of a table, sorted, so that neither order nor repetition sways a fit.

    Attributes
    ----------
    cells : ndarray of shape (n_columns, n_padded)
        Standardised.
    weights : ndarray of shape (1, n_padded)
        Zero for the padding.
    centre, scale : ndarray of shape (n_columns,)
        The columns' means and standard deviations.
    """

    cells: Floats
    weights: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, table: Table) -> Self:
        counted = np.flatnonzero(table.weights)
        order = counted[np.lexsort(table.cells[:, counted])]
        cells = table.cells[:, order]
        firsts = np.flatnonzero(np.r_[True, (cells[:, 1:] != cells[:, :-1]).any(axis=0)])
        cells, weights = cells[:, firsts], np.add.reduceat(table.weights[order], firsts)
        if weights.sum() < 2:
            raise ValueError(
                f"sample_weight sums to {weights.sum():g}. A weight is how many rows a row counts "
                "as, so scale the weights to sum to the size of the sample."
            )
        centre = np.average(cells, axis=1, weights=weights)
        cells -= centre[:, None]
        scale = np.sqrt(np.average(cells**2, axis=1, weights=weights))
        return cls(padded(cells / scale[:, None]), padded(weights[None]), centre, scale)

    @cached_property
    def size(self) -> float:
        """How many rows the table counts as."""
        return float(self.weights.sum())

    @cached_property
    def correlations(self) -> Floats:
        return (self.cells * self.weights) @ self.cells.T / self.size

    @property
    def log_jacobian(self) -> float:
        """Add this to a log-likelihood of the cells to have it in the table's units."""
        return -self.size * float(np.log(self.scale).sum())
