"""Refuse an output path before any work is done."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from pgm_facets.readwrite.atomic import check_writable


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
