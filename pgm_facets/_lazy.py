"""Lets a package export names whose modules are imported only on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(
    namespace: Mapping[str, Any], homes: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`; `homes` has each name's module in `pgm_facets`."""
    package = namespace["__name__"]

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        try:
            return getattr(import_module(f"pgm_facets.{homes[name]}"), name)
        except AttributeError as error:  # Python would hide it behind "cannot import name"
            raise ImportError(f"Importing {package}.{name} failed: {error}") from error

    return find, lambda: sorted({*namespace, *homes})
