"""A climb as a job, and all that the search knows of those who run it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import SeedSequence

from pgm_facets.search.climb import Climb
from pgm_facets.search.context import Context, Interrupted
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor, Outcome

Start = Callable[[Context], Climb]


class ClimbResult(NamedTuple):
    """What one job returns."""

    outcome: Outcome
    work: float
    settled: set


@dataclass
class Job:
    """One climb. Its result depends on nothing but these and the rows."""

    start: Start
    seed: SeedSequence
    settings: dict  # for the `Context`

    def run(self, features: Features, monitor: Monitor) -> ClimbResult | None:
        context = Context(features, np.random.default_rng(self.seed), monitor, **self.settings)
        with suppress(Interrupted):
            if not monitor.should_stop():
                climb = self.start(context)
                return ClimbResult(climb.outcome, context.work, context.settled)
        return monitor.best and ClimbResult(monitor.best, context.work, set())


class Runner(Protocol):
    """Threads, processes or a cluster."""

    def run(
        self, jobs: Sequence[Job], features: Features, monitor: Monitor, on_done: Callable[[], None]
    ) -> list[ClimbResult]:
        """The jobs' results, in order. Raises `Interrupted` if the search was stopped."""
