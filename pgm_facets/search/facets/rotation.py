"""Groups of columns from the varimax rotation of their principal components (Kaiser, 1958).

Linkage looks at pairs, and is misled by two items of different scales that happen to be alike.
Loadings weigh all of a column's correlations at once.
"""

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.features import Features, Singles, standardized

_N_TURNS = 50


def regrouped(lines: list[int], n_groups: int, features: Features) -> list[list[int]]:
    """At most `n_groups` groups. A line that would be alone is left out."""
    data, blocks = features.data, [_block(features, line) for line in lines]
    starts = np.cumsum([0, *map(len, blocks[:-1])])
    scaled = standardized(np.vstack(blocks), data.weights[0])
    scaled *= np.sqrt(data.weights / data.total_weight, dtype=np.float32)
    correlations = (scaled @ scaled.T).astype(float)
    for start, size in zip(starts, map(len, blocks), strict=True):
        correlations[start : start + size, start : start + size] = np.eye(size)  # no component
    values, vectors = np.linalg.eigh(correlations)
    loadings = vectors[:, -n_groups:] * np.sqrt(np.abs(values[-n_groups:]))
    homes = np.add.reduceat(_varimax(loadings) ** 2, starts).argmax(axis=1)
    found = (sorted(np.array(lines)[homes == home].tolist()) for home in range(n_groups))
    return [group for group in found if len(group) > 1]


def _block(features: Features, line: int) -> Singles:
    """[feature, row] of a line; of an ordinal one, just its positions."""
    leaf, first = features.data.single_leaves[line], features.starts[line]
    if not leaf.is_ordinal:
        return features.matrix[features.of([line])]
    positions = np.arange(leaf.n_levels, dtype=np.float32) - (leaf.n_levels - 1) / 2
    return positions[None] @ features.matrix[first : first + leaf.n_levels]


def _varimax(loadings: Floats) -> Floats:
    rotated = loadings
    for _ in range(_N_TURNS):
        squares = rotated**2
        gradient = loadings.T @ (rotated * (squares - squares.mean(axis=0)))
        left, _, right = np.linalg.svd(gradient)
        rotated = loadings @ left @ right
    return rotated
