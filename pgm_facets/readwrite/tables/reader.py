"""Open a file of any format, and read it whole or block by block."""

import os
import re
from collections.abc import Iterator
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
from pgm_facets.readwrite.tables.options import Options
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
        As for `read_table`. Only those options are used here that say where the cells are.
    keep_empty_rows
        Whether a row of delimiters alone is a record with every cell missing.
    """

    def __init__(
        self, path: str | os.PathLike[str], options: Options, *, keep_empty_rows: bool = False
    ) -> None:
        self.notices = Notices()
        self.source = _open(Path(path).expanduser(), options, self.notices, keep_empty_rows)

    def read(self, options: Options) -> pd.DataFrame:
        """Return the whole table, cleaned."""
        names = options.choose(self.source.names)
        blocks, n_rows = [], 0
        for block in self._blocks(options):
            blocks.append(block)
            n_rows += len(block)
            check_size(n_rows, block.shape[1])
        table = self._cleaner(options, iter(blocks)).clean(_join(blocks), names)
        table = table.reset_index(drop=True)
        return table if options.columns is not None else self._tidy_unnamed(table, options)

    def stream(self, options: Options) -> Iterator[pd.DataFrame]:
        """Yield the table in cleaned blocks. `options.types` must cover every chosen column."""
        names = options.choose(self.source.names)
        cleaner = self._cleaner(options, self.source.blocks())
        for block in self._blocks(options):
            yield cleaner.clean(block, names)

    def raw_blocks(self, options: Options) -> Iterator[pd.DataFrame]:
        return self._blocks(options)

    def _blocks(self, options: Options) -> Iterator[pd.DataFrame]:
        is_empty = True
        for block in self.source.blocks():
            is_empty = False
            yield block.drop(index=list(options.skip_rows), errors="ignore")
        if is_empty:
            raise ValueError("The table has column names but no rows.")

    def _cleaner(self, options: Options, blocks: Iterator[pd.DataFrame]) -> Cleaner:
        marks = DecimalMarks(blocks, self.source.delimiter, self.notices)
        return Cleaner(self.source, options, marks, self.notices)

    def _tidy_unnamed(self, table: pd.DataFrame, options: Options) -> pd.DataFrame:
        """Leave out the columns with neither name nor cells, and recognise a saved index."""
        for position, name in enumerate(self.source.names):
            if name not in table or name in options.types or table.shape[1] == 1:
                continue
            is_unnamed = name == placeholder_name(position) and options.header_row != 0
            column = table[name]
            if is_unnamed and column.isna().all():
                table = table.drop(columns=name)
            elif (is_unnamed and (position == 0 or self.source.typed)) or _INDEX_NAME.fullmatch(
                name
            ):
                if _counts_rows(column):
                    table = table.drop(columns=name)
                elif is_integer_dtype(column) or (column.is_unique and column.dtype != float):
                    table = table.drop(columns=name).set_axis(pd.Index(column).rename(None))
                else:
                    continue
                self.notices.add("A column without a name is read as the index.")
            elif position == 0 and name == "index" and _counts_rows(column):
                table = table.drop(columns=name)
                self.notices.add("The column 'index' only numbers the rows, and is left out.")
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
