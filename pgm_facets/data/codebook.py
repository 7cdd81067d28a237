"""A codebook: a table with a row for each column, in which the user overrules our guesses."""

import difflib
import math
import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pgm_facets.data.cells import factorize
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.schema import CATEGORICAL, CONTINUOUS
from pgm_facets.data.values import State, as_number, as_state, fold, match_states

MODEL, IGNORE, WEIGHT = ROLES = ("model", "ignore", "weight")
ORDINAL, TICK_BOX, CHOICES, RANKING, DUMMY = "ordinal", "tick box", "choices", "ranking", "dummy of"
TYPES = (CONTINUOUS, CATEGORICAL, ORDINAL, TICK_BOX, CHOICES, RANKING, f"{DUMMY} NAME")
FIELDS = ("column", "role", "type", "order", "missing", "join", "range", "label", "values", "why")
#: Among the `missing` codes: the zeros of rows that never saw the column's form.
UNOPENED = "(unopened form)"

Limits = tuple[float | None, float | None]

_ITEM = re.compile(r"(?:\\.?|[^\\|])+", re.S)
_RANGE = re.compile(r"(?:from)?\s*(\S+?)??\s*(?:(?:\bup to|to|\.\.)\s*(\S+))?")


@dataclass(frozen=True)
class Entry:
    """One row of a codebook. A field that is None is left to be guessed."""

    row: int = field(default=0, compare=False)  # as a spreadsheet numbers it
    column: str = field(default="", compare=False)
    role: str | None = None
    type: str | None = None
    dummy_of: str = ""
    order: tuple[State, ...] = ()
    missing: tuple[State, ...] | None = None
    joins: tuple[tuple[State, State], ...] = ()
    limits: Limits | None = None
    label: str | None = None
    why: str = ""

    def error(self, problem: str) -> ValueError:
        return ValueError(f"The codebook, row {self.row} ({quote(self.column)}): {problem}")


Entries = dict[Hashable, Entry]


def read_entries(codebook: pd.DataFrame, frame: pd.DataFrame) -> Entries:
    """Check a codebook against the table that it describes, and read its answers as the table's."""
    entries = dict(each_entry(codebook, frame.columns, frame))
    weights = [entry for entry in entries.values() if entry.role == WEIGHT]
    if len(weights) > 1:
        raise weights[1].error("an earlier row has the role weight too. Keep one of them.")
    return entries


def each_entry(
    codebook: pd.DataFrame, names: Collection[Hashable], frame: pd.DataFrame | None = None
) -> Iterator[tuple[Hashable, Entry]]:
    """The entries of the columns `names`. Without their `frame`, answers are read as they stand."""
    rows = _rows(codebook)
    find = _Names(names)
    found = {number: find(cells["column"]) for number, cells in rows.items()}
    listed = set(found.values())
    unlisted = [name for name in names if name not in listed]
    seen: dict[Hashable, int] = {}
    for number, cells in rows.items():
        name = found[number]
        entry = Entry(number, cells["column"])
        if name is None:
            if fold(cells.get("role", "")) in (IGNORE, WEIGHT) and not _hint(
                cells["column"], unlisted
            ):
                continue  # the user has dropped it
            hint = _hint(cells["column"], unlisted or names) or " Mend the name, or delete the row."
            raise entry.error(f"the table has no such column.{hint}")
        if seen.setdefault(name, number) != number:
            raise entry.error(f"row {seen[name]} is about this column too. Keep one of them.")
        is_listed = any(cells.get(key) for key in ("order", "missing", "join"))
        values = factorize(frame[name])[1] if frame is not None and is_listed else []
        yield name, _read_answers(_read_type(entry, cells), cells, values)


def write_list(items: Iterable[object]) -> str:
    """Answers as one cell, from which `_split` gets them back."""
    return _join([_escape(item) for item in items])


def write_joins(joins: Iterable[tuple[State, State]]) -> str:
    return _join([" = ".join(_escape(side, "=") for side in pair) for pair in joins])


def _escape(item: object, more: str = "") -> str:
    return re.sub(rf"[\\|{more}]", r"\\\g<0>", str(item).strip())


