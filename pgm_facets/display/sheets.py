"""Tables as the sheets of an Excel workbook, in which text stays text."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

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
_NARROWEST, _WIDEST = 10, 60


def check_workbook_path(path: str | os.PathLike[str]) -> None:
    """Raise what `write_sheets` would, before any long work is done."""
    if Path(path).suffix.lower() != ".xlsx":
        raise ValueError(f"Cannot write {path}: a workbook's name must end in .xlsx.")
    _openpyxl()
    check_writable(path)


def write_sheets(tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write the tables without their indexes. A long one goes on in "Name 2", "Name 3", ..."""
    for name, table in tables.items():
        if table.shape[1] > _MOST_COLUMNS:
            raise ValueError(
                f"The sheet {name} needs {table.shape[1]:,} columns, and Excel has "
                f"{_MOST_COLUMNS:,}. Write the rows' clusters with predict instead."
            )
    book = _openpyxl().Workbook(write_only=True)
    for name, table in tables.items():
        for part, start in enumerate(range(0, len(table), MOST_ROWS - 1), start=1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            _fill(sheet, table.iloc[start : start + MOST_ROWS - 1])
    with atomic_write(path) as draft:
        book.save(draft)


def _openpyxl() -> ModuleType:
    return import_extra("openpyxl", "excel", "Writing a workbook")


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for place, (name, values) in enumerate(table.head(100).items(), start=1):
        texts = [str(name), *(value for value in values if isinstance(value, str))]
        width = np.clip(max(map(len, texts)) + 2, _NARROWEST, _WIDEST)
        sheet.column_dimensions[get_column_letter(place)].width = int(width)
    header = [_text_cell(sheet, str(name)) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for line in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, value) for value in line])


def _cell(sheet: Any, value: Any) -> Any:
    """A number that Excel holds exactly stays one. Anything else becomes text, or stays empty."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) <= _LARGEST_EXACT:
        return int(value)
    return None if pd.isna(value) is True else _text_cell(sheet, str(value))


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    text = _ESCAPE.sub("_x005F_", _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text))
    if len(text) > _MOST_CHARACTERS:
        warn(f"The text {quote(text)} is cut to the {_MOST_CHARACTERS:,} characters of a cell.")
    cell = WriteOnlyCell(sheet, text[:_MOST_CHARACTERS])
    cell.data_type = "s"  # or else openpyxl takes "=..." for a formula and "#N/A" for an error
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so that it stays text when the cell is edited
    return cell
