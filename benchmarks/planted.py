"""Tables drawn from a known pouch latent tree, by code that shares nothing with the package."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike
from sklearn.metrics import adjusted_rand_score

SEPARATION = (1.2, 2.0)  # between neighbouring cluster means, in standard deviations
LOYALTY = (0.45, 0.65)  # how often a categorical cell is its cluster's own answer, else random
DEPENDENCE = (0.3, 0.5)  # how often a facet's cluster is set by its parent's, else random
CORRELATION = (0.4, 0.7)  # within a pouch, given the cluster


@dataclass(frozen=True)
class Planted:
    """A table and the truth about it. Facets are numbered from 0, the root."""

    data: pd.DataFrame
    facet_of: dict[str, int]  # by column
    pouches: tuple[frozenset[str], ...]  # those of two or more columns
    edges: tuple[tuple[int, int], ...]  # (parent, child)
    n_states: tuple[int, ...]  # by facet
    clusters: np.ndarray  # [facet, row]

    def grouping_ari(self, groups: Iterable[Iterable[Hashable]]) -> float:
        """Adjusted Rand index between the true grouping of columns and `groups`."""
        found = {column: label for label, group in enumerate(groups) for column in group}
        labels = [found.get(column, -1 - j) for j, column in enumerate(self.facet_of)]
        return float(adjusted_rand_score(list(self.facet_of.values()), labels))


def plant(n_rows: int, n_columns: int, n_facets: int, seed: int = 0) -> Planted:
    """Draw a random tree, and rows from it.

    Facets have two to four clusters and an equal share of the columns, half of them categorical.
    Every other facet has a pouch of two or three columns. The columns are shuffled, and the tree
    does not depend on `n_rows`.
    """
    if n_columns < 3 * n_facets:
        raise ValueError("A facet needs at least three columns to be identifiable.")
    design, noise = np.random.default_rng(seed).spawn(2)
    n_states = design.integers(2, 5, n_facets)
    edges = tuple((int(design.integers(child)), child) for child in range(1, n_facets))

    clusters = np.empty((n_facets, n_rows), dtype=np.int8)
    clusters[0] = noise.choice(n_states[0], n_rows, p=_shares(n_states[0], design))
    for parent, child in edges:
        clusters[child] = _echo(
            clusters[parent], n_states[parent], n_states[child], DEPENDENCE, design, noise
        )

    names = [f"v{j}" for j in range(n_columns)]
    columns: dict[str, ArrayLike] = {}
    facet_of: dict[str, int] = {}
    pouches = []
    for facet, positions in enumerate(np.array_split(design.permutation(n_columns), n_facets)):
        own = [names[j] for j in positions]
        facet_of |= dict.fromkeys(own, facet)
        categorical, continuous = own[: len(own) // 2], own[len(own) // 2 :]
        for name in categorical:
            answers = pd.Index(list("abcde"[: design.integers(2, 6)]))
            codes = _echo(clusters[facet], n_states[facet], len(answers), LOYALTY, design, noise)
            columns[name] = pd.Categorical.from_codes(codes, answers)
        size = 1 if facet % 2 else min(int(design.integers(2, 4)), len(continuous))
        for pouch in [continuous[:size], *([name] for name in continuous[size:])]:
            cells = _gaussian(clusters[facet], n_states[facet], len(pouch), design, noise)
            columns |= zip(pouch, cells, strict=True)
        if size > 1:
            pouches.append(frozenset(continuous[:size]))

    data = pd.DataFrame({name: columns[name] for name in names}, copy=False)
    return Planted(data, facet_of, tuple(pouches), edges, tuple(n_states.tolist()), clusters)


def _shares(n_states: int, design: Generator) -> np.ndarray:
    return design.dirichlet(np.full(n_states, 20.0))


def _echo(
    parent: np.ndarray,
    n_parent_states: int,
    n_states: int,
    strength: tuple[float, float],
    design: Generator,
    noise: Generator,
) -> np.ndarray:
    """A discrete child that follows its parent in some rows and is random in the others."""
    follows = design.permutation(max(n_parent_states, n_states)) % n_states
    at_random = noise.choice(n_states, len(parent), p=_shares(n_states, design))
    is_loyal = noise.random(len(parent)) < design.uniform(*strength)
    return np.where(is_loyal, follows[parent], at_random).astype(np.int8)


def _gaussian(
    parent: np.ndarray, n_parent_states: int, size: int, design: Generator, noise: Generator
) -> np.ndarray:
    """The cells [size, row] of a pouch, each column in units of its own."""
    steps = np.array([design.permutation(n_parent_states) for _ in range(size)])
    means = steps * design.uniform(*SEPARATION, (size, 1))
    spreads = design.uniform(0.8, 1.2, (size, n_parent_states))
    correlation = design.uniform(*CORRELATION)
    errors = np.sqrt(1 - correlation) * noise.standard_normal((size, len(parent)))
    errors += np.sqrt(correlation) * noise.standard_normal(len(parent))
    units = 10 ** design.uniform(-1, 2, (size, 1))
    return units * (means[:, parent] + spreads[:, parent] * errors)
