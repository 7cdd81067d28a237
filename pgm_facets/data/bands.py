"""The order of answers that hold numbers: bands such as "$1k-$5k", and "1 Very well".

Bands are read as intervals, in every notation and system of units that fits them all. They get an
order only if the intervals do not overlap, and all such readings agree.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple


def _sizes(*pairs: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in pairs for word in words.split()}


_MULTIPLIERS = _sizes(
    ("k thousand tsd", 1e3),
    ("lakh lac", 1e5),
    ("m mm mn mio million", 1e6),
    ("crore cr", 1e7),
    ("b bn mrd billion", 1e9),
)
_DURATIONS = _sizes(
    ("s sec second", 1 / 3600),
    ("m min minute", 1 / 60),
    ("h hr hour", 1),
    ("d day", 24),
    ("w wk week", 168),
    ("mo mth month", 730),
    ("y yr year", 8760),
)
_SYSTEMS = (
    _MULTIPLIERS,
    _DURATIONS,
    _sizes(
        *(("mm", 1e-3), ("cm", 0.01), ("m metre meter", 1), ("km kilometre kilometer", 1e3)),
        *(("inch inche", 0.0254), ("ft foot feet", 0.3048), ("yd yard", 0.9144)),
        ("mi mile", 1609.344),
    ),
    _sizes(
        *(("mg", 1e-3), ("g gram", 1), ("kg kilo kilogram", 1e3), ("t tonne", 1e6)),
        *(("oz ounce", 28.349523125), ("lb", 453.59237)),
    ),
    _sizes(("ml", 1e-3), ("cl", 0.01), ("dl", 0.1), ("l litre liter", 1)),
    _sizes(("kb", 1e3), ("mb", 1e6), ("gb", 1e9), ("tb", 1e12)),
    _sizes(("cent \u00a2", 0.01), ("dollar euro", 1)),
)
_UNITS = {word for system in _SYSTEMS for word in system}

_SPACES = " \u00a0\u202f\u2009'\u2019"
_NUMBER = re.compile(
    rf"(\d{{1,3}}(?:[{_SPACES}]\d{{3}})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,:]\d+)*|\.\d+)"
)
_NOTATIONS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d\d\d?)*,\d{3})(\.\d+)?"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?"),
}
_CUT = re.compile(r"[(\[]\s*([-+\w.]+)\s*,\s*([-+\w.]+)\s*[)\]]")  # by pandas' or R's `cut`
_ONE = re.compile(r"(?<=than )(an?|one)\b")
_MINUS = r"[-\u2212][$\u20ac\u00a3]?$"
_BELOW = re.compile(r"\b(under|below|less|fewer|up to|younger|lower|before|at most)\b|[<\u2264]")
_ABOVE = re.compile(r"\b(over|above|more|older|higher|greater|after|at least|plus|up)\b|[>\u2265+]")
# Words after a number that are not its unit.
_NO_UNITS = {"st", "nd", "rd", "th", "to", "and", "or", "but", "plus", "und", "oder", "et", "ou"}
_NUMBERED = re.compile(
    r"[(\[]?(-?\d+)(?:\.0+)?(?![.,]?\d)(?=[\W_]|$|st\b|nd\b|rd\b|th\b)(.*)", re.S
)


class _Label(NamedTuple):
    """An answer, cut at its one or two numbers."""

    numbers: list[str]
    units: list[str]  # the word after each number, or ""
    before: str
    after: str


def rank_by_number(answers: Sequence[str]) -> list[int] | None:
    """A rank for each answer, if all are bands, amounts or numbered, and their order is sure."""
    texts = [answer.strip().casefold() for answer in answers]
    texts = ["0" if text in ("none", "nothing", "zero") else text for text in texts]
    texts = [text if _NUMBER.search(text) else _ONE.sub("1", text) for text in texts]
    orders = {ranks for intervals in _readings(texts) if (ranks := _ranks_if_apart(intervals))}
    if orders:
        return list(orders.pop()) if len(orders) == 1 else None
    numbers = _numbering(texts)
    return numbers if numbers and len(set(numbers)) == len(numbers) else None


def _ranks_if_apart(intervals: Sequence[tuple[float, float]]) -> tuple[int, ...] | None:
    rising = sorted(intervals)
    if len(set(rising)) < len(rising) or not all(low <= high for low, high in rising):
        return None
    if any(high - low > 1e-9 * abs(low) for (_, high), (low, _) in pairwise(rising)):
        return None
    return tuple(map(rising.index, intervals))


def _readings(texts: list[str]) -> Iterator[list[tuple[float, float]]]:
    """The answers as intervals, in each way that fits them all."""
    if all(cuts := [_CUT.fullmatch(text) for text in texts]):
        try:
            yield [(float(cut[1]), float(cut[2])) for cut in cuts if cut]
        except ValueError:
            return
    labels = [label for label in map(_label, texts) if label]
    ranges = [label for label in labels if len(label.numbers) == 2]
    periods = {word for label in labels for word in _words(label.after)[1:] if word in _DURATIONS}
    if len(labels) < len(texts) or len(periods) > 1:  # "times a week" beside "times a month"
        return
    is_named = any(_words(label.before) and not _side(label) for label in labels)
    if not ranges and (is_named or ":" in "".join(texts)):  # "Region 1"; "1:15" may be p.m.
        return
    # Beside bare numbers, an unknown word may be "children", or "thousand" in another language.
    is_bare = any(not any(label.units) for label in labels)
    is_unsure = is_bare and any(unit not in ("", *_UNITS) for own in labels for unit in own.units)
    for sizes in _systems(labels, is_bare):
        for mark in _NOTATIONS:
            bounds = [_bounds(label, sizes, mark) for label in labels]
            do_meet = all(low - high <= 1 for (_, high), (low, _) in pairwise(sorted(bounds)))
            if (do_meet or not is_unsure) and not any(math.isnan(sum(pair)) for pair in bounds):
                yield _opened(labels, bounds)


def _label(text: str) -> _Label | None:
    parts = _NUMBER.split(text)  # text, number, text, ...
    if len(parts) not in (3, 5):
        return None
    numbers, units = parts[1::2], [_unit(rest) for rest in parts[2::2]]
    if re.search(rf"(^|[\s(<>=]){_MINUS}", parts[0]):
        numbers[0] = "-" + numbers[0]
    if len(numbers) == 2:
        if not re.search(r"[-~\u2010-\u2015\u2212]|\.\.|[^\W\d]", parts[2]) or "(" in parts[2]:
            return None
        if re.search(rf"([-\u2013]|\bto)\s*{_MINUS}", parts[2]):
            numbers[1] = "-" + numbers[1]
        if units[0] not in _UNITS and not re.search(r"[-\u2013]|\w\s+\w", parts[2]):
            units[0] = ""  # "bis" in "18 bis 24"
    return _Label(numbers, units, parts[0], parts[-1])


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\u00a2", text)
    return [
        word.removesuffix("s") if word[:-1] in _UNITS and word != "ms" else word for word in words
    ]


def _unit(rest: str) -> str:
    words = _words(rest.partition("(")[0])[:1]
    is_next = re.match(r"[\s+$\u20ac\u00a3_]*([^\W\d_]|\u00a2)", rest)
    return words[0] if words and is_next and words[0] not in _NO_UNITS else ""


def _systems(labels: list[_Label], is_bare: bool) -> list[dict[str, float]]:
    """The sizes of the labels' units, in each system that has them all."""
    units = {unit for label in labels for unit in label.units if unit}
    if not units or (len(units) == 1 and not is_bare):
        return [{}]
    found = []
    for sizes in _SYSTEMS:
        # Beside multipliers, one other word may say what is counted: "500 staff", "2k staff".
        others = {unit[:4] for unit in units - sizes.keys()}
        if sizes is _MULTIPLIERS and len(others) <= 1 and len(units & _UNITS - sizes.keys()) <= 1:
            found.append(sizes)
        elif not others and len(units) > 1:
            return [sizes]
    return found


