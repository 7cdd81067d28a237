"""Find the table in a grid of cells: below any title, above any footnote, between blank rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise

import pandas as pd

from pgm_facets.data.headers import count_extra_rows, is_subheader, join_subheader, questions_in
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.readwrite.tables.numbers import is_number, parse_number
from pgm_facets.readwrite.tables.options import Options
from pgm_facets.readwrite.tables.source import (
    Notices,
    Row,
    Source,
    distinct_names,
    text_blocks,
)

SAMPLE_ROWS = 200
_TOTALS = {"total", "totals", "grand total", "sum"}


def find_table(
    read_rows: Callable[[], Iterator[Row]],
    options: Options,
    notices: Notices,
    *,
    delimiter: str | None = None,
    keep_empty_rows: bool = False,
) -> Source:
    """Find the header among the rows that each call of `read_rows` yields."""
    skipped = set(options.skip_rows)

    def rows_after(number: int) -> Iterator[Row]:
        return (row for row in read_rows() if row[0] > number and row[0] not in skipped)

    start = (options.header_row or 1) - 1
    sample = list(islice((row for row in rows_after(start) if _extent(row[1])), SAMPLE_ROWS))
    if not sample:
        raise ValueError("The table is empty.")
    grid = [cells for _, cells in sample]
    has_subheader = options.header_row != 0 and is_subheader(grid[0], grid[1:])
    header_number, header = (
        sample[0] if has_subheader else _choose_header(sample, options.header_row, notices)
    )
    below = [row for row in sample if row[0] > header_number]
    body = [cells for _, cells in below]
    header = _fit_header(header, body)
    if has_subheader:
        n_extra, subheader = 1, (body[0] + [""] * len(header))[: len(header)]
        titles, texts = zip(*join_subheader(header, subheader), strict=True)
        names = distinct_names(titles, notices)
        questions = dict(zip(names, texts, strict=True))
    else:
        n_extra = count_extra_rows(body, guess=options.header_row is None) if header_number else 0
        names = distinct_names(header, notices)
        questions = questions_in(names, body[:n_extra])
    last_header_number = below[n_extra - 1][0] if n_extra else header_number
    if n_extra:
        notices.add(
            f"The header is taken to run to row {last_header_number}, as a survey tool writes it. "
            "Its questions are kept as the columns' labels."
        )

    def blocks() -> Iterator[pd.DataFrame]:
        rows = _without_footer(rows_after(last_header_number), len(header), notices)
        return text_blocks(_records(rows, header, notices, keep_empty_rows), names)

    return Source(names, blocks, delimiter=delimiter, questions=questions)


def _extent(cells: Sequence[str]) -> int:
    """The position after the last cell that is not blank."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return end


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _choose_header(sample: list[Row], header_row: int | None, notices: Notices) -> Row:
    if header_row == 0:
        return 0, [""] * max(_extent(cells) for _, cells in sample)
    if header_row is not None:
        if sample[0][0] != header_row:
            raise ValueError(f"Row {header_row} is blank, so it cannot be the `header_row`.")
        return sample[0]
    position = _count_title_rows(sample)
    number, header = sample[position]
    if numbers := _stray_numbers(header):
        doubt = f"Row {number} holds numbers ({quote_all(numbers[:3])}) among the column names."
        cure = f"Set `header_row` to 0 if the file has no names, or to {number} if these are."
        if 2 * len(numbers) >= len(_filled(header)):
            raise ValueError(f"{doubt} {cure}")
        notices.add(f"{doubt} {cure}")
    if position:
        notices.add(
            f"Row {number} is read as the header, and what stands above it as a title "
            f"({quote(' '.join(_filled(sample[0][1])))}). If not, set `header_row`."
        )
    return number, header


