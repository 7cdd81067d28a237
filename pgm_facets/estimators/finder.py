"""The search steered to a few facets that a person can read, as an estimator."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from pgm_facets.data.arguments import named_columns
from pgm_facets.data.encoded import Table
from pgm_facets.data.table import learn_table
from pgm_facets.engine.naming import named_facets
from pgm_facets.engine.smoothing import Smoothing
from pgm_facets.engine.variation import ranked_facets
from pgm_facets.estimators.requests import check_answer, check_request, read_request
from pgm_facets.estimators.searching import Run, SearchEstimator, smoothing_step
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.codebooks import load_codebook
from pgm_facets.search.facets.plan import Plan
from pgm_facets.search.facets.request import Names
from pgm_facets.search.facets.shapes import Dressed
from pgm_facets.search.monitor import Outcome, Step


class FacetFinder(SearchEstimator):
    """Find the few natural ways to cluster a table.

    A facet is structure that columns share, or a true gap in one column. A column's own skew,
    zeros, heaps and outliers are modelled but make no facet, and columns that follow no facet are
    left unrelated. For the best description of the distribution, use `EAST`.

    Parameters
    ----------
    n_facets : int, optional
        By default, as many as differ from each other and explain enough. See `alternatives_`.
    max_clusters : int, default=8
        The most for any facet.
    min_cluster_size : int or float, optional
        A number of rows, or a share of them. By default 2%, unless a cluster stands clearly apart.
    groups : list of lists of columns, optional
        Each list gets a facet of its own. Other columns may join these, or form more.
    categorical : "auto" or list, default="auto"
        As for `EAST`.
    ordinal : list or dict, optional
        Columns of ordered answers, besides those that are recognised: ordered categoricals, short
        runs of numbers and the usual English wordings. A dict gives each its levels, lowest first.
    codebook : path or DataFrame, optional
        A row for each column, with its role, type, order of answers, missing codes, spellings to
        join, range and label, as ``pgm-facets columns`` writes it. It overrules every guess.
    weight_type : {"survey", "count"}, default="survey"
        The scale of survey weights does not matter. A count is how many rows a row stands for.
    smoothing : float, "auto" or None, default="auto"
        Imaginary rows for each cell of the fitted tables, so that new rows are predicted better.
        "auto" chooses by cross-validation.
    covariance_bound : {"relative", "published"}, default="relative"
        As for `EAST`. It bounds the fitted model, and has no say in which facets are found.
    effort : int from 1 to 5, default=2
        Each step up compares about twice as many starts.
    random_state, n_jobs, max_time, checkpoint, show_progress
        As for `EAST`.
    start_model : LatentTreeModel, optional
        A model of the same columns, whose facets are the start.

    Attributes
    ----------
    model_ : LatentTreeModel
        Its `facets` are Y1, Y2, ..., by how much of the table they explain; there may be none.
        Their clusters are C1, C2, ..., from low to high if they form a scale, or else by falling
        size. Among its other `latents`, S1, S2, ... give columns their shape, and U1 holds the
        unrelated ones.
    alternatives_ : pandas.DataFrame
        The answer among the coarser and finer ones that were passed over: ``n_facets``, the share
        of the table ``explained``, whether it was ``chosen``, and the columns of its ``facets``.
    history_, stopped_early_, n_features_in_, feature_names_in_
        As for `EAST`. BIC falls where a facet or a cluster was not worth its place.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import FacetFinder
    >>> iris = load_iris(as_frame=True).data
    >>> FacetFinder(random_state=0, show_progress=False).fit(iris).model_.facets
    ('Y1',)
    """

    _no_structure = "no columns share enough for a facet, and none has a true gap"
    codebook = None  # for older pickles

    def __init__(
        self,
        *,
        n_facets: int | None = None,
        max_clusters: int = 8,
        min_cluster_size: float | None = None,
        groups: Iterable[Iterable[Hashable]] | None = None,
        categorical: str | Iterable[Hashable] = "auto",
        ordinal: Any = None,
        codebook: Any = None,
        weight_type: str = "survey",
        smoothing: Smoothing = "auto",
        covariance_bound: str = "relative",
        effort: int = 2,
        random_state: Any = None,
        n_jobs: int | None = None,
        max_time: float | None = None,
        start_model: LatentTreeModel | None = None,
        checkpoint: str | os.PathLike | None = None,
        show_progress: bool = True,
    ) -> None:
        self.n_facets = n_facets
        self.max_clusters = max_clusters
        self.min_cluster_size = min_cluster_size
        self.groups = groups
        self.categorical = categorical
        self.ordinal = ordinal
        self.codebook = codebook
        self.weight_type = weight_type
        self.smoothing = smoothing
        self.covariance_bound = covariance_bound
        self.effort = effort
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.max_time = max_time
        self.start_model = start_model
        self.checkpoint = checkpoint
        self.show_progress = show_progress

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the facets of a DataFrame or a 2-D array.

        Parameters
        ----------
        X : DataFrame or 2-D array
            It may have categories and missing cells.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_rows,), optional
            `weight_type` says what a row's weight means.
        """
        check_request(self.n_facets, self.max_clusters, self.min_cluster_size)
        search = self._fit(X, sample_weight)
        self.alternatives_ = search.alternatives
        if not self.stopped_early_:
            check_answer(self.model_, search.plan.request, search.by_chance)
        return self

    def _learn_table(self, X: Any, sample_weight: Any) -> Table:
        return learn_table(
            X,
            self.categorical,
            sample_weight,
            ordinal=self.ordinal,
            weight_type=self.weight_type,
            as_survey=True,
            codebook=load_codebook(self.codebook),
            wanted=named_columns(self.groups, self.start_model),
        )

    def _prepare(self, run: Run) -> "_FewFacets":
        n_rows = run.data.total_weight if self.weight_type == "count" else run.n_rows
        request = read_request(
            *(self.n_facets, self.max_clusters, self.min_cluster_size, self.groups),
            *(self.weight_type or "count", run.data.coding.schema, n_rows),
        )
        plan = Plan(
            run.data, request, self.effort, run.seed, run.monitor, run.workers, run.on_progress
        )
        given = None if run.given is None else _columns_by_facet(run.given)
        return _FewFacets(plan, given, run.is_resumed, self.smoothing)

    @staticmethod
    def _describe(best: Outcome) -> str:
        return f"{sum(len(sizes) > 1 for sizes in best.tree.marginals.values())} facets"


