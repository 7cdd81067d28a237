"""Ways to cut a set of weighted rows in two, which give new states a start in the data."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pgm_facets._arrays import Floats
from pgm_facets.search.features import Singles

Side = NDArray[np.bool_]

#: The log-evidence against the wrong side of a split.
_FIRMNESS = 8.0


def random_row(weights: Floats, rng: Generator) -> int:
    cumulative = weights.cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1]))


def _above_share(scores: Singles, weights: Floats, share: float) -> Side:
    order = scores.argsort()
    cumulative = weights[order].cumsum()
    return scores >= scores[order[cumulative.searchsorted((1 - share) * cumulative[-1])]]


@np.errstate(invalid="ignore")  # as in `standardized`
def along_main_axis(features: Singles, weights: Floats, rng: Generator) -> Side:
    """Roughly along the first principal component of the standardised [feature, row]."""
    shares = (weights / weights.sum()).astype(np.float32)
    scores = rng.standard_normal(len(features), np.float32) @ features
    for _ in range(3):
        scores = (features @ (scores * shares)) @ features
    return scores > 0


def along_one_feature(features: Singles, weights: Floats, rng: Generator) -> Side:
    """At a value that many rows share, such as an excess of zeros, or else at a threshold."""
    values = features[rng.integers(len(features))]
    value = values[random_row(weights, rng)]
    tied = values == value
    return tied if weights @ tied > 0.15 * weights.sum() else values > value


def by_distance_from_centre(features: Singles, weights: Floats, rng: Generator) -> Side:
    """Outliers from the rest."""
    distances = np.einsum("fr,fr->r", features, features)
    return _above_share(distances, weights, rng.uniform(0.05, 0.4))


def around_one_row(features: Singles, weights: Floats, rng: Generator) -> Side:
    """The neighbourhood of a random row from the rest."""
    offsets = features - features[:, random_row(weights, rng), None]
    return _above_share(-np.einsum("fr,fr->r", offsets, offsets), weights, rng.uniform(0.15, 0.5))


SPLITS = (along_main_axis, by_distance_from_centre, along_one_feature, around_one_row)


def halving(n_states: int, state: int) -> Floats:
    """The transition [old, new] that shares `state` evenly with a new last state."""
    transition = np.eye(n_states, n_states + 1)
    transition[state, [state, n_states]] = 0.5
    return transition


def halving_hint(n_states: int, state: int, side: Side) -> Floats:
    """The hint [new state, row] that sends the rows on `side` to the new half of `state`."""
    hint = np.zeros((n_states + 1, len(side)))
    hint[state] = -_FIRMNESS * side
    hint[n_states] = -_FIRMNESS - hint[state]
    return hint


def partition(features: Singles, weights: Floats, n_parts: int, rng: Generator) -> Floats:
    """A hint [part, row] that puts each row with the nearest of some well-spread rows."""
    distances, chances = [], weights
    for _ in range(n_parts):  # the seeding of k-means++
        offsets = features - features[:, random_row(chances, rng), None]
        distances.append(np.einsum("fr,fr->r", offsets, offsets))
        chances = weights * (np.minimum.reduce(distances) + 1e-6)
    nearest = np.argmin(distances, axis=0)
    return np.where(nearest == np.arange(n_parts)[:, None], 0.0, -_FIRMNESS / 2)
