"""Errors and warnings, one line each."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The library's messages name its arguments, and the command has a flag for each.
_ARGUMENT = re.compile(
    r"`(columns|ignore|types|missing|header_row|skip_rows|delimiter|decimal|encoding|sheet"
    r"|categorical)`"
)
_LEADING_ARGUMENT = {"max_time": "--max-time", "n_jobs": "--jobs", "sample_weight": "--weights"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    """Print one line on standard error."""
    message = _ARGUMENT.sub(lambda match: "--" + match[1].replace("_", "-"), message)
    print(printable(re.sub(r"\s*\n\s*", " ", message.strip())), file=sys.stderr)


def printable(text: str) -> str:
    """Escape the control characters by which a file's text could drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def describe_error(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer rows or columns."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        subject, space, rest = str(error).partition(" ")
        return _LEADING_ARGUMENT.get(subject, subject) + space + rest
    return f"{type(error).__name__}: {error} (--traceback shows where)"


@contextmanager
def plain_console() -> Iterator[None]:
    """Show each warning once, and let any text be printed in any locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", UserWarning)
        # These speak to programmers, about other libraries.
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        yield
