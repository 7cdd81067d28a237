"""A partition of the columns, with a Gaussian mixture on each part."""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from pgm_facets.display.wording import counted
from pgm_facets.mixtures.gaussian import Mixture, MixtureFitter
from pgm_facets.mixtures.rows import DistinctRows
from pgm_facets.mixtures.subsets import SubsetClusterings


class GroupedMixtures(SubsetClusterings):
    """Independent Gaussian mixtures on groups of columns (Galimberti and Soffritti, 2007).

    The columns are clustered by average linkage on their absolute correlations, and each branch
    is cut where a join would lower BIC. Then the two groups whose union gains most are merged,
    for as long as BIC rises. Every column is in one group; a group may have a single cluster.

    Parameters
    ----------
    max_components : int, default 9
        The most clusters in one group.
    covariance_types, n_init, random_state
        As in `VariableSelectionMixture`.

    Attributes
    ----------
    groups_ : list of lists
        The column names of every group, widest first.
    subsets_ : list of lists
        The groups that have more than one cluster: the clusterings Y1, Y2, ... If it is empty,
        `predict` gives one column of zeros.
    n_components_ : list of int
        For each subset.
    covariance_types_ : list of str
        For each subset.
    bic_score_ : float
        Of the whole table. Higher is better.
    labels_ : DataFrame of shape (n_rows, n_subsets)

    References
    ----------
    Galimberti and Soffritti (2007). Model-based methods to identify multiple cluster structures in
    a data set. Computational Statistics and Data Analysis 52(1).

    Examples
    --------
    >>> import numpy as np
    >>> from pgm_facets import GroupedMixtures
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 4)) + 5 * rng.integers(2, size=(300, 2)).repeat(2, axis=1)
    >>> GroupedMixtures(random_state=0).fit(X).subsets_
    [['x0', 'x1'], ['x2', 'x3']]
    """

    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None:
        fitter = self._fitter(rows, seed, range(1, self.max_components + 1))
        groups = _merge(fitter, _cut_dendrogram(fitter))
        if _total(groups) == -np.inf:
            raise ValueError(
                f"There are too few rows for covariance_types={self.covariance_types!r}. "
                "Allow a tied family."
            )
        groups.sort(key=lambda group: (-len(group.columns), group.columns))
        groups = [fitter.polish(group) for group in groups]
        self._keep([group for group in groups if len(group.sizes) > 1])
        self.groups_ = [self._names(group.columns) for group in groups]
        self.bic_score_ = _total(groups) + rows.log_jacobian

    def _describe(self) -> list[str]:
        groups = counted(len(self.groups_), "group")
        found = f"{groups} of columns, {len(self.subsets_)} with clusters"
        return [
            f"{found}, BIC score {self.bic_score_:,.1f} (higher is better)",
            *self._describe_clusterings(),
        ]


def _total(groups: list[Mixture]) -> float:
    return sum(group.bic_score for group in groups)


def _union(fitter: MixtureFitter, groups: list[Mixture]) -> Mixture:
    """One mixture on all the groups' columns, started from their own clusterings too."""
    hints = (group.posteriors(fitter.rows.cells) for group in groups if len(group.sizes) > 1)
    return fitter.best((j for group in groups for j in group.columns), hints)


def _cut_dendrogram(fitter: MixtureFitter) -> list[Mixture]:
    """Follow each branch of the columns' dendrogram up to the first join that lowers BIC."""
    distances = np.maximum(1 - np.abs(fitter.rows.correlations), 0)
    branches = [[fitter.best([j])] for j in range(len(distances))]  # each a list of groups
    if len(distances) > 1:
        for left, right in linkage(squareform(distances, checks=False), "average")[:, :2]:
            apart = branches[int(left)] + branches[int(right)]
            is_joined = len(apart) == 2 and _union(fitter, apart).bic_score > _total(apart)
            branches.append([_union(fitter, apart)] if is_joined else apart)
    return branches[-1]


def _merge(fitter: MixtureFitter, groups: list[Mixture]) -> list[Mixture]:
    while len(groups) > 1:
        pairs = [list(pair) for pair in combinations(groups, 2)]
        gains = [_union(fitter, pair).bic_score - _total(pair) for pair in pairs]
        if not max(gains) > 0:
            break
        merged = _union(fitter, pairs[np.argmax(gains)])
        groups = [group for group in groups if group.columns[0] not in merged.columns] + [merged]
    return groups
