"""Which columns carry a clustering: the stepwise search of Raftery and Dean (2006)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.kernels.gaussian_mixture import RIDGE
from pgm_facets.mixtures.gaussian import Mixture, MixtureFitter
from pgm_facets.mixtures.rows import DistinctRows


def regression_bic(rows: DistinctRows, column: int, predictors: Sequence[int]) -> float:
    """The BIC of a column's linear regression on those predictors that raise it.

    Charging for every predictor would make any noise column look better as a mixture, once there
    are enough of them. They are chosen stepwise, as Maugis, Celeux and Martin-Magniette (2009) do.
    """
    chosen = [*predictors, column]
    swept = rows.correlations[np.ix_(chosen, chosen)] + RIDGE * np.eye(len(chosen))
    price, is_in = math.log(rows.size) / 2, np.zeros(len(predictors), dtype=bool)
    while len(predictors):
        # This is the sweep operator. A swept pivot is negative, so the same formula
        # takes a predictor in or out.
        residuals = np.maximum(swept[-1, -1] - swept[-1, :-1] ** 2 / swept.diagonal()[:-1], RIDGE)
        gains = rows.size / 2 * np.log(swept[-1, -1] / residuals) + np.where(is_in, price, -price)
        j = gains.argmax()
        if not gains[j] > 1e-3 * price:
            break
        pivot, entries = swept[j, j], swept[j].copy()
        swept -= np.outer(entries, entries / pivot)
        swept[j] = swept[:, j] = entries / abs(pivot)
        swept[j, j], swept[-1, -1], is_in[j] = -1 / pivot, residuals[j], not is_in[j]
    log_likelihood = -rows.size / 2 * (math.log(2 * math.pi * swept[-1, -1]) + 1)
    return log_likelihood - price * (2 + int(is_in.sum()))


def chain_bic(rows: DistinctRows, columns: Sequence[int], given: Sequence[int]) -> float:
    """The BIC of columns without clusters, each regressed on `given` and on those before it."""
    return sum(regression_bic(rows, j, [*given, *columns[:i]]) for i, j in enumerate(columns))


class Step(NamedTuple):
    """A proposal. Its evidence is the BIC of "carries the clustering" minus that of "does not"."""

    action: str
    column: int
    evidence: float
    accepted: bool


class Stepwise:
    """One search among the columns that earlier clusterings have not `taken`.

    With `more_to_come`, a column must also do better inside the mixture than with clusters of its
    own. Otherwise two independent clusterings can end up as one, with a cluster for each pair.
    """

    def __init__(
        self, fitter: MixtureFitter, taken: Sequence[int] = (), more_to_come: bool = False
    ) -> None:
        self.fitter, self.taken, self.more_to_come = fitter, list(taken), more_to_come
        self.selected: list[int] = []
        self.steps: list[Step] = []

    def run(self, keep_one: bool = False) -> Mixture | None:
        """The mixture on the selected columns, or None if no column shows clusters."""
        # The first two are taken on trust: a clustering may show only in a pair of columns.
        self._include(forced=True)
        self._include(forced=True)
        seen = set()
        while self.selected and (state := frozenset(self.selected)) not in seen:
            seen.add(state)
            self._include()
            if len(self.selected) > keep_one:
                self._remove()
        return self.fitter.best(self.selected) if self.selected else None

    def regressed_bic(self) -> float:
        """The BIC of the selected columns if they have no clusters."""
        return chain_bic(self.fitter.rows, self.selected, self.taken)

    def search_price(self) -> float:
        """What the extended BIC (Chen and Chen, 2008) charges for the choice of these columns.

        Among many noise columns, some few always look clustered by chance.
        """
        n_free = len(self.fitter.rows.cells) - len(self.taken)
        return math.log(math.comb(n_free, len(self.selected)))

    def _include(self, forced: bool = False) -> None:
        used = {*self.taken, *self.selected}
        free = [j for j in range(len(self.fitter.rows.cells)) if j not in used]
        hints = self._hints()
        evidence = {j: self._evidence(j, self.selected, hints) for j in free}
        if evidence:
            column = max(evidence, key=evidence.__getitem__)
            accepted = evidence[column] > (-math.inf if forced else 0)
            self.steps.append(Step("include", column, evidence[column], accepted))
            if accepted:
                self.selected.append(column)

    def _remove(self) -> None:
        hints = self._hints()
        evidence = {
            j: self._evidence(j, [other for other in self.selected if other != j], hints)
            for j in self.selected
        }
        column = min(evidence, key=evidence.__getitem__)
        accepted = evidence[column] <= 0
        self.steps.append(Step("remove", column, evidence[column], accepted))
        if accepted:
            self.selected.remove(column)

    def _hints(self) -> list[Floats]:
        if not self.selected:
            return []
        return [self.fitter.best(self.selected).posteriors(self.fitter.rows.cells)]

    def _evidence(self, column: int, others: list[int], hints: list[Floats]) -> float:
        together = self.fitter.best([*others, column], hints).bic_score
        outside = regression_bic(self.fitter.rows, column, [*self.taken, *others])
        if not others or together == -math.inf:
            return together - outside
        if self.more_to_come:
            outside = max(outside, self.fitter.best([column]).bic_score)
        return together - self.fitter.best(others, hints).bic_score - outside
