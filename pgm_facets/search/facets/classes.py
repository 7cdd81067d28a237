"""Parts that are fitted to the view as it is: latent classes, and the levels of a gradient."""

from dataclasses import replace

import numpy as np

from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.continuum import lead_over_a_continuum
from pgm_facets.search.facets.growth import Growth
from pgm_facets.search.facets.limits import Limits, of_classes
from pgm_facets.search.facets.parts import Facet, Holder, Part
from pgm_facets.search.facets.spaces import Mixture, Space, indicators
from pgm_facets.search.facets.starts import levels_of
from pgm_facets.search.facets.views import Group, View
from pgm_facets.search.monitor import Monitor
from pgm_facets.search.regularity import most_states

#: EM would move a gradient's cuts about by chance, since the likelihood is flat. These few sweeps
#: only soften them.
_LEVEL_SWEEPS = 3


def levels(view: View, columns: Group, limits: Limits, monitor: Monitor) -> Part:
    """Thirds of the first principal component, softened; or two classes if a third adds little."""
    space = Space.of_view(view, columns, monitor, tied=False)
    score, weights = space.points[0], space.weights
    halves = indicators(levels_of(score, weights, 2), 2)
    if not limits.admit(best := space.fit(halves)):
        best = space.fit(halves, 1)
    if (most := int(min(constants.N_LEVELS, limits.max_clusters, _most_clusters(space)))) > 2:
        finer = space.fit(indicators(levels_of(score, weights, most), most), _LEVEL_SWEEPS)
        # Two camps, as of the parties in a vote, are kept unless a third level adds much.
        are_camps = best.sure_counts.sum() > constants.LEAST_CERTAINTY * best.n_rows
        price = are_camps * constants.CLASS_SHARE * (best.bic - space.one_cluster.bic)
        if finer.bic > best.bic + price and limits.admit(finer):
            best = finer
    return _part(view, best, columns, evidence=0.0)


def latent_classes(view: View, columns: Group, limits: Limits, monitor: Monitor) -> Part | None:
    """The best classes. They are a gradient unless they beat a continuum."""
    space = Space.of_view(view, columns, monitor, tied=not limits.is_classic)
    growth = Growth(space, limits, of_classes, _most_clusters(space))
    if (types := growth.best_facet()) is None:
        return None
    lead = lead_over_a_continuum(space, types.mixture)
    evidence = max(lead - constants.TYPES_MARGIN * types.mixture.entropy, 0.0)
    if types.shape > (2,) and types.mixture.is_sure:  # steep traits can mimic even these
        evidence = max(evidence, constants.TYPES_MARGIN)
    if evidence or limits.n_clusters:
        types = growth.confirmed(types)
    if (evidence or limits.n_clusters) and any(leaf.is_ordinal for leaf in space.leaves):
        # One slope a class cannot describe people who always pick the middle answer.
        unordered = replace(space, leaves=tuple(map(Leaf.as_free, space.leaves)))
        rivals = Growth(unordered, limits, of_classes, growth.most)
        rival, lost = rivals.best_facet(), space.one_cluster.bic - unordered.one_cluster.bic
        if rival and rival.merit - lost > types.merit:
            types = rivals.confirmed(rival)
    return _part(view, types.mixture, columns, evidence)


def _part(view: View, mixture: Mixture, columns: Group, evidence: float) -> Part:
    alone = (view.features.alone(view.data.single_leaves[column]) for column in columns)
    apart = sum(each.log_likelihood - view.data.penalty * each.n_parameters for each in alone)
    return Part(
        (Facet(mixture.posteriors, is_gradient=not evidence),),
        (Holder((0,), mixture.posteriors, columns),),
        evidence,
        gain=mixture.bic - apart / mixture.n_rows,
        has_pouch=any(leaf.is_tied for leaf in mixture.leaves),
        is_unordered=any(leaf.n_levels and not leaf.is_ordinal for leaf in mixture.leaves),
    )


def _most_clusters(space: Space) -> float:
    """That the leaves can tell apart."""
    tree = Tree({0: np.ones(1)}, {0: {}}, {0: dict.fromkeys(space.leaves, np.empty(0))})
    return max(most_states(tree, 0), 2)
