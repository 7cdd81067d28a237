"""The search steered to a few facets that a person can read, as an estimator."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from pgm_facets.data.arguments import named_columns
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all
from pgm_facets.data.table import learn_table
from pgm_facets.engine.naming import named_facets
from pgm_facets.engine.smoothing import Smoothing, strength_of
from pgm_facets.estimators.requests import check_answer, check_request, read_request
from pgm_facets.estimators.searching import Run, SearchEstimator, smoothing_step
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.codebooks import load_codebook
from pgm_facets.search.facets.answers import Answers
from pgm_facets.search.facets.plan import Plan
from pgm_facets.search.facets.request import Names
from pgm_facets.search.monitor import Outcome, Step


class FacetFinder(SearchEstimator):
    """Find the few natural ways to cluster a table.

    A facet is structure that columns share, or a true gap in one column. A column's own skew,
    zeros, heaps and outliers are modelled but make no facet, and columns that follow no facet are
    left unrelated. A facet is either types or levels of a gradient, and several facets may act on
    the same columns. For the best description of the distribution, use `EAST`.

    Parameters
    ----------
    n_facets : int, optional
        By default, as many as differ from each other and explain enough. See `alternatives_`.
    n_clusters : int or list of int, optional
        Exactly so many in every facet, or a number for each of the `groups`.
    max_clusters : int, default=8
        The most for any facet whose number is not fixed.
    min_cluster_size : int or float, optional
        A number of rows, or a share of them. By default 2%, unless a cluster stands clearly apart.
    groups : list of lists of columns, optional
        Each list gets a facet of its own. Other columns may join these, or form more.
    shapes : bool, default=True
        Whether a skewed or heaped column gets a latent of its own for its shape. With False, all
        are plain Gaussians. If `n_clusters` is given too, columns are independent within a cluster
        and the fit is by maximum likelihood: with ``n_facets=1``, the classic latent class or
        latent profile model.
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
        A pseudo-count for each cell of the fitted tables, so that new rows are predicted better.
        "auto" chooses by cross-validation.
    covariance_bound : {"relative", "published"}, default="relative"
        As for `EAST`. It bounds the fitted model, and has no say in which facets are found.
    effort : int from 1 to 5, default=2
        Each step up compares more starts. At 1, the facets are not checked on fewer rows.
    random_state : int, numpy random generator or None
        It seeds the further starts of efforts 3 to 5. Below those, nothing depends on chance.
    n_jobs, max_time, checkpoint, show_progress
        As for `EAST`.
    start_model : LatentTreeModel, optional
        A model of the same columns, whose facets are the start.

    Attributes
    ----------
    model_ : LatentTreeModel
        Its `facets` are Y1, Y2, ..., by how much of the table they explain; there may be none.
        Their clusters are C1, C2, ..., from low to high if they form a scale, or else by falling
        size. Among its other `latents`, S1, S2, ... give columns their shape, X1, X2, ... hold
        those that follow several facets, and U1 holds the unrelated ones.
    alternatives_ : pandas.DataFrame
        Every rung of the ladder, from one facet to the finest: ``n_facets``, the share of the table
        ``explained``, whether it was ``chosen``, and the columns of its ``facets``. See `model_at`.
    history_, stopped_early_, n_features_in_, feature_names_in_
        As for `EAST`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import FacetFinder
    >>> iris = load_iris(as_frame=True).data
    >>> FacetFinder(random_state=0, show_progress=False).fit(iris).model_.facets
    ('Y1',)
    """

    _no_structure = "no columns share enough for a facet, and none has a true gap"
    # For older pickles:
    codebook = None
    n_clusters: int | Sequence[int] | None = None
    shapes: bool = True
    _answers: Answers | None = None

    def __init__(
        self,
        *,
        n_facets: int | None = None,
        n_clusters: int | Sequence[int] | None = None,
        max_clusters: int = 8,
        min_cluster_size: float | None = None,
        groups: Iterable[Iterable[Hashable]] | None = None,
        shapes: bool = True,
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
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.min_cluster_size = min_cluster_size
        self.groups = groups
        self.shapes = shapes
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
        check_request(self)
        search = self._fit(X, sample_weight)
        self._answers = search.answers
        self.alternatives_ = pd.DataFrame(search.answers.rungs())
        if not self.stopped_early_:
            check_answer(self.model_, search.plan.request, search.plan.by_chance)
        return self

    def model_at(self, n_facets: int) -> LatentTreeModel:
        """The model of any rung in `alternatives_`, with no new search.

        That of the chosen rung is a copy of `model_`. The others are fitted to the rows that were
        searched, at most 8,000, and are not smoothed.

        Parameters
        ----------
        n_facets : int
        """
        check_is_fitted(self)
        counts = self.alternatives_["n_facets"].tolist()
        if isinstance(n_facets, bool) or n_facets not in counts:
            raise ValueError(
                f"No rung has {n_facets!r} facets; alternatives_ lists {quote_all(counts)}. "
                "For another number, fit with n_facets."
            )
        if n_facets == len(self.model_.facets):
            return self.model_.copy()
        if self._answers is None:
            raise ValueError("An earlier release fitted this finder, and kept no other rungs.")
        model = found_model(self._answers, n_facets)
        model._fit_record = dict(self.model_._fit_record)
        return model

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
        request = read_request(self, run.data.coding.schema, n_rows)
        plan = Plan(run.data, request, self.effort, run.seed, run.monitor, run.on_progress)
        # The search takes one way only, so a checkpoint is no better a start than none.
        given = [] if self.start_model is None else _columns_by_home(self.start_model)
        return _FewFacets(plan, given, self.smoothing)

    def _lacks_clusters(self) -> bool:
        return super()._lacks_clusters() and self.model_._finder_settings.get("n_clusters") != 1

    @staticmethod
    def _describe(best: Outcome) -> str:
        return f"{len(best.tree.marginals)} facets"


def found_model(answers: Answers, n_facets: int | None = None) -> LatentTreeModel:
    """The model of a rung, by default the chosen one."""
    n_facets = answers.n_chosen if n_facets is None else n_facets
    firmness = answers.firmness if n_facets == answers.n_chosen else {}
    model = named_facets(*answers.tree_at(n_facets), answers.coding, firmness)
    model._nest = answers.nest()
    answers.request.record_in(model)
    return model


def _columns_by_home(model: LatentTreeModel) -> list[list[Hashable]]:
    """Those of each facet, and of each cross."""
    groups: dict[Hashable, list[Hashable]] = {}
    for column in filter(model._facets_of, model.schema.columns):
        groups.setdefault(model._home_of(column), []).append(column)
    return list(groups.values())


@dataclass
class _FewFacets:
    """A `Search`. The plan keeps its own best answer, so it needs no outcome."""

    plan: Plan
    given: Names
    smoothing: Smoothing
    answers: Answers = field(init=False)

    def search(self) -> Outcome:
        self.plan.search(self.given)
        return cast(Outcome, self.plan.monitor.best)

    def draft(self, outcome: Outcome) -> LatentTreeModel:
        return found_model(self.plan.draft())

    def finish(self, outcome: Outcome) -> tuple[LatentTreeModel, list[Step]]:
        self.answers, data, steps = self.plan.finish()
        tree, roles = self.answers.chosen
        # The folds of the sample do not depend on the order of the table.
        strength = strength_of(tree, replace(self.plan.sample, coding=data.coding), self.smoothing)
        tree, last = smoothing_step(tree, data, strength)
        self.answers.chosen = tree, roles
        return found_model(self.answers), [*steps, *last]
