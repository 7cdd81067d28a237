"""Independent pieces of array work, in as many threads as the estimator at work may use."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: With fewer rows, a piece spends its time in Python, and threads only queue for that.
_LEAST_ROWS = 3_000
#: Each holds the scratch arrays of its piece.
_MOST_THREADS = 8

# A new thread starts from the default, so climbs that run side by side spread no further.
_allowed = ContextVar("threads", default=1)


@contextmanager
def allowing_threads(count: int) -> Iterator[None]:
    """Let `spread` use so many threads within this block."""
    token = _allowed.set(min(count, _MOST_THREADS))
    try:
        yield
    finally:
        _allowed.reset(token)


def spread(work: Callable[[Item], Result], items: Iterable[Item], n_rows: int) -> Iterator[Result]:
    """As `map`, for `work` that takes each item through about `n_rows` rows."""
    if _allowed.get() == 1 or n_rows < _LEAST_ROWS:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(_allowed.get(), "pgm-facets") as pool:
        yield from pool.map(work, items)
