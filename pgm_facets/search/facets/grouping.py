"""Which columns belong together, judged by their correlations alone.

Two columns belong together if they are about as dependent as each is with its closest partners.
Rotations of 1, 2, ... principal components each propose a grouping, and the one that agrees best
with that is taken. Finer and coarser groupings come from it by splits and merges.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.linalg import eigh
from scipy.spatial.distance import squareform

from pgm_facets._arrays import Floats, Ints
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.views import Group, View

LEAST_COLUMNS = 2  # of a facet, unless its one column has a gap
#: Rotations of more components are slow. Average linkage tells roughly how many there are, and
#: finds so many groups well enough.
_MOST_COMPONENTS = 40
_MOST_TURNS = 60


class Dependence:
    """Of every two columns of a view.

    Attributes
    ----------
    squares : ndarray [column, column]
        Squared correlations, summed over the columns' features, less what chance gives.
    related : tuple
        The columns that depend on some other beyond doubt.
    """

    def __init__(self, view: View) -> None:
        widths = np.array(list(map(len, view.numbers)))
        self._starts = list(accumulate(widths, initial=0))
        owners = np.repeat(np.arange(len(widths)), widths)  # [feature]
        weights = view.data.weights.astype(np.float32)
        numbers, seen = np.concatenate(view.numbers), ~np.isnan(view.data.cells)
        n_pairs = np.maximum((seen * weights) @ seen.T.astype(np.float32), 1.0)  # both observed
        correlations = ((numbers * weights) @ numbers.T / n_pairs[np.ix_(owners, owners)]).clip(
            -1, 1
        )
        self._correlations = np.where(owners[:, None] == owners, 0.0, correlations.astype(float))

        firsts, n_terms = self._starts[:-1], np.outer(widths, widths)
        sums = np.add.reduceat(np.add.reduceat(self._correlations**2, firsts), firsts, axis=1)
        self.squares = np.clip(sums - n_terms / n_pairs, 0.0, 1.0)
        # A bound on the largest of so many chi-squares (Laurent and Massart, 2000).
        tail = 2 * np.log(len(widths) + 1)
        by_chance = (2 * np.sqrt((n_terms - 1) * tail) + 2 * tail) / n_pairs
        is_related = self.squares > np.maximum(by_chance, 2 * constants.LEAST_LINK)
        self.related: Group = tuple(np.flatnonzero(is_related.any(axis=1)).tolist())
        closest = np.sort(self.squares, axis=1)[:, -2:].mean(axis=1) + 1e-12
        self._affinities = self.squares / np.sqrt(np.outer(closest, closest))

    def cohesion(self, groups: Sequence[Group]) -> float:
        """The pairs within the groups, each by how far it is above `COHESION` or below."""
        return sum(
            self._affinities[np.ix_(group, group)].sum()
            - constants.COHESION * len(group) * (len(group) - 1)
            for group in groups
        )

    def groups(self, columns: Group) -> list[Group]:
        """The most cohesive grouping. A column that would be alone is in no group."""
        if len(columns) < 2 * LEAST_COLUMNS:
            return [columns] if len(columns) >= LEAST_COLUMNS else []
        linked = self._linked(columns)
        if len(linked) > _MOST_COMPONENTS:
            return linked
        most = min(2 * len(linked) + 2, len(columns) // LEAST_COLUMNS, _MOST_COMPONENTS)
        loadings = self._loadings(columns, most)
        patterns = (self._pattern(columns, loadings[:, :m]) for m in range(1, most + 1))
        found = (self._completed(columns, pattern.argmax(axis=1)) for pattern in patterns)
        return max(found, key=self.cohesion)

    def halves(self, group: Group) -> list[Group]:
        """Two groups, by the two leading components."""
        pattern = self._pattern(group, self._loadings(group, 2))
        lean = (pattern[:, 0] - pattern[:, -1]) / (pattern.sum(axis=1) + 1e-12)
        cut = np.clip((lean < 0).sum(), LEAST_COLUMNS, len(group) - LEAST_COLUMNS)
        ranked = np.array(group)[lean.argsort(kind="stable")]
        return [tuple(sorted(half.tolist())) for half in np.split(ranked, [cut])]

    def merger_costs(self, groups: Sequence[Group]) -> Floats:
        """[group, group] about the variance that one component would explain less than two."""
        members = np.zeros((len(groups), len(self.squares)))
        for place, group in enumerate(groups):
            members[place, list(group)] = 1.0
        sizes = members.sum(axis=1)
        n_pairs = np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1.0)
        means = np.sqrt(members @ self.squares @ members.T / n_pairs)  # correlations
        within = np.maximum(means.diagonal(), means.max(axis=1)) + 1e-9
        variances = sizes * within
        likeness = means / np.sqrt(np.outer(within, within))
        costs = (1 - likeness) / np.sqrt(1 / variances + 1 / variances[:, None])
        np.fill_diagonal(costs, np.inf)
        return costs

    def _features(self, columns: Group) -> Iterator[range]:
        return (range(self._starts[column], self._starts[column + 1]) for column in columns)

    def _loadings(self, columns: Group, n_components: int) -> Floats:
        """[feature, component] of principal axes, with each top correlation as communality."""
        features = [feature for span in self._features(columns) for feature in span]
        reduced = self._correlations[np.ix_(features, features)]
        np.fill_diagonal(reduced, np.abs(reduced).max(axis=1))
        values, vectors = eigh(
            reduced, subset_by_index=(len(reduced) - n_components, len(reduced) - 1)
        )
        return (vectors * np.sqrt(np.abs(values)))[:, ::-1]

    def _pattern(self, columns: Group, loadings: Floats) -> Floats:
        """[column, component] squared loadings, after a promax rotation."""
        widths = list(map(len, self._features(columns)))
        firsts = list(accumulate(widths[:-1], initial=0))
        lengths = np.sqrt(np.add.reduceat((loadings**2).sum(axis=1), firsts)) + 1e-12
        return np.add.reduceat(_promax(loadings / np.repeat(lengths, widths)[:, None]) ** 2, firsts)

    def _linked(self, columns: Group) -> list[Group]:
        """Average linkage, for as long as a merger adds to the cohesion."""
        affinities = self._affinities[np.ix_(columns, columns)]
        merges = linkage(squareform(affinities.max() - affinities, checks=False), "average")
        homes = np.arange(len(columns))
        for new, (a, b, distance, _) in enumerate(merges, start=len(columns)):
            if affinities.max() - distance > constants.COHESION:
                homes[(homes == a) | (homes == b)] = new
        return self._completed(columns, homes)

    def _completed(self, columns: Group, homes: Ints) -> list[Group]:
        """The groups of these `homes[column]`. A column that is alone joins the nearest."""
        labels, sizes = np.unique(homes, return_counts=True)
        members = homes[:, None] == labels[sizes >= LEAST_COLUMNS]  # [column, group]
        if not members.any():
            return [columns]
        nearest = (self.squares[np.ix_(columns, columns)] @ members / members.sum(0)).argmax(axis=1)
        places = np.where(members.any(axis=1), members.argmax(axis=1), nearest)
        return [tuple(np.array(columns)[places == g].tolist()) for g in range(members.shape[1])]


def _promax(loadings: Floats) -> Floats:
    """Varimax (Kaiser, 1958), and then the oblique axes nearest to its cubes (Hendrickson and
    White, 1964)."""
    rotated, reached = loadings, 0.0
    for _ in range(_MOST_TURNS):
        squares = rotated**2
        left, values, right = np.linalg.svd(
            loadings.T @ (rotated * (squares - squares.mean(axis=0)))
        )
        rotated, before, reached = loadings @ left @ right, reached, values.sum()
        if reached < before * (1 + 1e-5):
            break
    axes = np.linalg.lstsq(rotated, rotated**3)[0]
    return rotated @ axes * np.sqrt(np.linalg.pinv(axes.T @ axes).diagonal())
