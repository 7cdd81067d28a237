"""Regular trees (Chen et al., 2012): no latent has more states than its neighbours can identify.

The bound is the product of the neighbours' numbers of states, without the largest. An irregular
tree has a regular one with fewer parameters that gives the same distributions of the columns.
"""

import math
from collections.abc import Collection

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.kernels.splits import merge_by_ward


def most_states(tree: Tree, latent: int) -> float:
    """The most states that the latent can have. Fewer than two means that it is redundant."""
    sizes = [leaf.n_categories for leaf in tree.leaves[latent]]
    if 0 in sizes:  # a pouch sets no bound
        return math.inf
    sizes += [joint.shape[1] for joint in tree.joints[latent].values()]
    if len(sizes) > 40:  # the product is beyond any number of states
        return math.inf
    strict = len(sizes) == 2 and bool(tree.joints[latent])
    return math.prod(sizes) // max(sizes) - strict


def regularize(tree: Tree, frozen: Collection[int] = ()) -> None:
    """Remove redundant latents and states, in place.

    The `frozen` latents stay: `tree` is then part of a larger one, where they have more neighbours.
    """
    pending = [latent for latent in tree.marginals if latent not in frozen]
    while pending:
        latent = pending.pop()
        if latent not in tree.marginals or tree.n_states(latent) <= most_states(tree, latent):
            continue
        others = list(tree.joints[latent])
        pending += [other for other in others if other not in frozen]
        if others and tree.degree(latent) <= 2:
            tree.contract(latent, others[0])
        else:
            tree.recode(latent, merging(tree, latent, int(most_states(tree, latent))))


def merging(tree: Tree, latent: int, n_states: int, ignoring: int | None = None) -> Floats:
    """A transition [old, new] that joins, by Ward's rule, states whose parameters are alike."""
    tables = [given_rows(j) for other, j in tree.joints[latent].items() if other != ignoring]
    profiles = np.concatenate([*tree.leaves[latent].values(), *tables], axis=1)
    marginal = np.array(tree.marginals[latent])
    return merge_by_ward(np.ascontiguousarray(profiles), marginal, min(n_states, len(marginal)))
