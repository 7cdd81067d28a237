"""Open a file of any format, and read it whole or block by block."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from pgm_facets.readwrite.tables.arff import is_arff, open_arff
from pgm_facets.readwrite.tables.cleaning import Cleaner
from pgm_facets.readwrite.tables.delimited import open_delimited
from pgm_facets.readwrite.tables.excel import open_excel
from pgm_facets.readwrite.tables.limits import check_size
from pgm_facets.readwrite.tables.numbers import DecimalMarks
from pgm_facets.readwrite.tables.options import ColumnType, Options, require_columns
from pgm_facets.readwrite.tables.source import Notices, Source, placeholder_name
from pgm_facets.readwrite.tables.text import detect_encoding
from pgm_facets.readwrite.tables.typed import open_parquet, open_spss, open_stata

_EXCEL_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPSS_SIGNATURES = (b"$FL2", b"$FL3")
# What pandas and R call an index that was saved, read as a column and saved again.
_INDEX_NAME = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1")


class TableFile:
    """A user's file, with its header read.

    Parameters
    ----------
    path, options
        As for `read_table`.
    keep_empty_rows
        Whether a row of delimiters alone is a record with every cell missing.
    """

    def __init__(
        self, path: str | os.PathLike[str], options: Options, *, keep_empty_rows: bool = False
    ) -> None:
        self._options = options
        self._notices = Notices()
        self.source = _open(Path(path).expanduser(), options, self._notices, keep_empty_rows)

    def read(
        self, types: Mapping[str, ColumnType] | None = None, *, number_rows: bool = False
    ) -> pd.DataFrame:
        """Return the table, cleaned; or only the columns in `types`, as those types.

        With `number_rows`, the index is each row's number in the file.
        """
        options = self._options if types is None else self._typed(types)
        names = options.choose(self.source.names)
        check_size(self.source.n_rows, len(self.source.names))
        blocks, n_rows = [], 0
        for block in self._blocks():
            blocks.append(block)
            n_rows += len(block)
            check_size(n_rows, block.shape[1])
        table = self._cleaner(options, iter(blocks)).clean(_join(blocks), names)
        numbers, table = table.index, table.reset_index(drop=True)
        if options.columns is None:
            table = self._without_unnamed(table)
        self._notices.warn()
        return table.set_axis(numbers) if number_rows else table

    def stream(
        self, types: Mapping[str, ColumnType], verbatim: Sequence[str] = ()
    ) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """Yield what `read(types)` returns in blocks, each with its `verbatim` columns as text."""
        options = self._typed(types)
        require_columns(verbatim, self.source.names)
        names = options.choose(self.source.names)
        cleaner = self._cleaner(options, self.source.blocks())
        copier = replace(cleaner, options=Options(types=dict.fromkeys(verbatim, "text")))
        for block in self._blocks():
            yield cleaner.clean(block, names), copier.clean(block, verbatim)
        self._notices.warn()

    def _typed(self, types: Mapping[str, ColumnType]) -> Options:
        return replace(self._options, columns=list(types), ignore=(), types=types)

    def _blocks(self) -> Iterator[pd.DataFrame]:
        is_empty = True
        for block in self.source.blocks():
            if self._options.skip_rows:
                block = block[~block.index.isin(self._options.skip_rows)]
            if len(block):
                is_empty = False
                yield block
        if is_empty:
            raise ValueError("The table has column names but no rows.")

    def _cleaner(self, options: Options, blocks: Iterator[pd.DataFrame]) -> Cleaner:
        marks = DecimalMarks(blocks, self.source.delimiter, self._notices)
        return Cleaner(self.source, options, marks, self._notices)

    def _without_unnamed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Leave out the columns with neither name nor cells, and recognise a saved index."""
        if self._options.header_row == 0:
            return table
        for position, name in enumerate(self.source.names):
            if name not in table or name in self._options.types or table.shape[1] == 1:
                continue
            column, is_unnamed = table[name], name == placeholder_name(position)
            is_index_place = position == 0 or self.source.typed
            if is_unnamed and column.isna().all():
                table = table.drop(columns=name)
            elif (
                (is_unnamed and is_index_place)
                or _INDEX_NAME.fullmatch(name)
                or (name == "index" and _counts_rows(column))
            ):
                table = self._as_index(table, name)
        return table

    def _as_index(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        column = table[name]
        if _counts_rows(column):
            self._notices.add(f"Column {name!r} only numbers the rows, and is left out.")
            return table.drop(columns=name)
        if is_integer_dtype(column) or (column.is_unique and column.dtype != float):
            self._notices.add(f"Column {name!r} holds row names, and is read as the index.")
            return table.set_index(name).rename_axis(index=None)
        return table


def _open(path: Path, options: Options, notices: Notices, keep_empty_rows: bool) -> Source:
    """Tell the format by the file's first bytes, since suffixes often lie."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    if not path.is_file():
        raise ValueError(f"{path} is a folder or a stream; name a file.")
    with path.open("rb") as file:
        start = file.read(16)
    suffix = path.suffix.lower()
    if start.startswith(_EXCEL_SIGNATURES):
        return open_excel(path, options, notices)
    if suffix == ".parquet" or (start.startswith(b"PAR1") and b"\x15" in start):
        return open_parquet(path, notices)
    if start.startswith(_SPSS_SIGNATURES):
        return open_spss(path, options.encoding, notices)
    if suffix == ".dta" or start.startswith(b"<stata_dta>"):
        return open_stata(path, options.encoding, notices)
    encoding = options.encoding or detect_encoding(path, notices)
    if is_arff(path, encoding):
        return open_arff(path, encoding, options, notices)
    return open_delimited(path, encoding, options, notices, keep_empty_rows)


def _join(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(blocks)
    # Each part of a Parquet file has its own categories, which concat turns into plain values.
    for name in blocks[0].select_dtypes("category"):
        table[name] = pd.api.types.union_categoricals(
            [block[name] for block in blocks], ignore_order=len(blocks) > 1
        )
    return table


def _counts_rows(column: pd.Series) -> bool:
    if not is_integer_dtype(column) or column.iloc[0] not in (0, 1):
        return False
    return bool((np.diff(column.to_numpy()) == 1).all())
