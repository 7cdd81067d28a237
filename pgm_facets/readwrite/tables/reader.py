"""Open a file of any format, and read it whole or block by block."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pgm_facets.data.declarations import LABELS, MISSING_CODES, WEIGHT
from pgm_facets.data.messages import quote_all
from pgm_facets.readwrite.tables.arff import is_arff, open_arff
from pgm_facets.readwrite.tables.categories import with_synonyms
from pgm_facets.readwrite.tables.cleaning import Cleaner
from pgm_facets.readwrite.tables.containers import chosen_table, files_in_archive, one_member, unzip
from pgm_facets.readwrite.tables.delimited import open_delimited
from pgm_facets.readwrite.tables.excel import open_excel
from pgm_facets.readwrite.tables.indexes import without_unnamed
from pgm_facets.readwrite.tables.labelled import XPORT, open_labelled, package_of
from pgm_facets.readwrite.tables.levels import honour_levels
from pgm_facets.readwrite.tables.limits import check_size
from pgm_facets.readwrite.tables.numbers import DecimalMarks
from pgm_facets.readwrite.tables.options import (
    ColumnType,
    Fitted,
    Options,
    as_list,
    require_columns,
)
from pgm_facets.readwrite.tables.parquet import open_parquet
from pgm_facets.readwrite.tables.source import Notices, Source
from pgm_facets.readwrite.tables.text import detect_encoding

_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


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
        self._keep_empty_rows = keep_empty_rows
        self.source = self._open(Path(path).expanduser())

    def read(
        self, types: Mapping[str, ColumnType | Fitted] | None = None, *, number_rows: bool = False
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
        untyped = [name for name in names if name not in options.types]
        if self.source.weight in untyped:
            untyped.remove(self.source.weight)
            self._notices.add(
                f"The file declares {self.source.weight!r} as the rows' weights, so it is not "
                "modelled. To weigh the rows by it, pass it as sample_weight, or to --weights."
            )
        table = honour_levels(table, self.source.levels, untyped, self._notices)
        table = without_unnamed(table, self.source, options, self._notices)
        self._notices.warn()
        table = table.set_axis(numbers) if number_rows else table
        table.attrs = self._declarations(list(table.columns), options)
        return table

    def stream(
        self, types: Mapping[str, ColumnType | Fitted], verbatim: Sequence[str] = ()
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

    def _typed(self, types: Mapping[str, ColumnType | Fitted]) -> Options:
        kinds, missing = {}, dict(self._options.missing)
        for name, kind in types.items():
            kinds[name] = kind.kind if isinstance(kind, Fitted) else kind
            if isinstance(kind, Fitted) and kind.missing:
                missing[name] = [*as_list(missing.get(name, ())), *kind.missing]
        return replace(self._options, columns=list(types), ignore=(), types=kinds, missing=missing)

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

    def _declarations(self, names: list[str], options: Options) -> dict[Hashable | None, Any]:
        """What the file and the options say of these columns, for the frame's `attrs`."""
        source = self.source
        labels = {
            name: text for name in names if (text := source.questions.get(name, name)) != name
        }
        codes = {
            name: with_synonyms(given, source.labels.get(name, {}))
            for name in names
            if (given := options.missing_codes(name))
        }
        weight = source.weight if source.weight in set(names) - set(options.types) else None
        declared = {LABELS: labels, MISSING_CODES: codes, WEIGHT: weight}
        return {key: value for key, value in declared.items() if value}

    def _open(self, path: Path) -> Source:
        if not path.exists():
            raise FileNotFoundError(f"There is no file {path}.")
        if path.is_dir():
            return open_parquet(path, self._notices)
        if not path.is_file():
            raise ValueError(f"{path} is a stream; name a file.")
        if not _start_of(path).startswith(_ZIP_SIGNATURES):
            return self._open_file(path, self._options)
        if (names := files_in_archive(path)) is None:
            return open_excel(path, self._options, self._notices)
        options = self._options
        if len(names) == 1 and options.sheet != names[0]:  # `sheet` is left for a workbook inside
            name = names[0]
        elif options.sheet is not None:
            name, options = (
                chosen_table(names, options.sheet, "archive"),
                replace(options, sheet=None),
            )
        else:
            holds = f"{quote_all(names)}; name one as `sheet`" if names else "no file"
            raise ValueError(f"The archive holds {holds}.")
        return self._open_file(unzip(path, name, self._scratch_folder()), options)

    def _open_file(self, path: Path, options: Options) -> Source:
        """Tell the format by the file's first bytes, since suffixes often lie."""
        start, suffix, notices = _start_of(path), path.suffix.lower(), self._notices
        if start.startswith((*_ZIP_SIGNATURES, _XLS_SIGNATURE)):
            return open_excel(path, options, notices)
        if suffix == ".parquet" or (start.startswith(b"PAR1") and b"\x15" in start[:16]):
            return open_parquet(path, notices)
        if package := package_of(start, suffix):
            if package is XPORT:
                path = one_member(path, options.sheet, self._scratch_folder, notices)
            return open_labelled(path, package, options.encoding, notices)
        encoding = options.encoding or detect_encoding(path, notices)
        if is_arff(path, encoding):
            return open_arff(path, encoding, options, notices)
        return open_delimited(path, encoding, options, notices, self._keep_empty_rows)

    def _scratch_folder(self) -> Path:
        """A temporary folder that lasts as long as this object."""
        folder = Path(tempfile.mkdtemp(prefix="pgm-facets-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _join(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    """The parts of a Parquet folder may differ in their types, which `concat` would drop."""
    table = pd.concat(blocks)
    for name, *dtypes in zip(table.columns, *(block.dtypes for block in blocks), strict=True):
        if len(set(dtypes)) > 1:
            table[name] = _join_unlike([block[name] for block in blocks]).set_axis(table.index)
    return table


def _join_unlike(parts: list[pd.Series]) -> pd.Series:
    filled = next((part for part in parts if part.notna().any()), parts[0])
    if filled.dtype.kind not in "iub":  # whole numbers with missing cells arrive as objects
        # A part that is all null has its type by chance, and takes that of the others.
        empty = filled.iloc[:0]
        parts = [part if part.notna().any() else empty.reindex(part.index) for part in parts]
    if any(part.dtype == "category" for part in parts):
        categoricals = [part.astype("category") for part in parts]
        if len({part.cat.categories.dtype for part in categoricals}) == 1:
            differ = any(part.dtype != parts[0].dtype for part in categoricals)
            return pd.Series(pd.api.types.union_categoricals(categoricals, ignore_order=differ))
    return pd.concat(parts)
