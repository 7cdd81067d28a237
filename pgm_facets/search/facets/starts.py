"""Starts for EM, as labels [row], from points [dimension, row] and the rows' weights."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import entr
from sklearn.utils.extmath import randomized_svd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.search.facets import constants
from pgm_facets.search.splits import SPLITS, partition

_MOST_EXACT = 200  # dimensions whose components are all computed
_LEAST_VARIANCE = 5e-4  # of a component, as a share of the mean; a smaller one is rounding
_LLOYD_STEPS = _PURSUIT_STEPS = 10
#: Directions are sought on so many rows. The rows are shuffled, so the first ones will do.
_PURSUIT_ROWS = 1_500


def principal_scores(points: Floats, weights: Floats, most: int) -> Floats:
    """The leading components, each in its own scale, and skewed upwards so that it has a sign."""
    shares = weights / weights.sum()
    centred = points - (points @ shares)[:, None]
    if len(points) > _MOST_EXACT:
        axes, lengths, _ = randomized_svd(centred * np.sqrt(shares), most, random_state=0)
        variances = lengths**2
    else:
        variances, axes = np.linalg.eigh((centred * shares) @ centred.T)
        variances, axes = variances[::-1], axes[:, ::-1]
    n_kept = np.count_nonzero(variances > _LEAST_VARIANCE * (centred**2 @ shares).mean())
    scores = np.ascontiguousarray(axes[:, : np.clip(n_kept, 1, most)].T) @ centred
    return scores * np.where(scores * scores * scores @ shares < 0, -1.0, 1.0)[:, None]


def whitened(points: Floats, weights: Floats) -> Floats:
    scores = principal_scores(points, weights, len(points))
    return scores / np.sqrt(scores**2 @ weights / weights.sum() + 1e-12)[:, None]


def residuals_of(points: Floats, weights: Floats, labels: Ints) -> Floats:
    return points - _means(points, weights, labels, labels.max() + 1)[:, labels]


def _means(points: Floats, weights: Floats, labels: Ints, n_clusters: int) -> Floats:
    """[dimension, cluster]."""
    members = (labels == np.arange(n_clusters)[:, None]) * weights
    return points @ members.T / (members.sum(axis=1) + 1e-12)


def k_means_path(points: Floats, weights: Floats) -> Iterator[Ints]:
    """For 2, 3, ... clusters: halve the widest cluster, and run Lloyd's algorithm."""
    labels, k = np.zeros(len(weights), np.int64), 1
    while True:
        residuals = residuals_of(points, weights, labels)
        splits = [plain_split(residuals, weights * (labels == j) + 1e-12) for j in range(k)]
        sizes = np.bincount(labels, weights, k)
        widest = np.argmax([variance for variance, _ in splits] * sizes)
        labels, k = np.where((labels == widest) & splits[widest][1], k, labels), k + 1
        for _ in range(_LLOYD_STEPS):
            means, before = _means(points, weights, labels, k), labels
            labels = (points.T @ means - (means**2).sum(axis=0) / 2).argmax(axis=1)
            if np.array_equal(labels, before):
                break
        yield labels


def plain_split(points: Floats, weights: Floats) -> tuple[float, NDArray[np.bool_]]:
    """The cut across the first principal axis: the variance along it, and its upper rows."""
    score = principal_scores(points, weights, 1)[0]
    return float(score**2 @ weights / weights.sum()), score > 0


