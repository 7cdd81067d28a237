"""Runs the jobs where joblib's configuration says: here, in its processes, or on a cluster."""

import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from typing import Any

from joblib import Parallel
from joblib.parallel import get_active_backend

from pgm_facets.running.cores import Cores, Results
from pgm_facets.running.link import Link
from pgm_facets.running.signals import ticking
from pgm_facets.search.context import Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor

#: How long a stopped search waits for a job in another process to hand in its best model.
_GRACE_SECONDS = 0.75


class Workers:
    """All of this machine's `Cores`, unless `n_jobs` or joblib's configuration says otherwise.

    One instance serves one search, and must be closed.
    """

    def __init__(self, n_jobs: int | None = None) -> None:
        self._backend, _ = get_active_backend(prefer="threads")
        plain, configured = get_active_backend()  # asked again, as `prefer` hides the user's n_jobs
        is_nested = bool(self._backend.nesting_level)  # the outer loop fills the cores already
        self._n_jobs = n_jobs or configured or (1 if is_nested else -1)
        asks_for_threads = getattr(plain, "supports_sharedmem", False)
        self._cores = Cores(self.n_local_cores, may_start_processes=not asks_for_threads)
        self._link: Link | None = None
        self._features: Features | None = None
        self._sent: Any = None

    @property
    def n_local_cores(self) -> int:
        """Those that the search may use for threads of this process."""
        is_serial = self._n_jobs == 1 or not self._is_local
        return 1 if is_serial else self._backend.effective_n_jobs(self._n_jobs)

    @property
    def _is_local(self) -> bool:
        return self._n_jobs == 1 or getattr(self._backend, "supports_sharedmem", False)

    def close(self) -> None:
        self._cores.close()
        if self._link is not None:
            self._link.close()

    def run(
        self, jobs: Sequence[Job], features: Features, monitor: Monitor, on_done: Callable[[], None]
    ) -> list[ClimbResult]:
        """The jobs' results, in order. Raises `Interrupted` if the search was stopped."""
        run = self._here if self._is_local else self._elsewhere
        results = []
        with closing(run(jobs, features, monitor)) as finished:
            for result in filter(None, finished):
                monitor.offer(result.outcome)
                results.append(result)
                on_done()
        if monitor.should_stop():
            raise Interrupted
        return results

    def _here(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Results:
        if self.n_local_cores == 1 or len(jobs) < 2:
            yield from (job.run(features, monitor) for job in jobs)
        else:
            yield from self._cores.run(jobs, features, monitor)

    def _elsewhere(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Results:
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
