"""Tables as the sheets of an Excel workbook, in which text stays text."""

import io
import math
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from pgm_facets.data.messages import quote, warn
from pgm_facets.readwrite.atomic import atomic_write, check_writable
from pgm_facets.readwrite.tables.source import import_extra

# Excel's limits.
MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767
_LARGEST_EXACT = 10**15 - 1
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A
_SIGNS = ("=", "+", "-", "@")  # that start a formula
_MOST_CELLS_IN_2_GB = 20_000_000
_NARROWEST, _WIDEST = 10, 60


class Formula(str):
    """The only text that Excel will evaluate. It must hold no text of a user's."""


class Styled(NamedTuple):
    """A cell with a look."""

    value: Any
    number_format: str = "General"
    bold: bool = False
    color: str = "#000000"
    fill: str | None = None
    align: str | None = None
    wrap: bool = False


class Layout(NamedTuple):
    """A sheet that is laid out for reading, cell by cell."""

    rows: Sequence[Sequence[Any]]
    widths: Sequence[float]  # of the columns, in characters
    frozen: str | None = None  # the first cell that scrolls
    choices: Sequence[
        tuple[str, str]
    ] = ()  # ranges of cells, each with the range that lists its own
    merged: Sequence[str] = ()

    @property
    def empty(self) -> bool:
        return not self.rows


def column_letter(place: int) -> str:
    """Excel's name for a column; the first is 0."""
    return _openpyxl().utils.get_column_letter(place + 1)


def check_workbook_path(path: str | os.PathLike[str]) -> None:
    """Raise what `write_sheets` would, before any long work is done."""
    if Path(path).suffix.lower() != ".xlsx":
        raise ValueError(f"Cannot write {path}: a workbook's name must end in .xlsx.")
    _openpyxl()
    check_writable(path)


