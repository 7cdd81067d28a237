"""Small symmetric matrices, one for each state, side by side in the lanes of a vector.

`matrices[first + i * size + j, state]` is entry (i, j); only j <= i is read or written.
"""

from typing import Any

from .compiler import inner_loop
from .lanes import fill_states, load_states, log, minimum, store
from .products import Floats


@inner_loop
def lower(first: int, size: int, i: int, j: int) -> int:
    """Where entry (i, j) of a symmetric matrix lies, on the first axis of `matrices`."""
    return first + max(i, j) * size + min(i, j)


@inner_loop
def negate_inverse(matrices: Floats, first: int, size: int, lane: int) -> Any:
    """Replace positive definite matrices A by -A^-1 (the sweep operator); return log det A."""
    log_det, product = fill_states(0.0), fill_states(1.0)
    for k in range(size):
        pivot = load_states(matrices, first + k * size + k, lane)
        product *= pivot
        if k % 4 == 3 or k == size - 1:  # one logarithm serves four pivots
            log_det, product = log_det + log(product), fill_states(1.0)
        inverse = 1.0 / pivot
        for i in range(size):
            if i == k:
                continue
            factor = load_states(matrices, lower(first, size, i, k), lane) * inverse
            for j in range(i + 1):
                if j != k:
                    at, across = first + i * size + j, lower(first, size, j, k)
                    change = factor * load_states(matrices, across, lane)
                    store(matrices, at, lane, load_states(matrices, at, lane) - change)
        for i in range(size):
            at = lower(first, size, i, k)
            store(matrices, at, lane, load_states(matrices, at, lane) * inverse)
        store(matrices, first + k * size + k, lane, 0.0 - inverse)
    return log_det


@inner_loop
def smallest_pivot(matrices: Floats, size: int, lane: int) -> Any:
    """Gaussian elimination in place. The result is positive for a positive definite matrix."""
    smallest = fill_states(1.0)
    for k in range(size):
        pivot = load_states(matrices, k * size + k, lane)
        smallest = minimum(pivot, smallest)
        inverse = 1.0 / pivot
        for i in range(k + 1, size):
            factor = load_states(matrices, i * size + k, lane) * inverse
            for j in range(k + 1, i + 1):
                change = factor * load_states(matrices, j * size + k, lane)
                store(
                    matrices, i * size + j, lane, load_states(matrices, i * size + j, lane) - change
                )
    return smallest
