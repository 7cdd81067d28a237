"""What reaches a running search from outside: the clock's ticks, Ctrl-C, and its parent's end."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a worker needs `end_with_parent` before it has time for heavy imports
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
def stopping_on_ctrl_c(monitor: "Monitor") -> Iterator[None]:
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


def end_with_parent(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the process `parent`, and end if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(TICK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # only there does an orphan get another parent
        threading.Thread(target=watch, daemon=True).start()
