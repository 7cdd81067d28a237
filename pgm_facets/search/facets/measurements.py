"""Types of measurements in their own units. Normal scores show that there are some, but blurred."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.growth import Growth, Types
from pgm_facets.search.facets.limits import Limits, in_units
from pgm_facets.search.facets.spaces import Mixture, Space, completed
from pgm_facets.search.facets.starts import residuals_of
from pgm_facets.search.facets.views import coded
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor
from pgm_facets.search.operators.pouching import join_pouches

#: Sizes vary by less than this factor. Logs of a wider range would make clusters of its low end.
_SIZE_RANGE = 10


class Measured(NamedTuple):
    types: Types
    pouches: tuple[tuple[int, ...], ...] = ()  # by place among the columns, if BIC has chosen any


def in_own_units(
    columns: list[Column], labels: Ints, limits: Limits, monitor: Monitor, may_cross: bool
) -> Measured | None:
    """The types, sought afresh. `labels[row]` are those on normal scores."""
    cells = _best_scale(columns, labels)
    tied = Growth(Space.of_numbers(cells, columns[0].row_weights, monitor), limits, in_units)
    if (types := tied.best_facet()) is None:
        return None
    types = tied.confirmed(types)
    if may_cross and len((cross := tied.best_cross(types)).shape) > 1:
        return Measured(cross)
    return _untied(tied.space, cells, types, limits) or Measured(types)


def _untied(tied: Space, cells: Floats, types: Types, limits: Limits) -> Measured | None:
    """Clusters with covariances of their own, if these are better than the tied ones."""
    space = replace(tied, leaves=(tied.leaves[0]._replace(is_tied=False),))
    if is_narrow := len(space.points) == len(cells):  # so columns can stand in for components
        schema, weights = space.data.coding.schema, space.weights
        space = replace(space, data=coded(schema, completed(cells, weights), weights))
        own = _with_pouches(space, types.mixture)
    else:
        own = space.fit(types.mixture.posteriors)
    pouches = tuple(leaf.columns for leaf in own.leaves if is_narrow)
    growth = Growth(replace(space, leaves=tuple(own.leaves)), limits, in_units)
    # Every gain must be over the same thing: one Gaussian with a full covariance.
    baseline = space.one_cluster.bic
    rival, lost = growth.best_facet(), baseline - growth.space.one_cluster.bic
    if rival and rival.merit - lost > types.merit + constants.UNTIED_PRICE:
        return Measured(growth.confirmed(rival), pouches)
    if own.bic - baseline > types.mixture.bic - tied.one_cluster.bic and limits.admit(own):
        return Measured(types._replace(mixture=own), pouches)
    return None


def _with_pouches(space: Space, mixture: Mixture) -> Mixture:
    """The same clusters, with the columns joined in pouches wherever BIC pays for that."""
    start = space.fit(mixture.posteriors, 1, leaves=space.data.single_leaves)
    context = Context(Features(space.data), np.random.default_rng(0), space.monitor)
    climb = Climb(context, start.fit, reports=False)
    climb.expand([join_pouches])
    return space.run(climb.fit)


def _best_scale(columns: list[Column], labels: Ints) -> Floats:
    """[column, row] with logs of the long tails or, if the clusters fit that better, of all sizes.

    Sizes multiply: on a log scale, large and small animals differ by a shift.
    """
    scales = [[column.values if column.logs is None else column.logs for column in columns]]
    if all(column.values[-1] < _SIZE_RANGE * column.values[0] for column in columns):
        scales.append([np.log(column.values) for column in columns])
    return max((_fit(columns, each, labels) for each in scales), key=lambda pair: pair[0])[1]


def _fit(columns: list[Column], scales: list[Floats], labels: Ints) -> tuple[float, Floats]:
    """The log-likelihood of a row under tied clusters on these scales [value], and the cells."""
    weights, pairs = columns[0].row_weights, list(zip(columns, scales, strict=True))
    cells = np.array([column.by_row(scale) for column, scale in pairs])
    residuals = residuals_of(completed(cells, weights), weights, labels)
    covariance = (residuals * weights) @ residuals.T / weights.sum()
    fit = -np.linalg.slogdet(covariance + 1e-4 * np.eye(len(cells)))[1] / 2
    for column, scale in pairs:  # the Jacobian of the scale, and of standardising it
        spread = np.sqrt(np.cov(scale, aweights=column.weights, bias=True))
        slopes = np.gradient(scale, column.values) / spread
        fit += np.average(np.log(slopes), weights=column.weights)
    return round(fit, 6), cells
