"""Write a file so that its readers see the old version or the new one, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which replaces it if the block ends without error.

    A symbolic link is followed, and an existing file keeps its permissions. A pipe or a device
    cannot be replaced, so it is yielded itself. If another program holds `path` open, as Windows
    allows, the result is kept beside it, and the error says where.
    """
    if _is_stream(Path(path)):
        yield Path(path)
        return
    draft = _create_draft(path)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        target = Path(path).resolve()
        if target.exists():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError as error:
            spare = draft.rename(draft.with_name(draft.name.removeprefix(".")))
            raise PermissionError(f"{_in_use(path)} The result is saved as {spare}.") from error
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the `OSError` that `atomic_write` would, before any long work is done."""
    if _is_stream(Path(path)):
        return
    _create_draft(path).unlink()
    try:
        Path(path).open("rb+").close()  # on Windows, only this shows that Excel holds the file
    except FileNotFoundError:
        pass
    except PermissionError:
        raise PermissionError(f"{_in_use(path)} Close it, or choose another path.") from None


def _in_use(path: str | os.PathLike[str]) -> str:
    return f"Cannot write {path}: it is locked, or open in another program such as Excel."


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def _create_draft(path: str | os.PathLike[str]) -> Path:
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder; name a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"Cannot write {path}: the file is read-only.")
    # The suffix stays last, because writers choose their format by it.
    draft = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        draft.touch(exist_ok=False)
    except FileNotFoundError:
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.") from None
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror}.") from None
    return draft
