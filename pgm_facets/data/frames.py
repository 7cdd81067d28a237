"""Whatever users pass as a table or as weights, checked and in one form."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pgm_facets._arrays import Floats
from pgm_facets.data.cells import describe_cells
from pgm_facets.data.declarations import without_attrs
from pgm_facets.data.headers import header_rows_of
from pgm_facets.data.messages import abridge, quote_all, warn
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.data.recoding import recode, wild_cells, with_columns, without_cells
from pgm_facets.data.schema import Schema, Traits

#: The most that are unpacked from a file or a sparse matrix into memory at once.
MAX_CELLS = 200_000_000


def as_frame(X: Any) -> pd.DataFrame:
    """View a table as a pandas DataFrame, without a copy where possible.

    Parameters
    ----------
    X : DataFrame (pandas or Polars), Arrow table, 2-D array-like or SciPy sparse matrix
        The columns of an array are named x0, x1, ...
    """
    frame = X if isinstance(X, pd.DataFrame) else _convert(X)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(
            f"Column names are repeated: {quote_all(repeated)}. Give each column its own name."
        )
    return frame


def frame_for(X: Any, schema: Schema) -> pd.DataFrame:
    """View a table as a DataFrame that has every column of `schema`, treated as in the fit.

    Named columns are found by name, unnamed ones by their position in the training table.
    """
    given = _named_for(X, schema)
    frame, _, _ = blank_header_rows(without_attrs(given))
    traits = {name: schema.traits[name] for name in schema.columns if name in schema.traits}
    frame = _without_wild_cells(recode(frame, traits), traits)
    if given.attrs:
        frame.attrs = given.attrs
    return frame


def blank_header_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, int, dict[Hashable, str]]:
    """Empty the rows that are the rest of a header. Also return their number and questions."""
    count, questions = header_rows_of(frame)
    if not count:
        return frame, 0, {}
    warn(
        f"The first {'row holds' if count == 1 else f'{count} rows hold'} a survey's questions, "
        "not answers, and the cells are treated as missing. read_table leaves such rows out."
    )
    is_header = np.arange(len(frame)) < count
    columns = {name: without_cells(column, is_header) for name, column in frame.items()}
    return with_columns(frame, columns), count, questions


def _named_for(X: Any, schema: Schema) -> pd.DataFrame:
    frame = as_frame(X)
    lacking = [column for column in schema.columns if column not in frame.columns]
    absent = [source for source in schema.sources_of(lacking) if source not in frame.columns]
    is_array = not hasattr(X, "columns")
    is_numbered = isinstance(frame.columns, pd.RangeIndex) and len(lacking) == len(schema.columns)
    # A model built by hand on x0, x1, ... knows no training table, but its names give positions.
    if is_numbered or (is_array and (absent or schema.notes)):
        return _name_by_position(frame, schema.layout)
    if absent:
        raise ValueError(
            f"The table lacks columns that the model needs: {quote_all(dict.fromkeys(absent))}. "
            "Check their spelling, or add them with missing values if they were not observed."
        )
    return frame


def _without_wild_cells(frame: pd.DataFrame, traits: dict[Hashable, Traits]) -> pd.DataFrame:
    tamed, places = {}, []
    for name, own in traits.items():
        if own.wild_below is None and own.wild_above is None:
            continue
        if (is_wild := wild_cells(frame[name], own)).any():
            tamed[name] = without_cells(frame[name], is_wild)
            places.append(describe_cells(frame[name], np.flatnonzero(is_wild)))
    if places:
        warn(f"Wild cells are treated as missing, as in the fit: {abridge(places, '; ')}.")
    return with_columns(frame, tamed)


def as_weights(sample_weight: Any, n_rows: int) -> Floats:
    """One finite, non-negative weight per row; ones if `sample_weight` is None."""
    if sample_weight is None:
        return np.ones(n_rows)
    if isinstance(sample_weight, str):
        raise ValueError(
            f"sample_weight must hold real numbers. Pass the column, data[{sample_weight!r}], "
            "not its name."
        )
    try:
        given = np.asarray(sample_weight)
        if given.dtype.kind in "cmM":
            raise TypeError(f"got {given.dtype}")
        weights = np.where(pd.isna(given), np.nan, given).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold real numbers: {error}") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}; give one weight for each of {n_rows} rows."
        )
    for fault, rows in (("missing or infinite", ~np.isfinite(weights)), ("negative", weights < 0)):
        if rows.any():
            row = rows.argmax()
            raise ValueError(
                f"sample_weight is {fault} at position {row} ({weights[row]}). "
                "Give each row a weight of 0 or more; 0 leaves the row out."
            )
    if n_rows and not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a positive weight.")
    with np.errstate(over="ignore"):
        if np.isinf(weights.sum()):
            raise ValueError("The sum of sample_weight overflows. Scale the weights down.")
    return weights


def _convert(X: Any) -> pd.DataFrame:
    if sparse.issparse(X):
        X = _dense(X)
    if is_partitioned(X):
        raise TypeError(
            "This needs a table in memory, not a Dask DataFrame: pass X.compute(), or a sample, "
            "X.sample(frac=0.01).compute(). A model's fit, predict, predict_probability, "
            "log_likelihood and bic_score do take the whole Dask DataFrame."
        )
    if hasattr(X, "columns") and hasattr(X, "to_pandas"):
        return _from_arrow(X)
    array = _as_array(X)
    if array.dtype.names and array.ndim == 1:
        return pd.DataFrame(array)
    if array.ndim == 0:
        raise TypeError(
            f"Expected a DataFrame or a 2-D array, got {type(X).__name__}. "
            "To load a file, use read_table(path)."
        )
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2-D table of rows and columns, got a {array.ndim}-D array. Reshape your "
            "data with reshape(-1, 1) if it is one column, or reshape(1, -1) if it is one row."
        )
    return pd.DataFrame(array, columns=[f"x{j}" for j in range(array.shape[1])], copy=False)


def _dense(X: Any) -> np.ndarray:
    """As everywhere in SciPy, a cell that is not stored is a zero, not a missing cell."""
    if math.prod(X.shape) > MAX_CELLS:
        raise ValueError(
            f"The sparse matrix has {math.prod(X.shape):,} cells with its zeros, and the limit is "
            f"{MAX_CELLS:,}. Use fewer rows or columns at a time."
        )
    return X.toarray()


def _as_array(X: Any) -> np.ndarray:
    if isinstance(X, np.ma.MaskedArray):
        return np.where(X.mask, np.nan if X.dtype.kind in "iuf" else np.array(None), X.data)
    # Left to choose, NumPy turns the numbers of a mixed list into text.
    return np.asarray(X, dtype=object) if isinstance(X, list | tuple) else np.asarray(X)


def _from_arrow(X: Any) -> pd.DataFrame:
    try:
        return X.to_pandas(split_blocks=True)
    except ImportError:  # Polars converts through pyarrow, which it does not require.
        return pd.DataFrame({name: X[name].to_numpy() for name in X.columns}, copy=False)


def _name_by_position(frame: pd.DataFrame, layout: tuple[Hashable, ...]) -> pd.DataFrame:
    if frame.shape[1] != len(layout):
        raise ValueError(
            f"X has {frame.shape[1]} features, but LatentTreeModel is expecting {len(layout)} "
            f"features as input: {quote_all(layout)}. Pass them in that order, or in a DataFrame."
        )
    named = frame.copy(deep=False)
    named.columns = pd.Index(layout, tupleize_cols=False)
    return named
