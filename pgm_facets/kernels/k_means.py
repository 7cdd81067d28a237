"""Starting partitions for flat mixtures."""

import numpy as np

from .compiler import inner_loop, kernel
from .lanes import ROW_LANES, equals, fill, load, minimum, store, total
from .products import Floats

_LLOYD_STEPS = 4


@kernel
def k_means(cells: Floats, weights: Floats, draws: Floats) -> Floats:
    """Memberships [cluster, row] after k-means++ and a few of Lloyd's steps.

    `cells` is [column, row] and `weights` [1, row]. `draws` has a uniform number for each cluster.
    """
    (d, n_rows), k = cells.shape, len(draws)
    centres, members, nearest = np.empty((k, d)), np.empty((k, n_rows)), np.empty((1, n_rows))
    for i in range(n_rows):
        nearest[0, i] = 1e100  # so that the first centre is drawn by weight alone
    for g in range(k):
        row = _draw(weights, nearest, draws[g])
        for j in range(d):
            centres[g, j] = cells[j, row]
        _measure(cells, centres, g, members, nearest)
    _assign(members, nearest)
    for _ in range(_LLOYD_STEPS):
        for i in range(n_rows):
            nearest[0, i] = np.inf
        for g in range(k):
            _move(cells, weights, members, g, centres)
            _measure(cells, centres, g, members, nearest)
        _assign(members, nearest)
    return members


@inner_loop
def _draw(weights: Floats, distances: Floats, uniform: float) -> int:
    """A row, with probability in proportion to its weight times its distance."""
    left = 0.0
    for i in range(weights.shape[1]):
        left += uniform * weights[0, i] * distances[0, i]
    for i in range(weights.shape[1]):
        left -= weights[0, i] * distances[0, i]
        if left < 0:
            return i
    return 0


@inner_loop
def _measure(cells: Floats, centres: Floats, g: int, distances: Floats, nearest: Floats) -> None:
    """Write each row's squared distance to centre g, and keep the least so far in `nearest`."""
    for i in range(0, cells.shape[1], ROW_LANES):
        distance = fill(0.0)
        for j in range(len(cells)):
            offset = load(cells, j, i) - centres[g, j]
            distance += offset * offset
        store(distances, g, i, distance)
        store(nearest, 0, i, minimum(distance, load(nearest, 0, i)))


@inner_loop
def _assign(distances: Floats, nearest: Floats) -> None:
    """Replace distances by 1 for the first of the nearest centres, and by 0 for the others."""
    for i in range(0, distances.shape[1], ROW_LANES):
        is_free = fill(1.0)
        for g in range(len(distances)):
            is_member = is_free * equals(load(distances, g, i), load(nearest, 0, i))
            store(distances, g, i, is_member)
            is_free -= is_member


@inner_loop
def _move(cells: Floats, weights: Floats, members: Floats, g: int, centres: Floats) -> None:
    """Move centre g to the weighted mean of its members, if it has any."""
    for j in range(len(cells)):
        size, moment = fill(0.0), fill(0.0)
        for i in range(0, cells.shape[1], ROW_LANES):
            weight = load(members, g, i) * load(weights, 0, i)
            size, moment = size + weight, moment + weight * load(cells, j, i)
        if total(size) > 0:
            centres[g, j] = total(moment) / total(size)
