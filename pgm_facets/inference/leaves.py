"""The kinds of leaf: a free table, an ordinal table, and a pouch, each with or without a design.

Here is all that EM and propagation ask of a kind in Python: its parameters, and how its block
(see `kernels.layout`) starts at random. A new kind also needs its M-step in `kernels.bounds` and,
unless it is a table, its features in `kernels.leaves` and its CPD in `inference.leaf_cpds`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.schema import Traits
from pgm_facets.kernels.layout import CATEGORICAL, POUCH

#: [covariate][state] what the states of a leaf's parent stand for; see `kernels.additive`.
Design = tuple[tuple[int, ...], ...]


class Leaf(NamedTuple):
    """A categorical column or a pouch."""

    columns: tuple[int, ...]  # their places in the array of cells
    n_categories: int  # 0 for a pouch
    has_missing: bool  # whether it may have missing cells or zero probabilities
    n_levels: int = 0  # the first so many categories form a scale
    is_ordinal: bool = False  # whether that scale has one slope a state, not a free table
    is_tied: bool = False  # whether the states share a pouch's covariance
    design: Design = ()  # if there is one, its effects add up; a pouch must then be tied

    @classmethod
    def of_column(cls, column: int, n_categories: int, traits: Traits) -> "Leaf":
        """The kind that a column's traits call for, without missing cells."""
        leaf = cls((column,), n_categories, False, min(traits.n_levels, n_categories))
        return leaf.as_ordinal() if traits.is_ordinal else leaf

    @property
    def is_pouch(self) -> bool:
        return not self.n_categories

    @property
    def n_free(self) -> int:
        """The parameters that each further state of the parent adds, if there is no design."""
        p = len(self.columns)
        return (self.n_categories - 1 if self.n_categories else p * (p + 3) // 2) - self.n_shared

    @property
    def n_shared(self) -> int:
        """The parameters that all states of the parent share."""
        if self.is_tied:
            return len(self.columns) * (len(self.columns) + 1) // 2
        return self.n_levels - 2 if self.is_ordinal else 0

    def n_parameters(self, n_states: int) -> int:
        """Under a parent of so many states."""
        if not self.design:
            return n_states * self.n_free + self.n_shared
        # Answers outside a scale, such as "Don't know", have a share in each state.
        n_outside = (self.n_categories - self.n_levels) * self.is_ordinal
        n_effects = (1 + len(self.design)) * (self.n_free - n_outside)
        return n_effects + n_states * n_outside + self.n_shared

    def as_free(self) -> "Leaf":
        """The same column with a free table. The block of either is a start for the other."""
        return self._replace(is_ordinal=False)

    def as_ordinal(self) -> "Leaf":
        """The same column with one slope a state, if it has a scale."""
        return self._replace(is_ordinal=self.n_levels >= 2)

    def following(self, design: Design) -> "Leaf":
        """The same columns with effects that add up."""
        return self._replace(design=design, is_tied=self.is_pouch)

    def fields(self, parent: int, source: int) -> tuple[int, ...]:
        """Its entry in the kernels' `nodes`, if its columns and then its design are at `source`."""
        columns, n_categories, has_missing, n_levels, is_ordinal, is_tied, design = self
        start = source + len(columns)
        end = start + len(design) * len(design[0]) if design else start
        kind, size = (CATEGORICAL, n_categories) if n_categories else (POUCH, len(columns))
        return kind, parent, size, source, has_missing, n_levels * is_ordinal, is_tied, start, end


def crossed_clusters(n_clusters: Sequence[int]) -> Ints:
    """[facet, state] the cluster of each facet in a new cross. The last facet varies fastest."""
    return np.indices(n_clusters).reshape(len(n_clusters), -1)


def cross_design(members: Iterable[Ints]) -> Design:
    """The design of a cross, given the cluster [cross's state] of each of its facets."""
    return tuple(
        tuple((clusters == cluster).astype(int).tolist())
        for clusters in members
        for cluster in np.unique(clusters)[1:]
    )


def random_block(leaf: Leaf, seed_rows: Floats, rng: np.random.Generator) -> Floats:
    """Starting parameters [state, width] that lean towards `seed_rows[column, state]`."""
    seeds = seed_rows[list(leaf.columns)].T
    if leaf.is_pouch:
        means = np.where(np.isnan(seeds), rng.normal(size=seeds.shape), seeds)
        return to_moments(means, np.eye(len(leaf.columns)))
    block = rng.uniform(0.5, 1.0, (len(seeds), leaf.n_categories)) / leaf.n_categories
    block += 0.5 * (seeds == np.arange(leaf.n_categories))
    return block / block.sum(axis=1, keepdims=True)


def to_moments(means: Floats, covariances: Floats) -> Floats:
    """A pouch's block, [k, (p + 1)^2], from its means [k, p] and covariances [k, p, p]."""
    z = np.column_stack([np.ones(len(means)), means])
    moments = z[:, :, None] * z[:, None, :]
    moments[:, 1:, 1:] += covariances
    return moments.reshape(len(means), -1)


def from_moments(block: Floats) -> tuple[Floats, Floats]:
    """The inverse of `to_moments`."""
    size = round(block.shape[-1] ** 0.5)
    moments = block.reshape(*block.shape[:-1], size, size)
    means = moments[..., 0, 1:]
    return means, moments[..., 1:, 1:] - means[..., :, None] * means[..., None, :]
