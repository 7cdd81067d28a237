"""An encoded table. It stands apart from the encoding, so that the search needs no pandas."""

from dataclasses import dataclass
from typing import Any

from pgm_facets._arrays import Floats
from pgm_facets.data.schema import Schema


@dataclass(frozen=True, eq=False)
class Table:
    """The modelled columns of a table as one array.

    Attributes
    ----------
    schema : Schema
    cells : ndarray of shape (n_columns, n_rows), C-contiguous
        A categorical cell is its state's position; a missing cell is NaN.
    weights : ndarray of shape (n_rows,)
    index : pandas.Index, optional
        The caller's row labels.
    """

    schema: Schema
    cells: Floats
    weights: Floats
    index: Any = None
