"""What `EAST` and `FacetFinder` share: a search that may be watched, stopped and resumed."""

import math
import numbers
import os
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from pgm_facets._threads import allowing_threads, one_blas_thread
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all
from pgm_facets.engine.covariance_bounds import check_bound
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.runtime import seed_sequence
from pgm_facets.engine.smoothing import Smoothing, check_smoothing, smoothed, strength_of
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.estimators.scikit_learn import FacetsMixin
from pgm_facets.models.fit_record import fingerprint, record_fit
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.running.checkpoint import Checkpoint
from pgm_facets.running.progress import Progress
from pgm_facets.running.signals import stopping_on_ctrl_c, ticking
from pgm_facets.running.workers import Workers
from pgm_facets.search.context import Interrupted
from pgm_facets.search.jobs import Runner
from pgm_facets.search.monitor import Monitor, Outcome, Step
from pgm_facets.search.portfolio import EFFORTS


class Run(NamedTuple):
    """What one search has to work with."""

    data: Dataset
    n_rows: int  # of positive weight, before equal ones were merged
    seed: np.random.SeedSequence
    monitor: Monitor
    workers: Runner
    on_progress: Callable[[float], None]  # takes a share of the whole
    given: LatentTreeModel | None  # to start from
    is_resumed: bool  # whether that is a checkpoint


class Search(Protocol):
    """A search that is ready to go."""

    def search(self) -> Outcome:
        """Raises `Interrupted` if it is stopped."""

    def draft(self, outcome: Outcome) -> LatentTreeModel:
        """A model for the checkpoint."""

    def finish(self, outcome: Outcome) -> tuple[LatentTreeModel, list[Step]]:
        """The model fitted on all rows, and the steps to it."""


class SearchEstimator(FacetsMixin, BaseEstimator, ABC):
    _no_structure: ClassVar[str]  # what it means that there are no clusters
    covariance_bound: str
    smoothing: Smoothing
    effort: int
    random_state: Any
    n_jobs: int | None
    max_time: float | None
    start_model: LatentTreeModel | None
    checkpoint: str | os.PathLike | None
    show_progress: bool

    @abstractmethod
    def _learn_table(self, X: Any, sample_weight: Any) -> Table: ...

    @abstractmethod
    def _prepare(self, run: Run) -> Search: ...

    @staticmethod
    @abstractmethod
    def _describe(best: Outcome) -> str:
        """For the progress bar."""

    def _fit(self, X: Any, sample_weight: Any) -> Any:
        """Set the fitted attributes, and return the finished `Search`."""
        self._check_arguments()
        seed = seed_sequence(self.random_state)
        checkpoint = None if self.checkpoint is None else Checkpoint(self.checkpoint)
        load_kernels()
        monitor = Monitor(time.time() + (math.inf if self.max_time is None else self.max_time))
        workers = Workers(self.n_jobs)
        with one_blas_thread(), allowing_threads(workers.n_local_cores):
            data, n_rows, rows = self._read(X, sample_weight)
            resumed = checkpoint.load() if checkpoint else None
            given = self.start_model if resumed is None else resumed
            if given is not None:
                source = "start_model" if resumed is None else f"The checkpoint {self.checkpoint}"
                _check_start(given, data, source)
            progress = Progress(monitor, self.show_progress, self._describe)
            run = Run(
                data, n_rows, seed, monitor, workers, progress.advance, given, resumed is not None
            )
            with stopping_on_ctrl_c(monitor), closing(progress):
                search = self._prepare(run)

                def report() -> None:
                    progress.show()
                    if checkpoint:
                        checkpoint.update(monitor.best, partial(_unfinished, search))

                with ticking(report), closing(workers):
                    outcome, self.stopped_early_ = self._until_stopped(search, monitor)
                self.model_, steps = search.finish(outcome)
                record_fit(self.model_, sample_weight, self.covariance_bound, rows)
                _mark_cut_short(self.model_, self.stopped_early_)
                if checkpoint:
                    checkpoint.save(self.model_)
        self.history_ = pd.DataFrame(steps, columns=Step._fields).reset_index(names="step")
        self._note_features(X)
        self._warn_of_result()
        return search

    def _read(self, X: Any, sample_weight: Any) -> tuple[Dataset, int, str]:
        table = self._learn_table(X, sample_weight)
        n_rows = int(np.count_nonzero(table.weights))
        return Dataset.of(table, self.covariance_bound), n_rows, fingerprint(table)

    def _until_stopped(self, search: Search, monitor: Monitor) -> tuple[Outcome, str | None]:
        """The best model, and why the search was cut short if it was."""
        try:
            return search.search(), None
        except (Interrupted, KeyboardInterrupt) as stop:
            if monitor.best is None:
                raise
            if isinstance(stop, KeyboardInterrupt):
                monitor.interrupt()
            return monitor.best, monitor.interruption or f"max_time of {self.max_time:g} s reached"

    def _warn_of_result(self) -> None:
        if self.stopped_early_:
            warnings.warn(
                f"The search was cut short ({self.stopped_early_}); the best model so far is kept.",
                ConvergenceWarning,
                stacklevel=4,
            )
        elif self._lacks_clusters():
            warnings.warn(
                f"The table shows no cluster structure: {self._no_structure}.", stacklevel=4
            )

    def _lacks_clusters(self) -> bool:
        """Whether some were sought, and none was found."""
        return all(self.model_.get_cardinality(facet) == 1 for facet in self.model_.facets)

    def _check_arguments(self) -> None:
        check_bound(self.covariance_bound)
        check_smoothing(self.smoothing)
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


def smoothing_step(tree: Tree, data: Dataset, smoothing: Smoothing) -> tuple[Tree, list[Step]]:
    """The smoothed tree, and the last step of the history if that changed anything."""
    if not (strength := strength_of(tree, data, smoothing)):
        return tree, []
    fit = Fitting.scored(tree := smoothed(tree, data, strength), data)
    return tree, [Step("EM", f"smoothed by {strength:.2g} rows a cell", fit.whole_bic)]


def _mark_cut_short(model: LatentTreeModel, reason: str | None) -> None:
    """The mark is saved with the model, and shown in its summary and its report."""
    model._fit_record.pop("stopped_early", None)
    if reason:
        model._fit_record["stopped_early"] = reason


def _unfinished(search: Search, outcome: Outcome) -> LatentTreeModel:
    """A model for the checkpoint, which is all that is left if the process is killed."""
    model = search.draft(outcome)
    _mark_cut_short(model, "saved as a checkpoint while it ran")
    return model


def _check_start(model: LatentTreeModel, data: Dataset, source: str) -> None:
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
