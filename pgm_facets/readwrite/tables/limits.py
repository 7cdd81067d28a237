"""Sizes far beyond real tables, past which a file is refused before it fills the memory."""

from pgm_facets.data.frames import MAX_CELLS

MAX_COLUMNS = 50_000
MAX_LINE_LENGTH = 10_000_000  # characters
MAX_UNPACKED_BYTES = 2 * 1024**3  # of a workbook, or of a file in a zip archive


def check_width(n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"The table has more than {MAX_COLUMNS:,} columns, which is the limit. "
            "Are rows and columns swapped?"
        )


def check_size(n_rows: int, n_columns: int) -> None:
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"The table has more than {MAX_CELLS:,} cells, which is the limit for reading it "
            "whole. Use a sample of its rows."
        )
