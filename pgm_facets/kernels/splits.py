"""Starting points for EM after an edit: ways to divide the rows, and to merge states.

`features[feature, row]` and `weights[1, row]` are padded with rows of weight 0. The caller
supplies the randomness: `draws` are uniform between 0 and 1.
"""

import math

import numpy as np

from .compiler import inner_loop, kernel
from .lanes import ROW_LANES, equals, fill, load, maximum, store, total
from .products import Floats

#: Ways to cut the rows in two: across the first principal axis; by distance from the mean; at a
#: value of one random feature; by distance from one random row.
MAIN_AXIS, FROM_CENTRE, ONE_FEATURE, AROUND_ROW = range(4)
#: A cut takes this many draws, and one more for each feature.
N_DRAWS = 12

_NOISE = 1e-3  # a feature that varies less than this is not blown up to variance 1
_POWER_STEPS = 3  # of the power iteration that finds the first principal axis
_HEAP = 0.15  # if more than this share of the rows tie on the chosen value, they alone are one side


@inner_loop
def _random_row(weights: Floats, draw: float) -> int:
    """A row, chosen with probability in proportion to its weight."""
    mass = fill(0.0)
    for i in range(0, weights.shape[1], ROW_LANES):
        mass += load(weights, 0, i)
    left, last = draw * total(mass), 0
    for i in range(0, weights.shape[1], ROW_LANES):
        passed = total(load(weights, 0, i))
        if passed <= left:
            left -= passed
            continue
        for row in range(i, i + ROW_LANES):
            left, last = left - weights[0, row], row
            if left < 0:
                return row
    return last


@inner_loop
def _sums(features: Floats, j: int, origin: float, weights: Floats) -> tuple[float, float, float]:
    """The weighted sums of 1, x and x^2, for x = features[j] - origin."""
    mass = first = second = fill(0.0)
    for i in range(0, weights.shape[1], ROW_LANES):
        x, weight = load(features, j, i) - origin, load(weights, 0, i)
        mass, first, second = mass + weight, first + weight * x, second + weight * x * x
    return total(mass), total(first), total(second)


@inner_loop
def _add_up(features: Floats, origins: Floats, factors: Floats, square: bool, out: Floats) -> None:
    """out[0, row] = the sum over features of factor * (x - origin), or of factor * its square."""
    for i in range(0, out.shape[1], ROW_LANES):
        score = fill(0.0)
        for j in range(len(features)):
            x = load(features, j, i) - origins[j]
            score += factors[j] * (x * x if square else x)
        store(out, 0, i, score)


@inner_loop
def _mark(scores: Floats, low: float, high: float, weights: Floats, side: Floats) -> float:
    """Write 1 to `side` where low <= score <= high, else 0. Returns the weight of the ones."""
    mass = fill(0.0)
    for i in range(0, side.shape[1], ROW_LANES):
        x = load(scores, 0, i)
        is_within = equals(maximum(x, low), x) * equals(maximum(x, high), high)
        store(side, 0, i, is_within)
        mass += is_within * load(weights, 0, i)
    return total(mass)


