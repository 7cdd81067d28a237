"""What is worth a cluster, a pouch or a free table, and what the user has asked for.

BIC buys whatever is real, and in a large table nearly everything is. Here an edit must also add a
share of what its facet explains. So the answer depends little on the number of rows, and the same
rules serve weak yes/no items and precise measurements.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import between
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.rules import Rules
from pgm_facets.search.screening import Screen

#: The share of its facet's log-likelihood gain that each of these must add.
CLUSTER_SHARE = 0.06
POUCH_SHARE = 0.05
TABLE_SHARE = 0.08
#: A cluster must also add this share to the variation that lies between its facet's clusters. It
#: cuts a gradient into about four levels, and does not stop groups that stand apart.
VARIATION_SHARE = 0.05
#: The gain of measurements is swollen by their shapes, so their clusters and facets are charged
#: this much log-likelihood for each cell instead. A facet costs as much as two more clusters.
_CHARGE = 0.004
#: An edit is undone only if it is clearly under its toll, or a climb could go in circles.
SLACK = 0.8
#: A cluster is small under this share of the rows, or under so many.
_SMALL_SHARE, _FEW_ROWS = 0.02, 5
#: A small cluster stands clearly apart if it has so many rows, and they are so sure of it.
_APART_ROWS, _APART_CERTAINTY = 10, 0.97
#: A pouch of normal scores would swallow a gradient whole, so it may only mend a large facet.
_WIDEST_POUCH, _LEAST_LEAVES = 3, 3
LEAST_COLUMNS = 2


@dataclass(frozen=True)
class FacetRules(Rules):
    """Columns are given by their lines in the view."""

    n_facets: int | None = None
    max_clusters: int = 8
    min_share: float | None = None  # of the rows, in any cluster
    groups: Collection[Collection[int]] = ()  # each stays together, and apart from the others
    gapped: frozenset[int] = field(default_factory=frozenset)  # with a true gap
    measured: frozenset[int] = field(default_factory=frozenset)  # in their own units
    least_link = 0.005  # as for a correlation of 0.1

    def toll(self, edit: Edit, screen: Screen) -> float:
        tree, hub, lines = screen.tree, edit.hub, lines_of(edit.leaves)
        match edit.operator:
            case "SI" if tree.n_states(hub) >= self.max_clusters:
                return math.inf
            case "SI":
                return self._cluster_toll(screen, hub)
            case "SD":
                return -SLACK * self._cluster_toll(screen, hub)
            case "NI":
                return self.charge([3], screen.data)
            case "ND":
                return -SLACK * self.charge([tree.n_states(next(iter(edit.latents)))], screen.data)
            case "FT":
                return TABLE_SHARE * screen.gain(hub)
            case "PO" if not self.measured.issuperset(lines):
                is_allowed = len(tree.leaves[hub]) > _LEAST_LEAVES and len(lines) <= _WIDEST_POUCH
                return POUCH_SHARE * screen.gain(hub) if is_allowed else math.inf
            case "UP" if not self.measured.issuperset(lines):
                return -SLACK * POUCH_SHARE * screen.gain(hub)
            case "NR" if not self._may_move(edit, screen):
                return math.inf
        return 0.0

    def charge(self, n_clusters: Iterable[int], data: Dataset) -> float:
        """For facets of so many clusters each. It is 0 in a view without measurements."""
        n_cells = len(self.measured) * data.total_weight
        return _CHARGE * n_cells * sum(k + 1 for k in n_clusters if k > 1)

    def _cluster_toll(self, screen: Screen, latent: int) -> float:
        leaves, data = screen.tree.leaves[latent], screen.data
        if self.measured.isdisjoint(lines_of(leaves)):
            return CLUSTER_SHARE * screen.gain(latent)
        by_bic = data.penalty * (1 + sum(leaf.n_free for leaf in leaves))
        return by_bic + _CHARGE * len(self.measured) * data.total_weight

    def _may_move(self, edit: Edit, screen: Screen) -> bool:
        lines, origin = lines_of(edit.leaves), edit.core[0]
        if edit.repouches and not self.measured.issuperset(lines):
            return False
        n_leaving = len(lines) if edit.hub != origin else 0
        return not self.is_pinned(lines) and n_leaving <= self.n_spare(screen.tree, origin)

    def admits(self, candidate: Candidate, screen: Screen) -> bool:
        edit, hub, after = candidate.edit, candidate.edit.hub, candidate.fit.tree
        if edit.operator == "PO" and not self.measured.issuperset(lines_of(edit.leaves)):
            return _leaves_a_facet(candidate, screen)
        if edit.operator != "SI" or hub not in after.marginals:
            return True
        return self.is_telling(after, screen.tree, hub) and self.has_sound_sizes(candidate.fit, hub)

    def is_telling(self, finer: Tree, coarser: Tree, latent: int, slack: float = 1.0) -> bool:
        """Whether a further cluster adds enough. Those of measurements may differ only in form."""
        if not self.measured.isdisjoint(lines_of(finer.leaves[latent])):
            return True
        return between(finer, [latent]) > (1 + slack * VARIATION_SHARE) * between(coarser, [latent])

    def has_sound_sizes(self, fit: Fitting, latent: int) -> bool:
        sizes = fit.tree.marginals[latent]
        is_small = sizes < max(_SMALL_SHARE, _FEW_ROWS / fit.data.total_weight)
        if self.min_share is not None or not is_small.any():
            return bool(sizes.min() >= (self.min_share or 0.0))
        log_posterior = fit.flat.propagate(fit.rows).log_posterior[fit.flat.state_slices()[latent]]
        small, weights = np.exp(log_posterior[is_small]), fit.data.weights[0]
        counts, certain = small @ weights, small**2 @ weights
        return bool(((counts >= _APART_ROWS) & (certain >= _APART_CERTAINTY * counts)).all())

    def n_spare(self, tree: Tree, latent: int) -> int:
        n_columns = len(lines_of(tree.leaves[latent]))
        is_needed = len(tree.marginals) <= (self.n_facets or 0)
        return max(n_columns - LEAST_COLUMNS, 0) if is_needed else n_columns

    def may_release(self, leaf: Leaf) -> bool:
        return not self.is_pinned(leaf.columns)

    def is_pinned(self, lines: Collection[int]) -> bool:
        return any(line in group for group in self.groups for line in lines)


def _leaves_a_facet(pouching: Candidate, screen: Screen) -> bool:
    """Whether the clusters still pay, once a new pouch has taken its share of what they explain."""
    hub, parts, alone = pouching.edit.hub, pouching.edit.leaves, screen.features.alone
    (pouch,) = pouching.fit.tree.leaves[hub].keys() - screen.tree.leaves[hub].keys()
    taken = alone(pouch).log_likelihood - sum(alone(part).log_likelihood for part in parts)
    added = pouching.fit.log_likelihood - screen.fit.log_likelihood
    return screen.gain(hub) + added - taken > price_of(screen.fit, hub)


def price_of(fit: Fitting, latent: int) -> float:
    """BIC's price for a facet, and that of choosing its columns, which BIC leaves out."""
    tree, data = fit.tree, fit.data
    leaves = tree.leaves[latent]
    n_parameters = (tree.n_states(latent) - 1) * (1 + sum(leaf.n_free for leaf in leaves))
    return data.penalty * n_parameters + math.log(math.comb(len(data.cells), len(lines_of(leaves))))


def lines_of(leaves: Iterable[Leaf]) -> list[int]:
    return [line for leaf in leaves for line in leaf.columns]
