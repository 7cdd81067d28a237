"""Weka's ARFF files, dense and sparse."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pgm_facets.data.messages import quote
from pgm_facets.readwrite.tables.limits import check_width
from pgm_facets.readwrite.tables.options import ColumnType, Options
from pgm_facets.readwrite.tables.source import Notices, Row, Source, distinct_names, text_blocks
from pgm_facets.readwrite.tables.text import read_lines

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_TOKEN = re.compile(rf"""{_QUOTED}|[{{}},]|%.*|[^\s{{}},'"][^\s{{}},]*|['"]""")
_NEEDS_TOKENS = re.compile(r"""['"{}%\s]""")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_KINDS = {"numeric": "number", "real": "number", "integer": "number"}
_KINDS |= {"string": "text", "date": "text"}


def is_arff(path: Path, encoding: str) -> bool:
    first = next(_meaningful(read_lines(path, encoding)), (0, ""))[1]
    return ".arff" in path.name.lower() or first.lower().startswith("@relation")


def open_arff(path: Path, encoding: str, options: Options, notices: Notices) -> Source:
    lines = _meaningful(read_lines(path, encoding))
    attributes, data_start = _read_header(lines)
    names = distinct_names([name for name, _ in attributes], notices)
    kinds = [kind for _, kind in attributes]
    # A sparse row leaves out the zeros, and for a nominal column zero is its first category.
    zeros = [{"number": "0", "text": ""}[k] if isinstance(k, str) else k[0] for k in kinds]
    skipped = set(options.skip_rows)

    def read_rows() -> Iterator[Row]:
        for number, line in _meaningful(read_lines(path, encoding)):
            if number > data_start and number not in skipped:
                try:
                    yield number, _parse_row(line, zeros)
                except ValueError as error:
                    raise ValueError(f"Row {number} {error}.") from None

    return Source(
        names,
        lambda: text_blocks(read_rows(), names),
        declared=dict(zip(names, kinds, strict=True)),
        decimal=".",
        n_rows=sum(1 for _ in lines),
    )


def _meaningful(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line and not line.startswith("%"):
            yield number, line


def _read_header(lines: Iterator[tuple[int, str]]) -> tuple[list[tuple[str, ColumnType]], int]:
    attributes: list[tuple[str, ColumnType]] = []
    for number, line in lines:
        keyword = line.split()[0].lower()
        if keyword == "@data" and attributes:
            return attributes, number
        if keyword == "@relation":
            continue
        try:
            attributes.append(_parse_attribute(line))
        except ValueError as error:
            raise ValueError(f"Row {number} {error}: {quote(line)}.") from None
        check_width(len(attributes))
    raise ValueError("The ARFF file ends before its @data line.")


def _parse_attribute(line: str) -> tuple[str, ColumnType]:
    match = _ATTRIBUTE.fullmatch(line)
    if match is None:
        raise ValueError("should be an ARFF @attribute line")
    name, tokens = _unquote(match[1]), _tokenize(match[2])
    if tokens and tokens[0].lower() in _KINDS:
        return name, _KINDS[tokens[0].lower()]
    if len(tokens) < 3 or (tokens[0], tokens[-1]) != ("{", "}"):
        raise ValueError("declares a type other than numeric, string, date or {a, b, ...}")
    categories = [value for value in dict.fromkeys(_values(tokens[1:-1])) if value]
    if not categories:
        raise ValueError("declares no category")
    return name, categories


def _parse_row(line: str, zeros: list[str]) -> list[str]:
    """Split a line of data into cells, with "" for a missing one."""
    if not _NEEDS_TOKENS.search(line):
        cells = line.split(",")
        if "?" in line:
            cells = ["" if cell == "?" else cell for cell in cells]
    else:
        tokens = _tokenize(line)
        if "{" in tokens[1:]:
            raise ValueError("has a weight in braces; put the weights in a column of their own")
        if tokens[0] == "{":
            return _parse_sparse_row(tokens, zeros)
        cells = _values(tokens)
    if len(cells) != len(zeros):
        raise ValueError(f"has {len(cells)} cells but the file declares {len(zeros)} attributes")
    return cells


def _parse_sparse_row(tokens: list[str], zeros: list[str]) -> list[str]:
    if tokens[-1] != "}":
        raise ValueError("lacks its closing brace")
    cells = zeros.copy()
    for entry in _split_at_commas(tokens[1:-1]) if len(tokens) > 2 else []:
        if len(entry) < 2 or not entry[0].isdecimal() or int(entry[0]) >= len(cells):
            raise ValueError(
                f"has the entry {quote(' '.join(entry))}, which should be a column's position "
                f"(0 to {len(cells) - 1}) and its value"
            )
        cells[int(entry[0])] = _value(entry[1:])
    return cells


def _tokenize(text: str) -> list[str]:
    tokens = []
    for match in _TOKEN.finditer(text):
        if match[0] in "'\"":
            raise ValueError("has a quote that is never closed")
        if not match[0].startswith("%"):
            tokens.append(match[0])
    return tokens


def _split_at_commas(tokens: list[str]) -> list[list[str]]:
    groups: list[list[str]] = [[]]
    for token in tokens:
        if token == ",":
            groups.append([])
        else:
            groups[-1].append(token)
    return groups


def _values(tokens: list[str]) -> list[str]:
    # Weka also takes white space as the separator.
    groups = _split_at_commas(tokens) if "," in tokens else [[token] for token in tokens]
    return [_value(group) for group in groups]


def _value(tokens: list[str]) -> str:
    return "" if tokens == ["?"] else " ".join(map(_unquote, tokens)).strip()


def _unquote(token: str) -> str:
    if token[0] not in "'\"":
        return token
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])
