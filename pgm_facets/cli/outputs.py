"""Refuse an output path before any work is done, and lose no work if one fails later."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pgm_facets.cli.console import describe_error, say
from pgm_facets.readwrite.atomic import check_writable

if TYPE_CHECKING:
    from pgm_facets.models.latent_tree import LatentTreeModel


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path] = ()) -> None:
    """Check that each flag's path can be written, and is neither an input nor another output."""
    taken = [(path, "an input") for path in inputs]
    for flag, path in outputs.items():
        if path is None:
            continue
        for other, role in taken:
            if _is_same_file(path, other):
                raise ValueError(f"{flag} {path} would overwrite {role}. Choose another path.")
        check_writable(path)
        taken.append((path, f"the file of {flag}"))


def _is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def would_replace(path: Path) -> bool:
    return path.is_file()  # writing to a pipe or a device replaces nothing


def _version(path: Path) -> tuple[int, int] | None:
    """What tells a file from the one that replaces it; None if there is no file."""
    if not would_replace(path):
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns


class Delivery:
    """Writes a command's files, and lists them at the end. One that fails stops no other.

    `paths` are the files that belong together. If a failure or Ctrl-C leaves old ones among the
    new, those are named.
    """

    def __init__(self, *paths: Path | None, overwrite: bool = True) -> None:
        self._overwrite = overwrite
        self._versions = {path: _version(path) for path in paths if path}
        self._written: list[str] = []
        self._failures: dict[str, Exception] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for message in self._written:
            say(message)
        self._name_stale_files()
        if self._failures and kind is None:
            raise OSError(" ".join(self._failures)) from next(iter(self._failures.values()))
        for message in self._failures:
            say(f"error: {message}")

    def save(self, what: str, path: Path, write: Callable[[Path], object]) -> None:
        """If the place is at fault, as with a full disk, the file goes to a temporary folder."""
        try:
            self._write(what, path, write)
        except OSError as error:
            self._rescue(what, path.name, write, error)
        except Exception as error:
            self._failures[f"The {what} could not be made: {describe_error(error)}"] = error

    def save_model(self, model: "LatentTreeModel", path: Path) -> None:
        try:
            self._write("model", path, model.save)
        except (OSError, ValueError) as error:  # JSON holds the names that BIF cannot
            self._rescue("model", f"{path.stem}.json", model.save, error)

    def _name_stale_files(self) -> None:
        new = [path for path, before in self._versions.items() if _version(path) != before]
        for path, before in self._versions.items():
            if new and before and path not in new:
                say(f"warning: {path} is stale: it is from an earlier run, unlike {new[0]}.")

    def _write(self, what: str, path: Path, write: Callable[[Path], object]) -> None:
        if not self._overwrite and would_replace(path):
            raise FileExistsError(f"{path} has appeared meanwhile, and is left as it is.")
        write(path)
        self._written.append(f"Wrote the {what} to {path}.")

    def _rescue(
        self, what: str, name: str, write: Callable[[Path], object], error: Exception
    ) -> None:
        try:
            spare = Path(tempfile.mkdtemp(prefix="pgm-facets-"), name)
            write(spare)
            outcome = f"The {what} is saved as {spare}."
        except (OSError, ValueError):
            outcome = f"The {what} could not be saved in a temporary folder either."
        self._failures[f"{describe_error(error)} {outcome}"] = error
