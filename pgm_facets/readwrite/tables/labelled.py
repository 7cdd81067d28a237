"""SPSS, Stata and SAS files, which carry labels and declarations beside their cells."""

import re
import struct
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pgm_facets.readwrite.tables.dates import from_count
from pgm_facets.readwrite.tables.source import (
    Notices,
    Source,
    distinct_names,
    import_extra,
    reading,
)


class Package(NamedTuple):
    reader: str  # pyreadstat's function
    extra: str
    format_name: str
    #: The display formats of dates that pyreadstat leaves as numbers: their origin and unit.
    dates: dict[str, tuple[str, str]]


_SPSS_DATES = {r"(?i)([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*": ("1582-10-14", "s")}
_STATA_DATES = {
    r"%-?t[cC].*": ("1960-01-01", "ms"),
    r"%-?t?d.*": ("1960-01-01", "D"),
    r"%-?tw.*": ("1960-01-01", "week"),
    r"%-?tm.*": ("1960-01-01", "month"),
    r"%-?tq.*": ("1960-01-01", "quarter"),
    r"%-?th.*": ("1960-01-01", "half"),
    r"%-?ty.*": ("0000-01-01", "year"),
}
_SAS_DATES = {
    r"(?i)(DATETIME|DATEAMPM|[BEI]\w?8601DT)[\d.]*": ("1960-01-01", "s"),
    r"(?i)(DATE|DDMMYY\w?|MMDDYY\w?|YYMMDD\w?|MONYY|YYMON|YYMM\w?|MMYY\w?|YYQ\w?|JULIAN|WORDDAT[EX]|"
    r"WEEKDAT[EX]|[BEI]\w?8601DA)[\d.]*": ("1960-01-01", "D"),
}

SAV = Package("read_sav", "spss", "an SPSS file", _SPSS_DATES)
POR = Package("read_por", "spss", "an SPSS portable file", _SPSS_DATES)
DTA = Package("read_dta", "stata", "a Stata file", _STATA_DATES)
SAS7BDAT = Package("read_sas7bdat", "sas", "a SAS file", _SAS_DATES)
XPORT = Package("read_xport", "sas", "a SAS transport file", _SAS_DATES)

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
    pyreadstat = import_extra("pyreadstat", package.extra, f"Reading {package.format_name}")
    settings = {} if package is POR else {"encoding": encoding}
    with reading(package.format_name):
        # Codes that the file declares as missing arrive as NaN.
        frame, metadata = getattr(pyreadstat, package.reader)(str(path), **settings)
        weight = _weight_variable(path, metadata) if package is SAV else None
    renamed = dict(zip(frame.columns, distinct_names(list(frame.columns), notices), strict=True))

    def by_name(values: dict) -> dict:
        return {renamed[name]: value for name, value in values.items() if name in renamed and value}

    frame.columns, frame.index = list(renamed.values()), pd.RangeIndex(1, len(frame) + 1)
    blocks = [frame] if len(frame) else []
    dates = {
        name: partial(from_count, origin=origin, unit=unit)
        for name, shown_as in by_name(metadata.original_variable_types).items()
        for pattern, (origin, unit) in package.dates.items()
        if re.fullmatch(pattern, shown_as)
        and pd.api.types.is_numeric_dtype(frame[name].infer_objects())
    }
    return Source(
        list(frame.columns),
        lambda: iter(blocks),
        typed=True,
        labels=by_name(metadata.variable_value_labels),
        questions=by_name(metadata.column_names_to_labels),
        levels=by_name(metadata.variable_measure) if package is SAV else {},
        weight=renamed.get(weight),
        dates=dates,
    )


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
