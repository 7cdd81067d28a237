"""Values that stand apart from their column: codes for a missing answer, and mistyped cells.

A long tail thins out gradually, and a small cluster shows in other columns too. Neither is a stray.
"""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets._threads import spread
from pgm_facets.data.fences import WILD_REACH, bulk_of
from pgm_facets.data.scales import MAX_STEPS
from pgm_facets.data.values import as_number

_LEAST_ROWS = 20
_CODE = re.compile(r"-[1-9]|[789]|-?(9+[5-9]|88+|77+|9{2,}\.9+)|-66+")
_NINES = re.compile(r"-?9{2,}(\.9+)?")
_MOST_WILD = 0.02  # a larger share of the rows is a group


def find_codes(columns: Mapping[Hashable, Floats]) -> dict[Hashable, list[float]]:
    """The missing codes of each column that has any. Columns have NaN for their missing cells."""
    tallies = {}
    for name, cells in columns.items():
        ends = np.fmin.reduce(cells), np.fmax.reduce(cells)
        if any(map(is_code, ends)) and (observed := ~np.isnan(cells)).sum() >= _LEAST_ROWS:
            tallies[name] = np.unique(cells[observed], return_counts=True)
    # A code that is plain in one column needs less evidence in the others.
    known = {code for tally in tallies.values() for code in _codes_in(*tally, known=())}
    found = {name: _codes_in(*tally, known=known) for name, tally in tallies.items()}
    return {name: codes for name, codes in found.items() if codes}


def codes_among_words(answers: Sequence[object]) -> list[float]:
    """Codes like -99 among distinct `answers` that are otherwise words or small numbers."""
    numbers = [number for number in map(as_number, answers) if not np.isnan(number)]
    large = sorted({number for number in numbers if abs(number) > MAX_STEPS})
    has_nines = any(_NINES.fullmatch(f"{number:.12g}") for number in large)
    return large if len(numbers) < len(answers) and has_nines and all(map(is_code, large)) else []


def codes_far_from(cells: Floats, codes: Collection[float]) -> list[float]:
    """Those of other columns' `codes` that would stand apart in this one too."""
    low, high = np.fmin.reduce(cells), np.fmax.reduce(cells)
    return [code for code in codes if max(low - code, code - high) > WILD_REACH * (high - low) > 0]


def is_code(value: float) -> bool:
    """Whether a number is one that surveys use for a missing answer."""
    return _CODE.fullmatch(f"{value:.12g}") is not None


def _codes_in(values: Floats, counts: Ints, known: Collection[float]) -> list[float]:
    """Peel the longest runs of codes off both ends of the sorted, distinct `values`."""
    are_codes = [*map(is_code, values[:9]), False], [*map(is_code, values[:-10:-1]), False]
    most_low = min(are_codes[0].index(False), int((values < 0).sum()))
    most_high = min(are_codes[1].index(False), int((values > 0).sum()))
    for n_low in range(most_low, -1, -1):
        for n_high in range(most_high, -1, -1):
            end = len(values) - n_high
            if end - n_low < 2:
                continue
            rest = values[n_low:end], counts[n_low:end]
            sides = (values[:n_low], counts[:n_low]), (values[end:], counts[end:])
            if all(_stand_apart(codes, n.sum(), *rest, known) for codes, n in sides if len(codes)):
                return [*values[:n_low], *values[end:]]
    return []


def _stand_apart(
    codes: Floats, n_cells: int, values: Floats, counts: Ints, known: Collection[float]
) -> bool:
    """Whether `n_cells` cells of `codes` lie apart from the other `values`, at one end of them."""
    is_low = codes[0] < 0
    if is_low and values[0] >= 0 and _are_negative_codes(codes, n_cells, values, counts):
        return True
    inward = slice(None, None, 1 if is_low else -1)
    depths, counts = np.abs(values - values[inward][0])[inward], counts[inward]
    gap, span = np.abs(codes - values[inward][0]).min(), depths[-1]
    is_known = all(code in known for code in codes)
    is_run = values[0] in (0, 1) and len(values) <= MAX_STEPS and (np.diff(values) == 1).all()
    if np.abs(codes).min() < 10:
        # 8 and 9 are codes beside answers from 1 to 5, but not beyond the thin tail of a count.
        is_abrupt = counts[0] >= max(counts.sum() / 25, 3)
        is_plain = n_cells >= 3 and 9 in np.abs(codes) and (gap >= 3 or values[0] == 1)
        return bool(is_run and gap >= 2 and is_abrupt and (is_plain or is_known))
    has_nines = any(_NINES.fullmatch(f"{code:.12g}") for code in codes)
    if gap > WILD_REACH * span and (has_nines or is_known or (is_run and n_cells >= 2)):
        return True
    # Nearer by, it takes a heap, beyond a gap much wider than as many cells take up in the tail.
    tail = depths[min(np.searchsorted(counts.cumsum(), max(n_cells, 10)), len(depths) - 1)]
    is_heap = n_cells >= 3 and (has_nines or is_known) and len(values) > MAX_STEPS
    return bool(is_heap and gap > max(1.5 * tail, span / 12, 3 * np.median(np.diff(depths))))


