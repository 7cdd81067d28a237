"""SD: take a state from a latent, by merging two or by dissolving the smallest."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.search.candidate import Edit
from pgm_facets.search.context import Context
from pgm_facets.search.regularity import merging
from pgm_facets.search.screening import Screen, top


def delete_state(screen: Screen, latent: int, context: Context) -> Iterator[Edit]:
    tree = screen.tree
    k = tree.n_states(latent)
    if k <= 2:
        return
    weights = screen.responsibilities(latent)
    shared = weights @ weights.T
    overlaps = shared / np.sqrt(np.outer(np.diagonal(shared), np.diagonal(shared)))
    firsts, seconds = np.nonzero(np.tri(k, k, -1, bool).T)
    identity = np.eye(k)
    transitions = [merging(tree, latent, k - 1)]
    for place in top(overlaps[firsts, seconds], context.shortlist(1)):
        kept, lost = firsts[place], seconds[place]
        transition = identity[:, np.arange(k) != lost]
        transition[lost, kept] = 1.0
        if not np.array_equal(transition, transitions[0]):
            transitions.append(transition)
    transitions.append(identity[:, np.arange(k) != tree.marginals[latent].argmin()])
    description = f"{k - 1} clusters for {screen.describe(latent)}"
    for transition in transitions:
        change = partial(Tree.recode, latent=latent, transition=transition)
        yield Edit("SD", description, latent, change, [latent], whole=[latent])
