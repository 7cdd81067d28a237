"""PO: join two sibling pouches."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.operators.repouching import Columns, Repouching, best_repouchings, pouches_of
from pgm_facets.search.screening import Screen, top

#: Beyond this many pairs, only the most dependent ones are scored.
_MOST_PAIRS = 12


def join_pouches(
    screen: Screen, latent: int, context: Context, only_with: Columns | None = None
) -> Iterator[Edit]:
    pouches = pouches_of(screen, latent)
    if only_with is not None:
        pairs = [(only_with, other) for other in pouches if other != only_with]
        if only_with not in pouches:
            return
    else:
        pairs = list(combinations(pouches, 2))
    if len(pairs) > (most := context.shortlist(_MOST_PAIRS)):
        places = {pouch: place for place, pouch in enumerate(pouches)}
        firsts, seconds = ([places[pair[side]] for pair in pairs] for side in (0, 1))
        pairs = [pairs[i] for i in top(_affinities(screen, latent, pouches)[firsts, seconds], most)]
    moves = [
        Repouching([(latent, a), (latent, b)], [(latent, tuple(sorted(a + b)))]) for a, b in pairs
    ]
    yield from best_repouchings(screen, "PO", moves, context.shortlist(1), by_ratio=True)


def _affinities(screen: Screen, latent: int, pouches: list[Columns]) -> Floats:
    """[pouch, pouch] the mean squared correlation within states, for each pair of their columns."""
    widths = np.array([len(pouch) for pouch in pouches])
    starts = widths.cumsum() - widths
    squares = screen.squared_correlations(latent, [column for pouch in pouches for column in pouch])
    sums = np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1)
    return sums / widths / widths[:, None]
