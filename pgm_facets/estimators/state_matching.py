"""Give a refitted latent's states the names of the old states that they resemble.

The likelihood is the same in any order of a latent's states, so EM from a random start ends in
any. Without this, "slight" would as often as not be the tall cluster after a refit.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from pgm_facets._arrays import Floats
from pgm_facets.factors.cpds import CPD, with_states_reordered
from pgm_facets.factors.tabular import states_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.sampling import draw_rows, top_down
from pgm_facets.models.tree import LatentTree

_ROWS_TO_MATCH = 2_000


def in_old_order(
    cpds: Sequence[CPD],
    old: Mapping[Hashable, Floats],
    new: Mapping[Hashable, Floats],
    weights: Floats,
) -> list[CPD]:
    """`cpds`, with the states of each latent in `old` put in the old order.

    `old` and `new` are posteriors [row, state] on the same rows. The pairs of states that covary
    most are matched, which also keeps their order if all clusters have moved.
    """
    orders = {}
    for latent in old:
        before, after = (
            each - np.average(each, axis=0, weights=weights)
            for each in map(np.nan_to_num, (old[latent], new[latent]))  # an impossible row has none
        )
        orders[latent] = linear_sum_assignment(before.T * weights @ after, maximize=True)[1]
    return [with_states_reordered(cpd, orders) for cpd in cpds]


def match_tree_states(model: LatentTree, cpds: Sequence[CPD]) -> list[CPD]:
    """New `cpds` for a tree, in which the latents that keep their states keep their meaning."""
    before, after = _part_with_cpds(model), LatentTree._from_cpds(cpds, model._all_latents)
    old_states, new_states = before.states, after.states
    named = [latent for latent in before.latents if old_states[latent] == new_states[latent]]
    if not named or len(before) == len(before.latents):
        return list(cpds)
    # Rows from the new model stand in for the data, which may lie on a cluster of machines.
    drawn = draw_rows(after, _ROWS_TO_MATCH, {}, np.random.default_rng(0))
    cells = {name: drawn[name].astype(float) for name in after.schema.columns}
    old, new = (Propagator(tree).run(cells, _ROWS_TO_MATCH).posteriors for tree in (before, after))
    return in_old_order(cpds, {name: old[name] for name in named}, new, np.ones(_ROWS_TO_MATCH))


def _part_with_cpds(model: LatentTree) -> LatentTree:
    """The top of the tree, as far down as it has CPDs that suit it."""
    kept: dict[Hashable, CPD] = {}
    for node in top_down(model):
        cpd, parents = model.get_cpds(node), list(model.pred[node])
        suits = cpd is not None and cpd.variables[1:] == parents
        if suits and all(p in kept and cpd.state_names[p] == states_of(kept[p]) for p in parents):
            kept[node] = cpd
    return LatentTree._from_cpds(list(kept.values()), model.latents.intersection(kept))
