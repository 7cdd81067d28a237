"""Compile or load the kernels before any clock starts, and before threads queue for them.

Numba compiles one function at a time, so a second process does part of the work. The two start at
opposite ends of one list, and each finds in Numba's cache on disk what the other has finished.
Neither waits for the other, so nothing depends on that process.
"""

import atexit
import gc
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from pgm_facets._threads import can_start_processes
from pgm_facets.data.encoded import Table
from pgm_facets.data.schema import Schema
from pgm_facets.engine.dataset import Dataset
from pgm_facets.inference.flat_tree import EMPTY, NO_RECORD, Branch, FlatTree
from pgm_facets.inference.leaves import to_moments
from pgm_facets.kernels import em, splits
from pgm_facets.kernels.notice import NotCompiled, refuse_compilation, showing_compilation
from pgm_facets.kernels.pouch_scores import score_pouches, second_moments

# Unlike multiprocessing, this neither forks nor runs the user's script again.
_SECOND_PROCESS = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import _compile_from_the_end; _compile_from_the_end()"
)
_loading = threading.Lock()


@cache
def load_kernels() -> None:
    """Have every kernel of EM and the search ready."""
    with _loading:
        if load_compiled_kernels():
            return
        calls, second = _calls(), _second_process()
        try:
            with showing_compilation(calls), _without_garbage_collection():
                for kernel, arguments in calls.items():
                    kernel(*arguments)
        finally:
            _end(second)


def start_compiling() -> None:
    """If kernels are lacking, let the second process begin while this one imports and reads."""
    if not load_compiled_kernels():
        _second_process()


def load_compiled_kernels() -> bool:
    """Load the kernels, and say whether all were in memory or on disk."""
    with suppress(NotCompiled), refuse_compilation():
        for kernel, arguments in _calls().items():
            kernel(*arguments)
        return True
    return False


def _calls() -> dict[Any, tuple]:
    """Each kernel's arguments for a table of two cells: the E-step first, and the M-step late."""
    data = Dataset.of(Table(Schema(("x",)), np.array([[0.5, 1.5]]), np.ones(2)), "relative")
    moments = to_moments(np.zeros((1, 1)), np.ones((1, 1, 1)))
    flat = FlatTree([Branch(0, None, np.ones((1, 1)), {data.pouch([0]): moments})], {})
    tree, limits = (flat.nodes, flat.columns, flat.parameters), data.coding.limits
    zero, one = np.zeros(1, np.int64), np.ones(1)
    return {
        em.expect: (*tree, data.rows, NO_RECORD),
        splits.cut: (data.cells, data.weights, splits.MAIN_AXIS, np.zeros(splits.N_DRAWS + 1)),
        splits.scatter: (data.cells, data.weights, np.zeros(1), 0.0),
        splits.merge_by_ward: (np.ones((1, 1)), one, 1),
        second_moments: (data.cells, zero, data.weights),
        score_pouches: (moments.reshape(1, 2, 2), one, zero, zero, zero + 1, limits),
        em.maximize: (*tree, limits),
        em.run_em: (*tree, data.rows, EMPTY, limits, 1, 0.0, 0.0, 0.0),
    }


@cache
def _second_process() -> subprocess.Popen | None:
    """Started at most once, and only if there is a core for it and a cache to share."""
    from joblib import cpu_count

    is_worker = multiprocessing.parent_process() is not None  # its siblings fill the cores
    has_cache = em.run_em.stats.cache_path is not None  # type: ignore[attr-defined]
    if is_worker or not has_cache or cpu_count() < 2 or not can_start_processes():
        return None
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", _SECOND_PROCESS, *map(os.path.abspath, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # an error shows when this process gets there
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None
    atexit.register(_end, process)
    return process


def _compile_from_the_end() -> None:
    """`run_em` stays last, since it calls both steps."""
    *others, last = _calls().items()
    with _without_garbage_collection():
        for kernel, arguments in [*reversed(others), last]:
            kernel(*arguments)


def _end(process: subprocess.Popen | None) -> None:
    if process is not None:
        process.kill()  # Numba replaces its files atomically
        process.wait()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Searching the compiler's objects for garbage would add a twentieth to the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
