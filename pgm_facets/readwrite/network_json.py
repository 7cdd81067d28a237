"""Our own format for hybrid networks, as docs/networks.md describes it."""

import math
from collections.abc import Hashable
from typing import Any

from pgm_facets.data.messages import quote
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD, discrete_parents
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cpd_from_table, states_of, table_of
from pgm_facets.models.checks import check_table
from pgm_facets.models.network import AnyNetwork, Network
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

FORMAT = "pgm-facets-network"
VERSION = 1

_LISTS = annotations.COLUMN_FIELDS
_GAUSSIAN = ("roles", "parents", "continuous_parents", "means", "coefficients", "covariances")
_NODE_FIELDS = {
    "discrete": ("kind", "name", "roles", "parents", "states", "probabilities"),
    "continuous": ("kind", "name", *_GAUSSIAN),
    "pouch": ("kind", "columns", *_GAUSSIAN),
}


def dumps(network: Network) -> str:
    """The network as JSON, a node to a line."""
    lists = {"nodes": [_record(network, node) for node in network]}
    lists |= {field: annotations.column_pairs(network, field) for field in _LISTS}
    return document_text(FORMAT, VERSION, lists)


def _record(network: Network, node: Hashable) -> dict[str, Any]:
    cpd = network.get_cpds(node)
    links = {
        "roles": sorted(map(str, network.nodes[node].get("roles", ()))),
        "parents": plain(tuple(discrete_parents(cpd))),
    }
    if not isinstance(cpd, ConditionalGaussianCPD):
        numbers = {"states": plain(tuple(states_of(cpd))), "probabilities": table_of(cpd).tolist()}
        return {"kind": "discrete", "name": plain(node), **links, **numbers}
    if isinstance(node, Pouch):
        record = {"kind": "pouch", "columns": plain(node.variables), **links}
    else:
        record = {"kind": "continuous", "name": plain(node), **links}
    record["continuous_parents"] = plain(tuple(cpd.continuous_evidence))
    return record | {field: getattr(cpd, field).tolist() for field in _GAUSSIAN[-3:]}


def loads(text: str, kind: type[AnyNetwork]) -> AnyNetwork:
    """The network that `text` describes."""
    document = parse(text) if FORMAT in text else None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'this is not a network: the top level lacks "format": "{FORMAT}".')
    check_version(document.get("version"), VERSION)
    with located("the top level"):
        check_fields(document, ("format", "version", "nodes", *_LISTS))
        records, *lists = (list_in(document, field) for field in ("nodes", *_LISTS))
    check_variable_count(len(records))

    # Names and states come first, because a node may stand before its parents.
    nodes: dict[Hashable, dict] = {}
    states: dict[Hashable, list] = {}
    names: set[Hashable] = set()
    for i, record in enumerate(records):
        with located(f"nodes[{i}]"):
            node = _node(record)
            if twice := names.intersection(columns_of(node)):
                raise ValueError(f"{quote(twice.pop())} is defined twice.")
            names.update(columns_of(node))
            nodes[node] = record
            if record["kind"] == "discrete":
                states[node] = states_in(record)
    cpds, continuous = {}, names.difference(states)
    for i, (node, record) in enumerate(nodes.items()):
        with located(f"nodes[{i}] ({quote(node)})"):
            cpds[node] = _cpd(node, record, states, continuous)

    network = kind._from_cpds(cpds)
    for node, record in nodes.items():
        for role in record["roles"]:
            network.with_role(role, [node], inplace=True)
    for field, pairs in zip(_LISTS, lists, strict=True):
        annotations.annotate_columns(network, field, pairs)
    return network


def _node(record: Any) -> Hashable:
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _NODE_FIELDS:
        raise ValueError(f'expected an object whose "kind" is one of {list(_NODE_FIELDS)}.')
    check_fields(record, _NODE_FIELDS[kind])
    if not all(isinstance(role, str) and role for role in list_in(record, "roles")):
        raise ValueError('"roles" must list texts, such as "latents".')
    if kind == "pouch":
        return Pouch([name_from(column) for column in list_in(record, "columns")])
    return name_from(record["name"])


def _cpd(node: Hashable, record: dict, states: dict[Hashable, list], continuous: set) -> CPD:
    parents = _parents(node, record, "parents", states, "discrete node")
    k, p = math.prod(len(states[parent]) for parent in parents), len(columns_of(node))
    if node in states:
        table = array_in(record, "probabilities", (k, len(states[node])))
        check_table(node, table)
        return cpd_from_table(node, parents, table, states)
    inputs = _parents(node, record, "continuous_parents", continuous, "continuous column")
    return ConditionalGaussianCPD(
        Pouch(list(columns_of(node))),
        array_in(record, "means", (k, p)),
        array_in(record, "covariances", (k, p, p)),
        parents,
        states,
        continuous_evidence=inputs,
        coefficients=array_in(record, "coefficients", (k, p, len(inputs))),
    )


def _parents(node: Hashable, record: dict, field: str, allowed: Any, kind: str) -> list[Hashable]:
    parents = [name_from(name) for name in list_in(record, field)]
    for parent in parents:
        if parent not in allowed or parent in columns_of(node) or parents.count(parent) > 1:
            raise ValueError(f'{quote(parent)} in "{field}" is not one more {kind} of the file.')
    return parents