@kernel
def cut(features: Floats, weights: Floats, how: int, draws: Floats) -> Floats:
    """[1, row] 1 on one side of a cut through the standardised features, and 0 on the other."""
    n_features, n_rows = features.shape
    scores, side = np.empty((1, n_rows)), np.empty((1, n_rows))
    origins, precisions, factors = np.empty(n_features), np.empty(n_features), np.empty(n_features)
    row, mass = _random_row(weights, draws[0]), 0.0
    for j in range(n_features):
        mass, first, second = _sums(features, j, 0.0, weights)
        origins[j] = features[j, row] if how == AROUND_ROW else first / mass
        precisions[j] = 1 / (max(second / mass - (first / mass) ** 2, 0.0) + _NOISE)
        factors[j] = (draws[N_DRAWS + j] - 0.5) * math.sqrt(precisions[j])

    low, high = 0.0, math.inf
    if how == MAIN_AXIS:
        for _ in range(_POWER_STEPS):
            _add_up(features, origins, factors, False, scores)
            for i in range(0, n_rows, ROW_LANES):
                store(side, 0, i, load(scores, 0, i) * load(weights, 0, i))
            for j in range(n_features):
                factors[j] = precisions[j] * _sums(features, j, origins[j], side)[1]
        _add_up(features, origins, factors, False, scores)
    elif how == ONE_FEATURE:
        j = int(draws[1] * n_features)
        scores, low = features[j : j + 1], features[j, row]
        if _mark(scores, low, low, weights, side) > _HEAP * mass:
            high = low
    else:  # the farthest rows: a few outliers, or all but a neighbourhood
        _add_up(features, origins, precisions, True, scores)
        wanted, error = (0.05 if how == FROM_CENTRE else 0.5) + 0.35 * draws[1], math.inf
        for trial in range(2, N_DRAWS):
            least = scores[0, _random_row(weights, (trial - 2 + draws[trial]) / (N_DRAWS - 2))]
            miss = abs(_mark(scores, least, high, weights, side) / mass - wanted)
            if miss < error:
                low, error = least, miss
    _mark(scores, low, high, weights, side)
    return side


@kernel
def scatter(features: Floats, weights: Floats, draws: Floats, otherwise: float) -> Floats:
    """Divide the rows among seed rows chosen as in k-means++, one for each draw.

    Returns log-evidence [seed, row]: 0 at the row's nearest seed, and `otherwise` at the others.
    """
    n_features, n_rows = features.shape
    parts, chances = np.empty((len(draws), n_rows)), np.empty((1, n_rows))
    distances, nearest = np.empty((1, n_rows)), np.empty(n_rows)
    owners, seed, ones = np.zeros(n_rows, np.int64), np.empty(n_features), np.empty(n_features)
    for part in range(len(draws)):
        row = _random_row(chances if part else weights, draws[part])
        for j in range(n_features):
            seed[j], ones[j] = features[j, row], 1.0
        _add_up(features, seed, ones, True, distances)
        for row in range(n_rows):
            if part == 0 or distances[0, row] < nearest[row]:
                nearest[row], owners[row] = distances[0, row], part
            chances[0, row] = weights[0, row] * (nearest[row] + 1e-6)
            parts[part, row] = otherwise
    for row in range(n_rows):
        parts[owners[row], row] = 0.0
    return parts


@kernel
def merge_by_ward(profiles: Floats, marginal: Floats, n_groups: int) -> Floats:
    """A 0/1 table [state, group] that joins states with like `profiles[state]`, by Ward's method.

    `marginal` has the states' sizes. It overwrites `profiles`. Groups are in the order of their
    first states.
    """
    k, width = profiles.shape
    sizes, leaders = np.empty(k), np.zeros(k, np.int64)
    for state in range(k):
        sizes[state], leaders[state] = marginal[state], state
    for _ in range(k - n_groups):
        least, kept, lost = math.inf, -1, -1
        for a in range(k):
            for b in range(a + 1, k if leaders[a] == a else 0):
                if leaders[b] == b:
                    cost = 0.0
                    for entry in range(width):
                        cost += (profiles[a, entry] - profiles[b, entry]) ** 2
                    cost *= sizes[a] * sizes[b] / (sizes[a] + sizes[b])
                    if kept < 0 or cost < least:
                        least, kept, lost = cost, a, b
        sizes[kept] += sizes[lost]
        for entry in range(width):
            step = profiles[lost, entry] - profiles[kept, entry]
            profiles[kept, entry] += step * sizes[lost] / sizes[kept]
        for state in range(k):
            leaders[state] = kept if leaders[state] == lost else leaders[state]
    transition, group = np.zeros((k, n_groups)), 0
    for leader in range(k):
        for state in range(k):
            if leaders[state] == leader:
                transition[state, group] = 1.0
        group += leaders[leader] == leader
    return transition
