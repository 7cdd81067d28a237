"""The rungs above and below the answer: its groups, merged and split one at a time."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from pgm_facets.search.facets.choice import Choice
from pgm_facets.search.facets.grouping import LEAST_COLUMNS
from pgm_facets.search.facets.parts import Part, facets_of
from pgm_facets.search.facets.views import Group

#: The finest rung has a facet for so many columns, and at most so many more than the answer.
_FINEST, _MOST_FINER = 3, 30
#: On the other rungs, types are sought only where the answer has some, and only within these
#: limits, since that takes long. Any other new facet is taken for a gradient.
_MOST_COLUMNS_SEARCHED, _MOST_FACETS_SEARCHED = 60, 30


def rungs(choice: Choice, answer: list[Part]) -> Iterator[list[Part]]:
    """One for each other number of facets. Each of their parts is one facet."""
    groups, n_chosen = [part.columns for part in answer], len(facets_of(answer))
    n_columns = sum(map(len, groups))
    finest = min(max(n_columns // _FINEST, len(groups) + 2), len(groups) + _MOST_FINER)
    typed = {column for part in answer if part.has_types for column in part.columns}

    def part_of(group: Group) -> Part:
        is_quick = len(group) <= _MOST_COLUMNS_SEARCHED and len(groups) <= _MOST_FACETS_SEARCHED
        if (
            (is_quick and not typed.isdisjoint(group))
            or group in groups
            or choice.judge.limits.n_clusters
        ):
            return choice.judge.final(group, False)
        return choice.judge.gradient(group)

    for rung in chain([groups], _coarser(choice, groups), _finer(choice, groups, finest)):
        if rung and len(rung) != n_chosen:
            yield choice.each(part_of, rung)


def with_count(choice: Choice, groups: list[Group], n_facets: int) -> list[Group]:
    """The groups of the rung with so many facets. If the ladder is too short, any will do."""
    for rung in chain(_coarser(choice, groups), _finer(choice, groups, n_facets)):
        if abs(len(rung) - n_facets) < abs(len(groups) - n_facets):
            groups = rung
    if len(groups) >= n_facets:
        return groups
    free = [list(group) for group in groups if not choice.n_pins(group)]
    spare = list(choice.view.outside([*choice.pinned, *map(tuple, free)]))
    while len(choice.pinned) + len(free) < n_facets:
        if len(spare) >= LEAST_COLUMNS:
            free, spare = [*free, spare], []
        elif len(largest := max(free, key=len, default=[])) >= 2 * LEAST_COLUMNS:
            free.remove(largest)
            free += map(list, choice.dependence.halves(tuple(sorted(largest))))
        elif len(largest) > LEAST_COLUMNS:
            spare.append(largest.pop())
        else:
            break
    return [*choice.pinned, *(tuple(sorted(group)) for group in free)]


def _coarser(choice: Choice, groups: list[Group]) -> Iterator[list[Group]]:
    while len(groups) > max(len(choice.pinned), 1):
        costs, is_pinned = choice.dependence.merger_costs(groups), list(map(choice.n_pins, groups))
        costs[np.outer(is_pinned, is_pinned) > 0] = np.inf
        pair = np.unravel_index(costs.argmin(), costs.shape)
        merged = tuple(sorted(groups[pair[0]] + groups[pair[1]]))
        groups = [merged, *(group for place, group in enumerate(groups) if place not in pair)]
        yield groups


def _finer(choice: Choice, groups: list[Group], most: int) -> Iterator[list[Group]]:
    """The group whose halves would cost most to merge again is split first."""
    dependence = choice.dependence
    splits: dict[Group, tuple[float, list[Group]]] = {}
    while len(groups) < most:
        for group in groups:
            if len(group) >= 2 * LEAST_COLUMNS and group not in splits and not choice.n_pins(group):
                halves = dependence.halves(group)
                splits[group] = dependence.merger_costs(halves)[0, 1], halves
        if not splits:
            return
        widest = max(splits, key=splits.__getitem__)
        groups = [*(group for group in groups if group != widest), *splits.pop(widest)[1]]
        yield groups
