"""Files that hold other tables: zip archives, and SAS transport files of several members."""

import mmap
import re
import shutil
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path, PurePosixPath

from pgm_facets.data.messages import quote, quote_all
from pgm_facets.readwrite.tables.limits import MAX_UNPACKED_BYTES
from pgm_facets.readwrite.tables.source import Notices, reading

_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".arff", ".xlsx", ".xlsm", ".xls", ".parquet"),
    *(".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt"),
}
_ZIP = "a zip archive or an Excel workbook"

# A transport file has records of 80 bytes: three for the library, and then each member's.
_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")


def chosen_table(names: Collection[str], wanted: str | int, container: str) -> str:
    """The table that the option `sheet` asks for, by its name or its position from 1."""
    by_position = {str(i): name for i, name in enumerate(names, start=1)}
    if wanted not in names and str(wanted) not in by_position:
        raise ValueError(f"The {container} has no `sheet` {wanted!r}, only {quote_all(names)}.")
    return str(wanted) if wanted in names else by_position[str(wanted)]


def files_in_archive(path: Path) -> list[str] | None:
    """The files of a zip archive that may be tables; None if it is a workbook, which is one too."""
    with reading(_ZIP), zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
    if "[Content_Types].xml" in names:
        return None
    if "content.xml" in names:
        raise ValueError("The file is an OpenDocument. Save its sheet as .xlsx or CSV.")
    # macOS adds a hidden twin of each file.
    visible = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    return [name for name in visible if _suffix(name) in _TABLE_SUFFIXES] or visible


def unzip(path: Path, name: str, folder: Path) -> Path:
    """Copy one file of an archive into `folder`, under a name of our own."""
    with reading(_ZIP), zipfile.ZipFile(path) as archive:
        size = archive.getinfo(name).file_size
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"{quote(name)} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB. "
            "Unpack it yourself."
        )
    copy = folder / f"unzipped{_suffix(name)}"
    with copy.open("wb") as out, reading(_ZIP), zipfile.ZipFile(path) as archive:
        shutil.copyfileobj(archive.open(name), out)
    return copy


def _suffix(name: str) -> str:
    suffix = PurePosixPath(name).suffix.lower()
    return suffix if suffix[1:].isalnum() else ""


def one_member(
    path: Path, wanted: str | int | None, new_folder: Callable[[], Path], notices: Notices
) -> Path:
    """A transport file of one member. ReadStat would take further members for rows of the first."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        headers = [
            (found.start(), 8 if found[1] == b"ER" else 32)  # the length of a name, by version
            for found in _MEMBER.finditer(content)
            if found.start() % _RECORD == 0
        ]
        if len(headers) < 2:
            return path
        ends = [start for start, _ in headers[1:]] + [len(content)]
        members: dict[str, slice] = {}
        for (start, length), end in zip(headers, ends, strict=True):
            at = start + 2 * _RECORD + len("SAS     ")
            name = content[at : at + length].decode("latin-1").strip()
            members[f"{name} ({len(members) + 1})" if name in members else name] = slice(start, end)
        name = chosen_table(members, 1 if wanted is None else wanted, "transport file")
        copy = new_folder() / "member.xpt"
        copy.write_bytes(content[: 3 * _RECORD] + content[members[name]])
    if wanted is None:
        notices.add(
            f"Of the data sets {quote_all(members)}, {name!r} is read; `sheet` chooses another."
        )
    return copy
