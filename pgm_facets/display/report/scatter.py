"""A facet's rows as dots, seen from where its clusters lie furthest apart.

The axes mix the facet's columns and have no scale, so that no row's values can be read off.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d

from pgm_facets._arrays import Floats, Ints
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arrangement import Arrangement
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.study import Study

WIDTH, HEIGHT = 420, 250  # in pixels
_MARGIN = 12
_MOST_COLUMNS, _MOST_CATEGORIES = 40, 12
_FEWEST_ROWS = 5
_SHRINKAGE = 0.1  # of the covariance within clusters, towards a diagonal one
_TAIL = 0.5  # the percentage of dots at each end that is drawn on the edge
_BINS = 100
_NAME_WIDTH, _NAME_HEIGHT = 30, 15


class Axis(NamedTuple):
    """What rises most along a direction: a column, or the share of one of its categories."""

    column: Hashable
    category: Hashable | None


class Scatter(NamedTuple):
    dots: dict[int, Ints]  # cluster's position -> [dot, (x, y)] in pixels
    names: dict[int, tuple[int, int]]  # cluster's position -> where its name goes
    across: Axis
    up: Axis | None  # None if the dots are only piled up, as in a histogram
    is_sample: bool


def scatter(study: Study, facet: Hashable, arrangement: Arrangement, most: int) -> Scatter | None:
    """At most `most` dots; None if too few rows have any of the facet's columns."""
    known, rng = study.known, np.random.default_rng(0)
    place = {column: i for i, column in enumerate(study.table.schema.columns)}
    cells = {c: study.table.cells[place[c]] for c in arrangement.columns[:_MOST_COLUMNS]}
    weights = study.weights * np.any([~np.isnan(values) for values in cells.values()], axis=0)
    if np.count_nonzero(weights) < _FEWEST_ROWS:
        return None
    drawn, is_sample = _draw(weights, most, rng)
    posterior = study.beliefs.posteriors[facet][drawn]
    features = {
        axis: _filled(values, posterior)
        for column in cells
        for axis, values in _features(known, column, cells[column][drawn], rng)
        if np.ptp(values[~np.isnan(values)]) > 0
    }
    if not features:
        return None
    standard = np.column_stack([(v - v.mean()) / v.std() for v in features.values()])
    is_flat = arrangement.is_scale or min(len(features), posterior.shape[1] - 1) < 2
    scores = standard @ _discriminants(standard, posterior)[:, : 1 if is_flat else 2]
    loadings = scores.T @ standard  # [direction, feature]
    leaders = _leaders(loadings, list(features), arrangement.is_scale)
    scores *= np.where(loadings[range(len(leaders)), leaders] < 0, -1, 1)
    x = _spread_out(scores[:, 0])
    y = _piled_up(x, rng) if is_flat else _spread_out(scores[:, 1])
    pixels = _MARGIN + np.c_[x, 1 - y] * (np.array([WIDTH, HEIGHT]) - 2 * _MARGIN)
    clusters, axes = posterior.argmax(axis=1), [list(features)[i] for i in leaders]
    dots = {int(i): pixels[clusters == i].round().astype(int) for i in np.unique(clusters)}
    return Scatter(dots, _places_of_names(dots), axes[0], None if is_flat else axes[1], is_sample)


def _places_of_names(dots: dict[int, Ints]) -> dict[int, tuple[int, int]]:
    """Amid each cluster's dots, or else just so far above or below as to clear the other names."""
    places: dict[int, tuple[int, int]] = {}
    for cluster, own in dots.items():
        x, y = map(int, np.median(own, axis=0))
        taken = [up for across, up in places.values() if abs(across - x) < _NAME_WIDTH]
        heights = range(_MARGIN, HEIGHT - _MARGIN + 1)
        free = [h for h in heights if all(abs(h - up) >= _NAME_HEIGHT for up in taken)]
        places[cluster] = x, min(free, key=lambda height: abs(height - y), default=y)
    return places


def _draw(weights: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, bool]:
    """The rows to show, each as often as its weight asks, and whether they are a sample."""
    rows = np.flatnonzero(weights)
    is_weighted = bool(np.ptp(weights[rows]))
    if len(rows) <= most and not is_weighted:
        return rows, False
    size = int(min(most, max(len(rows), weights.sum())))
    return rng.choice(len(weights), size, is_weighted, weights / weights.sum()), True


def _features(
    known: Distributions, column: Hashable, cells: Floats, rng: np.random.Generator
) -> Iterator[tuple[Axis, Floats]]:
    """A column as numbers. Equal answers are shaken apart, so that each dot shows."""
    traits, shake = known.schema.traits_of(column), rng.uniform(-0.5, 0.5, len(cells))
    if column in known.states and known.has_order(column):
        cells = np.where(cells < traits.n_levels, cells, np.nan)
    seen = cells[~np.isnan(cells)]
    if not len(seen):
        return
    if not known.has_order(column):
        common = np.argsort(-np.bincount(seen.astype(int)), kind="stable")[:_MOST_CATEGORIES]
        for code in [1] if len(known.states[column]) == 2 else common:
            values = np.where(np.isnan(cells), np.nan, cells == code)
            yield Axis(column, known.states[column][code]), values + 0.7 * rng.permutation(shake)
        return
    values = cells + shake * (column in known.states or traits.is_whole)
    if column not in known.states and known.home[column] not in known.columns:
        # Behind a shape latent: a long tail would squeeze all other rows into a corner.
        centred = values - np.nanmedian(values)
        values = np.arcsinh(centred / (2 * np.nanmedian(np.abs(centred)) or seen.std() or 1))
    yield Axis(column, None), values


def _filled(values: Floats, posterior: Floats) -> Floats:
    """A missing cell gets the mean of its row's clusters."""
    is_seen = ~np.isnan(values)
    means = conditional(posterior[is_seen].T) @ values[is_seen]
    return np.where(is_seen, values, posterior @ means)


def _discriminants(features: Floats, posterior: Floats) -> Floats:
    """Fisher's directions [feature, direction] for standardised `features[row, feature]`."""
    means = conditional(posterior.T) @ features
    between = (means.T * posterior.mean(axis=0)) @ means
    within = features.T @ features / len(features) - between
    within += np.diag(_SHRINKAGE * np.diag(within) + 1e-6)
    return eigh(between, within)[1][:, ::-1]


def _leaders(loadings: Floats, axes: list[Axis], is_scale: bool) -> list[int]:
    """The feature that names each direction. A scale goes by its leading column."""
    if is_scale and axes[0].category is None:
        return [0]
    leaders: list[int] = []
    for strengths in np.abs(loadings):
        leaders.append(next(i for i in np.argsort(-strengths) if i not in leaders))
    return leaders


def _spread_out(scores: Floats) -> Floats:
    """From 0 to 1."""
    low, high = np.percentile(scores, [_TAIL, 100 - _TAIL])
    return np.clip((scores - low) / (high - low or 1), 0, 1)


def _piled_up(x: Floats, rng: np.random.Generator) -> Floats:
    """Heights that fill the outline of the density of `x` evenly."""
    counts, edges = np.histogram(x, _BINS, (0, 1))
    density = gaussian_filter1d(counts.astype(float), _BINS / 8 * len(x) ** -0.2)
    return rng.random(len(x)) * np.interp(x, edges[:-1] + 0.5 / _BINS, density / density.max())