def _bounds(label: _Label, sizes: dict[str, float], mark: str) -> tuple[float, float]:
    values = [_value(number, mark) for number in label.numbers]
    high = values[-1] * sizes.get(label.units[-1], 1)
    # The first number shares the unit of the second in "1-5k", but not in "500-1k".
    shares_unit = not label.units[0] and values[0] <= values[-1]
    return values[0] * sizes.get(label.units[-1 if shares_unit else 0], 1), high


def _value(number: str, mark: str) -> float:
    digits = re.sub(f"[-{_SPACES}]", "", number).replace(":", mark)  # a clock sorts as decimals
    if not _NOTATIONS[mark].fullmatch(digits):
        return math.nan
    value = float(digits.replace("," if mark == "." else ".", "").replace(",", "."))
    return -value if number.startswith("-") else value


def _side(label: _Label) -> int:
    """-1 for "under 18", 1 for "65+", and 0 if no English word or sign tells."""
    text = f"{label.before} {label.after}"
    side = -1 if _BELOW.search(text) else int(bool(_ABOVE.search(text)))
    return -side if re.search(r"\bnot? \w+ than", text) else side


def _opened(labels: list[_Label], bounds: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Stretch "under 18" down and "65+" up, as far as the next band."""
    edges = [-math.inf, *(edge for pair in bounds for edge in pair), math.inf]
    intervals = []
    for label, (low, high) in zip(labels, bounds, strict=True):
        side = _side(label) if len(label.numbers) == 1 else 0
        if side < 0:
            low = max(edge for edge in edges if edge < low)
        elif side > 0:
            high = min(edge for edge in edges if edge > high)
        intervals.append((low, high))
    return intervals


def _numbering(texts: list[str]) -> list[int] | None:
    """The numbers of answers like "1. Never" and "2 Quite well", which are no amounts."""
    matches = [match for match in map(_NUMBERED.fullmatch, texts) if match]
    if len(matches) < len(texts):
        return None
    numbers, rests = [int(match[1]) for match in matches], [match[2] for match in matches]
    is_marked = all(
        re.match(r"[.):\]](?!\d)|\s*=|\s*[-_]\s*[^\W\d]|_\d+[-+a-z]|$", rest) for rest in rests
    )
    is_season = all(re.fullmatch(r"\d{4}[-/]\d\d", text) for text in texts)
    if is_marked or is_season:
        return numbers
    if any(_unit(rest) in _UNITS or re.match(r"\s*(\W|to)\s*\d", rest) for rest in rests):
        return None
    # Units repeat from one answer to the next, and are single words.
    phrases = [" ".join(_words(rest)) for rest in rests if _words(rest)]
    is_run = max(numbers) - min(numbers) == len(numbers) - 1
    is_worded = len(set(phrases)) == len(phrases) and (is_run or " " in "".join(phrases))
    return numbers if is_worded else None
