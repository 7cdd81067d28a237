"""Weka's ARFF files, dense and sparse.

To Weka, commas and spaces both separate values, and % starts a comment anywhere. Files that were
typed by hand often have `New York` or `10%` without quotes, which Weka refuses; they are read too.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pgm_facets.data.messages import quote
from pgm_facets.readwrite.tables.dates import from_text
from pgm_facets.readwrite.tables.limits import check_width
from pgm_facets.readwrite.tables.options import ColumnType, Options
from pgm_facets.readwrite.tables.source import Notices, Row, Source, distinct_names, text_blocks
from pgm_facets.readwrite.tables.text import read_lines

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute[\s,]*({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_TOKEN = re.compile(rf"""{_QUOTED}|[{{}},]|%.*|[^\s{{}},'"][^\s{{}},%]*|['"]""")
_TOKEN_WITH_PERCENT = re.compile(rf"""{_QUOTED}|[{{}},]|%.*|[^\s{{}},'"][^\s{{}},]*|['"]""")
_NEEDS_TOKENS = re.compile(r"""['"{}%\s]""")
_ROW_WEIGHT = re.compile(r"(?<=[^\s,])[\s,]*\{\s*([\d.eE+-]+)\s*\}\s*(%.*)?$")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_KINDS = {"numeric": "number", "real": "number", "integer": "number"}
_KINDS |= {"string": "text", "date": "text"}


class _Attribute(NamedTuple):
    name: str
    tokens: list[str]  # its type, or its categories in braces

    @property
    def keyword(self) -> str:
        return self.tokens[0].lower()


def is_arff(path: Path, encoding: str) -> bool:
    first = next(_meaningful(read_lines(path, encoding)), (0, ""))[1]
    return ".arff" in path.name.lower() or first.lower().startswith("@relation")


def open_arff(path: Path, encoding: str, options: Options, notices: Notices) -> Source:
    attributes, data_start = _read_header(_meaningful(read_lines(path, encoding)))
    skipped = set(options.skip_rows)

    def data_lines() -> Iterator[tuple[int, str]]:
        lines = _meaningful(read_lines(path, encoding))
        return (line for line in lines if line[0] > data_start and line[0] not in skipped)

    kinds = [_kind_of(attribute, data_lines()) for attribute in attributes]
    # A sparse row leaves out the zeros, and for a nominal column zero is its first category.
    zeros = [{"number": "0", "text": ""}[k] if isinstance(k, str) else k[0] for k in kinds]
    has_percent = any("%" in t for a in attributes for t in a.tokens if t[0] not in "'\"")
    weighted = [
        line.find("{", 1) > 0 and bool(_ROW_WEIGHT.search(line)) for _, line in data_lines()
    ]
    weight_column = ["row weight"] if any(weighted) else []
    names = distinct_names([attribute.name for attribute in attributes] + weight_column, notices)

    def read_rows() -> Iterator[Row]:
        for number, line in data_lines():
            weight = _ROW_WEIGHT.search(line) if weight_column else None
            try:
                cells = _parse_row(line[: weight.start()] if weight else line, zeros, has_percent)
            except ValueError as error:
                raise ValueError(f"Row {number} {error}.") from None
            yield number, [*cells, weight[1] if weight else "1"] if weight_column else cells

    # An empty category has its place among the others, but its cells are missing.
    declared = [kind if isinstance(kind, str) else list(filter(None, kind)) for kind in kinds]
    return Source(
        names,
        lambda: text_blocks(read_rows(), names),
        declared=dict(zip(names, [*declared, "number"], strict=False)),
        decimal=".",
        n_rows=len(weighted),
        weight=names[-1] if weight_column else None,
        dates={
            name: partial(from_text, pattern=_value(attribute.tokens[1:]) or None)
            for name, attribute in zip(names, attributes, strict=False)
            if attribute.keyword == "date"
        },
    )


