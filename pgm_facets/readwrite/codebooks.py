"""A codebook as a file that a spreadsheet opens."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from pgm_facets.data.messages import collecting_warnings
from pgm_facets.data.values import fold
from pgm_facets.readwrite.atomic import atomic_write
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.reader import TableFile
from pgm_facets.readwrite.tables.source import import_extra

_FORMULA = re.compile(r"\s*[-=+@\uff1d\uff0b\uff0d\uff20]")


def load_codebook(codebook: Any) -> pd.DataFrame | None:
    """The estimators' argument `codebook` as a table, indexed by row number if it is a file."""
    if codebook is None or isinstance(codebook, pd.DataFrame):
        return codebook
    if not isinstance(codebook, str | os.PathLike):
        kind = type(codebook).__name__
        raise TypeError(f"codebook must be the path of a file or a pandas DataFrame, not a {kind}.")
    try:
        # With no header, no row is taken for a survey's row of questions.
        file = TableFile(codebook, Options(header_row=0))
        with collecting_warnings():
            grid = file.read(dict.fromkeys(file.source.names, "text"), number_rows=True).fillna("")
    except ValueError as error:
        raise ValueError(f"The codebook {codebook} cannot be read: {error}") from error
    is_header = [any(fold(str(cell)) == "column" for cell in row) for row in grid.to_numpy()]
    start = is_header.index(True) if any(is_header) else 0
    if len(grid) == start + 1:
        raise ValueError(f"The codebook {codebook} has no rows below its header.")
    table = grid.iloc[start + 1 :].set_axis(grid.iloc[start].tolist(), axis="columns")
    return table.rename_axis("row")


def save_codebook(codebook: pd.DataFrame, path: Path) -> None:
    """Write a workbook or a CSV file, by the path's suffix. No cell can run as a formula."""
    with atomic_write(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(codebook, draft)
        else:
            inert = codebook.map(lambda cell: "'" + cell if _FORMULA.match(cell) else cell)
            # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
            inert.to_csv(
                draft, index=False, encoding="utf-8-sig", lineterminator="\n", compression=None
            )


def _write_workbook(codebook: pd.DataFrame, path: Path) -> None:
    openpyxl = import_extra("openpyxl", "excel", "Writing a workbook")
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "Codebook", "B2"
    for j, (header, texts) in enumerate(codebook.items(), start=1):
        for i, text in enumerate([header, *texts], start=1):
            cell = sheet.cell(i, j, ILLEGAL_CHARACTERS_RE.sub(" ", text))
            cell.data_type, cell.number_format = "s", "@"  # so that "1-5" never turns into a date
        sheet.column_dimensions[cell.column_letter].width = min(max(10, *map(len, texts)) + 2, 50)
    workbook.save(path)
