"""Whether a training column is continuous, categorical, or of no use for clustering."""

import datetime
import re
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.cells import (
    MAX_MAGNITUDE,
    declared_categories,
    describe_cell,
    factorize,
    holds_numbers,
    observed_numbers,
    write_numbers,
)
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.names import is_counter, is_id
from pgm_facets.data.schema import CATEGORICAL, CONTINUOUS, Traits
from pgm_facets.data.values import State, as_number, as_state, sorted_states

MAX_CATEGORIES = 1_000
MAX_CODES = 10  # up to this many distinct whole numbers are a coded answer

_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, pd.Period)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAYS = (
    r"\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?",
    r"\d\d?(?P<b>[-/.])\d\d?(?P=b)\d{4}",
    r"\d\d?/\d\d?/\d\d",
    rf"\d\d?(st|nd|rd|th|\.)?[- ]?{_MONTH}[-, ]*\d\d(\d\d)?",
    rf"{_MONTH} \d\d?(st|nd|rd|th)?,? \d{{4}}",
)
_DATE = re.compile(rf"\s*([a-z]{{3,9}}, )?({'|'.join(_DAYS)})((,? |T|:)\d\d?:\d\d.*)?\s*", re.I)
_PADDED_CODE = re.compile(r"\s*0\d+\s*")

# "auto": the rule for coded answers applies; "listed" or "unlisted": the user has chosen.
Choice = Literal["auto", "listed", "unlisted"]


class Treatment(NamedTuple):
    """What becomes of a column. One with `advice` is worth a warning."""

    note: str
    states: tuple | None = None
    advice: str = ""
    modelled: bool = True
    traits: Traits = Traits()


def set_aside(reason: str, advice: str) -> Treatment:
    return Treatment(f"set aside: {reason}", advice=advice, modelled=False)


TO_MODEL = "To model such a column, give it the role model in a `codebook`."
ROW_WEIGHTS = set_aside("the rows' weights", "")

_EMPTY = set_aside("every cell is missing", "Drop such columns, or check how they were read.")
_CONSTANT = set_aside("constant", "One value cannot tell rows apart; drop such columns.")
_TIME = set_aside(
    "dates or times", "To model them, convert them to numbers (such as days) or to categories."
)
_IDENTIFIER = set_aside("looks like an ID", TO_MODEL)
_FREE_TEXT = set_aside(
    "looks like an ID or free text",
    "Drop such columns; to model one, group its values or list it in `categorical`.",
)


def choose_treatment(column: pd.Series, choice: Choice) -> Treatment:
    """Type a column from its rows of positive weight."""
    if (declared := declared_categories(column)) is not None:
        return _treat_declared(column, declared, choice)
    if holds_numbers(column):
        return _treat_numbers(column, choice)
    return _treat_labels(column, choice)


def treat_as_box(column: pd.Series, blank: State) -> Treatment:
    """Type a tick box whose blanks were filled with `blank`, which comes first."""
    states = choose_treatment(column, "listed").states or ()
    return Treatment(CATEGORICAL, (blank, *(state for state in states if state != blank)))


def treat_as_numbers(column: pd.Series) -> Treatment:
    """Type a column that is known to be continuous, whatever it looks like."""
    numbers = np.empty(len(column))
    if len(unread := write_numbers(column, numbers)):
        raise ValueError(
            f"{describe_cell(column, unread[0])}, which is no number. Correct such cells, or list "
            "them as missing."
        )
    treatment = _treat_numbers(pd.Series(numbers, name=column.name), "unlisted")
    return Treatment(CONTINUOUS) if treatment is _IDENTIFIER else treatment


def judge_words(numbers: Floats, counts: np.ndarray) -> Literal["stray", "doubtful", "answers"]:
    """What the words in a column are, given its distinct cells as `numbers`, or NaN for a word.

    A few among measurements are stray. Among codes, as in 1, 2, 3+, they are doubtful.
    """
    is_word = np.isnan(numbers)
    n_words, share = is_word.sum(), counts[is_word].sum() / max(counts.sum(), 1)
    is_measured = not _are_codes(numbers[~is_word])
    are_few = n_words <= 3 or (n_words <= MAX_CODES and share <= 0.05)
    if n_words and is_measured and are_few and n_words < len(numbers) / 2:
        return "stray"
    is_doubtful = share <= 0.5 or (n_words <= MAX_CODES < len(numbers) - n_words)
    return "doubtful" if n_words and is_doubtful else "answers"


def _treat_declared(column: pd.Series, declared: pd.Categorical, choice: Choice) -> Treatment:
    observed = declared.codes[declared.codes >= 0]
    if not len(observed):
        return _EMPTY
    used = np.unique(observed)
    n_unused = len(declared.categories) - len(used)
    # As in a subset of a larger table. Each would cost a parameter in every cluster.
    is_pruned = choice != "listed" and not declared.ordered and n_unused > max(len(used), MAX_CODES)
    categories = declared.categories[used] if is_pruned else declared.categories
    _check_categories(column, len(categories))
    states = tuple(dict.fromkeys(map(as_state, categories)))
    if len(states) < 2:
        return _CONSTANT
    if choice != "listed" and _is_free_text(len(used), len(observed)):
        advice = "Drop an ID or free text; otherwise list the column in `categorical`."
        return Treatment("categorical: as declared, though few cells repeat", states, advice)
    if is_pruned:
        note = f"categorical: without the {n_unused:,} declared categories that no row has"
        return Treatment(note, states, "To keep them, list the column in `categorical`.")
    return Treatment(CATEGORICAL, states)


