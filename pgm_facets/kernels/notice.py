"""Tell the user why a first run is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from numba.core import event


@cache
def _say_once() -> None:
    print("pgm-facets: compiling kernels. This is done once, in under a minute.", file=sys.stderr)


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _say_once()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compilation() -> Iterator[None]:
    """Print a notice if a kernel has to be compiled, rather than loaded, within this block."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
