"""A private latent for each leaf with an odd shape.

Facet -> shape latent -> Gaussian is a learned soft binning. It absorbs skew, zeros, heaps and
outliers, and the model is still a pouch latent tree. Here the facet is latent 0, its clusters are
known as `clusters[cluster, row]`, and the shape is latent 1.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from pgm_facets._arrays import Floats
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import Evidence
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.spaces import indicators
from pgm_facets.search.facets.starts import principal_scores

_N_LEVELS = (3, 5, 8)  # of one column's shape
_N_SLICES = (2, 3)  # of each cluster, for the shape of a pouch
_SWEEPS = 15
_TOLERANCE = 2e-4  # for each row
_CERTAIN = 30.0  # log-evidence


def plain(data: Dataset, leaf: Leaf, clusters: Floats) -> Fitting:
    """The leaf on the facet itself."""
    tree = _facet(data, clusters)
    tree.leaves[0][leaf] = _moments(data, leaf, clusters * data.weights)
    return _fitted(tree, data, clusters)


def best_shape(data: Dataset, leaf: Leaf, columns: list[Column], clusters: Floats) -> Fitting:
    """The leaf as it is, or behind a shape, whichever has the higher BIC."""
    best, last = plain(data, leaf, clusters), -np.inf
    for bins in _binnings(columns, clusters):
        weights, tree = bins[bins @ data.weights[0] > 0] * data.weights, _facet(data, clusters)
        counts = clusters @ weights.T + 0.1
        tree.add_latent(1, counts.sum(axis=0) / counts.sum())
        tree.link(0, 1, counts / counts.sum())
        tree.leaves[1][leaf] = _moments(data, leaf, weights)
        if (fit := _fitted(tree, data, clusters)).bic <= last:
            break
        last = fit.bic
        if fit.bic > best.bic and len(weights) > 1:
            best = fit
    return best


def same_shape(data: Dataset, leaf: Leaf, known: Tree, clusters: Floats) -> Fitting:
    """The leaf under other clusters, from the shape that it has in `known`, or with none."""
    if 1 not in known.marginals:
        return plain(data, leaf, clusters)
    tree = _facet(data, clusters)
    tree.add_latent(1, known.marginals[1])
    tree.link(0, 1, np.outer(tree.marginals[0], known.marginals[1]))
    tree.leaves[1] = dict(known.leaves[1])
    return _fitted(tree, data, clusters)


def _facet(data: Dataset, clusters: Floats) -> Tree:
    sizes = clusters @ data.weights[0] + 1e-9
    return Tree({0: sizes / sizes.sum()}, {0: {}}, {0: {}})


def _fitted(tree: Tree, data: Dataset, clusters: Floats) -> Fitting:
    fit = Fitting(tree, data, 0, Evidence.of({0: _CERTAIN * (clusters - 1)}))
    fit.run(_SWEEPS, _TOLERANCE * data.total_weight)
    return fit


def _moments(data: Dataset, leaf: Leaf, weights: Floats) -> Floats:
    """A pouch's block from its complete rows, with `weights[state, row]`."""
    z = np.vstack([np.ones(data.n_padded), data.cells[list(leaf.columns)]])
    if leaf.has_missing:
        z[:, np.isnan(z).any(axis=0)] = 0.0
    sums = np.array([(z * own) @ z.T for own in weights]) + 1e-9 * np.eye(len(z))
    return (sums / sums[:, :1, :1]).reshape(len(weights), -1)


def _binnings(columns: list[Column], clusters: Floats) -> Iterator[Floats]:
    """Starts [state, row] for a shape latent, the smallest first."""
    if len(columns) == 1:
        for most in _N_LEVELS:
            levels = columns[0].levels(most)
            yield indicators(columns[0].by_row(levels), int(levels[-1]) + 1)
        return
    ranks = np.nan_to_num([column.centred_ranks() for column in columns])
    along = principal_scores(ranks, columns[0].row_weights, 1)[0]
    for n_slices in _N_SLICES:
        slices = []
        for members in clusters:
            centred = along - along @ members / max(members.sum(), 1)
            deviation = np.sqrt(centred**2 @ members / max(members.sum(), 1))
            cuts = deviation * ndtri(np.arange(1, n_slices) / n_slices)
            slices.append(members * indicators(cuts.searchsorted(centred), n_slices))
        yield np.vstack(slices)
