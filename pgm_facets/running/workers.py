"""Runs the portfolio's jobs where joblib's configuration says: threads, processes or a cluster."""

import pickle
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any

from joblib import Parallel
from joblib.parallel import get_active_backend

from pgm_facets.running.link import Link
from pgm_facets.running.signals import TICK_SECONDS, ticking
from pgm_facets.search.context import Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import Job, Lane, keeps_threads_busy
from pgm_facets.search.monitor import Monitor

#: How long a stopped search waits for a job in another process to hand in its best model.
_GRACE_SECONDS = 0.75


Lanes = Generator[Lane | None, None, None]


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
                for future in [pool.submit(job.run, features, monitor) for job in jobs]:
                    while not future.done():  # on Windows, Ctrl-C cannot break an untimed wait
                        wait([future], TICK_SECONDS)
                    yield future.result()
            except BaseException:
                monitor.interrupt()
                pool.shutdown(cancel_futures=True)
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
        from pgm_facets.running.dask_link import DaskLink

        return DaskLink(monitor, self._backend.client)
