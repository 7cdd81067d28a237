"""The papers' search for the highest BIC, as an estimator."""

import math
import numbers
import os
import time
import warnings
from collections.abc import Hashable, Iterable
from contextlib import closing
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from pgm_facets.data.messages import quote_all
from pgm_facets.data.table import learn_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.covariance_bounds import check_bound
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.naming import named_model
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.estimators.scikit_learn import FacetsMixin
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.running.checkpoint import Checkpoint
from pgm_facets.running.progress import Progress
from pgm_facets.running.signals import stopping_on_ctrl_c, ticking
from pgm_facets.running.workers import Workers
from pgm_facets.search.context import Interrupted
from pgm_facets.search.monitor import Monitor, Outcome, Step
from pgm_facets.search.portfolio import EFFORTS, Portfolio

_CLEAR_GAIN = 0.01  # in BIC


class EAST(FacetsMixin, BaseEstimator):
    """Find the facets of a table: a pouch latent tree with a high BIC.

    The search is that of Chen et al. (2012) and Poon et al. (2013), run from several starts.

    Parameters
    ----------
    categorical : "auto" or list, default="auto"
        The numeric columns to treat as categorical. "auto" picks those with at most ten distinct
        whole numbers, and ``[]`` none. Text, bool and category columns always are.
    covariance_bound : {"relative", "published"}, default="relative"
        How narrow a cluster may be. "relative" is free of units; "published" is the papers'.
        BICs compare only under the same bound.
    effort : int from 1 to 5, default=2
        Each step up takes several times as long, and tends to find a higher BIC.
    random_state : int, numpy random generator or None
        The same seed gives the same model whatever `n_jobs` is.
    n_jobs : int, optional
        How many climbs run at once. By default all cores, or what ``joblib.parallel_config`` says.
    max_time : float, optional
        Seconds after which the best model so far is kept. Ctrl-C does the same.
    start_model : LatentTreeModel, optional
        A model of the same columns to improve on.
    checkpoint : path, optional
        A model file that always holds a recent best model. If it exists, the search resumes from
        it, and not from `start_model`.
    show_progress : bool, default=True

    Attributes
    ----------
    model_ : LatentTreeModel
        Latents are Y1, Y2, ... by falling mutual information with the rows, and their states C1,
        C2, ... by falling size. One latent with one state means: no cluster structure.
    history_ : pandas.DataFrame
        The accepted steps that led to `model_`: step, operator, description and bic_score.
    stopped_early_ : str or None
        Why the search was cut short, if it was. `fit` also warns of that.
    n_features_in_ : int
        The number of columns seen in `fit`, with those that were set aside.
    feature_names_in_ : ndarray of str
        Their names, if the table had names and all were text.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> iris = load_iris(as_frame=True).data
    >>> model = EAST(random_state=0, show_progress=False).fit(iris).model_
    >>> len(model.predict(iris))
    150
    """

    def __init__(
        self,
        *,
        categorical: str | Iterable[Hashable] = "auto",
        covariance_bound: str = "relative",
        effort: int = 2,
        random_state: Any = None,
        n_jobs: int | None = None,
        max_time: float | None = None,
        start_model: LatentTreeModel | None = None,
        checkpoint: str | os.PathLike | None = None,
        show_progress: bool = True,
    ) -> None:
        self.categorical = categorical
        self.covariance_bound = covariance_bound
        self.effort = effort
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.max_time = max_time
        self.start_model = start_model
        self.checkpoint = checkpoint
        self.show_progress = show_progress

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the model of a DataFrame or a 2-D array.

        `y` is ignored. A row's `sample_weight` is how many rows it counts as.
        """
        self._check_arguments()
        seed = seed_sequence(self.random_state)
        checkpoint = None if self.checkpoint is None else Checkpoint(self.checkpoint)
        load_kernels()
        monitor = Monitor(time.time() + (math.inf if self.max_time is None else self.max_time))
        with one_blas_thread():
            data = Dataset.of(
                learn_table(X, self.categorical, sample_weight), self.covariance_bound
            )
            with stopping_on_ctrl_c(monitor):
                outcome, self.stopped_early_ = self._search(data, seed, monitor, checkpoint)
                self.model_ = named_model(outcome.tree, data)
                if checkpoint:
                    checkpoint.save(self.model_)
        self.history_ = pd.DataFrame(outcome.steps, columns=Step._fields).reset_index(names="step")
        self._note_features(X)
        self._warn_of_result()
        return self

    def _search(
        self,
        data: Dataset,
        seed: np.random.SeedSequence,
        monitor: Monitor,
        checkpoint: Checkpoint | None,
    ) -> tuple[Outcome, str | None]:
        """The best model, and why the search was cut short if it was."""
        resumed = checkpoint.load() if checkpoint else None
        if resumed is not None:
            given = _starting_tree(resumed, data, f"The checkpoint {self.checkpoint}")
        elif self.start_model is not None:
            given = _starting_tree(self.start_model, data, "start_model")
        else:
            given = None
        workers, progress = Workers(self.n_jobs), Progress(monitor, self.show_progress)
        portfolio = Portfolio(data, EFFORTS[self.effort], seed, monitor, workers, progress.advance)

        def report() -> None:
            progress.show()
            if checkpoint:
                checkpoint.update(monitor.best, data)

        try:
            with closing(progress), ticking(report), closing(workers):
                best, reason = portfolio.search(given, also_afresh=resumed is not None), None
        except (Interrupted, KeyboardInterrupt) as stop:
            if monitor.best is None:
                raise
            if isinstance(stop, KeyboardInterrupt):
                monitor.interrupt()
            best = monitor.best
            reason = monitor.interruption or f"max_time of {self.max_time:g} s reached"
        if best.n_rows < data.total_weight:
            best = _on_all_rows(best.tree, data, best.steps, "EM", "on all rows")
        if given is not None:  # the search may have judged it on a sample
            start = _on_all_rows(given, data, [], "start", "the given model")
            if start.bic_score > best.bic_score + _CLEAR_GAIN:
                best = start
        return best, reason

    def _warn_of_result(self) -> None:
        if self.stopped_early_:
            warnings.warn(
                f"The search was cut short ({self.stopped_early_}); the best model so far is kept.",
                ConvergenceWarning,
                stacklevel=3,
            )
        elif all(self.model_.get_cardinality(facet) == 1 for facet in self.model_.facets):
            warnings.warn(
                "The table shows no cluster structure: one cluster has the best BIC found.",
                stacklevel=3,
            )

    def _check_arguments(self) -> None:
        check_bound(self.covariance_bound)
        if not isinstance(self.effort, numbers.Integral) or self.effort not in EFFORTS:
            raise ValueError(f"effort must be a whole number from 1 to 5, not {self.effort!r}.")
        limit = self.max_time
        if limit is not None and not (isinstance(limit, numbers.Real) and limit > 0):
            raise ValueError(f"max_time must be a positive number of seconds, not {limit!r}.")
        if self.n_jobs is not None and not (
            isinstance(self.n_jobs, numbers.Integral) and self.n_jobs
        ):
            raise ValueError(f"n_jobs must be a whole number other than 0, not {self.n_jobs!r}.")
        if not isinstance(self.start_model, LatentTreeModel | None):
            kind = type(self.start_model).__name__
            raise TypeError(f"start_model must be a LatentTreeModel, not a {kind}.")
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be the path of a file, not {self.checkpoint!r}.")


def _on_all_rows(
    tree: Tree, data: Dataset, steps: list[Step], operator: str, description: str
) -> Outcome:
    """One step of EM, which also replaces a sample's estimate of BIC by the true figure."""
    fit = Fitting(tree, data)
    fit.run(2, 0.0)
    last = Step(operator, description, fit.whole_bic)
    return Outcome(fit.tree, fit.whole_bic, data.total_weight, [*steps, last])


def _starting_tree(model: LatentTreeModel, data: Dataset, source: str) -> Tree:
    model.check_model()
    theirs, ours = model.schema, data.coding.schema
    if odd := sorted(set(theirs.columns) ^ set(ours.columns), key=str):
        raise ValueError(
            f"{source} must model the table's columns; they differ in {quote_all(odd)}."
        )
    if odd := sorted(set(theirs.states) ^ set(ours.states), key=str):
        raise ValueError(
            f"{source} and the table disagree on whether {quote_all(odd)} are categorical. "
            "Set `categorical` to match."
        )
    return tree_of(model, data)