def _are_negative_codes(codes: Floats, n_cells: int, values: Floats, counts: Ints) -> bool:
    """Whether the only negative values of a column are codes, not the low end of its scale."""
    if len(values) <= MAX_STEPS:
        if np.isin(-codes, values).all() and -codes[0] == values[-1]:  # as in -2, -1, 1, 2
            return False
        is_run = values[0] in (0, 1) and (np.diff(values) == 1).all()
        return bool(is_run and (values[0] - codes[-1] >= 2 or len(values) == MAX_STEPS))
    if n_cells < 3 or values[-1] < -2 * codes[0]:
        return False
    if values[0] > 0 or codes[-1] < -2:
        return bool(
            values[0] - codes[-1] > 3 * np.median(np.diff(values[:6])) or n_cells > counts[:3].sum()
        )
    # Right beside 0, it takes a floor at 0 or a heap at the code to break the run of the values.
    has_floor = counts[0] > max(1.5 * counts[1], counts.sum() / 20, n_cells)
    return len(codes) == 1 and bool(has_floor or n_cells > 3 * counts[:3].max() + 10)


class Wild(NamedTuple):
    """The wild cells of a column, which are those below `low` or above `high`."""

    rows: Ints
    low: float | None
    high: float | None


def find_wild_cells(columns: Mapping[Hashable, Floats]) -> dict[Hashable, Wild]:
    """The few cells of each column that are off by a unit, or by a slip of the decimal mark."""
    n_rows = len(next(iter(columns.values()), ()))
    in_each = spread(lambda name: _wild_in(columns[name]), columns, n_rows)
    found = {name: wild for name, wild in zip(columns, in_each, strict=True) if wild}
    return {
        name: wild
        for name, wild in found.items()
        if not any(_are_far(wild.rows, columns[other]) for other in columns if other != name)
    }


def _wild_in(cells: Floats) -> Wild | None:
    values = cells[~np.isnan(cells)]
    if len(values) < 1.5 * _LEAST_ROWS:
        return None
    values.sort()
    most = max(2, int(_MOST_WILD * len(values)))
    least, greatest = bulk_of(*np.unique(values, return_counts=True))
    first, end = np.searchsorted(values, least), np.searchsorted(values, greatest, "right")
    bulk, below, above = values[first:end], values[:first], values[end:]
    n_high = len(above) if len(above) <= most and _are_mistyped(above, bulk) else 0
    n_low = len(below) if len(below) <= most and _are_mistyped(-below[::-1], -bulk[::-1]) else 0
    n_low = n_low or _count_too_small(values[: len(values) - n_high], most)
    if not n_high and not n_low:
        return None
    low = float(values[n_low - 1 : n_low + 1].mean()) if n_low else None
    high = float(values[-n_high - 1 :][:2].mean()) if n_high else None
    is_wild = (cells < values[n_low]) | (cells > values[-n_high - 1])
    return Wild(np.flatnonzero(is_wild), low, high)


def _are_mistyped(wild: Floats, bulk: Floats) -> bool:
    """Whether sorted values above the `bulk` of their column are errors, not a tail or a group."""
    if not len(wild) or not _has_short_tail(bulk):
        return False
    # To be dropped, it takes more than to be kept out of a variance.
    distance = (wild[0] - bulk[-1]) / np.ptp(bulk)
    return bool(
        (len(wild) <= 2 and distance > 10) or (distance > 6 and _fit_when_rescaled(wild, bulk))
    )


def _count_too_small(values: Floats, most: int) -> int:
    """How many of the first sorted `values` are a small fraction of all the others."""
    if values[0] <= 0:
        return 0
    for count in np.flatnonzero(values[1 : most + 1] > 5 * values[:most])[::-1] + 1:
        wild, rest = np.split(values, [count])
        low, high = np.quantile(rest, [0.25, 0.75])
        is_small_count = wild[-1].is_integer() and rest[0] < 10
        least_gap = (high - low) * (0.4 if rest[0] > 20 * wild[-1] else 1.25)
        is_apart = rest[0] - wild[-1] > least_gap > 0
        if is_apart and not is_small_count and _fit_when_rescaled(wild, rest):
            return len(wild)
    return 0


def _has_short_tail(values: Floats) -> bool:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    return bool(high > low and values[-1] - middle <= 4 * (high - low))


def _fit_when_rescaled(wild: Floats, rest: Floats) -> bool:
    """Whether a power of ten turns each wild value into an ordinary one."""
    middle = np.median(rest)
    if wild[0] <= 0 or middle <= 0:
        return False
    mended = wild / 10 ** np.rint(np.log10(wild / middle))
    is_heap = len(wild) > 3 and mended.std() < rest.std() / 3  # a cluster of its own
    return not is_heap and bool(((rest[0] * 0.9 <= mended) & (mended <= rest[-1] * 1.1)).all())


def _are_far(rows: Ints, cells: Floats) -> bool:
    """Whether `rows` are several, and most of them lie beyond nearly all of another column."""
    others = np.delete(cells, rows) if len(rows) > 2 else cells[:0]
    if np.isnan(others).all():
        return False
    low, high = np.nanquantile(others, [0.01, 0.99])
    return bool(np.mean((cells[rows] < low) | (cells[rows] > high)) > 0.5)
