"""Our own model format, as docs/model-files.md describes it."""

import json
import math
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import states_of, table_of, tabular_cpd
from pgm_facets.models.checks import check_table
from pgm_facets.models.tree import CPD, AnyTree, LatentTree
from pgm_facets.readwrite.model_limits import MAX_NESTING, check_state_count, check_variable_count

FORMAT = "pgm-facets"
VERSION = 1

_TOP_FIELDS = ("format", "version", "nodes", "column_notes")
_DISCRETE_FIELDS = ("kind", "name", "parent", "states", "probabilities")
_NODE_FIELDS = {
    "latent": _DISCRETE_FIELDS,
    "categorical": _DISCRETE_FIELDS,
    "pouch": ("kind", "columns", "parent", "means", "covariances"),
}
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)


def dumps(model: LatentTree) -> str:
    """The model as JSON, a node to a line. Python prints floats so that they read back exactly."""
    latents = model.latents
    nodes = [_record(cpd, model._parent(cpd.variable), latents) for cpd in model.cpds]
    notes = [[_plain(name), str(note)] for name, note in model.column_notes.items()]
    text = (
        f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n'
        f'  "nodes": {_one_per_line(nodes)},\n  "column_notes": {_one_per_line(notes)}\n}}\n'
    )
    _check_nesting(text)
    return text


def _one_per_line(items: list) -> str:
    lines = ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in items)
    return f"[\n{lines}\n  ]" if items else "[]"


def _record(cpd: CPD, parent: Hashable | None, latents: set[Hashable]) -> dict[str, Any]:
    if isinstance(cpd, ConditionalGaussianCPD):
        return {
            "kind": "pouch",
            "columns": _plain(cpd.variable.variables),
            "parent": _plain(parent),
            "means": cpd.means.tolist(),
            "covariances": cpd.covariances.tolist(),
        }
    return {
        "kind": "latent" if cpd.variable in latents else "categorical",
        "name": _plain(cpd.variable),
        "parent": None if parent is None else _plain(parent),
        "states": _plain(tuple(states_of(cpd))),
        "probabilities": table_of(cpd).tolist(),
    }


def _plain(name: Any) -> Any:
    """A name or state as the JSON value that will read back equal to it."""
    if isinstance(name, tuple):
        return [_plain(part) for part in name]
    if isinstance(name, np.bool_ | np.integer | np.floating):
        name = name.item()
    if isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)):
        return name
    raise ValueError(
        f"the name {quote(name)} is a {type(name).__name__}, but a model file holds only text, "
        "finite numbers, booleans and tuples of them. Change it with the model's rename."
    )


def loads(text: str, kind: type[AnyTree]) -> AnyTree:
    """The model that `text` describes."""
    # Searching the text first turns a large file of other JSON away without parsing it.
    document = _parse(text) if FORMAT in text else None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'this is not a model: the top level lacks "format": "{FORMAT}".')
    _check_version(document.get("version"))
    with _at("the top level"):
        _check_fields(document, _TOP_FIELDS)
        records, notes = _list(document, "nodes"), _list(document, "column_notes")
    check_variable_count(len(records))

    # States come first, because a node may stand before its parent.
    nodes: dict[Hashable, dict] = {}
    states: dict[Hashable, list] = {}
    for i, record in enumerate(records):
        with _at(f"nodes[{i}]"):
            node = _node(record)
            if node in nodes:
                raise ValueError(f"{quote(node)} is defined twice.")
            nodes[node] = record
            if not isinstance(node, Pouch):
                states[node] = _states(record)
    cpds = []
    for i, (node, record) in enumerate(nodes.items()):
        with _at(f"nodes[{i}] ({quote(node)})"):
            cpds.append(_cpd(node, record, states))

    latents = [node for node, record in nodes.items() if record["kind"] == "latent"]
    model = kind._from_cpds(cpds, latents)
    for i, pair in enumerate(notes):
        with _at(f"column_notes[{i}]"):
            if not (isinstance(pair, list) and len(pair) == 2 and isinstance(pair[1], str)):
                raise ValueError("expected a column's name and a text.")
            model.column_notes[_name(pair[0])] = pair[1]
    return model


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _parse(text: str) -> Any:
    _check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_short = not text.rstrip().endswith("\n}") and text.startswith('{\n  "format"')
        hint = " The file seems to be cut short." if cut_short else ""
        raise ValueError(
            f"line {error.lineno}, column {error.colno}: "
            f"invalid JSON ({error.msg.removesuffix(' at')}).{hint}"
        ) from None


def _check_nesting(text: str) -> None:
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


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f'"version" must be a positive whole number, not {quote(version)}.')
    if version > VERSION:
        raise ValueError(
            f'its format "version" is {version}, but this release reads up to {VERSION}. '
            "Upgrade pgm-facets."
        )


def _check_fields(record: dict, fields: tuple[str, ...]) -> None:
    if missing := [field for field in fields if field not in record]:
        raise ValueError(f'the field "{missing[0]}" is missing.')
    if unknown := [field for field in record if field not in fields]:
        raise ValueError(f"the field {quote(unknown[0])} is unknown.")


def _list(record: dict, field: str) -> list:
    if not isinstance(record[field], list):
        raise ValueError(f'"{field}" must be a list.')
    return record[field]


def _name(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_name, value))
    if value is None or isinstance(value, dict) or value in (math.inf, -math.inf) or value != value:
        raise ValueError(f"{quote(value)} cannot be a name or a state.")
    return value


def _node(record: Any) -> Hashable:
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _NODE_FIELDS:
        raise ValueError(f'expected an object whose "kind" is one of {list(_NODE_FIELDS)}.')
    _check_fields(record, _NODE_FIELDS[kind])
    if kind == "pouch":
        return Pouch([_name(column) for column in _list(record, "columns")])
    return _name(record["name"])


def _states(record: dict) -> list[Hashable]:
    check_state_count(len(_list(record, "states")), "the node")
    states = [_name(state) for state in record["states"]]
    if not states or len(set(states)) < len(states):
        raise ValueError('"states" must list one or more states, each once.')
    return states


def _cpd(node: Hashable, record: dict, states: dict[Hashable, list]) -> CPD:
    is_root = record["parent"] is None and record["kind"] == "latent"
    parent = None if is_root else _name(record["parent"])
    if not is_root and (parent not in states or parent == node):
        raise ValueError(f"its parent {quote(parent)} is not another discrete node of the file.")
    k = 1 if is_root else len(states[parent])
    if isinstance(node, Pouch):
        means = _array(record, "means", (k, len(node)))
        covariances = _array(record, "covariances", (k, len(node), len(node)))
        return ConditionalGaussianCPD(node, means, covariances, [parent], states)
    table = _array(record, "probabilities", (k, len(states[node])))
    check_table(node, table)
    return tabular_cpd(node, parent, table, states)


def _array(record: dict, field: str, shape: tuple[int, ...]) -> Floats:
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
