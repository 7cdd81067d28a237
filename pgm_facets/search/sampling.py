"""A tall table is searched on growing samples of its rows."""

import numpy as np

from pgm_facets.engine.dataset import Dataset

_MOST_ROWS_UNSAMPLED = 20_000
_FIRST_SAMPLE = 8_000
_GROWTH = 4
_LARGEST_SAMPLE = 128_000
_MOST_CELLS = 10_000_000


def growing_samples(data: Dataset, rng: np.random.Generator) -> list[Dataset]:
    """Nested samples, smallest first; the last is the table itself unless that is very large."""
    n_rows = np.count_nonzero(data.weights)
    largest = min(_LARGEST_SAMPLE, _MOST_CELLS // len(data.cells))
    if n_rows <= _MOST_ROWS_UNSAMPLED:
        return [data]
    order, size = rng.permutation(n_rows), _FIRST_SAMPLE
    samples: list[Dataset] = []
    while not samples or (size <= largest and 2 * size <= n_rows):
        rows = np.sort(order[:size])
        samples.append(data.take(rows, data.weights[0, rows]))
        size *= _GROWTH
    return [*samples, data] if n_rows <= largest else samples
