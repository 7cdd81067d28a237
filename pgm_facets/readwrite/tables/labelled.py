"""SPSS, Stata and SAS files, which carry labels and declarations beside their cells."""

import codecs
import re
import struct
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from pgm_facets.data.messages import quote
from pgm_facets.readwrite.tables.code_pages import decodes
from pgm_facets.readwrite.tables.dates import from_count
from pgm_facets.readwrite.tables.display_formats import (
    SAS_FORMATS,
    SPSS_FORMATS,
    STATA_FORMATS,
    Formats,
    count_of,
)
from pgm_facets.readwrite.tables.precision import SINGLE_BITS, as_typed
from pgm_facets.readwrite.tables.source import (
    Notices,
    Source,
    distinct_names,
    import_extra,
    reading,
)
from pgm_facets.readwrite.tables.text import check_encoding, guess_encoding


class Package(NamedTuple):
    reader: str  # pyreadstat's function
    extra: str
    format_name: str
    formats: Formats


SAV = Package("read_sav", "spss", "an SPSS file", SPSS_FORMATS)
POR = Package("read_por", "spss", "an SPSS portable file", SPSS_FORMATS)
DTA = Package("read_dta", "stata", "a Stata file", STATA_FORMATS)
SAS7BDAT = Package("read_sas7bdat", "sas", "a SAS file", SAS_FORMATS)
XPORT = Package("read_xport", "sas", "a SAS transport file", SAS_FORMATS)

_DECODING_FAILED = re.compile("codec can't decode|requested encoding|character set")
_HALF_A_CHARACTER = rb"([\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$"
#: In this encoding each byte is a character, so the bytes can be had back.
_BYTES = "ISO-8859-1"
#: The parts of pyreadstat's metadata that are used here. Each is a dict by column.
_DECLARATIONS = (
    *("column_names_to_labels", "variable_value_labels", "variable_measure"),
    *("original_variable_types", "readstat_variable_types", "variable_storage_width"),
)
_SAS_SIGNATURE = bytes(12) + bytes.fromhex("c2ea8160b31411cf")


def package_of(start: bytes, suffix: str) -> Package | None:
    """The package that wrote a file, going by its first bytes."""
    if start.startswith((b"$FL2", b"$FL3")):
        return SAV
    if suffix == ".dta" or start.startswith(b"<stata_dta>"):
        return DTA
    if suffix == ".sas7bdat" or start.startswith(_SAS_SIGNATURE):
        return SAS7BDAT
    if start.startswith(b"HEADER RECORD*******LIB"):
        return XPORT
    is_portable = suffix == ".por" or b"SPSSPORT" in re.sub(rb"[\r\n]", b"", start)[456:464]
    return POR if is_portable else None


def open_labelled(path: Path, package: Package, encoding: str | None, notices: Notices) -> Source:
    frame, metadata = _read_decoded(path, package, encoding, notices)
    with reading(package.format_name):
        weight = _weight_variable(path, metadata) if package is SAV else None
    for name in frame:
        if n_bits := _reduced_precision(name, metadata, package):
            frame[name] = as_typed(frame[name], n_bits)
    renamed = dict(zip(frame.columns, distinct_names(list(frame.columns), notices), strict=True))

    def by_name(values: dict) -> dict:
        return {renamed[name]: value for name, value in values.items() if name in renamed and value}

    frame.columns, frame.index = list(renamed.values()), pd.RangeIndex(1, len(frame) + 1)
    blocks = [frame] if len(frame) else []
    dates = {
        name: partial(from_count, count=count, notices=notices)
        for name, shown_as in by_name(metadata.original_variable_types).items()
        if (count := count_of(shown_as, package.formats))
        and is_numeric_dtype(frame[name].infer_objects())
    }
    return Source(
        list(frame.columns),
        lambda: iter(blocks),
        typed=True,
        labels=by_name(metadata.variable_value_labels),
        questions=by_name(metadata.column_names_to_labels),
        levels=by_name(metadata.variable_measure) if package is SAV else {},
        weight=renamed.get(weight or ""),
        dates=dates,
    )


