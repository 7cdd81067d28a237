"""Columns that are no data: a saved index, or nothing at all."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from pgm_facets.data.messages import quote_all
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.source import Notices, Source, placeholder_name

# What pandas and R call an index that was saved, read as a column and saved again.
_INDEX_NAME = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1")


def without_unnamed(
    table: pd.DataFrame, source: Source, options: Options, notices: Notices
) -> pd.DataFrame:
    """Leave out the columns with neither name nor cells, and recognise a saved index."""
    if options.header_row == 0 or options.columns is not None:
        return table
    table = _with_declared_index(table, source, options, notices)
    for position, name in enumerate(source.names):
        if name not in table or name in options.types or table.shape[1] == 1:
            continue
        column, is_unnamed = table[name], name == placeholder_name(position)
        is_index_place = position == 0 or source.typed
        if is_unnamed and column.isna().all():
            table = table.drop(columns=name)
        elif (
            (is_unnamed and is_index_place)
            or _INDEX_NAME.fullmatch(name)
            or (name == "index" and _counts_rows(column))
        ):
            table = _as_index(table, name, notices)
    return table


def _with_declared_index(
    table: pd.DataFrame, source: Source, options: Options, notices: Notices
) -> pd.DataFrame:
    names = [name for name in source.index if name in table and name not in options.types]
    if not names or len(names) == table.shape[1]:
        return table
    given = [None if name == placeholder_name(source.names.index(name)) else name for name in names]
    if given == [None] and _counts_rows(table[names[0]]):
        return _as_index(table, names[0], notices)
    notices.add(
        f"The saved index ({quote_all(names)}) is read as the index. To model it, name it in "
        "`types` or `columns`."
    )
    table = table.set_index(names)
    return table.set_axis(table.index.set_names(given))


def _as_index(table: pd.DataFrame, name: str, notices: Notices) -> pd.DataFrame:
    column = table[name]
    if _counts_rows(column):
        notices.add(f"Column {name!r} only numbers the rows, and is left out.")
        return table.drop(columns=name)
    if is_integer_dtype(column) or (column.is_unique and column.dtype != float):
        notices.add(f"Column {name!r} holds row names, and is read as the index.")
        return table.set_index(name).rename_axis(index=None)
    return table


def _counts_rows(column: pd.Series) -> bool:
    if not is_integer_dtype(column) or column.iloc[0] not in (0, 1):
        return False
    return bool((np.diff(column.to_numpy()) == 1).all())