def _count_title_rows(sample: list[Row]) -> int:
    """The header is the first row to span most of the table, unless a fuller one follows it."""
    rows = [cells for _, cells in sample]
    occupancy = Counter(i for cells in rows for i, cell in enumerate(cells) if cell.strip())
    used = [i for i, count in occupancy.items() if count > len(rows) / 10] or list(occupancy)

    def span(cells: list[str]) -> int:
        unnamed_index = min(used) == 0 and not cells[0].strip()
        return len(_filled(cells)) + unnamed_index

    def is_comment(cells: list[str]) -> bool:
        return cells[0].startswith("#") and len(cells) != len(rows[-1])

    wide = [i for i, cells in enumerate(rows) if span(cells) > len(used) / 2]
    first = next((i for i in wide if not is_comment(rows[i])), 0)
    if span(rows[first]) >= len(used):
        return first
    full = next((i for i in wide if i > first and span(rows[i]) >= len(used)), None)
    if full is None or full + 1 == len(rows):
        return first
    names, below = _filled(rows[full]), [_filled(cells) for cells in rows[full + 1 :]]
    if any(map(is_number, names)) or len(set(names)) < len(names):
        return first
    set_apart = sample[full][0] > sample[full - 1][0] + 1
    heads_numbers = any(map(is_number, below[0])) and set(names).isdisjoint(chain(*below))
    return full if set_apart or heads_numbers else first


def _stray_numbers(header: list[str]) -> list[str]:
    """The numbers that suggest that `header` is a record."""
    numbers = [name for name in _filled(header) if is_number(name)]
    # Years, item numbers and wavelengths are names too; they rise in even steps.
    steps = {round(b - a, 6) for a, b in pairwise(map(parse_number, numbers))}
    is_series = len(steps) == 1 and (steps == {1} or (len(numbers) > 3 and min(steps) > 0))
    return [] if is_series or _filled(header) == ["0"] else numbers


def _fit_header(header: list[str], body: list[list[str]]) -> list[str]:
    """Drop the empty columns on the right, and make room for row names as R writes them."""
    if body and header[-1].strip() and all(len(cells) == len(header) + 1 for cells in body):
        labels = {cells[0] for cells in body}
        if len(labels) == len(body) > 1 and any(cells[-1].strip() for cells in body):
            return ["", *header]
    return header[: max(_extent(cells[: len(header)]) for cells in [header, *body])]


def _without_footer(rows: Iterator[Row], width: int, notices: Notices) -> Iterator[Row]:
    """Hold back the rows that may be footnotes or a total, until a record follows them."""
    held: list[Row] = []
    previous = None
    for number, cells in rows:
        follows_gap = previous is not None and (bool(held) or number > previous + 1)
        if not _extent(cells):
            if held and len(held) < SAMPLE_ROWS:
                held.append((number, cells))
            else:
                yield number, cells
            continue
        if previous is not None and len(held) < SAMPLE_ROWS and _is_note(cells, width, follows_gap):
            held.append((number, cells))
        else:
            yield from held
            held.clear()
            yield number, cells
        previous = number
    if held:
        number, cells = held[0]
        notices.add(
            f"From row {number} on ({quote(cells[0].strip())}), the file is read as a footer, "
            "and left out."
        )


def _is_note(cells: list[str], width: int, follows_gap: bool) -> bool:
    first = cells[0].strip()
    if first.rstrip(":").lower() in _TOTALS:
        return width > 1 and all(map(is_number, _filled(cells[1:])))
    if width == 1 or _extent(cells) > 1:
        return False
    is_phrase = first.startswith(("#", "```")) or ": " in first
    return is_phrase or (" " in first and (follows_gap or len(cells) == 1))


def _records(
    rows: Iterator[Row], header: list[str], notices: Notices, keep_empty_rows: bool
) -> Iterator[Row]:
    """Yield the rows that hold data, each as wide as the header."""
    width = len(header)
    # A header of numbers, such as 0,1,2, could be a record as well.
    repeated_header = None if all(map(is_number, _filled(header))) or width == 1 else header
    for number, cells in rows:
        extent = _extent(cells)
        if extent > width:
            raise ValueError(
                f"Row {number} has {extent} cells but the header has {width}. Put quotes around "
                "a cell that holds the delimiter, or set `delimiter`, `header_row` or `skip_rows`."
            )
        if not extent:
            if len(cells) < width or (len(cells) == 1 and cells[0]):
                continue  # a blank line
            if not keep_empty_rows:
                message = f"Rows with only empty cells are left out, first row {number}."
                notices.add(message, topic="empty rows")
                continue
        if len(cells) < width:
            notices.add(
                f"Row {number} has {len(cells)} cells but the header has {width}; "
                "the last cells of such rows are read as missing.",
                topic="short rows",
            )
        if len(cells) != width:
            cells = cells[:width] + [""] * (width - len(cells))
        if cells == repeated_header:
            notices.add(f"Row {number} repeats the header and is left out.", topic="header")
            continue
        yield number, cells
