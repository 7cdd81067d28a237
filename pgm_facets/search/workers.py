"""Runs the portfolio's jobs through joblib."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from numpy.random import SeedSequence

from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context, Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor, Outcome

Start = Callable[[Context], Climb]

#: With fewer cells, climbs spend their time in Python, and threads would only queue for it.
_CELLS_FOR_THREADS = 25_000


class Lane(NamedTuple):
    """What one job returns."""

    outcome: Outcome | None
    work: float
    settled: set


@dataclass
class Job:
    """One climb. Its result depends on nothing but these and the rows."""

    start: Start
    seed: SeedSequence
    settings: dict  # for the `Context`

    def run(self, features: Features, monitor: Monitor) -> Lane:
        context = Context(features, np.random.default_rng(self.seed), monitor, **self.settings)
        with suppress(Interrupted):
            return Lane(self.start(context).outcome, context.work, context.settled)
        return Lane(monitor.best, context.work, set())


@dataclass
class Workers:
    """Threads on all cores, unless the caller or joblib's configuration says otherwise."""

    n_jobs: int | None = None

    def run(
        self, jobs: Sequence[Job], features: Features, monitor: Monitor, on_done: Callable[[], None]
    ) -> list[Lane]:
        """The jobs' results, in order. Raises `Interrupted` if the search was stopped."""
        backend, configured = get_active_backend(prefer="threads")
        n_jobs = self.n_jobs or (configured if configured not in (None, 1) else -1)
        if (
            getattr(backend, "uses_threads", False)
            and features.data.cells.size < _CELLS_FOR_THREADS
        ):
            n_jobs = 1
        parallel = Parallel(n_jobs, prefer="threads", batch_size=1, return_as="generator")
        lanes = []
        for lane in parallel(delayed(job.run)(features, monitor) for job in jobs):
            if lane.outcome is not None:
                monitor.offer(lane.outcome)
            lanes.append(lane)
            on_done()
        if monitor.should_stop():
            raise Interrupted
        return lanes
