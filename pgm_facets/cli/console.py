"""Results on standard output; errors and warnings on standard error, one line each."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

# The library's messages name its arguments, and the command has a flag for each.
_ARGUMENT = re.compile(
    r"`(columns|ignore|types|missing|header_row|skip_rows|delimiter|decimal|encoding|sheet"
    r"|categorical|ordinal|codebook)`"
)
_LEADING_ARGUMENT = re.compile(
    r"^(max_time|n_jobs|sample_weight|n_facets|max_clusters|min_cluster_size|groups|ordinal"
    r"|smoothing)[ =]"
)
_OTHER_NAMES = {"n_jobs": "jobs", "sample_weight": "weights"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

_failures_to_show: list[OSError] = []


def say(message: str) -> None:
    """Print one line on standard error."""
    message = _ARGUMENT.sub(lambda match: flag(match[1]), message)
    _print(re.sub(r"\s*\n\s*", " ", message.strip()), sys.stderr)


def show(text: str) -> None:
    """Print a result. If that fails, the files are still to be written: see `check_shown`."""
    error = _print(text, sys.stdout)
    if error and not isinstance(error, BrokenPipeError):  # a reader may leave, as `head` does
        _failures_to_show.append(error)


def check_shown() -> None:
    """At the end of a command, raise an error if some of its results could not be printed."""
    if _failures_to_show:
        error = _failures_to_show[0]
        raise OSError(f"Standard output is incomplete: {error.strerror or error}.") from error


def _print(text: str, stream: TextIO) -> OSError | None:
    """The error, if there is one. The stream then discards text, or it would fail again at exit."""
    try:
        print(printable(text), file=stream, flush=True)
    except OSError as error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None


def flag(argument: str) -> str:
    return "--" + _OTHER_NAMES.get(argument, argument).replace("_", "-")


def printable(text: str) -> str:
    """Escape the control characters by which a file's text could drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def describe_error(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer rows or columns."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return _LEADING_ARGUMENT.sub(lambda match: f"{flag(match[1])} ", str(error))
    return f"{type(error).__name__}: {error} (--traceback shows where)"


@contextmanager
def plain_console() -> Iterator[None]:
    """Show each warning once, and let any text be printed in any locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    shown: set[str] = set()
    _failures_to_show.clear()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show_once
        warnings.simplefilter("always", UserWarning)
        # These speak to programmers, about other libraries.
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        yield