def _read(path: Path, package: Package, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    """The cells and pyreadstat's metadata. Codes that are declared missing arrive as NaN."""
    pyreadstat = import_extra("pyreadstat", package.extra, f"Reading {package.format_name}")
    settings = {} if package is POR else {"encoding": encoding}
    with reading(package.format_name):
        # Its own conversion wraps durations at 24 hours, and fails on one date out of range.
        read = getattr(pyreadstat, package.reader)
        return read(str(path), disable_datetime_conversion=True, **settings)


def _read_decoded(
    path: Path, package: Package, encoding: str | None, notices: Notices
) -> tuple[pd.DataFrame, Any]:
    """Where ReadStat fails on the text, it is decoded here.

    ReadStat knows encodings only by iconv's names, and does not say which text it fails on.
    """
    try:
        return _read(path, package, encoding)
    except ValueError as error:
        if package is POR or not _DECODING_FAILED.search(str(error)):
            raise
    if encoding:
        check_encoding(encoding)
    frame, metadata = _read(path, package, _BYTES)
    declarations = {field: getattr(metadata, field) for field in _DECLARATIONS}
    worded = [name for name, kind in metadata.readstat_variable_types.items() if kind == "string"]
    cells = (cell for name in worded for cell in frame[name].dropna().unique())
    pieces = [text.encode(_BYTES) for text in (*_texts_in(declarations), *cells)]
    codec = encoding or ("utf-8" if _is_utf8(pieces) else guess_encoding(pieces, notices))

    def decode(text: str) -> str:
        raw, decoder = text.encode(_BYTES), codecs.getincrementaldecoder(codec)()
        try:
            decoded = decoder.decode(raw)
        except UnicodeError:
            shown = quote(raw.decode(codec, errors="replace"))
            raise ValueError(f"The text {shown} is not {codec}; set `encoding`.") from None
        if decoder.getstate()[0]:  # as when a text was cut to its field's width
            notices.add(
                f"The text {quote(decoded)} ends in half a character of {codec}, which is left "
                "out. If it was not cut short, set `encoding`.",
                topic="half a character",
            )
        return decoded

    for name in worded:
        frame[name] = frame[name].map(
            {text: decode(text) for text in frame[name].dropna().unique()}
        )
    vars(metadata).update(_with_texts(declarations, decode))
    return frame.rename(columns=decode), metadata


def _is_utf8(pieces: list[bytes]) -> bool:
    """Half a character at an end is forgiven, if there are whole ones to show that it is UTF-8."""
    uncut = [re.sub(_HALF_A_CHARACTER, b"", piece) for piece in pieces]
    judged = pieces if all(map(bytes.isascii, uncut)) else uncut
    return all(decodes(piece, "utf-8") for piece in judged)


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for part in (*value, *value.values()):
            yield from _texts_in(part)


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {_with_texts(key, change): _with_texts(part, change) for key, part in value.items()}
    return change(value) if isinstance(value, str) else value


def _reduced_precision(name: Hashable, metadata: Any, package: Package) -> int | None:
    """The bits that a number keeps, if it is a Stata float or has a SAS LENGTH under 8."""
    kind, n_bytes = metadata.readstat_variable_types[name], metadata.variable_storage_width[name]
    if package.formats is SAS_FORMATS and kind == "double" and 0 < n_bytes < 8:
        return 8 * n_bytes - 11
    return SINGLE_BITS if kind == "float" else None


def _weight_variable(path: Path, metadata: Any) -> str | None:
    """The variable of SPSS's WEIGHT BY, which pyreadstat does not pass on.

    The header gives the number of its variable record. Text takes several records and a number
    one, so the numbers up to that record are counted.
    """
    with path.open("rb") as file:
        header = file.read(176)
        order = "<" if header[64] else ">"
        n_numeric = kind = 0
        for _ in range(struct.unpack_from(f"{order}i", header, 76)[0]):
            record, kind, has_label, n_missing = struct.unpack(f"{order}4i16x", file.read(32))
            if record != 2:
                return None
            label_size = struct.unpack(f"{order}i", file.read(4))[0] if has_label else 0
            file.seek(label_size + -label_size % 4 + 8 * abs(n_missing), 1)
            n_numeric += kind == 0
    numeric = [name for name, kind in metadata.readstat_variable_types.items() if kind != "string"]
    return numeric[n_numeric - 1] if n_numeric and kind == 0 else None
