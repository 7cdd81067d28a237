"""Edits to the facets of a cross (see `models.crosses`) in the engine's tree."""

from collections.abc import Mapping, Sequence

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import cross_design, crossed_clusters


def recode_member(
    tree: Tree, facet: int, transition: Floats, crosses: Mapping[int, Sequence[int]]
) -> None:
    """As `Tree.recode`, and give the facet's `crosses`, each with its members, states to match."""
    clusters = {}  # the facet's, in each new state of each cross
    for cross, members in crosses.items():
        changes = [transition if y == facet else np.eye(tree.n_states(y)) for y in members]
        old = [tree.joints[cross][member].argmax(axis=1) for member in members]
        new = crossed_clusters([change.shape[1] for change in changes])
        parts = [change[np.ix_(a, b)] for change, a, b in zip(changes, old, new, strict=True)]
        tree.recode(cross, np.prod(parts, axis=0))
        design = cross_design(new)
        tree.leaves[cross] = {
            leaf if leaf.is_pouch and not leaf.is_tied else leaf.following(design): block
            for leaf, block in tree.leaves[cross].items()
        }
        clusters[cross] = new[members.index(facet)]
    tree.recode(facet, transition)
    for cross, own in clusters.items():
        tree.link(cross, facet, tree.marginals[cross][:, None] * np.eye(tree.n_states(facet))[own])
