"""SI: give a latent one more state, by splitting one that it has."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.regularity import most_states
from pgm_facets.search.screening import Screen, top
from pgm_facets.search.splits import SPLITS, halving, halving_hint

_N_ATTEMPTS = 2
_MOST_ATTEMPTS = 64  # the papers' number of starts


def introduce_state(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    tree, rng = screen.tree, context.rng
    k = tree.n_states(latent)
    if k >= most_states(tree, latent):
        return
    # A random order in which large states, the likelier to hide two, tend to come first.
    states = top(np.log(tree.marginals[latent]) + rng.gumbel(size=k), k)
    description = f"{k + 1} clusters for {screen.describe(latent)}"
    offset = rng.integers(len(SPLITS))
    for attempt in range(min(context.shortlist(_N_ATTEMPTS), _MOST_ATTEMPTS) + k // 2):
        state = states[attempt % k]
        # The last term keeps a state from meeting the same split on each of its turns.
        split = SPLITS[(offset + attempt + attempt // k * (1 - k % 2)) % len(SPLITS)]
        hint = partial(_hint, latent, state, split, rng)
        change = partial(Tree.recode, latent=latent, transition=halving(k, state))
        yield Edit("SI", description, latent, change, [latent], whole=[latent], hint=hint)


def _hint(latent: int, state: int, split: Callable, rng: Generator, screen: Screen) -> Floats:
    weights = screen.responsibilities(latent)
    return halving_hint(
        len(weights), state, split(screen.surroundings(latent), weights[state], rng)
    )
