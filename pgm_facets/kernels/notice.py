"""Tell the user why a first run is slow, and how far it has come."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import Any

from numba.core import event

_NOTICE = "pgm-facets: compiling kernels, which is done once"


class NotCompiled(Exception):
    """A kernel is neither in memory nor on disk."""


class _Listener(event.Listener):
    def __init__(self, act: Callable[[], None]) -> None:
        self._act, self._thread = act, threading.current_thread()

    def on_start(self, _: event.Event) -> None:
        if threading.current_thread() is self._thread:  # Numba tells it of every thread's work
            self._act()

    def on_end(self, _: event.Event) -> None:
        pass


def on_compilation(act: Callable[[], None]) -> AbstractContextManager:
    """Call `act` whenever this thread compiles a kernel, rather than loads it, in this block."""
    return event.install_listener("numba:compile", _Listener(act))


def refuse_compilation() -> AbstractContextManager:
    """Raise `NotCompiled` instead of compiling a kernel within this block."""

    def refuse() -> None:
        raise NotCompiled

    return on_compilation(refuse)


def announce_compilation() -> AbstractContextManager:
    """Print a notice `on_compilation`."""
    return on_compilation(_announce_once)


@contextmanager
def showing_compilation(kernels: Iterable[Any]) -> Iterator[None]:
    """Show the progress of `kernels` on a line that only grows, which suits logs and notebooks."""
    needs = {dispatcher: _with_callees([dispatcher]) for dispatcher in _with_callees(kernels)}
    shown = 0

    def size(dispatchers: Iterable[Any]) -> int:
        return sum(len(dispatcher.py_func.__code__.co_code) for dispatcher in dispatchers)

    def show() -> None:
        nonlocal shown
        ready = set().union(*(needs[dispatcher] for dispatcher in needs if dispatcher.signatures))
        if shown < (tenths := 10 * size(ready) // size(needs)) < 10:
            _write(f" {10 * tenths}%")
            shown = tenths

    _write(f"{_NOTICE}:")
    try:
        with on_compilation(show):
            yield
        _write(" 100%")
    finally:
        _write("\n")


def _with_callees(dispatchers: Iterable[Any]) -> set[Any]:
    """These compiled functions, and all that they call."""
    found = set(dispatchers)
    for function in [dispatcher.py_func for dispatcher in found]:
        named = map(function.__globals__.get, function.__code__.co_names)
        found |= _with_callees(callee.compiled for callee in named if hasattr(callee, "compiled"))
    return found


@cache
def _announce_once() -> None:
    _write(f"{_NOTICE}.\n")


def _write(text: str) -> None:
    with suppress(OSError):  # a full disk behind a log must not cost the search
        print(text, end="", file=sys.stderr, flush=True)
