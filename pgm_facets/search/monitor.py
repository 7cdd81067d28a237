"""The search's link to the outside: when to stop, and the best model so far."""

import math
import threading
import time
from typing import NamedTuple

from pgm_facets.engine.tree import Tree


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
    stage: int = 0  # of a search that is not after the highest BIC; a later one outranks

    @property
    def rank(self) -> tuple[float, int, float]:
        return self.n_rows, self.stage, self.bic_score


class Monitor:
    """Shared by all the climbs of one search. A copy in another process keeps only the deadline."""

    def __init__(self, deadline: float = math.inf) -> None:
        self.deadline = deadline  # as from time.time()
        self.interruption: str | None = None  # the reason, if there was one
        self.best: Outcome | None = None
        self._lock = threading.Lock()

    def should_stop(self) -> bool:
        return self.interruption is not None or time.time() > self.deadline

    def offer(self, outcome: Outcome) -> None:
        with self._lock:
            if self.best is None or outcome.rank > self.best.rank:
                self.best = outcome

    def interrupt(self, reason: str = "interrupted") -> None:
        """Ask every climb to stop. It takes no lock, so a signal handler may call it."""
        self.interruption = self.interruption or reason

    def __reduce__(self) -> tuple:
        return Monitor, (self.deadline,)
