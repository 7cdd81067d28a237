"""How one compiled function calls another.

Numba copies a callee into its caller, and optimises and assembles it there once more: at every
level of nesting, and for every caller. That is worth it only for a short function, which is then
inlined. A long one is compiled once, and called by its address, as in a shared library.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from importlib import import_module
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.compiler import Compiler
from numba.extending import lower_builtin, type_callable

#: Inlining functions with more bytecode makes EM at most 3% faster, and compiling far slower.
_MOST_BYTES_TO_INLINE = 500

#: For each symbol that has an address in this process, how another process gets it one.
_bindings: dict[str, Callable[[], str]] = {}


def make_callable(function: Any, compiled: Any) -> None:
    """Let compiled code call `function`, which stands for the dispatcher `compiled`."""
    function.compiled = compiled

    @wraps(function)
    def signature(*kinds: types.Type) -> Any:
        return _compiled_for(compiled, kinds).signature

    type_callable(function)(lambda _: signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if len(function.__code__.co_code) > _MOST_BYTES_TO_INLINE:
            symbol = _bind(function.__module__, function.__name__, signature.args)
            return _call_symbol(symbol, context, builder, signature, args)
        callee = _compiled_for(compiled, signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, args)


class LinkingCompiler(Compiler):
    """Notes the symbols that a function calls, so that Numba's cache binds them before it."""

    def compile_extra(self, function: Any) -> Any:
        result = super().compile_extra(function)
        for symbol, bind in _bindings.items():
            with suppress(NameError):  # it does not call this one
                result.library.get_function(symbol)
                result.reload_init.append(bind)
        return result


def _compiled_for(compiled: Any, kinds: tuple[types.Type, ...]) -> Any:
    """Numba's result for these types of arguments: from memory, from disk, or compiled now."""
    kinds = tuple(map(_without_literals, kinds))
    compiled.compile(kinds)
    return compiled.overloads[kinds]


def _without_literals(kind: types.Type) -> types.Type:
    """Left alone, Numba compiles a callee again for each constant that it is called with."""
    if isinstance(kind, types.Tuple):
        return types.Tuple([types.unliteral(member) for member in kind])
    return types.unliteral(kind)


def _bind(module: str, name: str, kinds: tuple[types.Type, ...]) -> str:
    """Give a function's address a symbol that, unlike Numba's own, is the same in any process."""
    function = getattr(import_module(module), name)
    callee = _compiled_for(function.compiled, kinds)
    digest = hashlib.sha256(repr(kinds).encode()).hexdigest()[:8]
    symbol = f"{module}.{function.__qualname__}.{digest}"
    binding.add_symbol(symbol, callee.library.get_pointer_to_function(callee.fndesc.mangled_name))
    _bindings[symbol] = partial(_bind, module, name, kinds)
    return symbol


def _call_symbol(symbol: str, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Call by Numba's convention, which also passes exceptions on."""
    convention, returns, takes = context.call_conv, signature.return_type, signature.args
    kind = convention.get_function_type(returns, takes)
    callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
    status, result = convention.call_function(builder, callee, returns, takes, args)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result
