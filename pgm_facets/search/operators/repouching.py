"""What all changes to pouches share: score them with the posteriors fixed, and keep the best."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.search.candidate import Edit
from pgm_facets.search.screening import Screen, top

Columns = tuple[int, ...]

#: The margin of error of a move's score, as BIC's penalty for this many parameters. NR has no
#: limit: the score says little of a column that leaves a latent which was fitted to it.
_MARGINS = {"PO": 3, "UP": 5, "NR": np.inf}


class Repouching(NamedTuple):
    """The same columns, before and after, as (latent, pouch) pairs."""

    old: list[tuple[int, Columns]]
    new: list[tuple[int, Columns]]


def pouches_of(screen: Screen, latent: int) -> list[Columns]:
    return [leaf.columns for leaf in screen.tree.leaves[latent] if leaf.is_pouch]


def best_repouchings(
    screen: Screen, operator: str, moves: Sequence[Repouching], count: int, by_ratio: bool = False
) -> Iterator[Edit]:
    """The `count` most promising moves."""
    wanted: dict[int, dict[Columns, None]] = defaultdict(dict)
    for move in moves:
        for latent, pouch in move.old + move.new:
            wanted[latent][pouch] = None
    scores = {
        (latent, pouch): score
        for latent, pouches in wanted.items()
        for pouch, score in zip(
            pouches, screen.pouch_scores(latent, list(pouches)).tolist(), strict=True
        )
    }
    score = scores.__getitem__
    gains = np.array([sum(map(score, move.new)) - sum(map(score, move.old)) for move in moves])
    doubts = -gains / screen.data.penalty / _MARGINS[operator]
    if by_ratio:
        covariances = [
            sum(len(p) ** 2 for _, p in m.new) - sum(len(p) ** 2 for _, p in m.old) for m in moves
        ]
        gains = np.where(gains > 0, gains / covariances, gains)
    for place in top(gains, count):
        yield _edit(screen, operator, moves[place], doubts[place])


def _edit(screen: Screen, operator: str, move: Repouching, doubt: float) -> Edit:
    origin, target = move.old[0][0], move.new[-1][0]
    pouches = (screen.describe(latent, [screen.data.pouch(pouch)]) for latent, pouch in move.new)
    return Edit(
        operator,
        " and ".join(f"[{pouch}]" for pouch in pouches),
        target,
        partial(_replace, screen=screen, move=move),
        latents=screen.path(origin, target),
        leaves=[screen.data.pouch(columns) for _, columns in move.old],
        core=[origin, target],
        repouches=True,
        doubt=doubt,
    )


def _replace(tree: Tree, screen: Screen, move: Repouching) -> None:
    for latent, columns in move.old:
        del tree.leaves[latent][screen.data.pouch(columns)]
    for latent, columns in move.new:
        moments = screen.moments(latent, columns)
        tree.leaves[latent][screen.data.pouch(columns)] = moments.reshape(len(moments), -1)
