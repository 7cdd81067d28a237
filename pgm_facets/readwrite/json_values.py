"""Names and records as JSON values, read strictly and with errors that give the place."""

import json
import math
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote
from pgm_facets.readwrite.model_limits import MAX_NESTING, check_state_count

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)


def plain(name: Any) -> Any:
    """A name or state as the JSON value that will read back equal to it."""
    if isinstance(name, tuple):
        return [plain(part) for part in name]
    if isinstance(name, np.bool_ | np.integer | np.floating):
        name = name.item()
    if isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)):
        return name
    raise ValueError(
        f"the name {quote(name)} is a {type(name).__name__}, but a model file holds only text, "
        "finite numbers, booleans and tuples of them. Change it with the model's rename."
    )


def name_from(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(name_from, value))
    if value is None or isinstance(value, dict) or value in (math.inf, -math.inf) or value != value:
        raise ValueError(f"{quote(value)} cannot be a name or a state.")
    return value


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def parse(text: str) -> Any:
    check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_short = not text.rstrip().endswith("\n}") and text.startswith('{\n  "format"')
        hint = " The file seems to be cut short." if cut_short else ""
        raise ValueError(
            f"line {error.lineno}, column {error.colno}: "
            f"invalid JSON ({error.msg.removesuffix(' at')}).{hint}"
        ) from None


def check_nesting(text: str) -> None:
    depth = 0
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(match[0], 0)
        if depth > MAX_NESTING:
            line = text.count("\n", 0, match.start()) + 1
            raise ValueError(f"line {line}: brackets are nested over the limit of {MAX_NESTING}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {quote(key)} is given twice in one object.")
        fields[key] = value
    return fields


def check_fields(record: dict, fields: tuple[str, ...]) -> None:
    if missing := [field for field in fields if field not in record]:
        raise ValueError(f'the field "{missing[0]}" is missing.')
    if unknown := [field for field in record if field not in fields]:
        raise ValueError(f"the field {quote(unknown[0])} is unknown.")


def list_in(record: dict, field: str) -> list:
    if not isinstance(record[field], list):
        raise ValueError(f'"{field}" must be a list.')
    return record[field]


def states_in(record: dict) -> list[Hashable]:
    check_state_count(len(list_in(record, "states")), "the node")
    states = [name_from(state) for state in record["states"]]
    if not states or len(set(states)) < len(states):
        raise ValueError('"states" must list one or more states, each once.')
    return states


def array_in(record: dict, field: str, shape: tuple[int, ...]) -> Floats:
    """NumPy would also take text, booleans and null for numbers, so the lists are checked here."""
    items = [record[field]]
    for size in shape:
        if not all(isinstance(item, list) and len(item) == size for item in items):
            raise ValueError(f'"{field}" must be nested lists of shape {shape}.')
        items = [inner for item in items for inner in item]
    if not set(map(type, items)) <= {int, float}:
        raise ValueError(f'"{field}" must hold only numbers.')
    try:
        return np.array(items, dtype=float).reshape(shape)
    except OverflowError:
        raise ValueError(f'"{field}" holds a number that is too large.') from None


def check_version(version: Any, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f'"version" must be a positive whole number, not {quote(version)}.')
    if version > newest:
        raise ValueError(
            f'its format "version" is {version}, but this release reads up to {newest}. '
            "Upgrade pgm-facets."
        )


def document_text(file_format: str, version: int, lists: dict[str, list]) -> str:
    """A whole file, with each item of the lists on a line of its own."""
    body = ",\n".join(f'  "{field}": {_one_per_line(items)}' for field, items in lists.items())
    text = f'{{\n  "format": "{file_format}",\n  "version": {version},\n{body}\n}}\n'
    check_nesting(text)
    return text


def _one_per_line(items: list) -> str:
    lines = ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in items)
    return f"[\n{lines}\n  ]" if items else "[]"
