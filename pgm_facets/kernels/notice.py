"""Tell the user why a first run is slow."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache

from numba.core import event


@cache
def _say_once() -> None:
    print("pgm-facets: compiling kernels. This is done once, in under a minute.", file=sys.stderr)


class _Listener(event.Listener):
    def __init__(self, act: Callable[[], None]) -> None:
        self._act = act

    def on_start(self, _: event.Event) -> None:
        self._act()

    def on_end(self, _: event.Event) -> None:
        pass


def on_compilation(act: Callable[[], None]) -> AbstractContextManager:
    """Call `act` whenever a kernel has to be compiled, rather than loaded, within this block."""
    return event.install_listener("numba:compile", _Listener(act))


def announce_compilation() -> AbstractContextManager:
    """Print a notice `on_compilation`."""
    return on_compilation(_say_once)
