"""Whether a facet comes back when the search is repeated on resampled rows."""

import math
from collections.abc import Generator, Hashable, Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from numpy.random import SeedSequence
from tqdm import tqdm

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.fallback import RELATIVE
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import scaled_weights
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.naming import named_model
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.estimators.east import EAST
from pgm_facets.estimators.finder import found_model
from pgm_facets.interpret.arguments import check_model, index_of
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.design import Design
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.held_equal import sharers
from pgm_facets.interpret.metrics import weighted_posteriors
from pgm_facets.models.fit_record import bound_of
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.running.workers import Workers
from pgm_facets.search.facets.plan import Plan
from pgm_facets.search.facets.request import Request, before_the_search
from pgm_facets.search.monitor import Monitor
from pgm_facets.search.portfolio import EFFORTS, Portfolio

#: A sample counts as only so many rows as are distinct in it. At full weight, BIC would take its
#: repeated rows for evidence, and split real clusters.
_DISTINCT_SHARE = 1 - 1 / math.e


class Echo(NamedTuple):
    """What one refit keeps of one facet."""

    together: float
    agreement: float
    n_clusters: int


def stability(
    model: LatentTreeModel,
    data: Any,
    *,
    sample_weight: Any = None,
    n_resamples: int = 20,
    covariance_bound: str = RELATIVE,
    effort: int = 2,
    random_state: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool = True,
) -> pd.DataFrame:
    """Tell real facets from accidents, by searching afresh on bootstrap samples.

    It takes as long as `n_resamples` searches: by `FacetFinder`, steered alike, if that learned the
    model, and by `EAST` otherwise. Each treats the columns as the model does, but knows nothing of
    its tree. A facet's match in a refit is the facet whose clusters agree best with it.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The table that the model was learned from.
    sample_weight : array-like of shape (n_rows,), optional
        With the meaning that they had in the fit. A sample draws as many rows as they count as.
    n_resamples : int, default=20
    covariance_bound, effort
        As for `EAST`. If the bound is left out, it is the one that the model was learned with.
    random_state : int, numpy random generator or None, default=0
        The same seed gives the same table whatever `n_jobs` is.
    n_jobs : int, optional
        How many searches run at once. By default what ``joblib.parallel_config`` says, or else one
        at a time on all cores.
    show_progress : bool, default=True

    Returns
    -------
    pandas.DataFrame
        A row for each facet, in the order of ``model.facets``, with:

        - ``together``: how often two of its columns are on one facet in a refit. A column that
          hardly depends on its facet is on none. NaN for a facet with fewer than two columns.
        - ``agreement``: the mean adjusted Rand index between its clusters and those of its match,
          on the rows of `data`. 1 is the same partition, and 0 is chance.
        - ``agreement_low``: the value that nine refits in ten reach.
        - ``n_clusters``, and ``refit_clusters``: the median number that its match has.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> table = interpret.stability(model, iris, n_resamples=2, effort=1, show_progress=False)
    >>> bool(table.loc["kind", "agreement"] > 0.5)
    True
    """
    check_model(model)
    table = encode_table(data, model.schema, sample_weight)
    if request := Request.recorded_in(model):
        table = replace(table, weights=scaled_weights(table.weights, request.weight_type))
    options = n_resamples, covariance_bound, effort, random_state, n_jobs, show_progress
    return tabulate_stability(model, table, None, *options)


def tabulate_stability(
    model: LatentTreeModel,
    table: Table,
    design: Design | None,
    n_resamples: int = 20,
    covariance_bound: str = RELATIVE,
    effort: int = 2,
    random_state: Any = 0,
    n_jobs: int | None = None,
    show_progress: bool = True,
) -> pd.DataFrame:
    """See `stability`. The table's weights are counts. A `design` has whole units resampled."""
    check_count("n_resamples", n_resamples)
    bound = bound_of(model, covariance_bound)
    EAST(covariance_bound=bound, effort=effort, n_jobs=n_jobs)._check_arguments()
    seeds = seed_sequence(random_state).spawn(n_resamples)
    if request := Request.recorded_in(model):
        table = replace(table, schema=before_the_search(table.schema))
    load_kernels()
    with one_blas_thread():
        original = _Partitions(model, table)
        if design is None:
            data = Dataset.of(table, bound)
        else:  # equal rows may be of different units, so they stay apart
            rows = np.arange(len(table.weights))
            data = Dataset.of_rows(table, Coding.of_table(table, bound), rows)
        refits = _refits(data, design, request, seeds, effort, n_jobs)
        bar = tqdm(refits, "Resampling", n_resamples, leave=False, disable=not show_progress)
        with closing(refits), bar:
            echoes = [original.echoes(_Partitions(refit, table)) for refit in bar]
    together, agreement, n_clusters = np.reshape(echoes, (n_resamples, -1, 3)).T  # [facet, refit]
    return pd.DataFrame(
        {
            "together": together.mean(axis=1),
            "agreement": agreement.mean(axis=1),
            "agreement_low": np.quantile(agreement, 0.1, axis=1, method="lower"),
            "n_clusters": list(original.n_clusters.values()),
            "refit_clusters": np.median(n_clusters, axis=1),
        },
        index_of(model.facets, "facet"),
    )


