"""PO: join two sibling pouches."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.operators.repouching import Lines, Repouching, best_repouchings, pouches_of
from pgm_facets.search.screening import Screen, top

#: Beyond this many pairs, only the most dependent ones are scored.
_MOST_PAIRS = 120


def join_pouches(
    screen: Screen, latent: int, context: Context, only_with: Lines | None = None
) -> Iterator[Edit]:
    pouches = pouches_of(screen, latent)
    if only_with is not None:
        pairs = [(only_with, other) for other in pouches if other != only_with]
    else:
        pairs = list(combinations(pouches, 2))
    most = context.shortlist(_MOST_PAIRS)
    if only_with is None and len(pairs) > most:
        places = [i for i, leaf in enumerate(screen.tree.leaves[latent]) if leaf.is_pouch]
        dependence = screen.residual_dependence(latent)[np.ix_(places, places)]
        pairs = [pairs[i] for i in top(dependence[np.triu_indices(len(places), 1)], most)]
    moves = [
        Repouching([(latent, a), (latent, b)], [(latent, tuple(sorted(a + b)))]) for a, b in pairs
    ]
    yield from best_repouchings(screen, "PO", moves, context.shortlist(1), by_ratio=True)
