"""NR: move a leaf, a subtree or one column of a pouch to another latent."""

from collections.abc import Iterator
from functools import partial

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


def relocate_node(
    screen: Screen, origin: int, context: Context, only_to: int | None = None
) -> Iterator[Edit]:
    neighbours = screen.tree.neighbours(origin)
    if len(screen.latents) == 1 or len(neighbours) == 1:
        return
    gains = np.array([_gains(screen, origin, neighbour) for neighbour in neighbours])
    if only_to is not None:
        gains[:, np.array(screen.latents) != only_to] = -np.inf
    shortlist = top(gains.max(axis=1), context.shortlist(2))
    for place in shortlist:
        for target in top(gains[place], context.shortlist(1)):
            if gains[place, target] > -np.inf:
                yield _relocation(screen, origin, screen.latents[target], [neighbours[place]])
    target = int(gains[shortlist[0]].argmax())
    together = [n for n, gain in zip(neighbours, gains[:, target], strict=True) if gain > 0]
    if 1 < len(together) < len(neighbours):
        yield _relocation(screen, origin, screen.latents[target], together)


def _gains(screen: Screen, origin: int, neighbour: Neighbour) -> Floats:
    """A rough gain in BIC from hanging the neighbour on each latent."""
    tree, latents = screen.tree, screen.latents
    if isinstance(neighbour, Leaf):
        information = screen.column_information[list(neighbour.columns)].sum(axis=0)
        n_free, barred = neighbour.n_free, {origin}
    else:
        information = screen.latent_information[latents.index(neighbour)]
        n_free = tree.n_states(neighbour) - 1
        barred = {origin, neighbour, *(far for _, far in tree.edges_from(neighbour, origin))}
    scores = information - screen.data.penalty * n_free * screen.cardinalities
    gains = scores - scores[latents.index(origin)]
    gains[[place for place, latent in enumerate(latents) if latent in barred]] = -np.inf
    return gains


def _relocation(screen: Screen, origin: int, target: int, movers: list[Neighbour]) -> Edit:
    tree = screen.tree
    path = tree.path(origin, target)
    return Edit(
        "NR",
        f"{screen.describe(origin, movers)} to the facet of {screen.describe(target)}",
        target,
        partial(_move, path=path, movers=movers),
        latents=[*path, *(n for n in movers if not isinstance(n, Leaf))],
        leaves=[n for n in movers if isinstance(n, Leaf)],
        whole=[origin] if tree.degree(origin) - len(movers) < _FEW_NEIGHBOURS else [],
        core=[origin, target],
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
    for pouch in own:
        for line in pouch:
            rest = tuple(other for other in pouch if other != line)
            left = [(origin, rest)] if rest else []
            near = [origin, *(screen.latents[place] for place in favourites[lines.index(line)])]
            for target in dict.fromkeys(near):
                if not rest and (target == origin or tree.degree(origin) == 1):
                    continue
                if rest and target != origin:
                    moves.append(Repouching([(origin, pouch)], [*left, (target, (line,))]))
                moves += [
                    Repouching(
                        [(origin, pouch), (target, host)],
                        [*left, (target, tuple(sorted((*host, line))))],
                    )
                    for host in pouches_of(screen, target)
                    if host != pouch
                ]
    yield from best_repouchings(screen, "NR", moves, context.shortlist(1))
