"""The search's link to the outside: when to stop, and the best model so far."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pgm_facets.estimators.tree import Tree

#: How often the progress bar, the checkpoint and other machines hear from the search.
TICK_SECONDS = 0.25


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


@contextmanager
def ticking(tick: Callable[[], None]) -> Iterator[None]:
    """Call `tick` regularly from a thread that ends with the block."""
    finished = threading.Event()

    def loop() -> None:
        while not finished.wait(TICK_SECONDS):
            tick()

    thread = threading.Thread(target=loop, name="pgm-facets ticker", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


@contextmanager
def stopping_on_ctrl_c(monitor: Monitor) -> Iterator[None]:
    """Let the first Ctrl-C interrupt `monitor`; only a second one raises `KeyboardInterrupt`.

    Raised at an arbitrary place, as in a kernel's call, that exception may turn into another one.
    A program's own signal handler is left in place.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        monitor.interrupt()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
