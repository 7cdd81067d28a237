"""A pool of loky's worker processes that lasts for one search, and reports while it climbs.

A worker starts in about a second only as long as the search imports neither pandas nor pgmpy.
"""

import os
import pickle
import tempfile
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

from joblib.externals.loky import ProcessPoolExecutor

from pgm_facets.engine.warm_up import load_compiled_kernels
from pgm_facets.running.link import run_elsewhere
from pgm_facets.running.signals import TICK_SECONDS, end_with_parent
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor, Outcome

_REPORT_SECONDS = 0.5
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Processes:
    """The pool is not joblib's shared one, so that closing it ends nobody else's work.

    Running jobs leave their best models in a folder: unlike a pipe, it cannot be left half
    written by a worker that is killed.
    """

    def __init__(self, count: int) -> None:
        self._count, self._running = count, set[Future]()
        self._pool = ProcessPoolExecutor(
            count, initializer=end_with_parent, initargs=[os.getpid()], env=_ONE_THREAD
        )
        self._reports = tempfile.TemporaryDirectory(
            prefix="pgm-facets-", ignore_cleanup_errors=True
        )

    def run(
        self, jobs: Sequence[Job], features: Features, monitor: Monitor
    ) -> Iterator[ClimbResult | None]:
        """The jobs' results, in order, until the search is stopped."""
        parcel, folder = pickle.dumps(features), Path(self._reports.name)
        waiting, started = deque(jobs), deque[Future]()
        while (waiting or started) and not monitor.should_stop():
            # A job is submitted only for a free worker: loky cannot be killed with a backlog.
            while waiting and len(self._running) < self._count:
                started.append(self._pool.submit(_run, waiting.popleft(), parcel, folder))
                self._running.add(started[-1])
            self._running = wait(self._running, TICK_SECONDS, FIRST_COMPLETED).not_done
            for report in list(folder.glob("*.pickle")):
                monitor.offer(pickle.loads(report.read_bytes()))
                report.unlink()
            while started and started[0] not in self._running:
                yield started.popleft().result()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=not all(future.done() for future in self._running))
        self._reports.cleanup()


def _run(job: Job, parcel: bytes, folder: Path) -> ClimbResult | None:
    if not load_compiled_kernels():
        raise RuntimeError("The kernels are not on disk, so the parent's threads are sooner done.")
    return run_elsewhere(job, parcel, _Reporter(folder))


class _Reporter(Monitor):
    """Saves the job's best model now and then. The parent stops a job by ending its process."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._reported: Outcome | None = None
        self._next_report = time.monotonic() + _REPORT_SECONDS

    def should_stop(self) -> bool:
        if self.best is not self._reported and time.monotonic() >= self._next_report:
            draft = self._folder / uuid.uuid4().hex
            draft.write_bytes(pickle.dumps(self.best))
            draft.rename(draft.with_suffix(".pickle"))
            self._reported, self._next_report = self.best, time.monotonic() + _REPORT_SECONDS
        return False
