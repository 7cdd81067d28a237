"""How users hear about the treatment of their table."""

import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_collected = ContextVar[list[str] | None]("collected warnings", default=None)


class DataWarning(UserWarning):
    """A column or a cell was not used in the way that its owner may expect.

    Examples
    --------
    >>> import warnings
    >>> from pgm_facets import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # so that no guess goes unseen
    """


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the first caller outside this package."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep what this thread would `warn` of in a list. `catch_warnings` would mute all threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def quote(value: object, width: int = 60) -> str:
    """A user's name or cell, on one short line."""
    text = repr(str(value)) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."


def abridge(phrases: Iterable[str], separator: str = ", ", most: int = 8) -> str:
    """Join the first few phrases and count the rest."""
    phrases = list(phrases)
    rest = f" and {len(phrases) - most:,} more" if len(phrases) > most else ""
    return separator.join(phrases[:most]) + rest


def quote_all(values: Iterable[object]) -> str:
    """The first few of a user's names or cells."""
    return abridge(map(quote, values))


def name_columns(names: Collection[object]) -> str:
    """As in "column 'a'" or "columns 'a', 'b'"."""
    return f"{'column' if len(names) == 1 else 'columns'} {quote_all(names)}"
