"""Work side by side: our threads, BLAS's threads, and whether processes may be started."""

import ctypes
import multiprocessing
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

#: With fewer rows, a piece spends its time in Python, and threads only queue for that.
_LEAST_ROWS = 3_000
#: Each holds the scratch arrays of its piece.
_MOST_THREADS = 8
#: BLAS_THREADING_SINGLE_THREADED, in Accelerate's thread_api.h.
_SINGLE_THREADED = 1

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
        yield from pool.map(one_blas_thread()(work), items)


def can_start_processes() -> bool:
    """Not from a frozen or embedding program, which `sys.executable` would open again."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    is_frozen = getattr(sys, "frozen", False)
    return is_python and not is_frozen and not multiprocessing.current_process().daemon


@contextmanager
def ignoring_warnings(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore a library's warnings whose text and module start with these patterns.

    `catch_warnings` puts back a copy of all filters, which is wrong if another thread has changed
    them meanwhile. This takes away only the filter that it added.
    """
    rule = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters: Any = warnings.filters
    filters.insert(0, rule)
    try:
        yield
    finally:
        with suppress(ValueError):  # the filters were reset
            filters.remove(rule)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our own threads fill the cores, and sums must not depend on how many there are.

    Every thread that computes must enter it. OpenBLAS usually has one limit for the whole process,
    but MKL, Accelerate and OpenBLAS on OpenMP have one for each thread.
    """
    with _PROCESS_LIMIT, _blas().limit(limits=1), _one_accelerate_thread():
        yield


class _ProcessLimit:
    """The limit on libraries that have one for the process: set by the first in, lifted last.

    Both are done in a thread that ends at once. That leaves every per-thread limit as it was, and
    threadpoolctl (from 3.8) lets no other thread lift a limit whose setter is still alive.
    """

    def __init__(self) -> None:
        self._lock, self._n_users = threading.Lock(), 0
        self._limit: Any = None

    def __enter__(self) -> None:
        blas = _blas()
        with self._lock:
            if not self._n_users:
                _in_new_thread(lambda: setattr(self, "_limit", blas.limit(limits=1)))
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                _in_new_thread(self._limit.restore_original_limits)


_PROCESS_LIMIT = _ProcessLimit()


def _in_new_thread(act: Callable[[], None]) -> None:
    thread = threading.Thread(target=act, name="pgm-facets")
    thread.start()
    thread.join()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads the kernels' LAPACK, so that it is limited too)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _one_accelerate_thread() -> Iterator[None]:
    """threadpoolctl does not know Apple's BLAS, which can be limited from macOS 15 on."""
    if (accelerate := _accelerate()) is None:
        yield
        return
    before = accelerate.BLASGetThreading()
    accelerate.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        accelerate.BLASSetThreading(before)


@cache
def _accelerate() -> ctypes.CDLL | None:
    if sys.platform == "darwin":
        with suppress(OSError):
            library = ctypes.CDLL("/System/Library/Frameworks/Accelerate.framework/Accelerate")
            return library if hasattr(library, "BLASSetThreading") else None
    return None
