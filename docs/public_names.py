"""The public interface, as the manual shows it and as tests/test_docstrings.py checks it."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pgm_facets
from pgm_facets import interpret

MODULES = (pgm_facets, interpret)


def exports() -> Iterator[tuple[str, Any]]:
    """Each public function and class, with its dotted name."""
    for module in MODULES:
        for name in sorted(module.__all__, key=str.lower):
            yield f"{module.__name__}.{name}", getattr(module, name)


def members(cls: type) -> dict[str, Any]:
    """The functions behind a class's documented methods and properties.

    Those that it inherits from another library, such as pgmpy or scikit-learn, are left out.
    """
    found = {}
    for name in dict.fromkeys(name for base in cls.__mro__ for name in vars(base)):
        function = _function_behind(inspect.getattr_static(cls, name))
        is_ours = inspect.isfunction(function) and function.__module__.startswith("pgm_facets")
        if is_ours and function.__doc__ and not name.startswith("_"):
            found[name] = function
    return found


def _function_behind(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    return inspect.unwrap(member)  # static and class methods, and decorated ones
