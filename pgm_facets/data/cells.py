"""One column of a DataFrame, written into one row of floats."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.messages import abridge, quote
from pgm_facets.data.values import as_number, is_blank, match_states

# Squares, and sums of millions of them, must stay within float64.
MAX_MAGNITUDE = 1e150

FLAGS = (0, 1, "no", "yes", "unchecked", "checked")

_SAMPLE_ROWS = 2_500
_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "decimal"}


def holds_numbers(column: pd.Series) -> bool:
    """Whether every observed cell is a real number, be the dtype numeric or object."""
    if column.dtype == object:
        return infer_dtype(column, skipna=True) in _NUMERIC_OBJECTS
    return column.dtype.kind in "iuf"


def declared_categories(column: pd.Series) -> pd.Categorical | None:
    """The column as a pandas categorical, if it is one or an Arrow dictionary."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(
        column.dtype.pyarrow_dtype, "index_type"
    ):
        return column.array.__arrow_array__().to_pandas().array
    return None


def factorize(column: pd.Series) -> tuple[np.ndarray, list]:
    """Each row's position (-1 if missing) in a list of distinct values, and that list."""
    if (declared := declared_categories(column)) is not None:
        return declared.codes, declared.categories.tolist()
    if isinstance(column.dtype, np.dtype) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder())
    try:
        codes, distinct = pd.factorize(
            column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
        )
    except (TypeError, NotImplementedError):
        raise TypeError(
            f"Column {quote(column.name)} holds lists, dicts or the like, but each cell of the "
            "argument must be a string or a number. Split the column up, or drop it."
        ) from None
    values = list(pd.array(distinct)) if column.dtype.kind in "mM" else distinct.tolist()
    if column.dtype.kind in "cO" and any(isinstance(value, complex) for value in values):
        raise ValueError(
            f"Complex data not supported: column {quote(column.name)}. "
            "Make columns of its real and imaginary parts."
        )
    for code, value in enumerate(values):
        if isinstance(value, float | np.floating) and math.isinf(value):
            raise _infinity_error(column, int(np.argmax(codes == code)))
    # Arrow keeps NaN apart from null, and blank text is no category.
    empty = [is_blank(value) or value != value for value in values]
    if any(empty):
        kept = ~np.array(empty)
        codes = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)[codes]
        values = [value for value, keep in zip(values, kept, strict=True) if keep]
    return codes, values


def map_values(column: pd.Series, change: Callable[[Any], Any], blank: Any = np.nan) -> pd.Series:
    """The column with each distinct value changed, and with `blank` in its missing cells."""
    codes, values = factorize(column)
    cells = np.array([*map(change, values), blank], dtype=object)[codes]
    return pd.Series(cells, column.index, name=column.name).infer_objects()


def sample_rows(rows: Ints) -> Ints:
    """Enough of `rows`, in their order, to propose a finding that all of them then confirm."""
    if len(rows) <= _SAMPLE_ROWS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, _SAMPLE_ROWS, replace=False))


def write_numbers(column: pd.Series, out: Floats) -> np.ndarray:
    """Write a continuous column to `out`; return the rows whose cells are no numbers (now NaN)."""
    if column.dtype.kind in "iufb":
        is_numpy = isinstance(column.dtype, np.dtype)
        out[:] = column.to_numpy() if is_numpy else column.to_numpy(np.float64, na_value=np.nan)
        unread = np.empty(0, dtype=np.intp)
    else:
        codes, values = factorize(column)
        unread = _look_up([as_number(value) for value in values], codes, out)
    _check_magnitude(column, out)
    return unread


def observed_numbers(column: pd.Series) -> Floats:
    """The numbers in a column, without its missing cells and words."""
    numbers = np.empty(len(column))
    write_numbers(column, numbers)
    return numbers[~np.isnan(numbers)]


def write_states(column: pd.Series, states: tuple, out: Floats) -> np.ndarray:
    """Write a categorical column to `out`; return the rows whose cells are no states (now NaN)."""
    codes, values = factorize(column)
    return _look_up(match_states(values, states), codes, out)


def write_flags(column: pd.Series, out: Floats) -> np.ndarray:
    """Write a dummy to `out` as 0 and 1; return the rows whose cells are neither (now NaN)."""
    unread = write_states(column, FLAGS, out)
    out %= 2
    return unread


def describe_cell(column: pd.Series, row: int) -> str:
    """A cell and its place, for an error."""
    cell, label = quote(column.iloc[row]), quote(column.index[row])
    return f"Column {quote(column.name)} has {cell} in row {label}"


def describe_cells(column: pd.Series, rows: np.ndarray) -> str:
    """The first few of some cells and their places, for a warning."""
    values = (f"{x:.12g}" if isinstance(x, float) else quote(x) for x in column.iloc[rows])
    cells = map("{} in row {}".format, values, map(quote, column.index[rows]))
    return f"column {quote(column.name)} has {abridge(cells, most=3)}"


def _look_up(meanings: list[float], codes: np.ndarray, out: Floats) -> np.ndarray:
    # Code -1 wraps round to the NaN at the end; mode="raise" would buffer the output.
    np.take(np.array([*meanings, np.nan]), codes, out=out, mode="wrap")
    if not np.isnan(meanings).any():
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(np.isnan(out) & (codes >= 0))


def _check_magnitude(column: pd.Series, numbers: Floats) -> None:
    low, high = np.fmin.reduce(numbers, initial=0), np.fmax.reduce(numbers, initial=0)
    if max(-low, high) <= MAX_MAGNITUDE:
        return
    row = int(np.nanargmax(np.abs(numbers)))
    if np.isinf(numbers[row]):
        raise _infinity_error(column, row)
    raise ValueError(
        f"{describe_cell(column, row)}. Squares overflow beyond {MAX_MAGNITUDE:g}: "
        "rescale the column or take logarithms."
    )


def _infinity_error(column: pd.Series, row: int) -> ValueError:
    return ValueError(
        f"{describe_cell(column, row)}. "
        "Replace each infinity with a finite number, or with NaN for missing."
    )
