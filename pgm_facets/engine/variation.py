"""The share of its columns' variation that lies between a facet's clusters.

A column's variation is its variance, that of its positions if it is a scale, or else Gini's. Its
*offsets* say where each cluster lies from the mean, in units of that variation.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.inference.leaves import Leaf, from_moments

#: Clusters form a scale if one direction holds this share of the variation between them.
_ALONG_A_LINE = 0.85
_NO_DIFFERENCE = 0.01  # a share of one column's variation
_NO_VARIATION = 1e-12  # of positions or shares; what rounding leaves of a constant


def category_offsets(sizes: Floats, shares: Floats) -> Floats:
    """[cluster, category], from P(category | cluster)."""
    overall = sizes @ shares
    return (shares - overall) / np.sqrt(max(1 - float(overall @ overall), _NO_VARIATION))


def scale_offsets(sizes: Floats, shares: Floats) -> Floats:
    """[cluster, 1], from P(level | cluster). Those who answer outside the scale do not count."""
    answered, positions = shares.sum(axis=1), np.arange(shares.shape[1])
    shares = shares / np.maximum(answered, 1e-300)[:, None]
    answered = answered / max(float(sizes @ answered), _NO_VARIATION)
    means = shares @ positions
    variances = np.maximum(shares @ positions**2 - means**2, _NO_VARIATION)
    return number_offsets(sizes * answered, means, variances) * np.sqrt(answered)[:, None]


def number_offsets(sizes: Floats, means: Floats, variances: Floats) -> Floats:
    """[cluster, 1], from each cluster's mean and variance."""
    centred = means - sizes @ means
    return (centred / np.sqrt(sizes @ (variances + centred**2) + 1e-300))[:, None]


def share_between(sizes: Floats, offsets: Floats) -> float:
    return float(sizes @ np.square(offsets).sum(axis=1))


class Spread(NamedTuple):
    """How a facet's clusters lie in its own columns."""

    sizes: Floats  # [cluster]
    by_column: dict[int, Floats]  # the offsets of each, the best explained first

    @property
    def explained(self) -> float:
        """The sum of the columns' shares."""
        return sum(share_between(self.sizes, own) for own in self.by_column.values())

    def places_on_a_scale(self, is_sure: bool) -> Floats | None:
        by_column = list(self.by_column.values())
        return places_on_a_scale(self.sizes, by_column, is_sure) if by_column else None


def ranked_facets(tree: Tree, others: Collection[int]) -> dict[int, Spread]:
    """The latents with clusters, but for shapes and crosses, by falling share explained."""
    facets = [y for y in tree.marginals if y not in others and tree.n_states(y) > 1]
    spreads = {facet: _spread(tree, facet, others) for facet in facets}
    return dict(sorted(spreads.items(), key=lambda item: -item[1].explained))


def _spread(tree: Tree, facet: int, others: Collection[int]) -> Spread:
    sizes, paths = tree.marginals[facet], [[facet]]
    by_column: dict[int, Floats] = {}
    for path in paths:  # grows as it is read
        paths += [[*path, y] for y in tree.joints[path[-1]] if y in others and y not in path]
        mixing = given_rows(tree.joint_along(path))
        for leaf, block in tree.leaves[path[-1]].items():
            by_column |= zip(leaf.columns, _offsets(leaf, sizes, mixing @ block), strict=True)
    ranked = sorted(by_column.items(), key=lambda item: -share_between(sizes, item[1]))
    return Spread(sizes, dict(ranked))


def _offsets(leaf: Leaf, sizes: Floats, block: Floats) -> list[Floats]:
    """Those of each of a leaf's columns."""
    if leaf.is_pouch:
        means, covariances = from_moments(block)
        variances = np.diagonal(covariances, axis1=1, axis2=2)
        return [number_offsets(sizes, *pair) for pair in zip(means.T, variances.T, strict=True)]
    if leaf.n_levels > 2:
        return [scale_offsets(sizes, block[:, : leaf.n_levels])]
    return [category_offsets(sizes, block)]


def places_on_a_scale(
    sizes: Floats, by_column: list[Floats], is_sure: bool = False
) -> Floats | None:
    """Each cluster's place on the line that they follow, rising with the first column.

    None if they follow no line, unless the caller `is_sure` that they do.
    """
    points = np.hstack(by_column)  # [cluster, dimension]
    _, lengths, directions = np.linalg.svd(np.sqrt(sizes)[:, None] * points, full_matrices=False)
    if not is_sure and lengths[0] ** 2 < max(_ALONG_A_LINE * (lengths @ lengths), _NO_DIFFERENCE):
        return None
    places, leading = points @ directions[0], by_column[0]
    trend = (sizes * places) @ leading @ np.arange(1, leading.shape[1] + 1)
    return places if trend >= 0 else -places
