"""The decorators that compile every kernel: cached on disk, and with the GIL released."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .linking import LinkingCompiler, make_callable

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError(
        "pgm-facets cannot run with NUMBA_DISABLE_JIT set: its kernels use vector instructions "
        "that exist only in compiled code. Unset that variable."
    )

_FOLDER = Path(__file__).parent
_SIBLING_IMPORT = re.compile(r"^from \.(\w+) import", re.MULTILINE)


@cache
def _digest(module: str) -> str:
    """A hash of a kernel module's source, and that of every sibling it may call."""
    try:
        source = (_FOLDER / f"{module}.py").read_text(encoding="utf-8")
    except OSError:  # only bytecode is installed; a frozen program's cache goes by its executable
        content = b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("*.pyc")))
    else:
        content = (source + "".join(map(_digest, _SIBLING_IMPORT.findall(source)))).encode()
    return hashlib.sha256(content).hexdigest()[:8]


def _compile(function: Any, **options: Any) -> Any:
    # Numba's cache misses an edit to a callee in another file, but it is keyed by this name.
    function.__qualname__ += "_" + _digest(function.__module__.rpartition(".")[2])
    if (file := function.__globals__.get("__file__", "")).endswith(".pyc"):
        function.__code__ = function.__code__.replace(co_filename=file)  # the cache needs a file
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, pipeline_class=LinkingCompiler, **options)(function)
    except RuntimeError:  # no folder is writable: compile in every process
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, _compile(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that may allocate."""
    make_callable(function, _compile(function, no_cpython_wrapper=True))
    return function


def inner_loop(function: Function) -> Function:
    """Compile a subroutine that allocates nothing, and so needs no reference counting."""
    make_callable(function, _compile(function, no_cpython_wrapper=True, _nrt=False))
    return function
