"""From types that were found among numbers to a part: their gradient, and who follows whom."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from pgm_facets._arrays import Floats
from pgm_facets.inference.leaves import cross_design, crossed_clusters
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.growth import Types, margin
from pgm_facets.search.facets.parts import Facet, Holder, Part
from pgm_facets.search.facets.spaces import Space, indicators
from pgm_facets.search.facets.starts import levels_of, principal_scores
from pgm_facets.search.facets.views import Group, View
from pgm_facets.search.monitor import Monitor

_SWEEPS = 8  # with more, the levels' sizes would drift by chance


def part_of_types(
    types: Types, view: View, columns: Group, monitor: Monitor, may_cross: bool
) -> Part:
    """The facets of `types` and, if `may_cross` and it is strong, the gradient beneath them."""
    weights, crossed = view.data.weights[0], types.mixture.posteriors
    crossed = crossed.reshape(*types.shape, -1)  # [cluster of each facet, ..., row]
    numbers = np.concatenate([view.numbers[column] for column in columns]).astype(float)
    residuals = numbers - _explained(numbers, types.mixture.posteriors, weights)
    score = principal_scores(residuals, weights, 1)[0]
    along = score**2 @ weights
    has_gradient = may_cross and along > constants.GRADIENT_SHARE * (numbers**2 @ weights).sum()
    # Ordered answers have no pouch to soak the gradient up, so they are fitted again with it.
    are_answers = 2 * sum(view.original(column) is None for column in columns) > len(columns)
    noise = residuals - has_gradient * np.outer(residuals @ (score * weights) / along, score)
    effects = _effects(view, columns, numbers, noise, crossed)

    gradient: tuple[int, ...] = ()
    if has_gradient:
        originals = filter(None, map(view.original, columns))
        has_pouch = 2 * sum(column.logs is None for column in originals) > len(columns)
        n_levels = constants.N_LEVELS if has_pouch else constants.N_LEVELS_WITHOUT_POUCH
        levels = indicators(levels_of(score, weights, n_levels), n_levels)
        crossed, gradient = crossed[..., None, :] * levels, (len(types.shape),)
    if are_answers:
        crossed = _refitted(crossed, has_gradient, Space.of_view(view, columns, monitor, tied=True))
    holders = tuple(
        Holder(
            (*own, *gradient), margin(crossed, *own, *gradient).reshape(-1, len(weights)), shared
        )
        for own, shared in _sharing(effects, columns, has_gradient)
    )
    evidence = max(float(types.merit), 0.0)
    facets = tuple(
        Facet(margin(crossed, facet), is_gradient=facet in gradient or not evidence)
        for facet in range(crossed.ndim - 1)
    )
    return Part(facets, holders, evidence, has_pouch=True)


def _explained(numbers: Floats, posteriors: Floats, weights: Floats) -> Floats:
    """[feature, row] what the clusters [cluster, row] lead one to expect."""
    weighted = posteriors * weights
    return numbers @ weighted.T / (weighted.sum(axis=1) + 1e-9) @ posteriors


def _effects(view: View, columns: Group, numbers: Floats, noise: Floats, crossed: Floats) -> Floats:
    """[facet, column] the share that a facet explains, with all else held equal."""
    weights = view.data.weights[0]
    firsts = np.cumsum([0, *(len(view.numbers[column]) for column in columns[:-1])])
    between = np.array(
        [
            np.add.reduceat(_explained(numbers, margin(crossed, f), weights) ** 2 @ weights, firsts)
            for f in range(crossed.ndim - 1)
        ]
    )
    return between / (between + np.add.reduceat(noise**2 @ weights, firsts) + 1e-9)


def _sharing(effects: Floats, columns: Group, has_gradient: bool) -> list[tuple[tuple, Group]]:
    """The sets of facets that share columns, each with those, from `effects[facet, column]`."""
    follows = effects > constants.LEAST_EFFECT
    n_sets, sets = connected_components(follows @ follows.T)
    if n_sets == 1 or not follows.any(axis=1).all():
        return [(tuple(range(len(follows))), columns)]
    homes = sets[effects.argmax(axis=0)]
    if has_gradient:
        homes[~follows.any(axis=0)] = -1  # the gradient alone
    return [
        (
            tuple(np.flatnonzero(sets == home).tolist()),
            tuple(np.array(columns)[homes == home].tolist()),
        )
        for home in np.unique(homes)[::-1]
    ]


def _refitted(crossed: Floats, has_gradient: bool, space: Space) -> Floats:
    """The posteriors after EM. A gradient's levels are kept in order, and equally far apart."""
    clusters = crossed_clusters(crossed.shape[:-1])  # [facet, state]
    design = cross_design(clusters) if len(clusters) > 1 else ()
    if has_gradient:
        design = (*cross_design(clusters[:-1]), tuple(clusters[-1].tolist()))
    mixture = space.fit(crossed.reshape(-1, crossed.shape[-1]), _SWEEPS, design=design)
    return mixture.posteriors.reshape(crossed.shape)
