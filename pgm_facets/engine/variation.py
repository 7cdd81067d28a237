"""The share of its columns' variation that lies between a latent's states."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.inference.leaves import Leaf, from_moments

#: Clusters form a scale if one direction holds this share of the variation between them.
_ALONG_A_LINE = 0.85
_NO_DIFFERENCE = 0.01  # a share of one column's variation


def offsets(leaf: Leaf, sizes: Floats, block: Floats) -> Floats:
    """[state, column or category]: where each state lies from the mean, in units of the variation.

    That is a column's variance, that of its positions if it is ordinal, or else Gini's. The blocks
    of several leaves of one form may be stacked along a first axis.
    """
    mean = sizes[None]  # as a matrix, it keeps the axis that it averages
    if leaf.is_pouch:
        means, covariances = from_moments(block)
        variances = np.diagonal(covariances, axis1=-2, axis2=-1)
    elif leaf.is_ordinal:
        shares, positions = (
            given_rows(block[..., : leaf.n_levels]),
            np.arange(leaf.n_levels)[:, None],
        )
        means = shares @ positions
        variances = shares @ positions**2 - means**2
    else:
        overall = mean @ block
        return (block - overall) / np.sqrt(1 - overall @ overall.mT + 1e-12)
    centred = means - mean @ means
    return centred / np.sqrt(mean @ (variances + centred**2) + 1e-12)


def between(tree: Tree, path: list[int]) -> float:
    """Summed over the last latent's own columns: the share that the first of the path explains."""
    latent, joint = path[-1], tree.joint_along(path)
    sizes = tree.marginals[latent]
    mixing, seen_sizes = given_rows(joint), joint.sum(axis=1)
    by_form = defaultdict(list)
    for leaf, block in tree.leaves[latent].items():
        by_form[Leaf((0,) * len(leaf.columns), *leaf[1:])].append(block)
    return sum(
        _share(seen_sizes, mixing @ offsets(form, sizes, np.array(blocks)))
        for form, blocks in by_form.items()
    )


class Spread(NamedTuple):
    """How a facet's clusters lie in its own columns."""

    sizes: Floats  # [cluster]
    by_line: dict[int, Floats]  # the `offsets` of each, the best explained first

    @property
    def explained(self) -> float:
        """The sum of the columns' shares."""
        return sum(_share(self.sizes, own) for own in self.by_line.values())

    def places_on_a_scale(self) -> Floats | None:
        return places_on_a_scale(self.sizes, list(self.by_line.values())) if self.by_line else None


def ranked_facets(tree: Tree, shapes: Collection[int]) -> dict[int, Spread]:
    """The latents with clusters, other than `shapes`. The one that explains most comes first."""
    facets = [y for y in tree.marginals if y not in shapes and tree.n_states(y) > 1]
    spreads = {facet: _spread(tree, facet, shapes) for facet in facets}
    return dict(sorted(spreads.items(), key=lambda item: -item[1].explained))


def _spread(tree: Tree, facet: int, shapes: Collection[int]) -> Spread:
    sizes = tree.marginals[facet]
    by_line: dict[int, Floats] = {}
    for holder in (facet, *(other for other in tree.joints[facet] if other in shapes)):
        mixing = given_rows(np.diag(sizes) if holder == facet else tree.joints[facet][holder])
        for leaf, block in tree.leaves[holder].items():
            own = offsets(leaf.as_ordinal(), sizes, mixing @ block)
            by_line |= zip(leaf.columns, np.hsplit(own, len(leaf.columns)), strict=True)
    return Spread(sizes, dict(sorted(by_line.items(), key=lambda item: -_share(sizes, item[1]))))


def _share(sizes: Floats, offsets: Floats) -> float:
    return float((sizes @ np.square(offsets)).sum())


def places_on_a_scale(sizes: Floats, by_column: list[Floats]) -> Floats | None:
    """Each cluster's place on the line that they follow, if any, rising with the first column."""
    points = np.hstack(by_column)  # [cluster, dimension]
    _, lengths, directions = np.linalg.svd(np.sqrt(sizes)[:, None] * points, full_matrices=False)
    if lengths[0] ** 2 < max(_ALONG_A_LINE * (lengths @ lengths), _NO_DIFFERENCE):
        return None
    places, leading = points @ directions[0], by_column[0]
    trend = (sizes * places) @ leading @ np.arange(1, leading.shape[1] + 1)
    return places if trend >= 0 else -places
