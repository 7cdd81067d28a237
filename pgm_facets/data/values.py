"""What a single cell means: a number, a category, or nothing."""

import math
import re
import unicodedata
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

State = str | int | float | bool

_NUMBER = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_TRUTH = {"false": 0, "true": 1}


def is_blank(value: object) -> bool:
    """Whether a cell is text with nothing in it, which counts as missing."""
    return isinstance(value, str) and not value.strip()


def as_number(value: object) -> float:
    """The number that a cell holds or spells; NaN if there is none."""
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value) else math.nan
    if not isinstance(value, Real | Decimal | np.bool_):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def as_state(value: object) -> State:
    """A cell as a plain Python value that any model file can hold."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return int(float(value)) if float(value).is_integer() else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)


def fold(text: str) -> str:
    """What is left of `text` when case, spacing and a full stop are disregarded."""
    words = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return words.removesuffix(".") if words[-2:-1].isalpha() else words


def sorted_states(values: Iterable[object]) -> tuple[State, ...]:
    """The distinct states among `values`: numbers in numeric order, then text."""
    states = {as_state(value) for value in values}
    numbers = {state for state in states if not isinstance(state, str)}
    texts = {state for state in states - numbers if as_number(state) not in numbers}

    def rank(state: State) -> tuple[float, str]:
        number = as_number(state)
        return math.inf if math.isnan(number) else number, str(state)

    return tuple(sorted(numbers | texts, key=rank))


def match_states(values: Iterable[object], states: tuple) -> list[float]:
    """The position in `states` of each value; NaN where there is none.

    A value that is no state still matches the one state that it is another spelling of.
    """
    exact = {state: position for position, state in enumerate(states)}
    loose: dict[Hashable, float] = {}
    for position, state in enumerate(states):
        meaning = _meaning(as_state(state))
        loose[meaning] = math.nan if meaning in loose else position

    def match(value: object) -> float:
        if value in exact:
            return exact[value]
        state = as_state(value)
        return exact[state] if state in exact else loose.get(_meaning(state), math.nan)

    return [match(value) for value in values]


def _meaning(state: State) -> Hashable:
    """What 1, 1.0, "1" and True have in common, or "Yes" and "yes "."""
    number = as_number(state)
    if math.isnan(number):
        text = fold(str(state))
        return _TRUTH.get(text, text)
    if number.is_integer():
        return number if abs(number) < 2**53 else str(state).strip()
    return float(f"{number:.7g}")  # as much as survives float32
