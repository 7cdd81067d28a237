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
#: A move may pay though its estimate is short by the price of so many parameters, or by this share
#: of what the mover seems to gain where it is: it has helped to shape those posteriors.
_MARGIN, _HOME_ADVANTAGE = 15, 0.5
_N_HOSTS = 2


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
    """[neighbour, place] a rough gain in BIC from each move, and [neighbour] how rough it is."""
    tree, places, penalty = screen.tree, screen.places, screen.data.penalty
    leaves, others, home = tree.leaves[origin], tree.joints[origin], places[origin]
    information = screen.latent_information[[places[other] for other in others]]
    if leaves:
        by_line = screen.column_information[[line for leaf in leaves for line in leaf.columns]]
        starts = list(accumulate((len(leaf.columns) for leaf in leaves), initial=0))
        information = np.concatenate([np.add.reduceat(by_line, starts[:-1]), information])
    n_free = [leaf.n_free for leaf in leaves] + [tree.n_states(other) - 1 for other in others]
    scores = information - penalty * np.array(n_free)[:, None] * screen.cardinalities
    gains = scores - scores[:, home, None]
    gains[:, home] = -np.inf
    for line, other in enumerate(others, start=len(leaves)):  # a subtree cannot hang on itself
        gains[line, screen.beyond(origin, other)] = -np.inf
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
    """UP, NR and PO in one move, for where each step alone would lose."""
    tree, own = screen.tree, pouches_of(screen, origin)
    if not own:
        return
    lines = [line for pouch in own for line in pouch]
    favourites = np.argsort(-screen.column_information[lines], axis=1, kind="stable")[:, :3]
    moves = []
    for line, places in zip(lines, favourites.tolist(), strict=True):
        pouch = screen.homes[line][1]
        rest = tuple(other for other in pouch if other != line)
        left = [(origin, rest)] if rest else []
        if not rest and tree.degree(origin) == 1:
            continue
        targets = [screen.latents[place] for place in places if screen.latents[place] != origin]
        if rest:
            alone = targets[: context.shortlist(1)]
            moves += [Repouching([(origin, pouch)], [*left, (y, (line,))]) for y in alone]
        near = [origin, *targets] if rest else targets
        homes = filter(None, map(screen.homes.get, screen.features.partners[line]))
        hosts = dict.fromkeys(home for home in homes if home[0] in near and home[1] != pouch)
        for target, host in list(hosts)[: context.shortlist(_N_HOSTS)]:
            joined = (target, tuple(sorted((*host, line))))
            moves.append(Repouching([(origin, pouch), (target, host)], [*left, joined]))
    yield from best_repouchings(screen, "NR", moves, context.shortlist(1))
