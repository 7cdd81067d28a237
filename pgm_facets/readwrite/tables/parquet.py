"""Parquet: one file, or a folder of parts as Dask and Spark write it."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from pgm_facets.data.declarations import LABELS, WEIGHT
from pgm_facets.data.messages import quote_all
from pgm_facets.readwrite.tables.source import (
    Notices,
    Source,
    block_length,
    distinct_names,
    import_extra,
    reading,
)

_FORMAT = "a Parquet file"
# What pandas and Dask call an index that has no name.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
# These formats keep old parts beside the current ones, and a log that tells them apart.
_LOGS = {"Delta Lake": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/*.metadata.json"}


def open_parquet(path: Path, notices: Notices) -> Source:
    parts = _parts_in(path, notices) if path.is_dir() else [path]
    parquet = import_extra("pyarrow.parquet", "parquet", f"Reading {_FORMAT}")
    with reading(_FORMAT):
        schemas = [parquet.read_schema(part) for part in parts]
        length = sum(parquet.read_metadata(part).num_rows for part in parts)
        from_pandas = schemas[0].pandas_metadata or {}
        saved_index = from_pandas.get("index_columns", [])
        # pyarrow and pandas each have their own place for a frame's `attrs`.
        attrs = from_pandas.get("attributes") or {}
        attrs |= json.loads((schemas[0].metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    stored = schemas[0].names
    for part, schema in zip(parts, schemas, strict=True):
        if odd := set(schema.names) ^ set(stored):
            raise ValueError(
                f"The parts {parts[0].relative_to(path)} and {part.relative_to(path)} differ in "
                f"the columns {quote_all(sorted(odd))}, so they are not one table. Name one file."
            )
    keys = _partition_keys(parts, path, stored)
    # pandas saves an evenly spaced index as its start and step alone.
    spans = {
        span["name"]: span
        for span in saved_index
        if isinstance(span, dict) and isinstance(span.get("name"), str) and len(parts) == 1
        if span["name"] not in stored
    }
    given = [*stored, *keys.columns, *spans]
    names = distinct_names(["" if _UNNAMED_INDEX.fullmatch(n) else n for n in given], notices)

    def blocks() -> Iterator[pd.DataFrame]:
        n_rows = 0
        for position, part in enumerate(parts):
            for block in _blocks_of(parquet, part, stored):
                rows = pd.RangeIndex(n_rows, n_rows + len(block))
                added = {name: keys[name].iloc[position] for name in keys.columns}
                added |= {name: s["start"] + s["step"] * rows for name, s in spans.items()}
                n_rows += len(block)
                yield block.assign(**added).set_axis(names, axis=1).set_axis(rows + 1)

    renamed = dict(zip(given, names, strict=True))
    labels = attrs.get(LABELS) if isinstance(attrs.get(LABELS), dict) else {}
    return Source(
        names,
        blocks,
        typed=True,
        n_rows=length,
        questions={renamed[name]: text for name, text in labels.items() if name in renamed},
        weight=renamed.get(str(attrs.get(WEIGHT))),
        index=[renamed[name] for name in [*saved_index, *spans] if name in given],
    )


def _blocks_of(parquet: Any, part: Path, stored: list[str]) -> Iterator[pd.DataFrame]:
    # Without these two settings, a whole row group is read at once.
    with reading(_FORMAT), parquet.ParquetFile(part, pre_buffer=False, buffer_size=1 << 16) as file:
        for batch in file.iter_batches(block_length(len(stored))):
            ordered = batch if batch.schema.names == stored else batch.select(stored)
            numbered = ordered.rename_columns([f"={j}" for j in range(len(stored))])
            yield numbered.to_pandas(ignore_metadata=True, integer_object_nulls=True)


def _parts_in(folder: Path, notices: Notices) -> list[Path]:
    """The Parquet files in a folder and its subfolders, with part.2 before part.10."""

    def is_part(path: Path) -> bool:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix == ".parquet" or file.read(4) == b"PAR1"

    def in_order(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))

    root = folder.resolve()
    while ("=" in root.name or root.name == "data") and root != root.parent:  # a part of a table
        _refuse_versioned(root := root.parent)
    parts = sorted(filter(is_part, _files_below(folder, set())), key=in_order)
    if not parts:
        raise ValueError(f"{folder} is a folder, and holds no Parquet parts; name a file.")
    places = (part.parent.relative_to(folder) for part in parts)
    if plain := [place.as_posix() for place in places if place.name and "=" not in place.name]:
        notices.add(
            f"The parts in the subfolders {quote_all(dict.fromkeys(plain))} are read as rows of "
            "the one table. Only a name like year=2024 would become a column."
        )
    return parts


def _files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """All but the hidden ones, such as _SUCCESS. A link may lead back to a folder `seen`."""
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    _refuse_versioned(folder)
    for path in sorted(folder.iterdir()):
        is_partition = "=" in path.name and path.is_dir()
        if is_partition or not path.name.startswith(("_", ".")):
            yield from _files_below(path, seen) if path.is_dir() else [path]


def _refuse_versioned(folder: Path) -> None:
    for name, log in _LOGS.items():
        if any(folder.glob(log)):
            raise ValueError(
                f"{folder} is a table of {name}, whose parts include deleted and outdated rows. "
                f"Export its current rows as plain Parquet or CSV with a tool that reads {name}."
            )


def _partition_keys(parts: list[Path], folder: Path, stored: list[str]) -> pd.DataFrame:
    """The columns that are saved as folder names, such as year=2024; a row for each part."""
    steps = (
        [step.partition("=") for step in part.relative_to(folder).parts[:-1] if "=" in step]
        for part in parts
    )
    rows = [{unquote(name): unquote(value) for name, _, value in pairs} for pairs in steps]
    keys = pd.DataFrame(rows, index=range(len(parts))).drop(columns=stored, errors="ignore")
    keys = keys.mask(keys == "__HIVE_DEFAULT_PARTITION__")
    for name, column in keys.items():
        if all(re.fullmatch(r"0|-?[1-9]\d{0,14}", text) for text in column.dropna()):
            keys[name] = pd.to_numeric(column)
    return keys
