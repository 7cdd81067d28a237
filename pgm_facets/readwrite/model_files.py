"""Save and load models, in the format that the file's suffix names."""

import os
import re
from pathlib import Path
from typing import Any, TypeVar

from pgm_facets.models.network import Network
from pgm_facets.models.tree import LatentTree
from pgm_facets.readwrite import bif, model_json, model_limits, network_json, standard_bif
from pgm_facets.readwrite.atomic import atomic_write

_FORMATS = {".json": model_json, ".bif": bif}
_NETWORK_WRITERS = {".json": network_json.dumps, ".bif": standard_bif.dumps}
_NETWORK_READERS = {".json": network_json.loads, ".bif": bif.loads_network}

Model = TypeVar("Model", bound=LatentTree | Network)


def check_model_suffix(path: str | os.PathLike[str]) -> None:
    """Raise unless `path` names a format of model files."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: the name of a model file must end in {' or '.join(_FORMATS)}.")


def _suffix_of(path: str | os.PathLike[str]) -> str:
    check_model_suffix(path)
    return Path(path).suffix.lower()


def save_model(model: LatentTree | Network, path: str | os.PathLike[str]) -> None:
    """Write the file atomically. What `load_model` would refuse is refused here."""
    suffix = _suffix_of(path)
    dumps: Any = _NETWORK_WRITERS[suffix] if isinstance(model, Network) else _FORMATS[suffix].dumps
    model.check_model()
    try:
        model_limits.check_model_size(model)
        # Only a lone surrogate needs the escape, and JSON reads that back.
        content = dumps(model).encode(errors="backslashreplace")
        model_limits.check_file_size(len(content))
    except ValueError as error:
        raise ValueError(f"Cannot write {path}: {error}") from None
    with atomic_write(path) as draft:
        draft.write_bytes(content)


def load_model(path: str | os.PathLike[str], kind: type[Model]) -> Model:
    """Read and check a model. Any fault in the file is a ValueError with its place and cause."""
    suffix = _suffix_of(path)
    try:
        model = _loads(_read_text(Path(path)), suffix, kind)
        model_limits.check_model_size(model)
        model.check_model()
    except ValueError as error:
        raise ValueError(f"Cannot load {path}: {error}") from None
    return model


def _loads(text: str, suffix: str, kind: Any) -> Any:
    """A tree's file also opens as a network, but not the other way round."""

    def has_format(name: str) -> bool:
        return suffix == ".json" and bool(re.search(rf'"format"\s*:\s*"{name}"', text))

    if not issubclass(kind, Network):
        if has_format(network_json.FORMAT):
            raise ValueError("this is a network, not a tree: use HybridBayesianNetwork.load.")
        return _FORMATS[suffix].loads(text, kind)
    if has_format(model_json.FORMAT) or (suffix == ".bif" and bif.TREE_HEADER in text):
        return kind.from_network(_FORMATS[suffix].loads(text, LatentTree))
    return _NETWORK_READERS[suffix](text, kind)  # type: ignore[operator]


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
