"""How the clusters of a facet lie: along a scale or not, and apart or shading into each other."""

import itertools
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.variation import places_on_a_scale
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.explained import leading_columns, offsets
from pgm_facets.interpret.held_equal import HeldEqual, pouch_moments, sharers
from pgm_facets.models.tree import LatentTree

#: Standard deviations between two clusters that stand apart. The density between two equal ones
#: then falls to a third; the halves of one bell curve are 2.7 apart, and even slices 3.5.
_APART = 3.8
_APART_ON_A_SCALE = 4.5  # several clusters in a row are themselves a sign of a continuum
#: The model takes leaves to be independent within a cluster. In a slice of a continuum they are
#: not, and enough of them would part any two slices. So only the best few are heard.
_MOST_LEAVES = 3
_ROUNDING = 1 / 12  # the variance of what a whole number or a level stands for
_LEAST_VARIANCE = 1e-3  # of a category's indicator


class Arrangement(NamedTuple):
    """Clusters are given by their positions among the facet's states."""

    known: Distributions  # in which to compare the clusters: with `held` held equal
    held: list[Hashable]  # facets that share its columns; none for a gradient
    columns: list[Hashable]  # that the facet is about, the leading one first
    is_scale: bool
    is_continuum: bool  # whether clusters that shade into each other are levels, and not types
    order: list[int]  # from low to high, if they form a scale
    groups: list[list[int]]  # of clusters that shade into each other; empty clusters are in none

    @property
    def is_gradient(self) -> bool:
        """Whether all its clusters are levels of one gradient."""
        return self.is_continuum and len(self.groups) == 1 < len(self.groups[0])


class _Cloud(NamedTuple):
    """One leaf's moments in each cluster."""

    means: Floats  # [cluster, dimension]
    covariances: Floats  # [cluster, dimension, dimension]


def is_gradient(known: Distributions, facet: Hashable) -> bool:
    """`FacetFinder`'s verdict from the rows or, without one, what the model's distances suggest."""
    verdict = known.model._verdicts.get(facet)
    return verdict.is_gradient if verdict else arrange(known, facet).is_gradient


def gradients_among(model: LatentTree, facets: list[Hashable]) -> list[Hashable]:
    """Those that have a gradient's verdict."""
    return [y for y in facets if y in model._verdicts and model._verdicts[y].is_gradient]


def arrange(known: Distributions, facet: Hashable) -> Arrangement:
    """Judge a facet by its own columns or, if it has none, by those that say most about it."""
    model, sizes = known.model, known.sizes[facet]
    verdict, order = model._verdicts.get(facet), list(range(len(sizes)))
    if verdict and verdict.is_gradient:
        levels = [cluster for cluster in order if sizes[cluster] > 0]
        return Arrangement(known, [], leading_columns(known, facet), True, True, order, [levels])
    if held := sharers(model, facet):
        known = HeldEqual(model, facet, gradients_among(model, held))
    columns = leading_columns(known, facet)
    places = places_on_a_scale(sizes, [offsets(known, facet, column) for column in columns])
    if places is not None and (verdict is None or len(sizes) > 2):  # two types are in no order
        order.sort(key=places.__getitem__)
    is_continuum = places is not None and verdict is None
    # Without a verdict, be wary of slices. A search would cut a continuum that is clear enough to
    # mislead into more than two.
    most = _MOST_LEAVES if len(sizes) > 2 and verdict is None else None
    apart = _APART_ON_A_SCALE if most and is_continuum else _APART
    clouds = list(_clouds(known, facet, columns))
    touching: nx.Graph = nx.empty_graph([cluster for cluster in order if sizes[cluster] > 0])
    touching.add_edges_from(
        [p for p in itertools.combinations(touching, 2) if _distance(clouds, p, most) < apart]
    )
    groups = [sorted(group, key=order.index) for group in nx.connected_components(touching)]
    return Arrangement(known, held, columns, places is not None, is_continuum, order, groups)


def _clouds(known: Distributions, facet: Hashable, columns: list[Hashable]) -> Iterator[_Cloud]:
    wanted, model = set(columns), known.model
    for pouch in model.pouches:
        if not wanted.isdisjoint(pouch):
            # Under a cross, only the spread within its states counts.
            home = model._home_of(pouch) if facet in model._facets_of(pouch) else facet
            mix = known.links(facet)[home].given_facet  # [cluster, home's state]
            means, covariances = pouch_moments(known, home, pouch)
            rounding = [_ROUNDING * known.schema.traits_of(column).is_whole for column in pouch]
            yield _Cloud(mix @ means, np.tensordot(mix, covariances, 1) + np.diag(rounding))
    for column in filter(known.states.__contains__, columns):
        if known.has_order(column):
            means, variances = known.moments(facet, column)
            yield _Cloud(means[:, None], variances[:, None, None] + _ROUNDING)
        else:
            shares = known.shares(facet, column)
            own = (shares[:, None] + _LEAST_VARIANCE) * np.eye(shares.shape[1])
            yield _Cloud(shares, own - shares[:, None] * shares[..., None])


def _distance(clouds: list[_Cloud], pair: tuple[int, int], most: int | None) -> float:
    """Between two clusters along Fisher's discriminant, in standard deviations of the wider one.

    The narrower one does not count: a heap at zero is no group apart from the tail beside it.
    """
    parts = []  # for each leaf: the squared distance, and the two variances
    for means, covariances in clouds:
        difference, both = means[pair[1]] - means[pair[0]], covariances[list(pair)]
        direction = np.linalg.solve(both.mean(axis=0), difference)
        parts.append((direction @ difference, *(both @ direction @ direction)))
    distance, *variances = np.sum(sorted(parts, reverse=True)[:most], axis=0)
    return distance / np.sqrt(max(variances)) if distance > 0 else 0.0
