"""Whether a table's measurements fall into groups, or merely rise and fall together.

Normal scores hide groups that overlap, and pouches of them would swallow a gradient. So where a
mixture describes the columns' dependence better than a Gaussian copula does, they are searched in
their own units, with any pouch that pays.
"""

from collections.abc import Hashable

import numpy as np
from scipy.stats import norm

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.inference.leaves import from_moments
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets.views import Column
from pgm_facets.search.latent_classes import latent_classes
from pgm_facets.search.operators.pouching import join_pouches
from pgm_facets.search.operators.state_introduction import introduce_state


def candidates(columns: dict[Hashable, Column], data: Dataset) -> dict[Hashable, np.ndarray]:
    """The normal scores [row] of the columns without heaps that depend on another such."""
    scores = {
        name: np.nan_to_num(column.by_row(column.plain_scores()))
        for name, column in columns.items()
        if not column.has_heaps
    }
    if len(scores) < 2:
        return {}
    squared = _correlations(list(scores.values()), data) ** 2 - np.eye(len(scores))
    is_related = squared.max(axis=0) > max(0.04, 4 * data.penalty / data.total_weight)
    return {name: scores[name] for name, related in zip(scores, is_related, strict=True) if related}


def _correlations(scores: list, data: Dataset) -> np.ndarray:
    products = (np.array(scores) * data.weights) @ np.array(scores).T
    lengths = np.sqrt(np.diagonal(products))
    return products / lengths / lengths[:, None]


def fall_into_groups(scores: dict, context: Context) -> bool:
    data = context.data
    leaves = [
        leaf
        for leaf, name in zip(data.single_leaves, data.coding.names, strict=True)
        if name in scores
    ]
    climb = Climb(context, latent_classes(context, leaves), reports=False)
    climb.expand([join_pouches, introduce_state])
    mixture = _dependence(climb.fit) - data.penalty * (climb.fit.n_parameters - 2 * len(leaves))
    r = 0.997 * _correlations(list(scores.values()), data) + 0.003 * np.eye(len(scores))
    p = len(r)
    copula = -data.total_weight / 2 * np.linalg.slogdet(r)[1] - data.penalty * p * (p - 1) / 2
    return bool(mixture > copula)


def _dependence(fit: Fitting) -> float:
    """A mixture's log-likelihood, less that of each column under its own margin."""
    data, total = fit.data, fit.log_likelihood
    ((latent, sizes),) = fit.tree.marginals.items()
    for leaf, block in fit.tree.leaves[latent].items():
        means, covariances = from_moments(block)
        for i, line in enumerate(leaf.columns):
            densities = norm.pdf(data.cells[line], means[:, [i]], np.sqrt(covariances[:, i, [i]]))
            total -= np.nansum(np.log(sizes @ densities + 1e-300) * data.weights[0])
    return total
