"""The smooth rival of a facet's classes: a latent trait model (Moustaki and Knott, 2000).

Its traits are Gaussian, and each leaf is linear in them. On a grid of fixed weights, that is a
mixture whose leaves follow a design, so the same EM fits it.
"""

from functools import reduce

import numpy as np
from scipy.special import softmax
from scipy.stats import binom

from pgm_facets.inference.leaves import crossed_clusters
from pgm_facets.kernels.em import maximize
from pgm_facets.search.facets.spaces import Mixture, Space

#: By the number of traits, the points of the grid along each.
_GRIDS = ((11,), (8, 4), (6, 3, 3))
_SWEEPS = 15
_TOLERANCE = 1e-3  # for each row
_BLUR = 0.5  # of a row's start on the grid, in standard deviations


def lead_over_a_continuum(space: Space, classes: Mixture) -> float:
    """How far their BIC for each row is above that of the best continuum; 0 or less if it is not.

    The continuum has up to as many traits as the classes span.
    """
    lead = classes.bic - space.one_cluster.bic
    for grid in _GRIDS[: min(len(classes.sizes) - 1, len(space.points))]:
        if lead > 0:
            lead = min(lead, classes.bic - _continuum_bic(space, grid, classes.bic))
    return lead


def _continuum_bic(space: Space, grid: tuple[int, ...], enough: float) -> float:
    """EM stops early if it reaches `enough`."""
    steps = crossed_clusters(grid)  # [trait, state]
    ends = np.array(grid)[:, None] - 1
    prior = reduce(np.multiply, binom.pmf(steps, ends, 0.5))
    nodes = (2 * steps - ends) / np.sqrt(ends)  # of variance 1
    scores, data = space.points[: len(grid)], space.data
    scores = scores / np.sqrt(scores**2 @ space.weights / data.total_weight + 1e-12)[:, None]
    closeness = (nodes.T @ scores - (nodes**2).sum(axis=0)[:, None] / 2) / _BLUR**2
    start = softmax(closeness + np.log(prior)[:, None], axis=0)
    fit = space.fit(start, 1, design=tuple(map(tuple, steps.tolist()))).fit
    flat, best = fit.flat, -np.inf
    price = data.penalty * (fit.n_parameters - (len(prior) - 1))  # the prior is fixed
    for _ in range(_SWEEPS):
        flat.parameters[: len(prior)] = prior
        log_likelihood, flat.parameters = data.expect(flat)
        best, before = (log_likelihood - price) / data.total_weight, best
        if best > enough or best - before < _TOLERANCE:
            break
        maximize(flat.nodes, flat.columns, flat.parameters, data.coding.limits)
    return best
