"""The pieces of a rung, joined into one tree by the links that say most (Chow and Liu, 1968)."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import rel_entr

from pgm_facets._arrays import Floats
from pgm_facets.engine.roles import Roles
from pgm_facets.engine.tree import Tree
from pgm_facets.search.facets.pieces import Piece

_LEAST_SHARE = 0.02  # of what chance would give a pair of clusters
_RAKING_STEPS = 20


class Links:
    """The joint table of any two facets, from their posteriors [cluster, row], without the rows."""

    def __init__(self, posteriors: dict[int, Floats], weights: Floats) -> None:
        starts = accumulate(map(len, posteriors.values()), initial=0)
        self._spans = {
            y: slice(at, at + len(posteriors[y])) for y, at in zip(posteriors, starts, strict=False)
        }
        stacked = np.concatenate(list(posteriors.values())) * np.sqrt(weights / weights.sum())
        self._products = stacked @ stacked.T + 1e-12  # [state, state]

    def information(self, facets: Sequence[int]) -> Floats:
        """[facet, facet] of their posteriors."""
        spans = [self._spans[facet] for facet in facets]
        states = np.r_[tuple(spans)]
        firsts = np.cumsum([0, *(span.stop - span.start for span in spans[:-1])])
        products = self._products[np.ix_(states, states)]
        sizes = products.sum(axis=1) / len(facets)
        terms = rel_entr(products, np.outer(sizes, sizes))
        return np.add.reduceat(np.add.reduceat(terms, firsts), firsts, axis=1)

    def joint(self, tree: Tree, a: int, b: int) -> Floats:
        """P(a, b). Posteriors blur the clusters, which is undone as by Bolck et al. (2004)."""
        first, second = (self._products[self._spans[y], self._spans[y]] for y in (a, b))
        sharpened = np.linalg.pinv(first, 1e-3) @ self._products[self._spans[a], self._spans[b]]
        by_chance = np.outer(tree.marginals[a], tree.marginals[b])
        joint = by_chance * np.maximum(sharpened @ np.linalg.pinv(second, 1e-3), _LEAST_SHARE)
        for _ in range(_RAKING_STEPS):
            joint *= tree.marginals[b] / joint.sum(axis=0)
            joint *= (tree.marginals[a] / joint.sum(axis=1))[:, None]
        return joint


def assembled(pieces: Sequence[Piece], links: Links) -> tuple[Tree, Roles]:
    tree, roles = Tree(), Roles()
    for piece in pieces:
        own = piece.tree.copy()
        tree.marginals |= own.marginals
        tree.joints |= own.joints
        tree.leaves |= own.leaves
        roles += piece.roles
    facets = [facet for piece in pieces for facet in piece.facets]
    homes = np.array([min([y, *(other for _, other in tree.edges_from(y))]) for y in facets])
    # The facets of a cross are joined already, so they come first. Unrelated columns come last.
    closeness = np.where(homes[:, None] == homes, 1e3, 1 + links.information(facets))
    has_clusters = np.array([tree.n_states(facet) > 1 for facet in facets])
    closeness[~np.outer(has_clusters, has_clusters)] /= 2
    for a, b in zip(*minimum_spanning_tree(-np.triu(closeness, 1)).nonzero(), strict=True):
        if homes[a] != homes[b]:
            tree.link(facets[a], facets[b], links.joint(tree, facets[a], facets[b]))
    return tree, roles
