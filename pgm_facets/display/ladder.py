"""`FacetFinder`'s coarser and finer answers: which fine facets make a broad one."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pgm_facets.display.wording import name_text
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.explained import column_shares

_DEEPEST = 12  # joints in a text; a longer chain of them is drawn as one


@dataclass(eq=False)
class Branch:
    """The columns of a facet on some rung, the best explained first, and its finer facets."""

    columns: list[Hashable]
    finer: list["Branch"] = field(default_factory=list)
    facets: list[Hashable] = field(default_factory=list)  # of the model, that hold these columns
    is_open: bool = False  # whether each of `finer` has a line of its own

    @property
    def finest(self) -> list[list[Hashable]]:
        """The columns of each facet at the ends of the branch."""
        return [part for branch in self.finer for part in branch.finest] or [self.columns]


def nest(known: Distributions, most: int) -> list[Branch]:
    """The broadest facets of the model's ladder, opened so far that they take `most` lines.

    There are none if the ladder only repeats the model's own facets.
    """
    shares: dict[Hashable, float] = {}
    for facet in known.columns:
        for column, share in column_shares(known, facet).items():
            shares[column] = shares.get(column, 0.0) + share
    groups = [[column for column in group if column in known.home] for group in known.model._nest]
    top = Branch([], is_open=True)
    narrowest: dict[Hashable, Branch] = {}
    for group in sorted(filter(None, groups), key=len, reverse=True):
        branch = Branch(sorted(group, key=lambda column: -shares.get(column, 0.0)))
        narrowest.get(group[0], top).finer.append(branch)
        narrowest |= dict.fromkeys(group, branch)
    _settle(top, known)
    if not any(branch.finer for branch in top.finer):
        return []
    # Part the model's own facets first, and then the largest.
    lines = list(top.finer)
    while fitting := [b for b in lines if b.finer and len(lines) + len(b.finer) - 1 <= most]:
        branch = max(fitting, key=lambda b: (_spans_facets(b), len(b.columns)))
        branch.is_open = True
        lines = [line for line in lines if line is not branch] + branch.finer
    return top.finer


def _settle(top: Branch, known: Distributions) -> None:
    """Match each branch with the model's facets, and put the branches in the order of those."""
    rank = {facet: place for place, facet in enumerate(known.columns)}
    followed: dict[Hashable, list[Hashable]] = {column: [] for column in known.home}
    for facet, columns in known.columns.items():
        for column in columns:
            followed[column].append(facet)
    branches = [top]
    for branch in branches:  # grows as it is read
        while branch is not top and len(branch.finer) == 1:  # the same facet, with fewer columns
            branch.finer = branch.finer[0].finer
        counts = Counter(facet for column in branch.columns for facet in followed[column])
        branch.facets = [
            facet
            for facet in rank
            if 2 * counts[facet] > min(len(branch.columns), len(known.columns[facet]))
        ]
        branches += branch.finer
    for branch in branches:
        branch.finer.sort(key=lambda b: [rank[facet] for facet in b.facets] or [len(rank)])


def _spans_facets(branch: Branch) -> bool:
    return len({tuple(part.facets) for part in branch.finer if part.facets}) > 1


def dendrogram(branches: list[Branch], width: int) -> list[str]:
    """A line for each closed branch: how it joins the others, its facets, and its finest parts."""
    lines = [line for branch in branches for line in _joints(branch, 0)]
    depth = max(len(joints) for joints, _ in lines)
    names = [_facets_text(branch.facets) for _, branch in lines]
    room = max(map(len, names))
    starts = [
        f"  {joints:-<{depth}} {name:<{room}}  "
        for (joints, _), name in zip(lines, names, strict=True)
    ]
    return [
        start + _parts_text(branch.finest, width - len(start))
        for start, (_, branch) in zip(starts, lines, strict=True)
    ]


def _joints(branch: Branch, depth: int) -> Iterator[tuple[str, Branch]]:
    if not branch.is_open:
        yield "-", branch
        return
    for part in branch.finer:
        is_last = part is branch.finer[-1]
        for i, (joints, line) in enumerate(_joints(part, depth + 1)):
            if depth >= _DEEPEST:
                yield "+", line
            elif i == 0:
                yield ("`-" if is_last else "+-") + joints, line
            else:
                yield ("  " if is_last else "| ") + joints, line


def _facets_text(facets: list[Hashable]) -> str:
    names = [name_text(facet, 12) for facet in facets]
    return " ".join(names if len(names) <= 3 else [*names[:2], "..."])


def _parts_text(parts: list[list[Hashable]], room: int) -> str:
    """As in "god, jesus +2 | team, hockey", with as many names as fit."""

    def text(n_parts: int, n_names: int, length: int = 24) -> str:
        shown = [
            ", ".join(name_text(column, length) for column in part[:n_names])
            + (f" +{len(part) - n_names}" if len(part) > n_names else "")
            for part in parts[:n_parts]
        ]
        return " | ".join([*shown, *(["..."] if n_parts < len(parts) else [])])

    for n_names in range(min(max(map(len, parts)), room), 0, -1):
        if len(found := text(len(parts), n_names)) <= room:
            return found
    fewer = (text(n_parts, 1) for n_parts in range(len(parts), 0, -1))
    return next((found for found in fewer if len(found) <= room), text(1, 1, 12))


def some_rungs(alternatives: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most `most` rows of `alternatives_`: the chosen one, its neighbours, and both ends."""
    n_rungs = len(alternatives)
    if n_rungs <= most:
        return alternatives
    chosen = int(alternatives["chosen"].to_numpy().argmax())
    kept = {0, n_rungs - 1, *range(max(chosen - 1, 0), min(chosen + 2, n_rungs))}
    place = np.log1p(np.arange(n_rungs))  # a step matters more among few facets
    while len(kept) < most:
        kept.add(int(abs(place[:, None] - place[list(kept)]).min(axis=1).argmax()))
    return alternatives.iloc[sorted(kept)]