def _treat_numbers(column: pd.Series, choice: Choice) -> Treatment:
    numbers = observed_numbers(column)
    if not len(numbers):
        return _EMPTY
    if choice == "listed":
        return _categorical(column, factorize(column)[1], "categorical: numbers, as requested")
    spread = np.ptp(numbers)
    if spread <= 2 * np.spacing(abs(numbers[0])):  # 0.1 + 0.2 and 0.3 are no two clusters
        return _CONSTANT
    if spread < 1 / MAX_MAGNITUDE:
        raise ValueError(
            f"Column {quote(column.name)} varies by only {spread:.3g}, and squares underflow "
            f"below {1 / MAX_MAGNITUDE:g}. Rescale the column."
        )
    if choice == "auto" and _are_codes(numbers):
        values = factorize(column)[1]
        return _categorical(column, values, f"categorical: {len(values)} distinct whole numbers")
    return _IDENTIFIER if _is_identifier(column, numbers) else Treatment(CONTINUOUS)


def _treat_labels(column: pd.Series, choice: Choice) -> Treatment:
    codes, values = factorize(column)
    if len(values) == 1 and (codes < 0).any():
        return _CONSTANT._replace(advice="If it is a tick box, fill its blanks; otherwise drop it.")
    if len(values) < 2:
        return _CONSTANT if values else _EMPTY
    if choice == "listed" or all(isinstance(value, bool | np.bool_) for value in values):
        return _categorical(column, values)
    counts = np.bincount(codes[codes >= 0])
    if counts[[_is_time(value) for value in values]].sum() > counts.sum() / 2:
        return _TIME

    numbers = np.array([as_number(value) for value in values])
    is_word = np.isnan(numbers)
    is_padded = any(isinstance(value, str) and _PADDED_CODE.fullmatch(value) for value in values)
    if not is_word.any() and not is_padded and not _are_codes(numbers):
        treatment = _treat_numbers(column, choice)
        is_continuous = treatment.note == CONTINUOUS
        return Treatment("continuous: numbers stored as text") if is_continuous else treatment
    verdict = judge_words(numbers, counts)
    if verdict == "stray" and not is_padded:
        row = int(np.argmax(codes == is_word.argmax()))
        raise ValueError(
            f"{describe_cell(column, row)}, among numbers. Correct such cells or make them "
            "missing, or list the column in `categorical`."
        )
    if _is_free_text(len(values), counts.sum()):
        return _FREE_TEXT
    if verdict != "answers":
        words = quote_all(value for value, word in zip(values, is_word, strict=True) if word)
        return _categorical(column, values, f"categorical: numbers mixed with {words}")._replace(
            advice="Make the words missing if they are no answers, or list the column in "
            "`categorical`."
        )
    return _categorical(column, values)


def _categorical(column: pd.Series, values: list, note: str = CATEGORICAL) -> Treatment:
    _check_categories(column, len(values))
    states = sorted_states(values)
    return Treatment(note, states) if len(states) > 1 else _CONSTANT


def _check_categories(column: pd.Series, n_categories: int) -> None:
    if n_categories > MAX_CATEGORIES:
        raise ValueError(
            f"Column {quote(column.name)} has {n_categories:,} categories; the limit is "
            f"{MAX_CATEGORIES:,}. Merge its rare categories, or drop it if it is an ID or free "
            "text."
        )


def _are_whole(numbers: Floats) -> bool:
    return bool((numbers == np.rint(numbers)).all())


def _are_codes(numbers: Floats) -> bool:
    # The first rows settle it for nearly every measurement.
    return all(
        _are_whole(part) and len(pd.unique(part)) <= MAX_CODES for part in (numbers[:100], numbers)
    )


def _is_identifier(column: pd.Series, numbers: Floats) -> bool:
    """Distinct whole numbers alone prove nothing, as incomes show: it takes a name or a counter."""
    n_rows = len(numbers)
    if n_rows <= MAX_CODES or not _are_whole(numbers):
        return False
    if is_id(column.name) or is_counter(column.name):
        return len(pd.unique(numbers)) > n_rows / 2
    # A short run that starts elsewhere than at 0 or 1 may well be ages or years.
    is_long = n_rows >= (20 if numbers[0] in (0, 1) else 200)
    return is_long and bool((np.diff(numbers) == 1).all())


def _is_free_text(n_distinct: int, n_rows: int) -> bool:
    if n_distinct == n_rows:
        return n_distinct > MAX_CODES
    return n_distinct > max(2 * MAX_CODES, n_rows / 2)


def _is_time(value: object) -> bool:
    if isinstance(value, str):
        return _DATE.fullmatch(value) is not None
    return isinstance(value, _TIME_TYPES)
