"""The kinds of leaf: a free table, an ordinal table, and a pouch.

Here is all that EM and propagation ask of a kind in Python: its parameters, and how its block
(see `kernels.layout`) starts at random. A new kind also needs its M-step in `kernels.bounds` and,
unless it is a table, its features in `kernels.leaves` and its CPD in `inference.leaf_cpds`.
"""

from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.schema import Traits
from pgm_facets.kernels.layout import CATEGORICAL, POUCH


class Leaf(NamedTuple):
    """A categorical column or a pouch."""

    columns: tuple[int, ...]  # lines of the array of cells
    n_categories: int  # 0 for a pouch
    has_missing: bool  # whether it may have missing cells or zero probabilities
    n_levels: int = 0  # the first so many categories form a scale
    is_ordinal: bool = False  # whether that scale has one slope a state, not a free table

    @classmethod
    def of_column(cls, line: int, n_categories: int, traits: Traits) -> "Leaf":
        """The kind that a column's traits call for, without missing cells."""
        leaf = cls((line,), n_categories, False, min(traits.n_levels, n_categories))
        return leaf.as_ordinal() if traits.is_ordinal else leaf

    @property
    def is_pouch(self) -> bool:
        return not self.n_categories

    @property
    def n_free(self) -> int:
        """The parameters that each further state of the parent adds."""
        p = len(self.columns)
        return self.n_categories - 1 - self.n_shared if self.n_categories else p * (p + 3) // 2

    @property
    def n_shared(self) -> int:
        """The parameters that all states of the parent share."""
        return self.n_levels - 2 if self.is_ordinal else 0

    def as_free(self) -> "Leaf":
        """The same column with a free table. The block of either is a start for the other."""
        return self._replace(is_ordinal=False)

    def as_ordinal(self) -> "Leaf":
        """The same column with one slope a state, if it has a scale."""
        return self._replace(is_ordinal=self.n_levels >= 2)

    def fields(self, parent: int, source: int) -> tuple[int, ...]:
        """Its line of the kernels' `nodes`."""
        columns, n_categories, has_missing, n_levels, is_ordinal = self
        if n_categories:
            return CATEGORICAL, parent, n_categories, source, has_missing, n_levels * is_ordinal
        return POUCH, parent, len(columns), source, has_missing, 0


def random_block(leaf: Leaf, seed_rows: Floats, rng: np.random.Generator) -> Floats:
    """Starting parameters [state, width] that lean towards `seed_rows[line, state]`."""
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
