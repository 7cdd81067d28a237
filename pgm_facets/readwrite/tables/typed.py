"""Parquet, SPSS and Stata files, which carry the types of their columns."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pgm_facets.readwrite.tables.source import (
    Notices,
    Source,
    block_length,
    distinct_names,
    import_extra,
    reading,
)


def open_parquet(path: Path, notices: Notices) -> Source:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading a Parquet file")
    with reading("a Parquet file"):
        names, length = parquet.read_schema(path).names, parquet.read_metadata(path).num_rows
    # pandas saves an index that has no name under this one.
    names = distinct_names(["" if n == "__index_level_0__" else n for n in names], notices)

    def blocks() -> Iterator[pd.DataFrame]:
        n_rows = 0
        # Without these two settings, a whole row group is read at once.
        with (
            reading("a Parquet file"),
            parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 16) as file,
        ):
            for batch in file.iter_batches(block_length(len(names))):
                block = batch.rename_columns(names).to_pandas(
                    ignore_metadata=True,
                    integer_object_nulls=True,
                )
                block.index = pd.RangeIndex(n_rows + 1, n_rows + 1 + len(block))
                n_rows += len(block)
                yield block

    return Source(names, blocks, typed=True, n_rows=length)


def open_spss(path: Path, encoding: str | None, notices: Notices) -> Source:
    return _open_labelled(path, "read_sav", "spss", "an SPSS file", encoding, notices)


def open_stata(path: Path, encoding: str | None, notices: Notices) -> Source:
    return _open_labelled(path, "read_dta", "stata", "a Stata file", encoding, notices)


def _open_labelled(
    path: Path, reader: str, extra: str, format_name: str, encoding: str | None, notices: Notices
) -> Source:
    pyreadstat = import_extra("pyreadstat", extra, f"Reading {format_name}")
    with reading(format_name):
        # Codes that the file declares as missing arrive as NaN.
        frame, metadata = getattr(pyreadstat, reader)(str(path), encoding=encoding)
    names = distinct_names(list(frame.columns), notices)
    frame.columns, frame.index = names, pd.RangeIndex(1, len(frame) + 1)
    blocks = [frame] if len(frame) else []
    return Source(names, lambda: iter(blocks), typed=True, labels=metadata.variable_value_labels)
