"""The columns as a numeric matrix, for the quick statistics that shortlist candidates."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pgm_facets._arrays import Floats, Ints
from pgm_facets._lazy import cached
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf, random_block

Singles = NDArray[np.float32]

_N_PARTNERS = 32


class Alone(NamedTuple):
    """A leaf that depends on nothing."""

    log_likelihood: float
    n_parameters: int
    block: Floats  # [1, width]


class Features:
    """`matrix[feature, row]`: the continuous columns, then an indicator for every category.

    Missing cells hold the mean. A column's features begin at `starts[column]`.
    """

    def __init__(self, data: Dataset, columns: Iterable[int] | None = None) -> None:
        """If `columns` are given, only their features are filled in."""
        self.data, self.n_continuous = data, data.coding.n_continuous
        widths = [leaf.n_categories or 1 for leaf in data.coding.leaves]
        self.starts = list(accumulate(widths, initial=0))  # [column + 1]
        self.matrix: Singles = np.empty((self.starts[-1], data.n_padded), np.float32)
        for column in range(len(widths)) if columns is None else columns:
            self._fill(column, self.matrix[self.starts[column] : self.starts[column + 1]])
        self._alone: dict[Leaf, Alone] = {}

    def _fill(self, column: int, block: Singles) -> None:
        cells, is_continuous = self.data.cells[column], column < self.n_continuous
        block[:] = cells if is_continuous else cells == np.arange(len(block))[:, None]
        if self.data.has_missing[column] and is_continuous:
            block[:, np.isnan(cells)] = 0.0
        elif self.data.has_missing[column]:
            counts = block @ self.data.weights[0] + 1e-9
            block[:, np.isnan(cells)] = (counts / counts.sum())[:, None]

    @cached
    def squares(self) -> Singles:
        """[continuous column, row]."""
        return self.matrix[: self.n_continuous] ** 2

    def __reduce__(self) -> tuple:
        """Pickle only the data: the rest is soon rebuilt, and other threads may be adding to it."""
        return Features, (replace(self.data),)

    def alone(self, leaf: Leaf) -> Alone:
        """The leaf fitted outside any tree."""
        if leaf not in self._alone:
            block = random_block(leaf, self.data.cells[:, :1], np.random.default_rng(0))
            fit = Fitting(Tree({0: np.ones(1)}, {0: {}}, {0: {leaf: block}}), self.data)
            fit.run(20, 1e-3)
            self._alone[leaf] = Alone(
                fit.log_likelihood, fit.n_parameters, fit.tree.leaves[0][leaf]
            )
        return self._alone[leaf]

    @cached
    def partners(self) -> list[list[int]]:
        """For each continuous column, those that correlate with it the most, the closest first."""
        weights = self.data.weights[0]
        scaled = standardized(self.matrix[: self.n_continuous], weights)
        closeness = np.abs((scaled * weights.astype(np.float32)) @ scaled.T)
        return np.argsort(-closeness, axis=1, kind="stable")[:, :_N_PARTNERS].tolist()

    def of(self, columns: Iterable[int]) -> list[int]:
        """The features of these columns. A binary column needs only its second indicator."""
        spans = (range(self.starts[column], self.starts[column + 1]) for column in columns)
        return [feature for span in spans for feature in span[len(span) == 2 :]]

    def information(self, responsibilities: Floats, ends: Ints) -> Floats:
        """[column, latent]: what each clustering would add to each column's log-likelihood.

        `responsibilities[state, row]` stacks the latents' states, and `ends` says where each ends.
        """
        weights = responsibilities.astype(np.float32).T
        sizes = responsibilities.sum(axis=1) + 1e-9
        means = self.matrix @ weights / sizes  # [feature, state]
        p = self.n_continuous
        variances = np.maximum(self.squares @ weights / sizes - means[:p] ** 2, 0.01)
        shares = means[p:] + 1e-9
        overall = shares[:, : ends[0]] @ sizes[: ends[0]] / self.data.total_weight
        spreads = self.squares @ self.data.weights[0].astype(np.float32) / self.data.total_weight
        narrowing = np.log(np.maximum(spreads, 0.01)[:, None] / variances) / 2
        terms = np.vstack([narrowing, shares * np.log(shares / overall[:, None])])
        by_column = np.add.reduceat(terms * sizes, self.starts[:-1], axis=0)
        return np.add.reduceat(by_column, [0, *ends[:-1]], axis=1)


@np.errstate(invalid="ignore")  # OpenBLAS flags some small float32 products that are sound
def standardized(features: Singles, weights: Floats, noise: float = 1e-3) -> Singles:
    """Each feature with weighted mean 0 and, if it varies by much more than `noise`, variance 1."""
    shares = (weights / weights.sum()).astype(np.float32)
    centred = features - (features @ shares)[:, None]
    centred /= np.sqrt(centred**2 @ shares + np.float32(noise))[:, None]
    return centred


def dependence(features: Singles, starts: list[int], responsibilities: Floats) -> Floats:
    """[group, group]: the log-likelihood lost by taking groups as independent within each state.

    It is half a chi-squared statistic, less what chance gives. A group is consecutive features of
    `features[feature, row]`, and begins at one of the `starts`.
    """
    excess = np.zeros((len(features), len(features)), np.float32)
    for weights in responsibilities:
        size = weights.sum()
        rows = np.flatnonzero(weights > 1e-3 * weights.max())
        scaled = standardized(features.take(rows, axis=1), weights[rows])
        scaled *= np.sqrt(weights[rows] / size).astype(np.float32)
        correlations = scaled @ scaled.T
        varying = np.diagonal(correlations)
        excess += np.float32(size) * correlations**2 - np.outer(varying, varying)
    by_group = np.add.reduceat(np.add.reduceat(excess, starts, axis=0), starts, axis=1)
    np.fill_diagonal(by_group, 0.0)
    return by_group.astype(float) / 2
