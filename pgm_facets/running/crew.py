"""Spreads jobs over the cores of this machine, in threads or in helper processes.

Threads share the kernels' time but queue for Python's, and with few rows that is half of all.
A helper has a Python of its own, but takes a second or two to start. The result is the same.
"""

import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from pgm_facets.engine.dataset import Dataset
from pgm_facets.running.helper import Helper, HelperLost
from pgm_facets.running.signals import TICK_SECONDS
from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor

Lanes = Generator[ClimbResult | None, None, None]

#: With fewer cells threads gain nothing, and a search may be over before a helper has started ...
_SMALL_CELLS = 25_000
#: ... so one is started only when it has lasted so many seconds.
_PATIENCE = 1.5
#: With so many rows, threads do well enough that no helper is started for them.
_MANY_ROWS = 3_000
#: A larger table is not copied to helpers.
_MOST_CELLS = 2_000_000


class Crew:
    """The seats of one search. The first never has a helper, so work begins at once."""

    def __init__(self, n_seats: int, may_hire: bool) -> None:
        self._seats = [_Seat(may_hire and place > 0) for place in range(n_seats)]
        self._start = time.monotonic()
        self._monitor = Monitor()  # that of the latest jobs

    def run(self, jobs: Sequence[Job], features: Features, monitor: Monitor) -> Lanes:
        """The jobs' results, in order. Each goes to the first seat that is free."""
        self._monitor = monitor
        waiting, started = deque(jobs), deque[Future]()
        try:
            while waiting or started:
                seats = self._staff(self._seats[: len(jobs)], features.data, monitor)
                for seat in seats:
                    if waiting and seat.task.done():
                        started.append(seat.start(waiting.popleft(), features, monitor))
                awaited = [seat.task for seat in seats] if waiting else [started[0]]
                wait(awaited, TICK_SECONDS, FIRST_COMPLETED)  # Windows needs a timeout for Ctrl-C
                while started and started[0].done():
                    yield started.popleft().result()
        except BaseException:
            monitor.interrupt()
            self.close()
            raise

    def close(self) -> None:
        """Wait for the threads, and let the helpers rest. A stopped search ends the busy ones."""
        for seat in self._seats:
            if self._monitor.should_stop():
                seat.stop()
            seat.close()

    def _staff(self, seats: list["_Seat"], data: Dataset, monitor: Monitor) -> list["_Seat"]:
        """Hire or stop the seats' helpers, and return the seats that are of use for these rows."""
        is_small = data.cells.size < _SMALL_CELLS
        is_long = time.monotonic() > self._start + _PATIENCE
        for seat in seats:
            if monitor.should_stop():
                seat.stop()
            elif data.cells.size <= _MOST_CELLS:
                seat.hire(may_start=is_long if is_small else data.n_padded < _MANY_ROWS)
        return [seats[0], *(seat for seat in seats[1:] if seat.helper or not is_small)]


class _Seat:
    """A thread that runs one job at a time: by its helper if it has one, or else itself."""

    def __init__(self, may_hire: bool) -> None:
        self.helper: Helper | None = None
        self.task: Future = Future()  # the last that it was given
        self.task.set_result(None)
        self._may_hire = may_hire
        self._thread = ThreadPoolExecutor(1, "pgm-facets")

    def hire(self, may_start: bool) -> None:
        """Take a resting helper or, if allowed, start one. A seat gets no second one."""
        if not self._may_hire or not ((helper := Helper.resting()) or may_start):
            return
        self._may_hire = False
        with suppress(HelperLost):
            self.helper = helper or Helper()
            self.task = self.helper.started

    def start(self, job: Job, features: Features, monitor: Monitor) -> Future:
        self.task = self._thread.submit(self._run, job, features, monitor)
        return self.task

    def stop(self) -> None:
        """End what its helper is doing. A job in the thread heeds the monitor instead."""
        if (helper := self.helper) and not self.task.done():
            helper.kill()

    def close(self) -> None:
        self._thread.shutdown()
        if helper := self.helper:
            try:
                helper.release()
            except HelperLost:
                helper.close()
            self.helper = None

    def _run(self, job: Job, features: Features, monitor: Monitor) -> ClimbResult | None:
        helper = self.helper
        if helper and features.data.cells.size <= _MOST_CELLS and not monitor.should_stop():
            try:
                return helper.run(job, features, monitor)
            except HelperLost:
                self.helper = None
                helper.close()
        return job.run(features, monitor)
