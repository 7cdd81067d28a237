"""The model with one latent, from which the papers' search begins."""

from collections.abc import Sequence

import numpy as np

from pgm_facets.engine.fitting import Fitting, pyramid, randomized
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.context import Context
from pgm_facets.search.regularity import most_states


def latent_classes(
    context: Context, leaves: Sequence[Leaf], n_states: int = 2, n_starts: int = 4, sweeps: int = 50
) -> Fitting:
    """A latent class model of these leaves: the best of `n_starts` random starts of EM."""
    tree, latent = Tree(), context.new_latent()
    tree.add_latent(latent, np.ones(n_states))
    tree.leaves[latent] = dict.fromkeys(leaves, np.empty(0))
    tree.marginals[latent] = np.ones(int(min(n_states, most_states(tree, latent))))

    starts = [
        Fitting(randomized(tree, context.data, context.rng), context.data) for _ in range(n_starts)
    ]
    winner = pyramid(starts, context.run, 4)
    context.run(winner, sweeps)
    return winner
