"""Each row's place along a gradient, on a continuous scale.

A gradient's levels are taken for slices of a standard normal latent trait t. Each column is turned
into a standardised number q, whose slope along the levels is its loading l. It is then read as an
item with P(cell | t) proportional to exp(l q t / v), where v is the variance of q within levels:
a factor model for a measurement, and an association model (Goodman, 1979) for categories. The
score is the most probable t, given the cells that the row has.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp, softmax

from pgm_facets._arrays import Floats
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.factors.gaussian import Gaussians
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import conditional, table_of
from pgm_facets.inference.answers import by_partition
from pgm_facets.inference.prediction import propagate
from pgm_facets.interpret.arrangement import arrange, is_gradient
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.models.crosses import clusters_in
from pgm_facets.models.tree import LatentTree

_GRID = np.linspace(-6, 6, 49)  # of the latent trait
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_NODE_SHARES = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
_LEAST_VARIANCE = 0.01  # within levels, so that no column counts as free of error
_CHUNK_ROWS = 1 << 14
_TINY = 1e-12


class _Item(NamedTuple):
    """One column as a measure of the latent trait. A cell adds l q / v to its row's points."""

    points: Callable[[Floats], Floats]  # of some cells; NaN for one that says nothing
    expected: Floats  # [grid] the mean points at each value of the latent trait
    means: Floats  # [level] of the points, as the model has them
    spreads: Floats  # [level]


class _Reading(NamedTuple):
    """The items of one leaf, among rows that are alike in any other facets that it follows."""

    home: Hashable  # the facet or the cross that the leaf belongs to
    states: Floats  # [home's state] 1 for those of these rows, and otherwise 0
    items: dict[Hashable, _Item]
    correlations: Floats  # [level, item, item]


def predict_scores(model: LatentTree, data: Any, allow_absent: bool = False) -> pd.DataFrame:
    if is_partitioned(data):
        return by_partition(predict_scores, model, data, allow_absent=allow_absent)
    table, beliefs = propagate(model, data, None, allow_absent)
    known, cells = Distributions(model), dict(zip(table.schema.columns, table.cells, strict=True))
    scores = {
        facet: _Scale(known, facet).scores(cells, beliefs.posteriors)
        for facet in model.facets
        if is_gradient(known, facet)
    }
    return pd.DataFrame(scores, index=table.index, dtype=float)