def write_sheets(tables: Mapping[str, pd.DataFrame | Layout], path: str | os.PathLike[str]) -> None:
    """Write the tables without their indexes. A long one goes on in "Name 2", "Name 3", ..."""
    for name, table in tables.items():
        if isinstance(table, pd.DataFrame) and table.shape[1] > _MOST_COLUMNS:
            raise ValueError(
                f"The sheet {name} needs {table.shape[1]:,} columns, and Excel has "
                f"{_MOST_COLUMNS:,}. Write the rows' clusters with predict instead."
            )
    book, bodies = _openpyxl().Workbook(write_only=True), {}
    for name, table in tables.items():
        if isinstance(table, Layout):
            _lay_out(book.create_sheet(name), table)
            continue
        for part, start in enumerate(range(0, len(table), MOST_ROWS - 1), start=1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            bodies[sheet] = table.iloc[start : start + MOST_ROWS - 1]
            _head(sheet, bodies[sheet])
    first = book.worksheets[0]
    styles = _cell(first, "=").style_id, _styled(first, Styled(0, "0.000"), {}).style_id
    book.save(frame := io.BytesIO())
    with atomic_write(path) as draft:
        _add_bodies(frame, {sheet.path[1:]: body for sheet, body in bodies.items()}, styles, draft)


def _add_bodies(
    frame: io.BytesIO, bodies: dict[str, pd.DataFrame], styles: tuple[int, int], path: Path
) -> None:
    """Copy a workbook, with each table's rows under its header.

    openpyxl makes an object and an XML element for every cell, which takes ten times as long.
    """
    with ZipFile(frame) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            if name not in bodies:
                target.writestr(name, source.read(name))
                continue
            before, end, after = source.read(name).partition(b"</sheetData>")
            with target.open(name, "w", force_zip64=bodies[name].size > _MOST_CELLS_IN_2_GB) as out:
                out.write(before)
                out.writelines(row.encode() for row in _xml_rows(bodies[name], *styles))
                out.write(end + after)


def _xml_rows(table: pd.DataFrame, quoted: int, share: int) -> Iterator[str]:
    """SpreadsheetML. The styles are those of text that would start a formula, and of shares."""

    def content(value: Any) -> str:
        if type(value) is float and math.isfinite(value):  # most cells are finite numbers
            return f"><v>{value!r}</v></c>"
        return remembered(value) if isinstance(value, str) else spelt(value)

    def spelt(value: Any) -> str:
        if not isinstance(value := _plain(value), str):
            kind = ' t="b"' if isinstance(value, bool) else ""
            return "/>" if value is None else f"{kind}><v>{+value!r}</v></c>"
        style, text = f' s="{quoted}"' * value.startswith(_SIGNS), escape(value, {"\r": "&#13;"})
        return f'{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'

    remembered = lru_cache(4096)(spelt)
    places = [
        (column_letter(place), f' s="{share}"' * _holds_shares(column))
        for place, (_, column) in enumerate(table.items())
    ]
    for number, row in enumerate(table.itertuples(index=False, name=None), start=2):
        cells = (
            f'<c r="{at}{number}"{style}{content(x)}'
            for (at, style), x in zip(places, row, strict=True)
        )
        yield f'<row r="{number}">{"".join(cells)}</row>'


def _holds_shares(column: pd.Series) -> bool:
    """Or else probabilities, or the like: three decimals are enough to show of them."""
    return column.dtype.kind == "f" and bool(0.01 < column.abs().max() <= 1)


def _openpyxl() -> ModuleType:
    return import_extra("openpyxl", "excel", "Writing a workbook")


def _head(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for place, (name, values) in enumerate(table.head(100).items(), start=1):
        texts = [str(name), *(value for value in values if isinstance(value, str))]
        width = np.clip(max(map(len, texts)) + 2, _NARROWEST, _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = int(width)
    header = [_cell(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font("Calibri", 11, bold=True)
    sheet.append(header)


def _lay_out(sheet: Any, layout: Layout) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.freeze_panes = layout.frozen
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    for place, width in enumerate(layout.widths):
        sheet.column_dimensions[column_letter(place)].width = width
    for cells, source in layout.choices:
        sheet.data_validations.append(DataValidation("list", source, sqref=cells, allow_blank=True))
    for cells in layout.merged:
        sheet.merged_cells.add(cells)
    looks: dict[tuple, Any] = {}
    for row in layout.rows:
        sheet.append(
            [_styled(sheet, x, looks) if isinstance(x, Styled) else _cell(sheet, x) for x in row]
        )


def _styled(sheet: Any, styled: Styled, looks: dict[tuple, Any]) -> Any:
    """`looks` keeps each style once it is made, as openpyxl is slow to look one up."""
    from openpyxl.styles import Alignment, Font, PatternFill

    cell = _cell(sheet, styled.value)
    if (look := (cell.quotePrefix, *styled[1:])) not in looks:
        cell.number_format = styled.number_format
        cell.font = Font("Calibri", 11, bold=styled.bold, color=styled.color[1:])
        cell.alignment = Alignment(styled.align, "top", wrap_text=styled.wrap)
        if styled.fill:
            cell.fill = PatternFill("solid", fgColor=styled.fill[1:])
        looks[look] = cell._style
    cell._style = looks[look]
    return cell


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, Formula):
        return WriteOnlyCell(sheet, str(value))
    cell = WriteOnlyCell(sheet, value := _plain(value))
    if isinstance(value, str):
        cell.data_type = "s"  # or else openpyxl takes "=..." for a formula and "#N/A" for an error
        if value.startswith(_SIGNS):
            cell.quotePrefix = True  # so that it stays text when the cell is edited
    return cell


def _plain(value: Any) -> float | int | bool | str | None:
    """A number that Excel holds exactly stays one. Anything else becomes text, or stays empty."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) <= _LARGEST_EXACT:
        return int(value)
    if pd.isna(value) is True:
        return None
    text = _ESCAPE.sub("_x005F_", _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value)))
    if len(text) > _MOST_CHARACTERS:
        warn(f"The text {quote(text)} is cut to the {_MOST_CHARACTERS:,} characters of a cell.")
    return text[:_MOST_CHARACTERS]
