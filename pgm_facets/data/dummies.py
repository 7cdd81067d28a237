"""Sets of 0/1 columns of which a row sets at most one: the dummies of one categorical column."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets.data.cells import FLAGS, factorize, write_flags
from pgm_facets.data.exactness import LEAST_CONFIRMED
from pgm_facets.data.names import stems_of
from pgm_facets.data.values import match_states

#: The category of the rows that set no dummy, as when the first level was dropped.
OTHER = "(other)"

_LEAST_IF_NAMED = 3  # of the rows that would set two dummies, if these were unrelated

Flags = Mapping[Hashable, NDArray[np.bool_]]


def find_dummies(columns: Mapping[Hashable, pd.Series]) -> list[list[Hashable]]:
    """The sets of dummies. They share the start of their names, or else stand side by side."""
    flags = {name: own for name, column in columns.items() if (own := _flags(column)) is not None}
    by_stem = defaultdict(list)
    for name in flags:
        for stem in stems_of(name):
            by_stem[stem].append(name)
    sets, free = [], dict(flags)
    for stem in sorted(by_stem, key=len):
        names = by_stem[stem]
        if (
            all(name in free for name in names)
            and _overlaps_avoided(names, flags) >= _LEAST_IF_NAMED
        ):
            sets.append(names)
            for name in names:
                del free[name]
    return sets + list(_side_by_side(list(columns), free))


def name_levels(names: Sequence[Hashable]) -> tuple[str, dict[Hashable, str]]:
    """A name for the column that some dummies stand for, and the category of each."""
    shared = (stem for stem in stems_of(names[0]) if all(stem in stems_of(name) for name in names))
    stem = max(shared, key=len, default="")
    levels = {name: str(name).removeprefix(stem) for name in names}
    title = stem.rstrip(" _.:=-/[(") or "/".join(map(str, names[:3])) + "/..." * (len(names) > 3)
    return title, levels


def _flags(column: pd.Series) -> NDArray[np.bool_] | None:
    """Which cells are 1 or yes, if all others are 0, no or missing."""
    first = factorize(column.iloc[:20])[1]
    if len(first) > 2 or np.isnan(match_states(first, FLAGS)).any():
        return None
    cells = np.empty(len(column))
    is_binary = not len(write_flags(column, cells)) and (cells == 0).any()
    return cells == 1 if is_binary else None


def _overlaps_avoided(names: Sequence[Hashable], flags: Flags) -> float:
    """How many rows would set two of some unrelated columns; 0 if any row does."""
    taken, expected = np.zeros_like(flags[names[0]]), 0.0
    for name in names:
        if (taken & flags[name]).any():
            return 0.0
        expected += taken.mean() * flags[name].sum()
        taken |= flags[name]
    return expected


def _side_by_side(order: list[Hashable], flags: Flags) -> Iterator[list[Hashable]]:
    start = 0
    while start < len(order):
        end, taken = start, None
        while end < len(order) and order[end] in flags:
            own = flags[order[end]]
            if taken is not None and (taken & own).any():
                break
            taken, end = own if taken is None else taken | own, end + 1
        names = order[start:end]
        is_complete = taken is not None and taken.all()
        # A rare column at the end of the run may miss the others by chance.
        while not is_complete and len(names) > 1 and _is_by_chance(names[-1], names[:-1], flags):
            names.pop()
        while not is_complete and len(names) > 1 and _is_by_chance(names[0], names[1:], flags):
            names.pop(0)
        least = _LEAST_IF_NAMED if is_complete else LEAST_CONFIRMED
        is_set = len(names) > 1 and _overlaps_avoided(names, flags) >= least
        if is_set and (is_complete or not _ends_in_none(names, order[:start], flags)):
            yield names
            start = order.index(names[-1], start)
        start += 1


def _is_by_chance(name: Hashable, others: Sequence[Hashable], flags: Flags) -> bool:
    return flags[name].sum() * sum(flags[other].mean() for other in others) < _LEAST_IF_NAMED


def _ends_in_none(names: list[Hashable], earlier: list[Hashable], flags: Flags) -> bool:
    """Whether the last column is a "none of these", which also excludes the boxes before."""
    return (
        bool(earlier) and earlier[-1] in flags and not (flags[earlier[-1]] & flags[names[-1]]).any()
    )
