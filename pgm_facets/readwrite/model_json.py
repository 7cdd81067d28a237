"""Our own model format, as docs/model-files.md describes it."""

from collections.abc import Hashable
from typing import Any

from pgm_facets.data.messages import quote
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import states_of, table_of, tabular_cpd
from pgm_facets.models.checks import check_table
from pgm_facets.models.tree import CPD, AnyTree, LatentTree
from pgm_facets.readwrite import annotations
from pgm_facets.readwrite.json_values import (
    array_in,
    check_fields,
    check_version,
    document_text,
    list_in,
    located,
    name_from,
    parse,
    plain,
    states_in,
)
from pgm_facets.readwrite.model_limits import check_variable_count

FORMAT = "pgm-facets"
VERSION = max(annotations.FIELDS)

_DISCRETE_FIELDS = ("kind", "name", "parent", "states", "probabilities")
_NODE_FIELDS = {
    "latent": _DISCRETE_FIELDS,
    "categorical": _DISCRETE_FIELDS,
    "pouch": ("kind", "columns", "parent", "means", "covariances"),
}


def dumps(model: LatentTree) -> str:
    """The model as JSON, a node to a line, in the oldest version that holds all of it.

    Python prints floats so that they read back exactly.
    """
    latents = model.latents
    lists = {"nodes": [_record(cpd, model._parent(cpd.variable), latents) for cpd in model.cpds]}
    version = annotations.oldest_version(model)
    lists |= {field: annotations.pairs_of(model, field) for field in annotations.FIELDS[version]}
    return document_text(FORMAT, version, lists)


def _record(cpd: CPD, parent: Hashable | None, latents: set[Hashable]) -> dict[str, Any]:
    if isinstance(cpd, ConditionalGaussianCPD):
        return {
            "kind": "pouch",
            "columns": plain(cpd.variable.variables),
            "parent": plain(parent),
            "means": cpd.means.tolist(),
            "covariances": cpd.covariances.tolist(),
        }
    return {
        "kind": "latent" if cpd.variable in latents else "categorical",
        "name": plain(cpd.variable),
        "parent": None if parent is None else plain(parent),
        "states": plain(tuple(states_of(cpd))),
        "probabilities": table_of(cpd).tolist(),
    }


def loads(text: str, kind: type[AnyTree]) -> AnyTree:
    """The model that `text` describes."""
    # Searching the text first turns a large file of other JSON away without parsing it.
    document = parse(text) if FORMAT in text else None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'this is not a model: the top level lacks "format": "{FORMAT}".')
    check_version(document.get("version"), VERSION)
    with located("the top level"):
        fields = annotations.FIELDS[document["version"]]
        check_fields(document, ("format", "version", "nodes", *fields))
        records = list_in(document, "nodes")
        lists = {field: list_in(document, field) for field in fields}
    check_variable_count(len(records))

    # States come first, because a node may stand before its parent.
    nodes: dict[Hashable, dict] = {}
    states: dict[Hashable, list] = {}
    for i, record in enumerate(records):
        with located(f"nodes[{i}]"):
            node = _node(record)
            if node in nodes:
                raise ValueError(f"{quote(node)} is defined twice.")
            nodes[node] = record
            if not isinstance(node, Pouch):
                states[node] = states_in(record)
    cpds = []
    for i, (node, record) in enumerate(nodes.items()):
        with located(f"nodes[{i}] ({quote(node)})"):
            cpds.append(_cpd(node, record, states))

    latents = [node for node, record in nodes.items() if record["kind"] == "latent"]
    model = kind._from_cpds(cpds, latents)
    for field, pairs in lists.items():
        annotations.annotate(model, field, pairs)
    return model


def _node(record: Any) -> Hashable:
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _NODE_FIELDS:
        raise ValueError(f'expected an object whose "kind" is one of {list(_NODE_FIELDS)}.')
    check_fields(record, _NODE_FIELDS[kind])
    if kind == "pouch":
        return Pouch([name_from(column) for column in list_in(record, "columns")])
    return name_from(record["name"])


def _cpd(node: Hashable, record: dict, states: dict[Hashable, list]) -> CPD:
    is_root = record["parent"] is None and record["kind"] == "latent"
    parent = None if is_root else name_from(record["parent"])
    if not is_root and (parent not in states or parent == node):
        raise ValueError(f"its parent {quote(parent)} is not another discrete node of the file.")
    k = 1 if is_root else len(states[parent])
    if isinstance(node, Pouch):
        means = array_in(record, "means", (k, len(node)))
        covariances = array_in(record, "covariances", (k, len(node), len(node)))
        return ConditionalGaussianCPD(node, means, covariances, [parent], states)
    table = array_in(record, "probabilities", (k, len(states[node])))
    check_table(node, table)
    return tabular_cpd(node, parent, table, states)
