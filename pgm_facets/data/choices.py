"""Questions that take several answers: a tick box for each, or a list or a ranking in one cell."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgm_facets.data.cells import factorize
from pgm_facets.data.values import State, as_state

MAX_OPTIONS = 60

_SEPARATORS = ";|\n,>"
_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_PRINTED_LIST = re.compile(rf"\[\s*(?:{_QUOTED}\s*(?:,\s*)?)*\]")  # by Python, or as JSON
_TICKS = {"x", "y", "yes", "checked", "selected", "ticked", "on", "\u2713", "\u2714"}


def find_tick_boxes(
    columns: Mapping[Hashable, pd.Series], labels: Mapping[Hashable, str]
) -> dict[Hashable, State]:
    """The columns that hold an option's text or a blank, each with the state for a blank."""
    boxes: dict[Hashable, State] = {}
    ticks = {name: _sole_value(column) for name, column in columns.items()}
    for is_candidate, names in groupby(ticks, key=lambda name: ticks[name] is not None):
        run = list(names) if is_candidate else []
        blanks = [factorize(columns[name])[0] < 0 for name in run]
        # Constants that some rows lack, such as a country and its currency, are lacked together.
        is_question = len({blank.tobytes() for blank in blanks}) > 1 and np.mean(blanks) > 0.1
        for name, blank in zip(run, blanks, strict=True):
            tick = ticks[name]
            if is_question or _is_tick(tick, f"{name}: {labels.get(name, '')}", blank.mean()):
                boxes[name] = _blank_for(tick)
    return boxes


def blank_of_box(column: pd.Series, *, is_known: bool = False) -> str | int | None:
    """The state for a blank, if the column could be a tick box: a word, 1 or True, and blanks.

    If it `is_known` to be one, any whole number but 0 will do.
    """
    tick = _sole_value(column)
    return _blank_for(tick) if isinstance(tick, str) or tick == 1 or (is_known and tick) else None


def _blank_for(tick: State | None) -> str | int:
    return "not ticked" if isinstance(tick, str) else False if tick is True else 0


def _sole_value(column: pd.Series) -> State | None:
    """The one value of a column that has blanks too, unless it is a zero or a date."""
    if column.dtype.kind in "mM" or (column.dtype.kind in "iuf" and not column.hasnans):
        return None
    if not _is_one_value(factorize(column.iloc[:100])[1]):
        return None
    codes, values = factorize(column)
    if not values or not _is_one_value(values) or codes.min() >= 0 or codes.max() < 0:
        return None
    tick = as_state(values[0])
    return tick if tick and tick != "not ticked" and not isinstance(tick, float) else None


def _is_one_value(values: list) -> bool:
    """Whether the values are at most one, though it may be typed as "x", "X" and "x."."""
    return len(values) <= 4 and len({str(value).casefold().strip(" .") for value in values}) <= 1


def _is_tick(value: State | None, question: str, blank_share: float) -> bool:
    if not isinstance(value, str) or not (text := value.casefold().strip(" .")):
        return False
    is_named = re.search(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", question.casefold())
    return bool(is_named) or (text in _TICKS and blank_share > 0.05)


class Options(NamedTuple):
    """What the cells of a column list."""

    separator: str
    options: list[str]
    rare: list[str]  # too rare to model
    is_ranking: bool  # whether each cell has all the options, in an order of its own


def find_options(column: pd.Series, *, is_known: bool = False) -> Options | None:
    """The options, if cells list several. If that `is_known`, any list will do."""
    if column.dtype.kind not in "OU" or not isinstance(column.name, str):
        return None
    codes, values = factorize(column)
    counts = np.bincount(codes[codes >= 0], minlength=len(values))
    texts = {str(as_state(v)): int(count) for v, count in zip(values, counts, strict=True) if count}
    least = 1 if is_known else max(counts.sum() / 20, 2)
    for separator in _SEPARATORS:
        if sum(n for text, n in texts.items() if separator in text) < least:
            continue
        lists = Counter[tuple[str, ...]]()
        for text, count in texts.items():
            lists[split_choices(text, separator)] += count
        if found := _options_in(lists, separator, is_known):
            return found
    return None


def split_choices(text: str, separator: str) -> tuple[str, ...]:
    """The parts of a cell, in single spaces. A separator inside brackets is part of an option."""
    if _PRINTED_LIST.fullmatch(text):
        parts = [part[1:-1] for part in re.findall(_QUOTED, text)]
    else:
        parts = re.findall(rf"(?:\([^()]*\)|[^{re.escape(separator)}])+", text)
    return tuple(" ".join(part.split()) for part in parts if part.strip())


def place_of(option: str, text: str, separator: str) -> int:
    """Where a cell lists an option, as a number that grows along the list; -1 if it does not."""
    whole, part = (
        "\n".join(["", *split_choices(each, separator), ""]).casefold() for each in (text, option)
    )
    # A printed list keeps whole an option that holds the separator.
    return max(whole.find(part), whole.find(f"\n{option.casefold()}\n"))


def rank_of(option: str, options: Sequence[str], text: str, separator: str) -> float:
    """1 for the first of the `options` that a cell lists, and so on; NaN if it lacks this one."""
    if (place := place_of(option, text, separator)) < 0:
        return np.nan
    return sum(0 <= place_of(other, text, separator) <= place for other in options)


def _options_in(lists: Counter[tuple[str, ...]], separator: str, is_known: bool) -> Options | None:
    mentions, spellings = Counter[str](), dict[str, str]()
    for parts, count in lists.most_common():
        for part in parts:
            mentions[spellings.setdefault(part.casefold(), part)] += count
    common = {part: n for part, n in mentions.items() if n >= max(2, lists.total() / 200)}
    if len(common) < 2 or sum(common.values()) < 0.8 * mentions.total():
        return None
    options = _rejoin(common, lists, separator)
    # Choices recombine freely. "Austin, TX" and "Yes, often" have as many parts as wholes.
    wholes = {frozenset(parts) for parts in lists if all(part in common for part in parts)}
    is_free = len(wholes) > len(options) and len({len(parts) for parts in lists}) > 1
    is_capped = len(wholes) > len(options) and _change_places(lists)
    n_full = sum(count for parts, count in lists.items() if len(set(parts)) >= len(common))
    is_ranking = n_full >= 0.8 * lists.total() and len(lists) > 2 and _change_places(lists)
    is_list = is_known or is_free or is_capped or is_ranking
    if not is_list or not 2 <= len(options) <= MAX_OPTIONS:
        return None
    return Options(separator, options, [p for p in mentions if p not in common], is_ranking)


def _change_places(lists: Counter[tuple[str, ...]]) -> bool:
    """Whether a part can stand first or later, as in "pick two" but not in "red, large"."""
    firsts = {parts[0] for parts in lists if parts}
    return any(not firsts.isdisjoint(parts[1:]) for parts in lists)


def _rejoin(mentions: dict[str, int], lists: Counter[tuple[str, ...]], separator: str) -> list[str]:
    """Put together the parts that always follow one another: an option that holds a separator."""
    together = Counter[tuple[str, str]]()
    for parts, count in lists.items():
        for pair in pairwise(parts):
            together[pair] += count
    after = {a: b for (a, b), n in together.items() if n == mentions.get(a) == mentions.get(b)}
    options = []
    for first in sorted(mentions.keys() - after.values(), key=lambda p: (-mentions[p], p)):
        chain = [first]
        while chain[-1] in after:
            chain.append(after.pop(chain[-1]))
        options.append(f"{separator} ".join(chain))
    return options
