"""Random draws from tables and Gaussians, for many rows at once."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from pgm_facets._arrays import Floats, Ints

Seed: TypeAlias = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """Without a seed, it draws one from NumPy's global generator, which `np.random.seed` fixes."""
    return np.random.default_rng(
        int.from_bytes(np.random.bytes(8)) if seed is None else seed  # noqa: NPY002
    )


def draw_states(table: Floats, given: Ints, rng: np.random.Generator) -> Ints:
    """A state from row `given[i]` of `table[parents' state, state]` for each i."""
    drawn = np.empty_like(given)
    for state, rows in _rows_by_state(given):
        cumulative = table[state].cumsum()
        # Dividing by the last entry makes it exactly one, so no draw passes the last state.
        thresholds = cumulative / cumulative[-1]
        drawn[rows] = np.searchsorted(thresholds, rng.random(len(rows)), side="right")
    return drawn


def draw_gaussians(
    means: Floats, covariances: Floats, given: Ints, rng: np.random.Generator
) -> Floats:
    """Values [row, p] from Gaussian `given[i]` of `means[k, p]` and `covariances[k, p, p]`."""
    values = rng.standard_normal((len(given), means.shape[1]))
    for state, rows in _rows_by_state(given):
        values[rows] = means[state] + values[rows] @ np.linalg.cholesky(covariances[state]).T
    return values


def _rows_by_state(given: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(given, kind="stable")
    states, starts = np.unique(given[order], return_index=True)
    return zip(states, np.split(order, starts)[1:], strict=True)
