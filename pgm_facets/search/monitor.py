"""The search's link to the outside: the clock, the progress bar, and the best model so far."""

import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from pgm_facets.estimators.tree import Tree


class Step(NamedTuple):
    """An accepted edit."""

    operator: str
    description: str
    bic_score: float


class Outcome(NamedTuple):
    """A model and the way to it. It holds no rows, so it travels lightly between processes."""

    tree: Tree
    bic_score: float
    n_rows: float  # that it was scored on; a score on more rows outranks any on fewer
    steps: list[Step]

    @property
    def rank(self) -> tuple[float, float]:
        return self.n_rows, self.bic_score


class Monitor:
    """Shared by all the climbs of one search. A copy in another process keeps only the deadline."""

    def __init__(
        self, deadline: float = math.inf, on_improvement: Callable[[Outcome], None] | None = None
    ) -> None:
        self.deadline = deadline  # as from time.time()
        self.interrupted = False
        self.best: Outcome | None = None
        self._on_improvement = on_improvement
        self._lock = threading.Lock()

    def should_stop(self) -> bool:
        return self.interrupted or time.time() > self.deadline

    def offer(self, outcome: Outcome) -> None:
        with self._lock:
            if self.best is None or outcome.rank > self.best.rank:
                self.best = outcome
                if self._on_improvement and not self.interrupted:
                    self._on_improvement(outcome)

    def interrupt(self) -> None:
        """Tell every climb to stop; returns once none is still reporting."""
        with self._lock:
            self.interrupted = True

    def __reduce__(self) -> tuple:
        return Monitor, (self.deadline,)
