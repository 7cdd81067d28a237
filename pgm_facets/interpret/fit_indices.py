"""Why a facet has as many clusters as it has: the fit of the model with fewer and with more."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr
from tqdm import tqdm

from pgm_facets._arguments import check_count
from pgm_facets.data.fallback import RELATIVE, SURVEY
from pgm_facets.data.messages import collecting_warnings
from pgm_facets.data.table import encode_table
from pgm_facets.engine.covariance_bounds import check_bound
from pgm_facets.engine.runtime import seed_sequence
from pgm_facets.estimators.latent_tree_em import LatentTreeEM
from pgm_facets.factors.tabular import labels_of
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.refit import refit_facet
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.fit_record import bound_of
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.models.unrooted import UnrootedTree

_MORE_CLUSTERS = 2  # than the facet has, by default
#: Once so many simulated gains reach the real one, the p-value is plainly large, and is known well
#: enough (Besag and Clifford, 1991).
_ENOUGH_AS_LARGE = 10


def fit_table(
    model: LatentTreeModel,
    data: Any,
    facet: Hashable,
    n_clusters: Iterable[int] | int | None = None,
    *,
    n_bootstrap: int = 0,
    sample_weight: Any = None,
    weight_type: str = SURVEY,
    covariance_bound: str = RELATIVE,
    random_state: Any = 0,
    show_progress: bool = True,
) -> pd.DataFrame:
    """Fit indices of the model by one facet's number of clusters. Lower criteria are better.

    The criteria are -2 log-likelihood plus a penalty, as in Mplus and poLCA; the model's own
    ``bic_score`` is -BIC / 2. The facet is refitted as by `refit_facet`, and the rest of the tree
    stays as it is.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
    facet : a facet of the model
    n_clusters : list of int, or int, optional
        The numbers to try, or the largest of them. By default from 1 to two more than the facet
        has, as far as its columns can tell so many apart.
    n_bootstrap : int, default=0
        The most tables to simulate for each bootstrap likelihood-ratio test; 99 is usual.
    sample_weight : array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        Survey weights are scaled to sum to the effective sample size, which is then the N below.
        If it is left out, the weights mean what they did in the fit.
    covariance_bound : {"relative", "published"}, default="relative"
        If it is left out, the one that the model was learned with.
    random_state : int, numpy random generator or None, default=0
    show_progress : bool, default=True
        Of the bootstrap.

    Returns
    -------
    pandas.DataFrame
        A row for each ``n_clusters``, with:

        - ``log_likelihood`` and ``n_parameters``, d, of the whole model.
        - ``aic``, ``bic`` and ``sabic``, with the penalties 2 d, d log N and d log((N + 2) / 24).
          The last is Sclove's (1987).
        - ``icl``: BIC plus twice the summed entropy of the rows' memberships of the facet.
        - ``entropy``: 1 if every row's cluster is certain, 0 if all are equally probable.
        - ``smallest_cluster``: its share of the rows.
        - ``p_value``, with `n_bootstrap`: of the test that one cluster fewer would do. NaN for one
          cluster.

    References
    ----------
    McLachlan (1987). On bootstrapping the likelihood ratio test statistic for the number of
    components in a normal mixture. Applied Statistics 36.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> table = interpret.fit_table(model, iris, "kind", [1, 2, 3], show_progress=False)
    >>> int(table["bic"].idxmin())
    2
    """
    check_model(model, facet)
    sample = Sample.of(model, data, sample_weight, weight_type)
    options = n_clusters, n_bootstrap, covariance_bound, random_state, show_progress
    return tabulate_fit(model, sample, facet, *options)


def tabulate_fit(
    model: LatentTreeModel,
    sample: Sample,
    facet: Hashable,
    n_clusters: Iterable[int] | int | None = None,
    n_bootstrap: int = 0,
    covariance_bound: str = RELATIVE,
    random_state: Any = 0,
    show_progress: bool = True,
) -> pd.DataFrame:
    """See `fit_table`."""
    check_count("n_bootstrap", n_bootstrap, least=0)
    if n_bootstrap and sample.design is not None and sample.design.has_psu:
        raise ValueError(
            "The bootstrap likelihood-ratio test simulates independent rows, so it does not hold "
            "with psu. Leave out n_bootstrap, and judge the clusters by stability."
        )
    check_bound(bound := bound_of(model, covariance_bound))
    rng = np.random.default_rng(seed_sequence(random_state))
    refits = _Refits(facet, sample, bound, rng)
    counts = refits.usual_counts(model) if n_clusters is None else _counts(n_clusters)
    tested = [k for k in counts if k > 1 and n_bootstrap]
    models = refits.ladder(model, sorted({*counts, *(k - 1 for k in tested)}))
    table = pd.DataFrame(
        [refits.indices(models[k]) for k in counts], index_of(counts, "n_clusters")
    )
    if n_bootstrap:
        total, hidden = n_bootstrap * len(tested), not show_progress
        with tqdm(desc="Bootstrapping", total=total, leave=False, disable=hidden) as bar:
            p_values = {k: refits.test(models[k - 1], models[k], n_bootstrap, bar) for k in tested}
        table["p_value"] = pd.Series(p_values, dtype=float)
    return table


def _counts(n_clusters: Any) -> list[int]:
    counts = list(n_clusters) if pd.api.types.is_list_like(n_clusters) else None
    for count in counts or [n_clusters]:
        check_count("n_clusters", count)
    return sorted(set(map(int, counts or range(1, n_clusters + 1))))


class _Refits:
    """One facet, refitted to one sample."""

    def __init__(
        self, facet: Hashable, sample: Sample, bound: str, rng: np.random.Generator
    ) -> None:
        self.facet, self.sample, self.bound, self.rng = facet, sample, bound, rng
        # As encoded, so that a new category is not pointed out again at each refit.
        states = sample.table.schema.states
        self.frame = pd.DataFrame(
            {
                name: labels_of(np.nan_to_num(cells, nan=-1).astype(int), states[name])
                if name in states
                else cells
                for name, cells in sample.cells.items()
            }
        )

    def usual_counts(self, model: LatentTreeModel) -> list[int]:
        most = UnrootedTree(model).most_states(self.facet)
        own = model.get_cardinality(self.facet)
        return list(range(1, int(np.clip(most, own, own + _MORE_CLUSTERS)) + 1))

    def ladder(self, model: LatentTreeModel, counts: list[int]) -> dict[int, LatentTreeModel]:
        """The best model for each count: from the given one, and from that of one cluster fewer."""
        found: dict[int, LatentTreeModel] = {}
        for k in counts:
            starts = [model, found[k - 1]] if k - 1 in found else [model]
            found[k] = max((self.refit(start, k) for start in starts), key=self.log_likelihood)
            if len(model._all_latents) == 1:  # no other latent depends on what the clusters mean
                found[k] = max(found[k], self._afresh(found[k]), key=self.log_likelihood)
        return found

    def refit(self, model: LatentTreeModel, k: int) -> LatentTreeModel:
        return refit_facet(
            *(model, self.frame, self.facet, k),
            sample_weight=self.sample.weights,
            covariance_bound=self.bound,
            random_state=self.rng,
        )

    def _afresh(self, model: LatentTreeModel) -> LatentTreeModel:
        em = LatentTreeEM(covariance_bound=self.bound, random_state=self.rng)
        return model.copy().fit(self.frame, em, self.sample.weights)

    def log_likelihood(self, model: LatentTreeModel) -> float:
        return float(self.sample.weights @ self.sample.beliefs(model).log_likelihood)

    def indices(self, model: LatentTreeModel) -> dict[str, float]:
        weights, d = self.sample.weights, model.n_parameters
        posterior = self.sample.beliefs(model).posteriors[self.facet]
        n, k, log_likelihood = weights.sum(), posterior.shape[1], self.log_likelihood(model)
        doubt = float(weights @ entr(posterior).sum(axis=1))
        bic = -2 * log_likelihood + d * math.log(n)
        return {
            "log_likelihood": log_likelihood,
            "n_parameters": d,
            "aic": -2 * log_likelihood + 2 * d,
            "bic": bic,
            "sabic": -2 * log_likelihood + d * math.log((n + 2) / 24),
            "icl": bic + 2 * doubt,
            "entropy": 1 - doubt / (n * math.log(k)) if k > 1 else 1.0,
            "smallest_cluster": (weights @ posterior).min() / n,
        }

    def test(self, fewer: LatentTreeModel, more: LatentTreeModel, most: int, bar: tqdm) -> float:
        """How often a cluster more gains as much on tables from `fewer` (McLachlan, 1987)."""
        gain, n_as_large = self.log_likelihood(more) - self.log_likelihood(fewer), 0
        for n_drawn in range(1, most + 1):
            drawn = _Refits(self.facet, self._simulate(fewer), self.bound, self.rng)
            n_as_large += drawn._gain_over(fewer) >= gain
            bar.update()
            if n_as_large == _ENOUGH_AS_LARGE:
                bar.update(most - n_drawn)
                return n_as_large / n_drawn
        return (n_as_large + 1) / (most + 1)

    def _gain_over(self, model: LatentTreeModel) -> float:
        """What one more cluster adds to the log-likelihood, once both are fitted to these rows."""
        k = model.get_cardinality(self.facet)
        with collecting_warnings():  # they were given for the real table
            fewer, more = map(self.log_likelihood, self.ladder(model, [k, k + 1]).values())
        return more - fewer

    def _simulate(self, model: LatentTreeModel) -> Sample:
        """A table from the model, with the missing cells and the survey weights of the real one."""
        table, weights = self.sample.table, self.sample.weights
        rows = np.arange(len(weights))
        if not self.sample.is_survey:
            rows = self.rng.choice(rows, round(weights.sum()), p=weights / weights.sum())
            weights = np.ones(len(rows))
        frame = model.simulate(len(rows), seed=self.rng)
        drawn = encode_table(frame, table.schema, weights)
        drawn.cells[np.isnan(table.cells)[:, rows]] = np.nan
        return replace(self.sample, frame=frame, table=drawn, rows=rows, design=None)
