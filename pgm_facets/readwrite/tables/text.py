"""Lines of text from a file in any common encoding, compressed or not."""

import codecs
import importlib
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pgm_facets.data.messages import quote
from pgm_facets.readwrite.tables.code_pages import chinese_or_korean, decodes, guess_code_page
from pgm_facets.readwrite.tables.limits import MAX_LINE_LENGTH
from pgm_facets.readwrite.tables.source import Notices

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK_BYTES = 1 << 20
# By the name of Python's module, which is imported on need: some builds lack the last two.
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\x00"}


def detect_encoding(path: Path, notices: Notices) -> str:
    """Name the encoding. A code page can only be guessed, so the guess is reported."""
    with _open_bytes(path) as file:
        start = file.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 10 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even + odd > 3:
        raise ValueError(
            "The file is not text. The formats read are CSV, TSV, ARFF, Excel (.xlsx, .xls), "
            "Parquet (.parquet), SPSS (.sav, .por), Stata (.dta) and SAS (.sas7bdat, .xpt)."
        )
    stretch = _first_undecodable_chunk(path)
    if stretch is None:
        return "utf-8"
    return guess_encoding(re.split(rb"[,;\t\r\n\"]", stretch), notices)


def guess_encoding(pieces: Iterable[bytes], notices: Notices) -> str:
    """The code page of a file that is not UTF-8, from some of its cells."""
    words = [piece for piece in dict.fromkeys(pieces) if not piece.isascii()]
    _refuse_mixed_encodings(words)
    encoding = guess_code_page(words[:500])
    example = words[0].decode(encoding, errors="replace")
    notices.add(
        f"The file is not UTF-8 and is read as {encoding}, giving {quote(example)}. "
        "If that is misspelt, set `encoding`."
    )
    return encoding


def check_encoding(encoding: str) -> None:
    try:
        "".encode(encoding)
    except LookupError:
        raise ValueError(f"`encoding` {encoding!r} is unknown; try utf-8 or cp1252.") from None


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the file's lines, with any line end turned into a line feed."""
    check_encoding(encoding)
    with _open_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding, errors="surrogateescape")
        number = 0
        try:
            while line := text.readline(MAX_LINE_LENGTH + 1):
                number += 1
                if len(line) > MAX_LINE_LENGTH:
                    raise ValueError(
                        f"Row {number} is longer than the limit of {MAX_LINE_LENGTH:,} characters."
                    )
                if not line.isascii():
                    line.encode()  # fails on the stand-ins for bytes that could not be decoded
                    line = line.lstrip("\ufeff")
                if "\0" in line:
                    raise ValueError(
                        f"Row {number} holds a zero byte: the file is damaged, "
                        "or needs another `encoding`."
                    )
                if line != "\x1a":  # the end-of-file mark of DOS
                    yield line
        except UnicodeError:
            raise ValueError(
                f"The text near row {max(number, 1)} is not {encoding}; set `encoding`."
            ) from None


@contextmanager
def _open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        start = file.peek(10)
        name = next((name for name in _COMPRESSIONS if re.match(_COMPRESSIONS[name], start)), None)
        if name is None:
            yield file
            return
        with importlib.import_module(name).open(file) as unpacked:
            try:
                yield unpacked
            except (ValueError, MemoryError):
                raise
            except Exception as error:  # each module has errors of its own
                raise ValueError(f"The {name} file is damaged: {error}") from None


def _first_undecodable_chunk(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with _open_bytes(path) as file:
        try:
            while chunk := file.read(_CHUNK_BYTES):
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return error.object
    return None


def _refuse_mixed_encodings(words: list[bytes]) -> None:
    # A code page seldom happens to be valid UTF-8, so such words mean that two files were joined.
    # Some single characters do, however, such as the Chinese for woman.
    broken = [word for word in words if not decodes(word, "utf-8")]
    if broken and len(broken) <= len(words) / 2 and not chinese_or_korean(b" ".join(words)):
        raise ValueError(
            f"The file is UTF-8 except for {quote(broken[0].decode(errors='replace'))}. "
            "Mend that cell, or set `encoding`."
        )
