"""Save and load models, in the format that the file's suffix names."""

import os
from pathlib import Path
from types import ModuleType

from pgm_facets.models.tree import AnyTree, LatentTree
from pgm_facets.readwrite import bif, model_json, model_limits
from pgm_facets.readwrite.atomic import atomic_write

_FORMATS = {".json": model_json, ".bif": bif}


def check_model_suffix(path: str | os.PathLike[str]) -> None:
    """Raise unless `path` names a format of model files."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a model file must end in {' or '.join(_FORMATS)}.")


def _format_of(path: str | os.PathLike[str]) -> ModuleType:
    check_model_suffix(path)
    return _FORMATS[Path(path).suffix.lower()]


def save_model(model: LatentTree, path: str | os.PathLike[str]) -> None:
    """Write the file atomically. What `load_model` would refuse is refused here."""
    file_format = _format_of(path)
    model.check_model()
    try:
        model_limits.check_model_size(model)
        # Only a lone surrogate needs the escape, and JSON reads that back.
        content = file_format.dumps(model).encode(errors="backslashreplace")
        model_limits.check_file_size(len(content))
    except ValueError as error:
        raise ValueError(f"Cannot write {path}: {error}") from None
    with atomic_write(path) as draft:
        draft.write_bytes(content)


def load_model(path: str | os.PathLike[str], kind: type[AnyTree]) -> AnyTree:
    """Read and check a model. Any fault in the file is a ValueError with its place and cause."""
    file_format = _format_of(path)
    try:
        model = file_format.loads(_read_text(Path(path)), kind)
        model_limits.check_model_size(model)
        model.check_model()
    except ValueError as error:
        raise ValueError(f"Cannot load {path}: {error}") from None
    return model


def _read_text(path: Path) -> str:
    model_limits.check_file_size(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(model_limits.MAX_FILE_BYTES + 1)  # a pipe does not tell its size
    model_limits.check_file_size(len(content))
    try:
        text = content.decode("utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line}: this is not UTF-8 text.") from None
    if not text.strip():
        raise ValueError("the file is empty.")
    return text
