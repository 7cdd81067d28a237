"""Spreads jobs over the cores of this machine, in threads or in loky's worker processes.

Threads run kernels side by side, but take turns at Python, which is half of a climb on few rows.
Processes do not take turns, but need a second or two to start. The results are the same.
"""

import time
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

from pgm_facets._threads import can_start_processes, one_blas_thread
from pgm_facets.engine.dataset import Dataset
from pgm_facets.running.processes import Processes
from pgm_facets.running.signals import TICK_SECONDS
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor

Results = Generator[ClimbResult | None, None, None]

#: On a table of fewer cells, a second thread gains nothing.
_LEAST_CELLS_FOR_THREADS = 25_000
#: From so many rows or cells on, threads do as well as processes, and share one copy of the table.
_MANY_ROWS, _MANY_CELLS = 3_000, 2_000_000
#: Processes repay their start if the table's cells, times the jobs at hand, are so many ...
_LONG_BATCH = 400_000
#: ... or if the search has already lasted so many seconds.
_LONG_SEARCH = 3.0


class Cores:
    """This machine's cores, for one search. It must be closed."""

    def __init__(self, n_cores: int, may_start_processes: bool) -> None:
        self._n_cores = n_cores
        self._may_start_processes = may_start_processes and can_start_processes()
        self._processes: Processes | None = None
        self._start = time.monotonic()

    def run(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Results:
        """The jobs' results, in order."""
        n_done = 0
        if self._is_for_processes(features.data, len(jobs)) and not monitor.should_stop():
            # Whatever fails there is run again in threads, where an error of the job's own shows.
            with suppress(Exception):
                self._processes = self._processes or Processes(min(self._n_cores, len(jobs)))
                for result in self._processes.run(jobs, features, monitor):
                    n_done += 1
                    yield result
                return
            self.close()
            self._may_start_processes = False
        yield from self._in_threads(jobs[n_done:], features, monitor)

    def close(self) -> None:
        if self._processes is not None:
            self._processes.close()
            self._processes = None

    def _is_for_processes(self, data: Dataset, n_jobs: int) -> bool:
        has_few_rows = data.n_padded < _MANY_ROWS and data.cells.size < _MANY_CELLS
        is_long = (
            data.cells.size * n_jobs >= _LONG_BATCH or time.monotonic() > self._start + _LONG_SEARCH
        )
        return self._may_start_processes and has_few_rows and (is_long or bool(self._processes))

    def _in_threads(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Results:
        def run(job: Job) -> ClimbResult | None:
            with one_blas_thread():
                return job.run(features, monitor)

        if features.data.cells.size < _LEAST_CELLS_FOR_THREADS:
            yield from map(run, jobs)
            return
        with ThreadPoolExecutor(self._n_cores, "pgm-facets") as pool:
            try:
                for future in [pool.submit(run, job) for job in jobs]:
                    while not wait([future], TICK_SECONDS).done:
                        pass  # on Windows, Ctrl-C cannot break a wait that has no timeout
                    yield future.result()
            except BaseException:
                monitor.interrupt()
                raise
