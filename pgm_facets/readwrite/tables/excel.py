"""Excel workbooks. Cells are turned into text, so that they are cleaned as a CSV file's are."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pgm_facets._threads import ignoring_warnings
from pgm_facets.data.messages import quote_all
from pgm_facets.readwrite.tables.cells import as_text
from pgm_facets.readwrite.tables.containers import chosen_table
from pgm_facets.readwrite.tables.layout import find_table
from pgm_facets.readwrite.tables.limits import MAX_UNPACKED_BYTES, check_size
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.source import Notices, Row, Source, import_extra, reading

_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
# XML has no place for control characters, so Excel writes a carriage return as _x000D_.
_ESCAPE = re.compile(r"_x(00[01][\dA-F]|005F)_", re.IGNORECASE)

# For each sheet, its rows. They are read only when asked for.
Sheets = dict[str, Iterable[Sequence[Any]]]


def open_excel(path: Path, options: Options, notices: Notices) -> Source:
    # openpyxl warns of styles and extensions that it would lose on saving.
    with path.open("rb") as file, ignoring_warnings(module="openpyxl"):
        # An .xls embeds a zip of its theme, so only the first bytes tell the two formats apart.
        is_zip = file.peek(2).startswith(b"PK")
        sheets, hidden = _xlsx_sheets(file) if is_zip else _xls_sheets(path)
        rows = _choose_sheet(sheets, hidden, options.sheet, notices)
    return find_table(lambda: iter(rows), options, notices)


def _xlsx_sheets(file: Any) -> tuple[Sheets, set[str]]:
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    with reading("an Excel workbook"):
        unpacked_size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
    if unpacked_size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB. "
            "Save the sheet as CSV."
        )
    with reading("an Excel workbook"):
        worksheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in worksheets:
            sheet.reset_dimensions()  # some programs record a wrong size
        sheets = {sheet.title: sheet.iter_rows(values_only=True) for sheet in worksheets}
    return sheets, {sheet.title for sheet in worksheets if sheet.sheet_state != "visible"}


def _xls_sheets(path: Path) -> tuple[Sheets, set[str]]:
    xlrd = import_extra("xlrd", "excel", "Reading an Excel 97 workbook")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with reading("an Excel workbook"):
        book = xlrd.open_workbook(path, logfile=io.StringIO())
    sheets: Sheets = {
        sheet.name: ([value(cell) for cell in row] for row in sheet.get_rows())
        for sheet in book.sheets()
    }
    return sheets, {sheet.name for sheet in book.sheets() if sheet.visibility}


def _choose_sheet(
    sheets: Sheets, hidden: set[str], wanted: str | int | None, notices: Notices
) -> list[Row]:
    if wanted is not None:
        return _text_rows(sheets[chosen_table(sheets, wanted, "workbook")])
    visible = [name for name in sheets if name not in hidden]
    # A cover or a sheet of notes has text in one column only.
    fallback: tuple[str, list[Row]] = ("", [])
    for name in visible:
        rows = _text_rows(sheets[name])
        if len(rows) > 1 and any(sum(map(bool, cells)) > 1 for _, cells in rows):
            break
        fallback = max(fallback, (name, rows), key=lambda sheet: len(sheet[1]))
    else:
        name, rows = fallback
    if len(visible) > 1:
        notices.add(
            f"Of the sheets {quote_all(visible)}, {name!r} is read; `sheet` chooses another."
        )
    return rows


def _text_rows(sheet: Iterable[Sequence[Any]]) -> list[Row]:
    rows, width = [], 0
    for number, values in _numbered(sheet):
        cells = [_as_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
            width = max(width, len(cells))
            check_size(len(rows), width)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _numbered(sheet: Iterable[Sequence[Any]]) -> Iterator[tuple[int, Sequence[Any]]]:
    with reading("an Excel workbook"):
        yield from enumerate(sheet, start=1)


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, str):
        value = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value).replace("\r\n", "\n")
    text = "" if value is None else as_text(value)
    # With a fourth decimal, the number 1.234 cannot be mistaken for a typed 1234.
    return text + "0" if isinstance(value, float) and _THREE_DECIMALS.fullmatch(text) else text