class _Scale:
    """The items of one gradient."""

    def __init__(self, known: Distributions, facet: Hashable) -> None:
        self.known, self.facet, self.sizes = known, facet, known.sizes[facet]
        arrangement = arrange(known, facet)
        self.places = np.empty(len(self.sizes))  # the mean of the latent trait at each level
        self.places[arrangement.order] = _normal_scores(self.sizes[arrangement.order])
        leaves = dict.fromkeys(map(known.model._node_of, arrangement.columns))
        self.readings = [reading for leaf in leaves for reading in self._read(leaf)]

    def scores(self, cells: dict[Hashable, Floats], posteriors: dict[Hashable, Floats]) -> Floats:
        """[row], from each column's cells and each latent's posterior [row, state]."""
        modes = np.empty(len(posteriors[self.facet]))
        for start in range(0, len(modes), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            modes[rows] = self._modes(cells, posteriors, rows)
        mean, spread = self._usual_modes()
        return (modes - mean) / spread

    def _modes(self, cells: dict, posteriors: dict, rows: slice) -> Floats:
        """The most probable t is where a row's points are t plus those that are expected at t."""
        n_rows = len(posteriors[self.facet][rows])
        totals, counted, expected = np.zeros(n_rows), [np.zeros(n_rows)], [np.zeros(len(_GRID))]
        for home, states, items, _ in self.readings:
            share = 1.0 if states.all() else posteriors[home][rows] @ states
            for column in filter(cells.__contains__, items):
                points = items[column].points(cells[column][rows])
                totals += share * np.nan_to_num(points)
                counted.append(share * ~np.isnan(points))
                expected.append(items[column].expected)
        weights = np.transpose(counted)  # [row, item]
        modes = _crossings(_GRID + weights @ np.array(expected), totals)
        return np.where(weights.any(axis=1), modes, np.nan)

    def _usual_modes(self) -> tuple[float, float]:
        """Their mean and spread over complete rows, whose points are about normal in each level."""
        expected, (means, variances) = np.zeros(len(_GRID)), np.zeros((2, len(self.sizes)))
        for home, states, items, correlations in self.readings:
            share = self.known.sizes[home] @ states
            _, own_expected, own_means, spreads = zip(*items.values(), strict=True)
            expected += share * np.sum(own_expected, axis=0)
            means += share * np.sum(own_means, axis=0)
            variances += share * np.einsum("ik,kij,jk->k", spreads, correlations, spreads)
        # The model takes leaves to be independent in a level, but t itself still varies there.
        least = self._slope(means) ** 2 * (1 - self.sizes @ self.places**2)
        totals = means[:, None] + np.sqrt(np.maximum(variances, least))[:, None] * _NODES
        totals = totals.ravel().clip(expected[0], expected[-1])  # answers have a lowest and highest
        modes = _crossings(np.tile(_GRID + expected, (len(totals), 1)), totals)
        return _mean_and_spread(modes, np.kron(self.sizes, _NODE_SHARES))

    def _read(self, leaf: Hashable) -> Iterator[_Reading]:
        model, known = self.known.model, self.known
        home, parent = model._home_of(leaf), model._parent(leaf)
        mixing = known.links(self.facet)[home].given_facet  # [level, home's state]
        others = np.zeros(mixing.shape[1], int)  # the combination of the other facets' clusters
        if home in model._crosses and self.facet in (clusters := clusters_in(model, home)):
            del clusters[self.facet]
            others = np.unique(list(clusters.values()), axis=1, return_inverse=True)[1].ravel()
        for states in np.eye(others.max() + 1)[others].T:
            given_level = conditional(mixing * states) @ known.links(home)[parent].given_facet
            if isinstance(leaf, Pouch):
                yield _Reading(home, states, *self._measurements(leaf, given_level, parent != home))
            else:
                items = {leaf: self._answer(leaf, given_level)}
                yield _Reading(home, states, items, np.ones((len(self.sizes), 1, 1)))

    def _answer(self, column: Hashable, mixing: Floats) -> _Item:
        """A scale's levels are numbered by normal scores, other categories by their mean trait."""
        shares = mixing @ table_of(self.known.model.get_cpds(column))
        points = np.full(shares.shape[1] + 1, np.nan)  # the last is for a missing cell
        if n_levels := self.known.schema.traits_of(column).n_levels:
            shares = conditional(shares[:, :n_levels])
            numbers = _normal_scores(self.sizes @ shares)
        else:
            numbers = conditional(shares.T * self.sizes) @ self.places
        overall = self.sizes @ shares
        mean, spread = _mean_and_spread(numbers, overall)
        numbers = (numbers - mean) / spread
        loading, variance = self._loading(numbers, shares)
        points[: len(numbers)] = own = numbers * loading / variance
        logits = np.log(overall + _TINY) - numbers**2 * (1 / variance - 1) / 2
        expected = softmax(logits + np.outer(_GRID, own), axis=1) @ own
        return _Item(partial(_look_up, points), expected, *_mean_and_spread(own, shares))

    def _measurements(
        self, pouch: Pouch, mixing: Floats, is_shaped: bool
    ) -> tuple[dict[Hashable, _Item], Floats]:
        """The items of a pouch, and their correlations. A shaped column gives normal scores."""
        cpd, items = self.known.model.get_cpds(pouch), {}
        for i, column in enumerate(pouch):
            means, spreads = cpd.means[:, i], np.sqrt(cpd.covariances[:, i, i])
            number = partial(_to_normal, self.sizes @ mixing, means, spreads)
            nodes = (means[:, None] + spreads[:, None] * _NODES).ravel()
            items[column] = self._measurement(
                number if is_shaped else np.asarray, nodes, np.kron(mixing, _NODE_SHARES)
            )
        covariances = (mixing @ Gaussians(cpd.means, cpd.covariances)).covariances
        spreads = np.sqrt(np.linalg.diagonal(covariances))[..., None]
        return items, covariances / spreads / spreads.mT

    def _measurement(self, number: Callable, nodes: Floats, shares: Floats) -> _Item:
        """Of a column that is at the `nodes` of a quadrature rule with `shares[level, node]`."""
        mean, spread = _mean_and_spread(number(nodes), self.sizes @ shares)
        loading, variance = self._loading((number(nodes) - mean) / spread, shares)

        def points(cells: Floats) -> Floats:
            return (number(cells) - mean) / spread * loading / variance

        expected = loading**2 / variance * _GRID
        return _Item(points, expected, *_mean_and_spread(points(nodes), shares))

    def _loading(self, numbers: Floats, shares: Floats) -> tuple[float, float]:
        """l and v, of standardised numbers that occur with `shares[level, number]`."""
        means = shares @ numbers
        return self._slope(means), max(1 - float(self.sizes @ means**2), _LEAST_VARIANCE)

    def _slope(self, means: Floats) -> float:
        """Of the levels' means on the latent trait."""
        return float(self.sizes @ (self.places * means) / (self.sizes @ self.places**2))


def _crossings(curves: Floats, heights: Floats) -> Floats:
    """Where each rising `curves[row, grid]` reaches its height. Past the grid it is straight."""
    rows, at = np.arange(len(curves)), (curves[:, 1:-1] < heights[:, None]).sum(axis=1)
    below, above = curves[rows, at], curves[rows, at + 1]
    return _GRID[at] + (_GRID[1] - _GRID[0]) * (heights - below) / (above - below)


def _mean_and_spread(values: Floats, shares: Floats) -> tuple[Any, Any]:
    """Under `shares[value]`, or under each of `shares[level, value]`. The spread is positive."""
    mean = shares @ values
    return mean, np.sqrt((shares * (values - mean[..., None]) ** 2).sum(axis=-1) + 1e-300)


def _normal_scores(shares: Floats) -> Floats:
    """The means of slices of the standard normal that hold these shares, from low to high."""
    shares = np.maximum(shares, _TINY)
    cuts = ndtri(np.r_[0, shares.cumsum()] / shares.cumsum()[-1])
    return -np.diff(np.exp(-(cuts**2) / 2)) / np.sqrt(2 * np.pi) / shares


def _to_normal(sizes: Floats, means: Floats, spreads: Floats, values: Floats) -> Floats:
    """The standard normal values that have the ranks of `values` in a mixture of Gaussians."""
    distances = (values[:, None] - means) / spreads
    below, above = (logsumexp(log_ndtr(z), axis=1, b=sizes) for z in (distances, -distances))
    return np.sign(above - below) * ndtri_exp(np.minimum(below, above))


def _look_up(points: Floats, cells: Floats) -> Floats:
    return points[np.nan_to_num(cells, nan=-1).astype(int)]
