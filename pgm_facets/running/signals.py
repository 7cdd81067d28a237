"""What reaches a running search from outside: the clock's ticks, and Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pgm_facets.search.monitor import Monitor

#: How often the progress bar, the checkpoint and other machines hear from the search.
TICK_SECONDS = 0.25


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
