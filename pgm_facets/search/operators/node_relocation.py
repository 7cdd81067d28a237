"""NR: move a leaf, a subtree or one column of a pouch to another latent."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Neighbour, Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.operators.repouching import Repouching, best_repouchings, pouches_of
from pgm_facets.search.screening import Screen, top

#: A latent with so few neighbours may lose states, or its place, when one of them leaves.
_FEW_NEIGHBOURS = 3
#: The margin of error of a move's estimated gain: BIC's penalty for this many parameters, or this
#: share of what the mover gains from its present latent. That gain is overstated, because the
#: latent was fitted to it.
_MARGIN, _HOME_ADVANTAGE = 15, 0.5
_N_HOSTS = 2  # how many pouches are tried as a column's new home


def relocate_node(
    screen: Screen, origin: int, context: Context, only_to: int | None = None
) -> Iterator[Edit]:
    neighbours = screen.tree.neighbours(origin)
    if len(screen.latents) == 1 or len(neighbours) == 1:
        return
    gains, margins = _gains(screen, origin)
    if only_to is not None:
        gains[:, np.array(screen.latents) != only_to] = -np.inf
    shortlist = top(gains.max(axis=1), context.shortlist(2))
    for place in shortlist:
        for target in top(gains[place], context.shortlist(1)):
            if (doubt := -gains[place, target] / margins[place]) < np.inf:
                yield _relocation(screen, origin, target, [neighbours[place]], doubt)
    target = int(gains[shortlist[0]].argmax())
    together = [n for n, gain in zip(neighbours, gains[:, target], strict=True) if gain > 0]
    if 1 < len(together) < len(neighbours):
        yield _relocation(screen, origin, target, together)


def _gains(screen: Screen, origin: int) -> tuple[Floats, Floats]:
    """[neighbour, place] a rough gain in BIC from each move, and [neighbour] its margin."""
    tree, places, penalty = screen.tree, screen.places, screen.data.penalty
    leaves, others, home = tree.leaves[origin], tree.joints[origin], places[origin]
    information = screen.latent_information[[places[other] for other in others]]
    if leaves:
        columns = [column for leaf in leaves for column in leaf.columns]
        by_column = screen.column_information[columns]
        starts = list(accumulate((len(leaf.columns) for leaf in leaves), initial=0))
        information = np.concatenate([np.add.reduceat(by_column, starts[:-1]), information])
    n_free = [leaf.n_free for leaf in leaves] + [tree.n_states(other) - 1 for other in others]
    scores = information - penalty * np.array(n_free)[:, None] * screen.cardinalities
    gains = scores - scores[:, home, None]
    gains[:, home] = -np.inf
    for mover, other in enumerate(others, start=len(leaves)):  # a subtree cannot hang on itself
        gains[mover, screen.beyond(origin, other)] = -np.inf
    return gains, np.maximum(_MARGIN * penalty, _HOME_ADVANTAGE * information[:, home])


def _relocation(
    screen: Screen, origin: int, place: int, movers: list[Neighbour], doubt: float = 0.0
) -> Edit:
    tree, target = screen.tree, screen.latents[place]
    path = screen.path(origin, target)
    return Edit(
        "NR",
        f"{screen.describe(origin, movers)} to the facet of {screen.describe(target)}",
        target,
        partial(_move, path=path, movers=movers),
        latents=[*path, *(n for n in movers if not isinstance(n, Leaf))],
        leaves=[n for n in movers if isinstance(n, Leaf)],
        whole=[origin] if tree.degree(origin) - len(movers) < _FEW_NEIGHBOURS else [],
        core=[origin, target],
        doubt=doubt,
    )


def _move(tree: Tree, path: list[int], movers: list[Neighbour]) -> None:
    joint = tree.joint_along(path)
    for neighbour in movers:
        tree.move(neighbour, path[0], path[-1], joint)


def relocate_column(screen: Screen, origin: int, context: Context) -> Iterator[Edit]:
    """Take a column out of its pouch, move it, and join it to another, all in one edit.

    Each of the three steps (UP, NR and PO) might lower BIC by itself.
    """
    tree, own = screen.tree, pouches_of(screen, origin)
    if not own:
        return
    columns = [column for pouch in own for column in pouch]
    favourites = np.argsort(-screen.column_information[columns], axis=1, kind="stable")[:, :3]
    moves = []
    for column, places in zip(columns, favourites.tolist(), strict=True):
        pouch = screen.homes[column][1]
        rest = tuple(other for other in pouch if other != column)
        left = [(origin, rest)] if rest else []
        if not rest and tree.degree(origin) == 1:
            continue
        targets = [screen.latents[place] for place in places if screen.latents[place] != origin]
        if rest:
            alone = targets[: context.shortlist(1)]
            moves += [Repouching([(origin, pouch)], [*left, (y, (column,))]) for y in alone]
        near = [origin, *targets] if rest else targets
        homes = filter(None, map(screen.homes.get, screen.features.partners[column]))
        hosts = dict.fromkeys(home for home in homes if home[0] in near and home[1] != pouch)
        for target, host in list(hosts)[: context.shortlist(_N_HOSTS)]:
            joined = (target, tuple(sorted((*host, column))))
            moves.append(Repouching([(origin, pouch), (target, host)], [*left, joined]))
    yield from best_repouchings(screen, "NR", moves, context.shortlist(1))
