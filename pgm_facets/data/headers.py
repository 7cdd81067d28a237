"""The rows that survey tools write between the column names and the first respondent."""

import re
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from pgm_facets.data.names import QUALTRICS_LABELS, SURVEYMONKEY_IDS, SURVEYMONKEY_LABELS
from pgm_facets.data.values import as_number

SAMPLE_ROWS = 100

_IMPORT_ID = re.compile(r"""\s*\{\s*["']ImportId["']""")

Name = TypeVar("Name", bound=Hashable)
Grid = Sequence[Sequence[str]]  # rows of text, of any lengths


def count_extra_rows(rows: Grid, *, guess: bool = True) -> int:
    """How many of the first `rows` below the names are Qualtrics' questions and import IDs.

    With `guess`, a row of questions is recognised whatever wrote it.
    """
    for position, cells in enumerate(rows[:2]):
        if any(_IMPORT_ID.match(cell) for cell in cells):
            return position + 1
    if len(rows) < 2:
        return 0
    is_qualtrics = not QUALTRICS_LABELS.isdisjoint(_unrepeated(rows))
    return int(is_qualtrics or (guess and _are_questions(rows)))


def questions_in(names: Sequence[Name], extra_rows: Grid) -> dict[Name, str]:
    """The question of each column, from the rows that `count_extra_rows` counted."""
    pairs = zip(names, extra_rows[0] if extra_rows else (), strict=False)
    return {name: text.strip() for name, text in pairs if text and not _IMPORT_ID.match(text)}


def is_subheader(names: Sequence[str], rows: Grid) -> bool:
    """Whether the first of `rows` is SurveyMonkey's, with the options of the questions above."""
    if len(rows) < 2 or not all(rows[:2]) or rows[0][0].strip() == rows[1][0].strip() != "":
        return False
    if names[0].strip() in SURVEYMONKEY_IDS and not rows[0][0].strip():
        has_unnamed = any(not name.strip() or name.startswith("Unnamed: ") for name in names)
        if has_unnamed and rows[1][0].strip():
            return True
    return not SURVEYMONKEY_LABELS.isdisjoint(_unrepeated(rows))


def join_subheader(header: Sequence[str], subheader: Sequence[str]) -> list[tuple[str, str]]:
    """A short name and the full question for each column. A question spans the blanks after it."""
    pairs, question = [], ""
    for above, below in zip(header, subheader, strict=True):
        question = above.strip() or (question if below.strip() else "")
        part = "" if below.strip() in SURVEYMONKEY_LABELS else below.strip()
        pairs.append((part or question, ": ".join(filter(None, [question, part]))))
    is_repeated = pd.Index([name for name, _ in pairs]).duplicated(keep=False)
    return [
        (full if repeated or not np.isnan(as_number(name)) else name, full)
        for (name, full), repeated in zip(pairs, is_repeated, strict=True)
    ]


def header_rows_of(frame: pd.DataFrame) -> tuple[int, dict[Hashable, str]]:
    """How many rows belong to the header, as after `pandas.read_csv`; and their questions."""
    if len(frame) < 2 or all(dtype.kind not in "OU" for dtype in frame.dtypes):
        return 0, {}
    first = frame.iloc[0].dropna()
    if not all(isinstance(cell, str) for cell in first) or not any(map(_may_head, first)):
        return 0, {}
    cells = frame.iloc[:SAMPLE_ROWS].to_numpy(dtype=object)
    rows = [list(map(str, row)) for row in np.where(pd.isna(cells), "", cells)]
    names = [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in frame.columns]
    if is_subheader(names, rows):
        questions = [full for _, full in join_subheader(names, rows[0])]
        return 1, dict(zip(frame.columns, questions, strict=True))
    count = count_extra_rows(rows)
    return count, questions_in(list(frame.columns), rows[:count])


def _may_head(cell: str) -> bool:
    return len(cell) > 2 and np.isnan(as_number(cell))


def _below(rows: Grid, position: int) -> list[str]:
    """The filled cells of a column, below the first row."""
    cells = (row[position].strip() for row in rows[1:] if position < len(row))
    return [cell for cell in cells if cell]


def _unrepeated(rows: Grid) -> list[str]:
    """Those of the tools' own labels in the first row that do not occur again below."""
    labels = QUALTRICS_LABELS | SURVEYMONKEY_LABELS
    return [
        cell for j, cell in enumerate(rows[0]) if cell in labels and cell not in _below(rows, j)
    ]


def _are_questions(rows: Grid) -> bool:
    """Whether the first row is phrases, above columns of numbers or of a few other answers."""
    first = [cell.strip() for cell in rows[0]]
    is_phrase = [cell.endswith("?") or cell.count(" ") > 1 for cell in first]
    if len(rows) <= 10 or sum(is_phrase) < 2 or not np.isnan(list(map(as_number, first))).all():
        return False
    evidence = n_regular = n_phrases = 0
    for j, cell in enumerate(first):
        below = _below(rows, j)
        if cell in below:
            return False
        is_numeric = bool(below) and np.isnan(list(map(as_number, below))).mean() < 0.2
        if cell and below and (is_numeric or len(set(below)) <= len(below) / 4):
            evidence += 2 if is_numeric else 1
            n_regular += 1
            n_phrases += is_phrase[j]
    return evidence >= 3 and n_phrases >= max(2, n_regular / 2)
