"""One clustering on the columns that carry it, or several on disjoint columns."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.display.wording import counted
from pgm_facets.mixtures.base import OneClustering
from pgm_facets.mixtures.gaussian import Mixture
from pgm_facets.mixtures.profiles import NO_STRUCTURE
from pgm_facets.mixtures.rows import DistinctRows
from pgm_facets.mixtures.stepwise import Step, Stepwise, chain_bic
from pgm_facets.mixtures.subsets import SubsetClusterings, SubsetSearch


class VariableSelectionMixture(SubsetSearch, OneClustering):
    """A Gaussian mixture on the columns that carry it (Raftery and Dean, 2006).

    Columns are included and removed one at a time. A column stays if BIC prefers it inside the
    mixture to its regression on the other selected columns, so redundant columns go too.

    Parameters
    ----------
    n_components : int, optional
        The number of clusters, if it is known. By default BIC chooses it.
    max_components : int, default 9
        The most clusters that BIC may choose.
    covariance_types : "all", str or list of str, default "all"
        The families to choose among: "spherical", "diag" and "full", where each cluster has its
        own covariance, and "tied_diag" and "tied", where all share one.
    n_init : int, default 2
        k-means starts for each mixture, besides equal slices and neighbouring fits.
    random_state : int or generator, optional
        Makes the result repeatable.

    Attributes
    ----------
    selected_ : list
        The names of the selected columns, in the table's order; empty if none shows clusters.
    n_components_ : int
    covariance_type_ : str or None
    weights_ : ndarray of shape (n_components,)
        The clusters' shares, largest first.
    means_ : DataFrame of shape (n_components, n_selected)
    covariances_ : ndarray of shape (n_components, n_selected, n_selected)
    bic_score_ : float
        Of the whole table, with the other columns regressed on the selected. Higher is better.
    history_ : DataFrame
        Each step's action, column, evidence for the column in BIC, and whether it was accepted.
    labels_ : ndarray of shape (n_rows,)

    References
    ----------
    Raftery and Dean (2006). Variable selection for model-based clustering. Journal of the American
    Statistical Association 101(473).

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import VariableSelectionMixture
    >>> model = VariableSelectionMixture(n_components=3, random_state=0)
    >>> "petal length (cm)" in model.fit(load_iris(as_frame=True).data).selected_
    True
    """

    def __init__(
        self,
        *,
        n_components: int | None = None,
        max_components: int = 9,
        covariance_types: str | Sequence[str] = "all",
        n_init: int = 2,
        random_state: Any = None,
    ) -> None:
        super().__init__(
            max_components=max_components,
            covariance_types=covariance_types,
            n_init=n_init,
            random_state=random_state,
        )
        self.n_components = n_components

    def _check_arguments(self) -> None:
        super()._check_arguments()
        if self.n_components is not None:
            check_count("n_components", self.n_components)

    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None:
        fewest, most = max(self.n_components or 2, 2), self.n_components or self.max_components
        is_fixed = fewest == self.n_components
        search = Stepwise(self._fitter(rows, seed, range(fewest, most + 1)))
        found = search.run(keep_one=is_fixed)
        if found is None and is_fixed:
            raise ValueError(
                f"No column supports {most} clusters: there are too few rows or distinct values. "
                "Lower n_components, or leave it to BIC."
            )
        if found and not is_fixed:
            gain = found.bic_score - search.regressed_bic()
            found = found if gain > search.search_price() else None
        no_clusters = Mixture((), "", 0.0, np.ones(1), np.empty((1, 0)), np.empty((1, 0, 0)))
        self._mixture = mixture = search.fitter.polish(found) if found else no_clusters
        columns = list(mixture.columns)
        centre, scale = rows.centre[columns], rows.scale[columns]
        self.selected_ = self._names(columns)
        self.n_components_, self.covariance_type_ = len(mixture.sizes), mixture.family or None
        self.weights_ = mixture.sizes / mixture.sizes.sum()
        self.means_ = pd.DataFrame(centre + mixture.means * scale, columns=self.selected_)
        self.covariances_ = mixture.covariances * np.outer(scale, scale)
        self.bic_score_ = mixture.bic_score + _bic_of_rest(rows, columns)
        self.history_ = _history(search.steps, self._schema.columns)

    def _posteriors(self, cells: Floats) -> Floats:
        return self._mixture.posteriors(cells) if self.selected_ else np.ones((1, cells.shape[1]))

    def _describe(self) -> list[str]:
        if not self.selected_:
            return [NO_STRUCTURE]
        return [
            f"Variable selection: {self._mixture.describe()}, "
            f"BIC score {self.bic_score_:,.1f} (higher is better)",
            *self._listing("Selected", self._mixture.columns),
            *self._listing("Irrelevant or redundant", self._others(self._mixture.columns)),
            "",
            *self._profile.lines(self._mixture.columns),
        ]


class IndependentClusterings(SubsetClusterings):
    """Several independent clusterings, each on its own columns.

    The search of `VariableSelectionMixture` is repeated on the columns that are left, until it
    finds no clusters. BIC, less a charge for the choice of columns, then says how many of the
    clusterings to keep. A column that merely follows the selected ones, or is noise, is in none.

    Parameters
    ----------
    max_components : int, default 9
        The most clusters in one clustering.
    covariance_types, n_init, random_state
        As in `VariableSelectionMixture`.

    Attributes
    ----------
    subsets_ : list of lists
        The column names of the clusterings Y1, Y2, ..., in the order found. If it is empty,
        `predict` gives one column of zeros.
    selected_ : list
        The columns that are in any subset.
    n_components_ : list of int
    covariance_types_ : list of str
    bic_score_ : float
        Of the whole table. Higher is better.
    scores_ : DataFrame
        With 0, 1, 2, ... clusterings: the `bic_score`, and the `extended_bic_score` that decides.
    history_ : DataFrame
        As in `VariableSelectionMixture`, with the round of the search.
    labels_ : DataFrame of shape (n_rows, n_subsets)

    References
    ----------
    Identification of multiple clusterings using Gaussian mixtures, a paper that
    generalises Raftery and Dean (2006).

    Examples
    --------
    >>> import numpy as np
    >>> from pgm_facets import IndependentClusterings
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 3)) + rng.integers(2, size=(300, 3)) * [8, 0, 6]
    >>> IndependentClusterings(max_components=3, random_state=0).fit(X).subsets_
    [['x0'], ['x2']]
    """

    def _fit(self, rows: DistinctRows, seed: np.random.SeedSequence) -> None:
        fitter = self._fitter(rows, seed, range(2, self.max_components + 1))
        mixtures: list[Mixture] = []
        taken: list[int] = []
        histories, clustered, regressed, prices = [], [], [], [0.0]
        while True:
            search = Stepwise(fitter, taken, more_to_come=True)
            found = search.run()
            histories.append(_history(search.steps, self._schema.columns))
            if found is None:
                break
            mixtures.append(fitter.polish(found))
            clustered.append(mixtures[-1].bic_score)
            regressed.append(search.regressed_bic())
            prices.append(search.search_price())
            taken += search.selected

        rest = _bic_of_rest(rows, taken)
        scores = [sum(clustered[:t]) + sum(regressed[t:]) + rest for t in range(len(mixtures) + 1)]
        extended = np.array(scores) - np.cumsum(prices)
        self._keep(mixtures[: extended.argmax()])
        self.selected_ = self._names(sorted(j for kept in self._mixtures for j in kept.columns))
        self.bic_score_ = scores[extended.argmax()]
        self.scores_ = pd.DataFrame({"bic_score": scores, "extended_bic_score": extended})
        self.scores_.index.name = "n_clusterings"
        rounds = pd.concat(dict(enumerate(histories, 1)), names=["round"])
        self.history_ = rounds.reset_index("round").reset_index(drop=True)

    def _describe(self) -> list[str]:
        found = counted(len(self.subsets_), "independent clustering")
        return [
            f"{found}, BIC score {self.bic_score_:,.1f} (higher is better)",
            *self._describe_clusterings(),
        ]


def _bic_of_rest(rows: DistinctRows, used: list[int]) -> float:
    """What the unused columns, and the change back to the table's units, add to the BIC."""
    rest = [j for j in range(len(rows.cells)) if j not in used]
    return chain_bic(rows, rest, used) + rows.log_jacobian


def _history(steps: list[Step], names: tuple[Hashable, ...]) -> pd.DataFrame:
    history = pd.DataFrame(steps, columns=Step._fields).astype(
        {"evidence": float, "accepted": bool}
    )
    return history.assign(column=pd.Series([names[step.column] for step in steps], dtype=object))