def _join(texts: list[str]) -> str:
    is_one_with_marks = len(texts) == 1 and re.search("[,;\n]", texts[0])
    return " | ".join(texts) + (" |" if is_one_with_marks else "")


def _rows(codebook: pd.DataFrame) -> dict[int, dict[str, str]]:
    """The cells of each row that is not blank, by its number in a spreadsheet."""
    if codebook.index.name == "column":
        codebook = codebook.reset_index()
    headers = [fold(str(header)) for header in codebook.columns]
    if "column" not in headers:
        raise ValueError(
            f"The codebook needs the header 'column', but has {quote_all(codebook.columns)}. "
            "`pgm-facets columns DATA` writes one to start from."
        )
    for position, header in enumerate(headers):
        if header in FIELDS and header in headers[:position]:
            raise ValueError(f"The codebook has the header {quote(header)} twice.")
        if header not in FIELDS and (hint := _hint(header, set(FIELDS) - set(headers), 0.7)):
            raise ValueError(f"The codebook has the unknown header {quote(header)}.{hint}")
    numbers = codebook.index if codebook.index.name == "row" else range(2, len(codebook) + 2)
    rows = {}
    for number, row in zip(numbers, codebook.to_numpy(dtype=object), strict=True):
        cells = {h: _text(cell) for h, cell in zip(headers, row, strict=True) if h in FIELDS}
        if cells["column"]:
            rows[number] = cells
        elif any(cells.values()):
            raise ValueError(f"The codebook, row {number}: the name of the column is missing.")
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, dict):
        return write_joins(cell.items())
    if isinstance(cell, list):
        return write_list(cell)
    if pd.isna(cell) is True:  # type: ignore[call-overload]
        return ""
    return re.sub(r"^'(?=\s*[-=+@\uff1d\uff0b\uff0d\uff20])", "", str(as_state(cell)).strip())


class _Names:
    """Finds a column by its name, which a spreadsheet may have turned from 007 into 7."""

    def __init__(self, names: Collection[Hashable]) -> None:
        self._exact = {str(name).strip(): name for name in names}

    def __call__(self, text: str) -> Hashable | None:
        if text in self._exact:
            return self._exact[text]
        (place,) = match_states([text], tuple(self._exact))
        return None if np.isnan(place) else list(self._exact.values())[int(place)]


def _hint(text: str, known: Iterable[object], cutoff: float = 0.6) -> str:
    spellings = {fold(str(each)): each for each in known}
    close = difflib.get_close_matches(fold(text), spellings, n=1, cutoff=cutoff)
    return f" Did you mean {quote(spellings[close[0]])}?" if close else ""


def _read_type(entry: Entry, cells: dict[str, str]) -> Entry:
    role, kind, dummy_of = fold(cells.get("role", "")), fold(cells.get("type", "")), ""
    if match := re.fullmatch(r"dummy\s+of\s+(.+)", cells.get("type", ""), re.I | re.S):
        kind, dummy_of = DUMMY, match[1]
    for header, word, known in (("role", role, ROLES), ("type", "" if match else kind, TYPES)):
        if word and word not in known:
            raise entry.error(
                f"the {header} {quote(cells[header])} is unknown. Choose from {', '.join(known)}."
            )
    if cells.get("order") and kind not in ("", ORDINAL) and role in ("", MODEL):
        raise entry.error(
            f"it has an order, but the type {cells['type']}. Make the type ordinal, or empty the "
            "order."
        )
    return replace(
        entry,
        role=role or None,
        type=kind or (ORDINAL if cells.get("order") else None),
        dummy_of=dummy_of,
        limits=_read_range(entry, cells["range"]) if "range" in cells else None,
        label=" ".join(cells["label"].split()) if "label" in cells else None,
        why=" ".join(cells.get("why", "").split()),
    )


def _read_range(entry: Entry, text: str) -> Limits:
    match = _RANGE.fullmatch(text.casefold())
    if match and np.isnan(as_number(text)):
        low, high = (as_number(end) if end else None for end in match.groups())
        if (-math.inf if low is None else low) < (math.inf if high is None else high):
            return low, high
    raise entry.error(
        f"the range {quote(text)} should be like '0 to 120', 'from 0.5' or 'up to 120'."
    )