def found_model(plan: Plan, dressed: Dressed) -> LatentTreeModel:
    model = named_facets(dressed.tree, dressed.shapes, plan.fine_data.coding)
    plan.request.record_in(model)
    return model


def _columns_by_facet(model: LatentTreeModel) -> list[list[Hashable]]:
    homes = {column: model._facet_of(column) for column in model.schema.columns}
    return [[column for column in homes if homes[column] == facet] for facet in model.facets]


@dataclass
class _FewFacets:
    """A `Search`."""

    plan: Plan
    given: list[list[Hashable]] | None
    is_resumed: bool
    smoothing: Smoothing
    passed_over: Sequence[Outcome] = ()
    by_chance: Names = ()
    alternatives: pd.DataFrame = field(init=False)

    def search(self) -> Outcome:
        lane = self.plan.search(self.given, also_afresh=self.is_resumed)
        self.passed_over = lane.passed_over
        if self.plan.request.n_facets or self.plan.request.groups:
            self.by_chance = self.plan.by_chance(lane.outcome)
        return lane.outcome

    def draft(self, outcome: Outcome) -> LatentTreeModel:
        return found_model(self.plan, self.plan.dress(outcome))

    def finish(self, outcome: Outcome) -> tuple[LatentTreeModel, list[Step]]:
        dressed, steps = self.plan.finish(outcome)
        dressed.tree, last = smoothing_step(dressed.tree, self.plan.fine_data, self.smoothing)
        others = [self.plan.dress(other, with_shapes=False) for other in self.passed_over]
        records = [self._record(each, each is dressed) for each in (dressed, *others)]
        table = pd.DataFrame(records, columns=["n_facets", "explained", "chosen", "facets"])
        self.alternatives = table.drop_duplicates("n_facets").sort_values(
            "n_facets", ignore_index=True
        )
        return found_model(self.plan, dressed), [*steps, *last]

    def _record(self, dressed: Dressed, is_chosen: bool) -> tuple:
        names = self.plan.data.coding.names
        spreads = ranked_facets(dressed.tree, dressed.shapes).values()
        explained = sum(spread.explained for spread in spreads) / len(names)
        columns = tuple(tuple(names[line] for line in spread.by_line) for spread in spreads)
        return len(columns), explained, is_chosen, columns
