"""What every file format hands to the cleaning: named columns, in blocks of rows."""

import importlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from types import ModuleType

import numpy as np
import pandas as pd

from pgm_facets.data.messages import warn
from pgm_facets.readwrite.tables.limits import check_width
from pgm_facets.readwrite.tables.options import ColumnType

BLOCK_CELLS = 500_000

# A row of a file: its number as an editor or a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Source:
    """An opened file.

    Attributes
    ----------
    names
        The column names, all different.
    blocks
        Starts a pass over the file. Each block is indexed by row number.
    typed
        Whether the file tells numbers from text. If not, every cell arrives as text.
    declared
        Types that the file declares for columns that arrive as text.
    labels
        For each coded column, the label of each code.
    delimiter
        What separates the cells of delimited text; a clue to its decimal mark.
    decimal
        The decimal mark, if the format fixes it.
    n_rows
        The number of rows, if it is known before they are read.
    questions
        The question or description of each column that has one.
    levels
        The level of measurement of each column: "nominal", "ordinal" or "scale".
    weight
        The column that the file declares to hold the rows' weights.
    index
        The columns that are a saved index.
    dates
        For each column of dates or durations that arrives as numbers or text, what converts it.
    """

    names: list[str]
    blocks: Callable[[], Iterator[pd.DataFrame]]
    typed: bool = False
    declared: Mapping[str, ColumnType] = field(default_factory=dict)
    labels: Mapping[str, Mapping[float | str, str]] = field(default_factory=dict)
    delimiter: str | None = None
    decimal: str | None = None
    n_rows: int = 0
    questions: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, str] = field(default_factory=dict)
    weight: str | None = None
    index: Sequence[str] = ()
    dates: Mapping[str, Callable[[pd.Series], pd.Series]] = field(default_factory=dict)


class Notices:
    """What was done to a file. Each thing is said once, however many blocks it concerned."""

    def __init__(self) -> None:
        self._messages: dict[Hashable, str] = {}
        self._cell_counts: Counter[Hashable] = Counter()

    def add(self, message: str, *, topic: Hashable = None, n_cells: int = 0) -> None:
        """Keep `message`, unless there is one on the same `topic`."""
        self._messages.setdefault(topic or message, message)
        self._cell_counts[topic or message] += n_cells

    def warn(self) -> None:
        for topic, message in self._messages.items():
            count = self._cell_counts[topic]
            warn(message + (f" ({count:,} cells)" if count > 1 else ""))


def block_length(n_columns: int) -> int:
    # Each column of a block has a fixed cost, so a wide table's blocks must not get too short.
    return max(BLOCK_CELLS // max(n_columns, 1), 200)


def text_blocks(rows: Iterable[Row], names: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Gather rows that have one cell for each name."""
    rows = iter(rows)
    while batch := list(islice(rows, block_length(len(names)))):
        numbers, cells = zip(*batch, strict=True)
        grid = np.array(cells, dtype=object)
        yield pd.DataFrame(grid, index=np.array(numbers), columns=list(names), dtype="str")


def placeholder_name(position: int) -> str:
    return f"column {position + 1}"


def distinct_names(header: Sequence[str], notices: Notices) -> list[str]:
    """Trim the names, and tell apart those that are blank or repeated."""
    check_width(len(header))
    given = [" ".join(cell.split()) or placeholder_name(i) for i, cell in enumerate(header)]
    taken, copies, names = set(given), Counter[str](), []
    for name in given:
        copies[name] += 1
        unique = name
        if copies[name] > 1:
            while (unique := f"{name} ({copies[name]})") in taken:
                copies[name] += 1
            taken.add(unique)
            notices.add(
                f"Several columns are named {name!r}; the second is read as {unique!r}.",
                topic=("repeated name", name),
            )
        names.append(unique)
    return names


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}: run 'pip install {package}', "
            f"or install pgm-facets with its extra [{extra}]."
        ) from error


@contextmanager
def reading(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one kind of error."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"The file is damaged, locked by a password, or not {format_name}: {error}"
        ) from error
