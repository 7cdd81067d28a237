"""Work put off until first use: the modules behind exported names, and attributes."""

from collections.abc import Callable, Collection, Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


def lazy_exports(
    namespace: Mapping[str, Any], homes: Mapping[str, str], subpackages: Collection[str] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`; `homes` has each name's module in `pgm_facets`.

    Editors cannot follow these, so the module's `.pyi` file imports the same names.
    """
    package = namespace["__name__"]

    def find(name: str) -> Any:
        if name in subpackages:
            return import_module(f"{package}.{name}")
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        try:
            return getattr(import_module(f"pgm_facets.{homes[name]}"), name)
        except AttributeError as error:  # Python would hide it behind "cannot import name"
            raise ImportError(f"Importing {package}.{name} failed: {error}") from error

    return find, lambda: sorted({*namespace, *homes, *subpackages})


class cached(Generic[Value]):
    """As `cached_property`, which before Python 3.12 lets only one thread compute at a time."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
