"""The decorators that compile every kernel: cached on disk, and with the GIL released."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types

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
    source = (_FOLDER / f"{module}.py").read_text(encoding="utf-8")
    callees = "".join(map(_digest, _SIBLING_IMPORT.findall(source)))
    return hashlib.sha256((source + callees).encode()).hexdigest()[:8]


def _without_literals(kind: types.Type) -> types.Type:
    if isinstance(kind, types.Tuple):
        return types.Tuple([types.unliteral(member) for member in kind])
    return types.unliteral(kind)


def _compile(function: Function, **options: Any) -> Function:
    # Numba's cache misses an edit to a callee in another file, but it is keyed by this name.
    function.__qualname__ += "_" + _digest(function.__module__.rpartition(".")[2])
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable: compile in every process
        compiled = numba.njit(**options)(function)

    # Left alone, Numba compiles a callee again for each constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve(tuple(map(_without_literals, args)), kws)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that may allocate."""
    return _compile(function, no_cpython_wrapper=True)


def inner_loop(function: Function) -> Function:
    """Compile a subroutine that allocates nothing, and so needs no reference counting."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)