def _read_answers(entry: Entry, cells: dict[str, str], values: list) -> Entry:
    states = tuple(map(as_state, values))
    order, missing = (_split(cells.get(header, ""), states) for header in ("order", "missing"))
    pairs = [_split_join(entry, text) for text in _split(cells.get("join", ""), None)]
    spellings = _as_answers([spelling for spelling, _ in pairs], states)
    targets = _as_answers([target for _, target in pairs], states)
    levels = _as_answers(order, tuple(dict.fromkeys(states + targets)))
    codes = _as_answers(missing, states)
    lists = {"order": levels, "missing": codes, "join": spellings}
    for header in ("order", "join"):
        if twice := [each for each in lists[header] if lists[header].count(each) > 1]:
            raise entry.error(f"{header} has {quote(twice[0])} twice.")
    joins = tuple((old, new) for old, new in zip(spellings, targets, strict=True) if old != new)
    if chained := [new for _, new in joins if new in dict(joins)]:
        raise entry.error(f"{quote(chained[0])} stands on both sides of a join.")
    if both := [code for code in codes if code in levels]:
        raise entry.error(f"{quote(both[0])} is both in the order and missing. Keep one of them.")
    for answer in (*levels, *codes):
        if answer not in states and re.fullmatch(r"[-\d.]+([\s,]+[-\d.]+)+", str(answer)):
            raise entry.error(f"no cell holds {quote(answer)}. Put | between its numbers.")
    if len(levels) == 1:
        raise entry.error("an order needs two answers or more. Put | between them.")
    mentioned = {*levels, *codes, *spellings, *targets}
    unlisted = [state for state in states if isinstance(state, str) and state not in mentioned]
    for header, answers in (lists | {"join": spellings + targets}).items():
        for answer in answers:
            is_absent = isinstance(answer, str) and answer not in states and len(unlisted) < 1_000
            if is_absent and (hint := _hint(str(answer), unlisted, 0.85)):
                raise entry.error(f"{header} has {quote(answer)}, which no cell holds.{hint}")
    # The order lists the answers as they are after joining.
    levels = tuple(dict.fromkeys(dict(joins).get(level, level) for level in levels))
    return replace(entry, order=levels, missing=codes if "missing" in cells else None, joins=joins)


def _split(text: str, states: tuple | None) -> list[str]:
    """The items between bars; in a cell without any, between semicolons, line breaks or commas."""
    if "|" in text:
        return [item.strip() for item in _ITEM.findall(text) if item.strip()]
    for whole in (text, text.replace(",", ".")) if states else ():
        if not np.isnan(match_states([whole], states or ())[0]):
            return [whole]
    if states and re.fullmatch(r"-?\d+,\d+", text):  # two numbers, or one with a decimal comma?
        is_two = not np.isnan(match_states(text.split(","), states)).any()
        return text.split(",") if is_two else [text]
    is_one_join = states is None and text.count("=") == 1
    separator = "[;\n]" if re.search("[;\n]", text) or is_one_join else ","
    return [item.strip() for item in re.split(separator, text) if item.strip()]


def _split_join(entry: Entry, text: str) -> tuple[str, str]:
    for sign in (r"\s+=\s+", r"(?<!\\)="):
        if len(sides := re.split(sign, text)) == 2 and all(map(str.strip, sides)):
            return sides[0].strip(), sides[1].strip()
    raise entry.error(f"the join {quote(text)} should be like 'Ja = Yes | Nein = No'.")


def _as_answers(items: Sequence[str], states: tuple) -> tuple[State, ...]:
    """Each item as the column spells it; failing that, as a number or as it stands."""
    texts = [re.sub(r"\\([\\|=])", r"\1", item) for item in items]

    def answer(text: str, place: float) -> State:
        if not np.isnan(place):
            return states[int(place)]
        return as_state(number) if math.isfinite(number := as_number(text)) else text

    return tuple(map(answer, texts, match_states(texts, states))) if texts else ()
