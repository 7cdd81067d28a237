"""UP: take a column out of a pouch, or cut the pouch in two."""

from collections.abc import Iterator

import numpy as np

from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.operators.repouching import Columns, Repouching, best_repouchings, pouches_of
from pgm_facets.search.screening import Screen


def split_pouch(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    moves = []
    for pouch in pouches_of(screen, latent):
        parts: list[Columns] = [(column,) for column in pouch[: len(pouch) - (len(pouch) <= 2)]]
        if len(pouch) > 3:
            order = spectral_order(screen, latent, pouch)
            parts += [tuple(sorted(order[:cut])) for cut in range(2, len(pouch) - 1)]
        for part in parts:
            rest = tuple(column for column in pouch if column not in part)
            moves.append(Repouching([(latent, pouch)], [(latent, rest), (latent, part)]))
    yield from best_repouchings(screen, "UP", moves, context.shortlist(1))


def spectral_order(screen: Screen, latent: int, pouch: Columns) -> list[int]:
    """The columns along the Fiedler vector of their correlations within states."""
    affinity = screen.squared_correlations(latent, pouch) + 1e-6
    scale = 1 / np.sqrt(affinity.sum(axis=1))
    fiedler = np.linalg.eigh(affinity * scale * scale[:, None])[1][:, -2] * scale
    return [pouch[place] for place in np.argsort(fiedler)]
