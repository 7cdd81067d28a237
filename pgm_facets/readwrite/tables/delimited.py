"""CSV and TSV files."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pgm_facets.readwrite.tables.layout import SAMPLE_ROWS, find_table
from pgm_facets.readwrite.tables.numbers import is_number
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.source import Notices, Row, Source
from pgm_facets.readwrite.tables.text import read_lines

# A tie goes to the earlier one: commas are the likeliest to stand inside cells.
_DELIMITERS = "\t;|,"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.I)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.I)


def open_delimited(
    path: Path, encoding: str, options: Options, notices: Notices, keep_empty_rows: bool
) -> Source:
    sample = list(islice(read_lines(path, encoding), (options.header_row or 0) + SAMPLE_ROWS))
    if sample and (_MARKUP.match(sample[0]) or path.suffix.lower() in (".json", ".jsonl")):
        raise ValueError("The file is HTML, XML or JSON. Save its table as CSV.")
    hint = _EXCEL_HINT.fullmatch(sample[0]) if sample else None
    below_title = sample[(options.header_row or 1) - 1 :]
    delimiter = options.delimiter or (hint[1] if hint else _detect_delimiter(below_title))

    def read_rows() -> Iterator[Row]:
        rows = _split_rows(read_lines(path, encoding), delimiter, notices)
        return islice(rows, 1 if hint else 0, None)

    return find_table(
        read_rows, options, notices, delimiter=delimiter, keep_empty_rows=keep_empty_rows
    )


def _detect_delimiter(lines: list[str]) -> str:
    lines = [line for line in lines if line.strip()]
    fits = {delimiter: _fit(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=lambda delimiter: fits[delimiter].agreement + fits[delimiter].numbers / 2)
    if fits[best].agreement:
        return ";" if best == "," and _is_one_column_of_numbers(lines) else best
    is_aligned = _fit(lines, " ").agreement > 0.9 and sum(map(is_number, lines[-1].split())) > 1
    return " " if is_aligned else ","


class _Fit(NamedTuple):
    agreement: float = 0  # the share of rows that have the commonest number of cells
    numbers: float = 0  # the share of cells that are numbers, in the last of those rows


def _fit(lines: list[str], delimiter: str) -> _Fit:
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return _Fit()
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if widths.total() <= len(rows) / 10:
        return _Fit()
    [(width, count)] = widths.most_common(1)
    last = next(cells for cells in reversed(rows) if len(cells) == width)
    return _Fit(count / len(rows), sum(map(is_number, last)) / width)


def _is_one_column_of_numbers(lines: list[str]) -> bool:
    """Whether the commas, of which the header has none, are decimal marks."""
    return "," not in lines[0] and all(is_number(line) for line in lines if "," in line)


def _split_rows(lines: Iterable[str], delimiter: str, notices: Notices) -> Iterator[Row]:
    ended = False

    def watched_lines() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    # Strict parsing would refuse a space after a closing quote, so open quotes are caught here.
    reader = csv.reader(watched_lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if ended:
                raise csv.Error("a quote is never closed")
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                notices.add(
                    f"A quoted cell runs from row {number} to row {reader.line_num}. "
                    "If these are separate rows, remove the stray quotes.",
                    topic="stray quotes",
                )
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Row {number} cannot be read: {error}. Check its quotes.") from None


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    return any("\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells)
