"""Checks of arguments that several parts of the package take."""

import numbers


def check_count(name: str, count: object, least: int = 1) -> None:
    """Raise unless `count` is a whole number from `least`."""
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {count!r}.")
