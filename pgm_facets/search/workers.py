"""Runs the portfolio's jobs where joblib's configuration says: threads, processes or a cluster."""

import pickle
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from numpy.random import SeedSequence

from pgm_facets.estimators.dataset import Dataset
from pgm_facets.estimators.runtime import one_blas_thread
from pgm_facets.estimators.warm_up import load_kernels
from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context, Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor, Outcome, stopping_on_ctrl_c, ticking

Start = Callable[[Context], Climb]

#: How long a stopped search waits for a job in another process to hand in its best model.
_GRACE_SECONDS = 0.75


def keeps_threads_busy(data: Dataset) -> bool:
    """On a smaller table, climbs spend their time in Python, and threads only queue for it."""
    return data.n_padded >= 1000 and data.cells.size >= 25_000


class Lane(NamedTuple):
    """What one job returns."""

    outcome: Outcome
    work: float
    settled: set


Lanes = Generator[Lane | None, None, None]


@dataclass
class Job:
    """One climb. Its result depends on nothing but these and the rows."""

    start: Start
    seed: SeedSequence
    settings: dict  # for the `Context`

    def run(self, features: Features, monitor: Monitor) -> Lane | None:
        context = Context(features, np.random.default_rng(self.seed), monitor, **self.settings)
        with suppress(Interrupted):
            if not monitor.should_stop():
                return Lane(self.start(context).outcome, context.work, context.settled)
        return monitor.best and Lane(monitor.best, context.work, set())

    def run_elsewhere(self, parcel: bytes, monitor: Monitor) -> Lane | None:
        """Run in another process, on pickled `Features`.

        joblib and Dask would deliver arrays read-only, and the kernels are not compiled for those.
        """
        load_kernels()
        with one_blas_thread(), stopping_on_ctrl_c(monitor):  # a terminal's reaches us too
            return self.run(pickle.loads(parcel), monitor)


class Link:
    """The way to other processes. With this plain one, the rows go along with every job."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def send(self, parcel: bytes) -> Any:
        """What stands for the pickled rows in a task."""
        return parcel

    def task(self, job: Job, sent: Any) -> tuple:
        """The call for joblib."""
        return delayed(job.run_elsewhere)(sent, self.monitor)

    def close(self) -> None:
        """Release whatever the other processes hold for this search."""


class Workers:
    """Threads on all cores, unless `n_jobs` or joblib's configuration says otherwise.

    One instance serves one search, and must be closed if that used other processes.
    """

    def __init__(self, n_jobs: int | None = None) -> None:
        self._backend, _ = get_active_backend(prefer="threads")
        _, configured = get_active_backend()  # that preference would hide a configured n_jobs
        is_nested = bool(self._backend.nesting_level)  # the outer loop fills the cores already
        self._n_jobs = n_jobs or configured or (1 if is_nested else -1)
        self._link: Link | None = None
        self._features: Features | None = None
        self._sent: Any = None

    def close(self) -> None:
        if self._link is not None:
            self._link.close()

    def run(
        self, jobs: Sequence[Job], features: Features, monitor: Monitor, on_done: Callable[[], None]
    ) -> list[Lane]:
        """The jobs' results, in order. Raises `Interrupted` if the search was stopped."""
        is_local = self._n_jobs == 1 or getattr(self._backend, "supports_sharedmem", False)
        results = self._here if is_local else self._elsewhere
        lanes = []
        with closing(results(jobs, features, monitor)) as finished:
            for lane in filter(None, finished):
                monitor.offer(lane.outcome)
                lanes.append(lane)
                on_done()
        if monitor.should_stop():
            raise Interrupted
        return lanes

    def _here(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Lanes:
        is_small = not keeps_threads_busy(features.data)
        n_threads = (
            1 if is_small or self._n_jobs == 1 else self._backend.effective_n_jobs(self._n_jobs)
        )
        if n_threads == 1:
            yield from (job.run(features, monitor) for job in jobs)
            return
        # Unlike joblib's pool, this one waits for its threads, whatever ends the block.
        with ThreadPoolExecutor(n_threads, "pgm-facets") as pool:
            try:
                yield from pool.map(lambda job: job.run(features, monitor), jobs)
            except BaseException:
                monitor.interrupt()
                raise

    def _elsewhere(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Lanes:
        if self._link is None:
            self._link = self._connect(monitor)
        if features is not self._features:
            self._features, self._sent = features, self._link.send(pickle.dumps(features))
        parallel = Parallel(
            self._n_jobs,
            return_as="generator" if self._backend.supports_return_generator else "list",
            pre_dispatch="all",
            batch_size=1,
        )

        def lose_patience() -> None:
            if monitor.should_stop():
                parallel.timeout = _GRACE_SECONDS

        with ticking(lose_patience):
            try:
                yield from parallel(self._link.task(job, self._sent) for job in jobs)
            except (BrokenExecutor, CancelledError) as error:
                monitor.interrupt(f"the workers were lost: {type(error).__name__}")
            except Exception:  # the timeout, or a job that was cut off as the search stopped
                if not monitor.should_stop():
                    raise

    def _connect(self, monitor: Monitor) -> Link:
        if not type(self._backend).__name__.startswith("Dask"):
            return Link(monitor)
        from pgm_facets.search.cluster import DaskLink

        return DaskLink(monitor, self._backend.client)