def _refits(
    data: Dataset,
    design: Design | None,
    request: Request | None,
    seeds: Sequence[SeedSequence],
    effort: int,
    n_jobs: int | None,
) -> Generator[LatentTreeModel, None, None]:
    """A model for each seed, in order."""
    n_inner_jobs = None if n_jobs is None and effective_n_jobs(None) == 1 else 1
    monitors = [Monitor() for _ in seeds]
    try:
        yield from Parallel(n_jobs, prefer="threads", batch_size=1, return_as="generator")(
            delayed(_search_resample)(data, design, request, seed, effort, monitor, n_inner_jobs)
            for seed, monitor in zip(seeds, monitors, strict=True)
        )
    finally:  # after Ctrl-C, threads would otherwise search on
        for monitor in monitors:
            monitor.interrupt()


def _search_resample(
    data: Dataset,
    design: Design | None,
    request: Request | None,
    seed: SeedSequence,
    effort: int,
    monitor: Monitor,
    n_jobs: int | None,
) -> LatentTreeModel:
    """The sample keeps the whole table's coding, so no column changes its type or drops out."""
    for_rows, for_search = seed.spawn(2)
    sample = resample(data, np.random.default_rng(for_rows), design)
    load_kernels()  # this may be another process
    with one_blas_thread(), closing(Workers(n_jobs)) as workers:
        if request:
            plan = Plan(sample, request, effort, for_search, monitor)
            plan.search(only_the_answer=True)
            return found_model(plan.finish()[0])
        outcome = Portfolio(sample, EFFORTS[effort], for_search, monitor, workers).search()
        return named_model(outcome.tree, sample)


def resample(data: Dataset, rng: np.random.Generator, design: Design | None = None) -> Dataset:
    """A bootstrap sample, as new weights."""
    rows, n_draws = np.flatnonzero(data.weights[0]), round(data.total_weight)
    weights = data.weights[0, rows]
    if design is None:
        counts = rng.multinomial(n_draws, weights / data.total_weight).astype(float)
    else:
        counts = weights * design.resample(rng)
    sample = data.take(rows[counts > 0], _DISTINCT_SHARE * counts[counts > 0])
    # Arrays reach another process read-only, and the kernels are not compiled for those.
    return replace(sample, coding=replace(deepcopy(data.coding), total_weight=sample.total_weight))


class _Partitions:
    """How a model divides the columns of a table among facets, and its rows among clusters."""

    def __init__(self, model: LatentTreeModel, table: Table) -> None:
        self.weights = table.weights
        self.columns = _dependent_columns(Distributions(model), table.weights.sum())
        posteriors = weighted_posteriors(model, table)
        self.clusters = {facet: rows.argmax(axis=1) for facet, rows in posteriors.items()}
        self.n_clusters = {facet: rows.shape[1] for facet, rows in posteriors.items()}

    def echoes(self, refit: "_Partitions") -> list[Echo]:
        found = []
        for facet, clusters in self.clusters.items():
            agreements = {
                other: adjusted_rand(clusters, theirs, self.weights)
                for other, theirs in refit.clusters.items()
            }
            matches = ((value, refit.n_clusters[other]) for other, value in agreements.items())
            best = max(matches, key=lambda match: match[0], default=(0.0, 1))
            found.append(Echo(refit.together(self.columns[facet]), *best))
        return found

    def together(self, columns: Sequence[Hashable]) -> float:
        """The share of their pairs that have a facet in common."""
        if len(columns) < 2:
            return np.nan
        groups = map(set, self.columns.values())
        follows = np.reshape([[c in own for c in columns] for own in groups], (-1, len(columns)))
        return float((follows.T @ follows)[np.triu_indices(len(columns), 1)].mean())


def _dependent_columns(known: Distributions, n_rows: float) -> dict[Hashable, list[Hashable]]:
    """Each facet's columns that pay, by BIC, for their link. Noise must hang somewhere too."""
    paying: dict[Hashable, list[Hashable]] = {facet: [] for facet in known.columns}
    for facet, columns in known.columns.items():
        # Types may hardly differ in a column until the gradient that shares it is held equal.
        compared = arrange(known, facet).known if sharers(known.model, facet) else known
        for column in columns:
            per_cluster = len(known.states[column]) - 1 if column in known.states else 2
            if (traits := known.schema.traits_of(column)).is_ordinal:
                per_cluster -= traits.n_levels - 2
            price = (len(known.sizes[facet]) - 1) * per_cluster * math.log(n_rows) / 2
            if n_rows * compared.pairwise(facet, column) > price > 0:
                paying[facet].append(column)
    return paying


def adjusted_rand(a: Ints, b: Ints, weights: Floats) -> float:
    """The index of Hubert and Arabie (1985), for rows that count `weights` times each."""
    counts = np.zeros((a.max() + 1, b.max() + 1))
    np.add.at(counts, (a, b), weights)
    if np.count_nonzero(counts) == counts.any(axis=0).sum() == counts.any(axis=1).sum():
        return 1.0  # the same partition; for a single cluster, the formula is 0 / 0
    in_a, in_b = _pairs(counts.sum(axis=1)), _pairs(counts.sum(axis=0))
    by_chance = in_a * in_b / _pairs(counts.sum())
    return (_pairs(counts) - by_chance) / ((in_a + in_b) / 2 - by_chance)


def _pairs(sizes: Any) -> float:
    """The number of pairs within groups of these sizes."""
    sizes = np.asarray(sizes, float)
    return float((sizes * np.maximum(sizes - 1, 0)).sum() / 2)