def hidden_split(points: Floats, weights: Floats) -> tuple[float, NDArray[np.bool_]]:
    """The clearest cut in any direction, by projection pursuit: its gain, and its upper rows.

    The principal axes point along a gradient. Types lie where the whitened rows are flattest or
    most skewed, which the fixed-point steps of Hyvärinen (1999) reach from each of those axes.
    """
    white, some = whitened(points, weights), np.flatnonzero(weights)[:_PURSUIT_ROWS]
    rows, d = white[:, some].astype(np.float32), len(white)
    shares = (weights[some] / weights[some].sum()).astype(np.float32)
    axes = np.vstack([np.eye(d, dtype=np.float32)] * 2)  # [direction, dimension]
    weighted = (rows * shares).T
    for _ in range(_PURSUIT_STEPS):
        scores = axes @ rows
        flat, skewed = np.tanh(scores[:d]), np.minimum(scores[d:] ** 2, 6)  # outliers are capped
        slopes = ((1 - flat**2) @ shares)[:, None]
        axes = np.vstack([flat @ weighted - slopes * axes[:d], skewed @ weighted])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True) + 1e-12
    gains, places = _best_cuts(axes @ rows, shares)
    best = gains.argmax()
    return float(gains[best]), axes[best] @ white > places[best]


def _best_cuts(scores: np.ndarray, shares: np.ndarray) -> tuple[Floats, Floats]:
    """For each of `scores[direction, row]`: the gain of two Gaussians over one, and their cut."""
    order = scores.argsort(axis=1)
    values, shares = np.take_along_axis(scores, order, 1), shares[order]
    centred = values - (values * shares).sum(axis=1, keepdims=True)
    below = shares.cumsum(axis=1).clip(1e-6, 1 - 1e-6)
    between = (centred * shares).cumsum(axis=1) ** 2 / (below * (1 - below))
    explained = between / ((centred**2 * shares).sum(axis=1, keepdims=True) + 1e-12)
    # Clusters that overlap pay less than the whole entropy of the cut.
    gains = -np.log(1.001 - explained.clip(0, 1)) / 2 - 0.8 * (entr(below) + entr(1 - below))
    gains[np.minimum(below, 1 - below) < 1 / 30] = -np.inf  # `outliers` starts the rare clusters
    places, directions = gains.argmax(axis=1), np.arange(len(scores))
    return gains[directions, places], values[directions, places]


def outliers(residuals: Floats, weights: Floats, *, is_whitened: bool) -> NDArray[np.bool_]:
    """The few rows that lie furthest out, in the direction in which all are most skewed."""
    points = whitened(residuals, weights) if is_whitened else residuals
    lean = points @ ((points**2).sum(axis=0) * weights) @ points * (weights > 0)
    n_rows = int(np.count_nonzero(weights))
    count = min(max(constants.LEAST_ROWS, n_rows // 200), n_rows // 2)
    return lean >= np.sort(lean)[-count]


def scattered(points: Floats, weights: Floats, posteriors: Floats, rng: Generator) -> Ints:
    """As many clusters as `posteriors[cluster, row]` has, around random rows."""
    return partition(points, weights, len(posteriors), rng).argmax(axis=0)


def kicked(points: Floats, weights: Floats, posteriors: Floats, rng: Generator) -> Ints:
    """The clusters of `posteriors`, with one given up and another cut in two at random."""
    lost = rng.integers(len(posteriors))
    labels = np.where(np.arange(len(posteriors))[:, None] == lost, -1, posteriors).argmax(axis=0)
    own = weights * (labels == labels[rng.choice(np.flatnonzero(weights))])
    points = whitened(points, own) if rng.random() < 0.5 else points
    side = SPLITS[rng.integers(len(SPLITS))](points, own, rng)
    return np.where((own > 0) & (side > 0), lost, labels)


def levels_of(score: Floats, weights: Floats, n_levels: int) -> Ints:
    """Equally large levels of a score. Tied rows stay together, and the rest are shared out."""
    places = np.unique(score.round(6), return_inverse=True)[1]
    running, cuts, reached = np.bincount(places, weights).cumsum(), [], 0.0
    for n_left in range(n_levels, 1, -1):
        target = reached + (running[-1] - reached) / n_left
        cuts.append(np.where(running > reached, np.abs(running - target), np.inf).argmin())
        reached = running[cuts[-1]]
    return np.searchsorted(cuts, places)