def _meaningful(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line and not line.startswith("%"):
            yield number, line


def _read_header(lines: Iterator[tuple[int, str]]) -> tuple[list[_Attribute], int]:
    attributes: list[_Attribute] = []
    for number, line in lines:
        keyword = re.split(r"[\s%,]", line)[0].lower()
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


def _parse_attribute(line: str) -> _Attribute:
    match = _ATTRIBUTE.fullmatch(line)
    if match is None:
        raise ValueError("should be an ARFF @attribute line")
    name, tokens = _unquote(match[1]), _tokenize(match[2], _TOKEN)
    if tokens and tokens[0].lower() in _KINDS:
        return _Attribute(name, tokens)
    if "}" not in tokens:
        tokens = _tokenize(match[2], _TOKEN_WITH_PERCENT)
    if len(tokens) < 3 or (tokens[0], tokens[-1]) != ("{", "}"):
        raise ValueError("declares a type other than numeric, string, date or {a, b, ...}")
    if not any(_each_value(tokens[1:-1])):
        raise ValueError("declares no category")
    return _Attribute(name, tokens)


def _kind_of(attribute: _Attribute, data_lines: Iterator[tuple[int, str]]) -> ColumnType:
    """Weka sees three categories in {New York, Boston}. Only the rows can show that it has two."""
    if attribute.keyword in _KINDS:
        return _KINDS[attribute.keyword]
    tokens = attribute.tokens[1:-1]
    groups = _split_at_commas(tokens)
    phrases = [_value(group) for group in groups if len(group) > 1 and "," in tokens]
    if phrases and any(phrase in line for _, line in data_lines for phrase in phrases):
        return list(dict.fromkeys(_value(group) for group in groups if group))
    return list(dict.fromkeys(_each_value(tokens)))


def _parse_row(line: str, zeros: list[str], has_percent: bool) -> list[str]:
    """Split a line of data into cells, with "" for a missing one."""
    if not _NEEDS_TOKENS.search(line) and len(cells := line.split(",")) == len(zeros):
        return ["" if cell == "?" else cell for cell in cells] if "?" in line else cells
    for token in [_TOKEN_WITH_PERCENT] if has_percent else [_TOKEN, _TOKEN_WITH_PERCENT]:
        tokens = _tokenize(line, token)
        if tokens[0] == "{":
            return _parse_sparse_row(tokens, zeros)
        groups = _split_at_commas(tokens)
        is_cut_short = token is _TOKEN and "%" in line and not groups[-1]
        if len(groups) == len(zeros) and "," in tokens and not is_cut_short:
            return [_value(group) for group in groups]
        if len(cells := _each_value(tokens)) == len(zeros):
            return cells
    raise ValueError(f"has {len(cells)} cells but the file declares {len(zeros)} attributes")


def _parse_sparse_row(tokens: list[str], zeros: list[str]) -> list[str]:
    if tokens[-1] != "}":
        raise ValueError("lacks its closing brace")
    entries = list(filter(None, _split_at_commas(tokens[1:-1])))
    flat = [token for entry in entries for token in entry]
    if len(flat) % 2 == 0 and all(map(str.isdecimal, flat[::2])):
        entries = [flat[i : i + 2] for i in range(0, len(flat), 2)]
    cells = zeros.copy()
    for entry in entries:
        if len(entry) < 2 or not entry[0].isdecimal() or int(entry[0]) >= len(cells):
            raise ValueError(
                f"has the entry {quote(' '.join(entry))}, which should be a column's position "
                f"(0 to {len(cells) - 1}) and its value"
            )
        cells[int(entry[0])] = _value(entry[1:])
    return cells


def _tokenize(text: str, token: re.Pattern[str]) -> list[str]:
    tokens = []
    for match in token.finditer(text):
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


def _each_value(tokens: list[str]) -> list[str]:
    return [_value([token]) for token in tokens if token != ","]


def _value(tokens: list[str]) -> str:
    return "" if tokens == ["?"] else " ".join(map(_unquote, tokens)).strip()


def _unquote(token: str) -> str:
    if token[0] not in "'\"":
        return token
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])
