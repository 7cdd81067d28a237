"""Numbers as people write them: 1,234.5, 1.234,5, 1 234,5, 12%, $3."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.units import split_unit
from pgm_facets.readwrite.tables.source import Notices

_SPACERS = " \u00a0\u202f\u2009'\u2019"
_UNITS = "%$\u20ac\u00a3\u00a5\u20b9"


def _notation(decimal: str, grouping: str) -> re.Pattern[str]:
    group = f"[{grouping}{_SPACERS}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if grouping == ",":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # in India: 12,34,567
    number = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:(?:{number})(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}
# The minus sign, and the full-width forms of East Asian keyboards.
_TO_ASCII = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,%"}
_WITH_UNIT = re.compile(rf"([+-]?)([{_UNITS}]?)\s?(.*?)\s?([{_UNITS}]?)", re.S)
_MARK = re.compile("[.,\uff0e\uff0c]")
_CODE_LIST = re.compile(r"\d\d?([,;|] ?\d\d?)*")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")


class Readings(NamedTuple):
    """Some texts as numbers, under each decimal mark; NaN where a text is no such number."""

    point: Floats
    comma: Floats
    units: frozenset[str]

    @property
    def is_number(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))


def parse_number(text: str, decimal: str = ".") -> float:
    """Read one number with no unit; NaN if `text` is anything else."""
    if _NOTATIONS[decimal].fullmatch(text):
        return float(text.translate(_TO_PLAIN[decimal]))
    return np.nan


def is_number(text: str) -> bool:
    bare, _ = _split_sign(text.strip())
    return any(notation.fullmatch(bare) for notation in _NOTATIONS.values())


def are_lists_of_codes(texts: Sequence[str]) -> bool:
    """Whether texts such as 2, 1,3 and 1,2,4 list the numbers of several choices."""
    if not all(_CODE_LIST.fullmatch(text) for text in texts):
        return False
    return sum(not is_number(text) for text in texts) > max(1, len(texts) / 10) or (
        len(texts) < 10 and any(text.count(",") > 1 for text in texts)
    )


def parse_plain(texts: Sequence[str]) -> Floats | None:
    """Read quickly what a program wrote; None if any text needs a closer look."""
    if _NOT_PLAIN.search("".join(texts)):
        return None
    try:
        return np.array(texts, dtype=float)
    except ValueError:
        return None


def parse_both_ways(texts: Sequence[str]) -> Readings:
    point, comma, units = np.empty(len(texts)), np.empty(len(texts)), set()
    for i, text in enumerate(texts):
        bare, unit = _split_sign(text)
        point[i], comma[i] = parse_number(bare, "."), parse_number(bare, ",")
        if unit and not (np.isnan(point[i]) and np.isnan(comma[i])):
            units.add(unit)
            if unit == "%":
                # Dividing by 100 would miss the float nearest to 0.07.
                point[i], comma[i] = (float(f"{x / 100:.15g}") for x in (point[i], comma[i]))
    return Readings(point, comma, frozenset(units))


def _split_sign(text: str) -> tuple[str, str]:
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text[:1].isdigit() and text[-1].isdigit():
        return text, ""
    if text.startswith("(") and text.endswith(")") and text[1:2] not in "+-":
        text = "-" + text[1:-1]  # an accountant's negative
    elif text.endswith("-") and re.fullmatch(r"[\d.,]*[.,]\d+-", text):
        text = "-" + text[:-1]  # a bare "65-" is more often an open range
    parts = _WITH_UNIT.fullmatch(text)
    assert parts is not None
    sign, before, digits, after = parts.groups()
    return (text, "") if before and after else (sign + digits, before or after)


class DecimalMarks:
    """Finds each column's decimal mark, reading no further into the file than it must.

    The first cell that can be read in only one way settles its column. A column with no such
    cell, say 1.250 and 3.400, follows the other columns, and then the delimiter.
    """

    def __init__(
        self, blocks: Iterator[pd.DataFrame], delimiter: str | None, notices: Notices
    ) -> None:
        self._blocks = blocks
        self._delimiter = delimiter
        self._notices = notices
        self._marks: dict[str, str] = {}

    def of(self, name: str, example: str) -> str | None:
        """Return the mark of column `name`, which holds `example`; None if nothing settles it."""
        while name not in self._marks and (block := next(self._blocks, None)) is not None:
            for other in block.columns.difference(list(self._marks)):
                if mark := _first_decisive_mark(block[other]):
                    self._marks[other] = mark
        if name in self._marks:
            return self._marks[name]
        mark = self._borrowed_mark(example)
        is_expected = mark == "." and mark in example and (self._marks or self._delimiter == ",")
        if mark is not None and not is_expected:
            value = parse_number(_split_sign(example)[0], mark)
            self._notices.add(
                f"In column {name!r}, {example!r} is read as {value:g}. If not, set `decimal`.",
                topic=("decimal", name),
            )
        return mark

    def commas_are_odd(self) -> bool:
        """Whether the rest of the file gives reason to doubt a decimal comma."""
        return self._delimiter == "," or "." in self._marks.values()

    def _borrowed_mark(self, example: str) -> str | None:
        elsewhere = set(self._marks.values())
        if len(elsewhere) == 1:
            return elsewhere.pop()
        if self._delimiter == "," or (self._delimiter != ";" and "." in example):
            return "."
        return None


def _first_decisive_mark(cells: pd.Series) -> str | None:
    if not pd.api.types.is_string_dtype(cells.dtype):
        return None
    for text in cells.unique().tolist():
        if isinstance(text, str) and _MARK.search(text):
            bare, _ = _split_sign(split_unit(text)[0].strip())
            marks = [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(bare)]
            if len(marks) == 1:
                return marks[0]
    return None
