"""Crosses: latents with a state for each combination of the clusters of two or more facets.

A cross lets its columns follow all those facets, its members, while the model stays a tree. Each
member is a function of the cross, so the table between the two holds structural zeros.
"""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from pgm_facets._arrays import Ints
from pgm_facets.factors.tabular import table_of

if TYPE_CHECKING:
    from pgm_facets.models.tree import LatentTree


def combinations(n_clusters: Mapping[Hashable, int]) -> dict[Hashable, Ints]:
    """Each member's cluster [cross's state] in a new cross. The last member varies fastest."""
    grid = np.indices(tuple(n_clusters.values())).reshape(len(n_clusters), -1)
    return dict(zip(n_clusters, grid, strict=True))


def clusters_in(model: "LatentTree", cross: Hashable) -> dict[Hashable, Ints]:
    """Each member's cluster [cross's state] in a cross of a checked model."""
    return {
        member: _link(model, cross, member).argmax(axis=1) for member in model._facets_of(cross)
    }


def check_cross(model: "LatentTree", cross: Hashable) -> None:
    """Raise unless the cross has each combination of its members' clusters as one state."""
    members = model._facets_of(cross)
    if len(members) < 2:
        raise ValueError(f"The cross {cross!r} must lie beside two or more facets.")
    if others := set(model._crosses).intersection(model.succ[cross]):
        raise ValueError(f"The crosses {cross!r} and {others.pop()!r} must have a facet between.")
    for member in members:
        if (np.count_nonzero(_link(model, cross, member), axis=1) != 1).any():
            raise ValueError(
                f"Each state of the cross {cross!r} must go with exactly one cluster of {member!r}."
            )
    found = list(zip(*clusters_in(model, cross).values(), strict=True))
    if not len(found) == len(set(found)) == np.prod([model.get_cardinality(y) for y in members]):
        raise ValueError(
            f"The cross {cross!r} must have one state for each combination of the clusters of "
            f"{list(members)}."
        )


def _link(model: "LatentTree", cross: Hashable, member: Hashable) -> np.ndarray:
    """The table between the two as [cross's state, cluster], whichever is the parent."""
    if member in model.succ[cross]:
        return table_of(model.get_cpds(member))
    return table_of(model.get_cpds(cross)).T
