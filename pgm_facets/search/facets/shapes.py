"""From the view back to the columns' own units, with a private latent for each odd shape.

Facet -> shape latent -> Gaussian is a learned soft binning. It absorbs skew, zeros, heaps and
outliers, and the model is still a pouch latent tree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.special import ndtri

from pgm_facets._arrays import Floats
from pgm_facets._threads import spread
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.inference.flat_tree import NO_EVIDENCE, Evidence
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.facets.views import Column, View

_N_LEVELS = (3, 5, 8)  # of one column's shape
_N_SLICES = (2, 3)  # of each cluster, for the shape of a pouch
_SWEEPS = 15
_TOLERANCE = 2e-4  # for each row
_CERTAIN = 30.0  # log-evidence
_LEAST_LEAVES = 3  # that tell clusters apart, whatever their shapes


@dataclass
class Dressed:
    """A tree on the table itself."""

    tree: Tree
    shapes: list[int]  # its latents that only give a leaf its shape

    def put_behind(self, shape: int, latent: int, leaf: Leaf, part: Tree) -> None:
        """Put a new latent between `latent` and its leaf, as in `part` from `best_shape`."""
        joint = self.tree.marginals[latent][:, None] * given_rows(part.joints[0][1])
        self.tree.add_latent(shape, joint.sum(axis=0))
        self.tree.link(latent, shape, joint)
        del self.tree.leaves[latent][leaf]
        self.tree.leaves[shape] = part.leaves[1]
        self.shapes.append(shape)

    def anchors(self, data: Dataset) -> Evidence:
        """Clusters for the facets that EM would let drift, as their shapes can stand in."""
        tree, loose = self.tree, []
        for latent in tree.marginals.keys() - self.shapes:
            n_shapes = sum(other in self.shapes for other in tree.joints[latent])
            n_leaves = n_shapes + len(tree.leaves[latent])
            if tree.n_states(latent) > 1 and n_shapes and n_leaves < _LEAST_LEAVES:
                loose.append(latent)
        if not loose:
            return NO_EVIDENCE
        messages = Messages(Fitting.frozen(tree, data))
        return _known({latent: _drawn(messages.responsibilities(latent)) for latent in loose})


def with_fine_floors(data: Dataset, view: View) -> Dataset:
    """The floor of a skewed column follows its crowded part, which would otherwise be one blur."""
    finest = {
        name: column.finest_spread
        for name, column in view.columns.items()
        if not view.is_as_measured(name) and column.finest_spread < data.coding.spreads[column.line]
    }
    return replace(data, coding=data.coding.refined(finest))


def dress(tree: Tree, view: View, data: Dataset, with_shapes: bool = True) -> Dressed:
    """The same facets and clusters on `data`, which has the rows of `view` as they were."""
    fit = Fitting.scored(tree, view.data)
    messages, dressed = Messages(fit), Dressed(tree.copy(), [])
    lines = {name: line for line, name in enumerate(data.coding.names)}
    doubtful = []  # the leaves that may need a shape
    for latent, leaves in tree.leaves.items():
        weights, own = messages.responsibilities(latent), dressed.tree.leaves[latent]
        clusters = _drawn(weights)
        own.clear()
        for seen, block in leaves.items():
            names = view.names_of(seen.columns)
            if names[0] not in view.columns:
                own[seen._replace(columns=(lines[names[0]],))] = block
                continue
            leaf = data.pouch(sorted(lines[name] for name in names))
            own[leaf] = _moments(data, leaf, weights)
            if with_shapes and (len(weights) == 1 or not all(map(view.is_as_measured, names))):
                doubtful.append((latent, leaf, [view.columns[name] for name in names], clusters))
    numbers = count(max(tree.marginals) + 1)
    parts = list(spread(lambda case: best_shape(data, *case[1:]).tree, doubtful, data.n_padded))
    for (latent, leaf, *_), part in zip(doubtful, parts, strict=True):
        if len(part.marginals) > 1:
            dressed.put_behind(next(numbers), latent, leaf, part)
    return dressed


def _drawn(weights: Floats) -> Floats:
    """[cluster, row] indicators drawn from the posteriors. A leaf fitted to these cannot drift."""
    thresholds = np.random.default_rng(0).random(weights.shape[1]) * weights.sum(axis=0)
    return _indicators((weights.cumsum(axis=0) < thresholds).sum(axis=0), len(weights))


def _known(indicators: dict[int, Floats]) -> Evidence:
    return Evidence.of({latent: _CERTAIN * (each - 1) for latent, each in indicators.items()})


def _indicators(states: np.ndarray, n_states: int) -> Floats:
    return (states == np.arange(n_states)[:, None]).astype(float)


def _moments(data: Dataset, leaf: Leaf, weights: Floats) -> Floats:
    """A pouch's block from its complete rows, with `weights[state, row]`."""
    z = np.vstack([np.ones(data.n_padded), data.cells[list(leaf.columns)]])
    if leaf.has_missing:
        z[:, np.isnan(z).any(axis=0)] = 0.0
    by_state = (z * weights[:, None]).reshape(-1, data.n_padded)
    sums = (by_state @ z.T).reshape(-1, len(z), len(z)) + 1e-9 * np.eye(len(z))
    return (sums / sums[:, :1, :1]).reshape(len(weights), -1)


def _binnings(columns: list[Column], clusters: Floats) -> Iterator[Floats]:
    """Starts [state, row] for a shape latent, the smallest first."""
    if len(columns) == 1:
        for most in _N_LEVELS:
            levels = columns[0].levels(most)
            yield _indicators(columns[0].by_row(levels), int(levels[-1]) + 1)
        return
    scores = np.nan_to_num([column.scores() for column in columns])
    along = np.linalg.svd(scores - scores.mean(axis=1)[:, None], full_matrices=False)[2][0]
    for n_slices in _N_SLICES:
        slices = []
        for members in clusters:
            centred = along - along @ members / max(members.sum(), 1)
            deviation = np.sqrt(centred**2 @ members / max(members.sum(), 1))
            cuts = deviation * ndtri(np.arange(1, n_slices) / n_slices)
            slices.append(members * _indicators(cuts.searchsorted(centred), n_slices))
        yield np.vstack(slices)


def best_shape(data: Dataset, leaf: Leaf, columns: list[Column], clusters: Floats) -> Fitting:
    """The leaf under known `clusters[cluster, row]`: on latent 0 as it is, or behind latent 1."""
    evidence = _known({0: clusters})
    sizes = clusters @ data.weights[0] + 1e-9

    def fitted(bins: Floats | None) -> Fitting:
        part = Tree({0: sizes / sizes.sum()}, {0: {}}, {0: {}})
        weights = (clusters if bins is None else bins[bins @ data.weights[0] > 0]) * data.weights
        if bins is not None:
            counts = clusters @ weights.T + 0.1
            part.add_latent(1, counts.sum(axis=0) / counts.sum())
            part.link(0, 1, counts / counts.sum())
        part.leaves[int(bins is not None)][leaf] = _moments(data, leaf, weights)
        fit = Fitting(part, data, 0, evidence)
        fit.run(_SWEEPS, _TOLERANCE * data.total_weight)
        return fit

    best, last = fitted(None), -np.inf
    for fit in map(fitted, _binnings(columns, clusters)):
        if fit.bic <= last:
            break
        last = fit.bic
        if fit.bic > best.bic and fit.tree.n_states(1) > 1:
            best = fit
    return best
