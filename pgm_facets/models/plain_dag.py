"""pgmpy's DAG, without the two habits that networkx's functions trip over."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import networkx as nx
from pgmpy.base import DAG


class _NodeAttributes(dict):
    """pgmpy looks up a node's "roles" as a set. File writers list `items`, and need text."""

    def items(self) -> Any:
        roles = {"roles": " ".join(sorted(map(str, self["roles"])))} if "roles" in self else {}
        return (self | roles).items()

    def copy(self) -> Self:
        return type(self)(self)

    def __reduce__(self) -> tuple:
        return type(self), (dict(self),)  # the default would go through `items`


class PlainDAG(DAG):
    """An edge has a weight only if it is given one, and may have any other attribute.

    pgmpy gives each the weight None, which no layout or algorithm can add up.
    """

    @staticmethod
    def node_attr_dict_factory() -> dict:
        return _NodeAttributes()

    def __setstate__(self, state: dict) -> None:
        self.__dict__.update(state)
        for node, attributes in self._node.items():
            if not isinstance(attributes, _NodeAttributes):  # a pickle of the first release
                self._node[node] = _NodeAttributes(attributes)
                for edge in self._succ[node].values():
                    if edge.get("weight") is None:
                        edge.pop("weight", None)

    def add_edge(
        self, u: Hashable, v: Hashable, weight: float | None = None, **attributes: Any
    ) -> None:
        if weight is not None:
            attributes["weight"] = weight
        nx.DiGraph.add_edges_from(self, [(u, v, attributes)])

    def add_edges_from(
        self, ebunch: Iterable[Sequence], weights: Sequence[float] | None = None, **attributes: Any
    ) -> None:
        edges = list(ebunch)
        if weights:
            if len(weights) != len(edges):
                raise ValueError(f"There are {len(edges)} edges, but {len(weights)} weights.")
            edges = [(*edge[:2], weight) for edge, weight in zip(edges, weights, strict=True)]
        for u, v, *rest in edges:
            # A third item is a dict of attributes for networkx, and a weight for pgmpy.
            if rest and isinstance(rest[0], dict):
                nx.DiGraph.add_edges_from(self, [(u, v, attributes | rest[0])])
            else:
                self.add_edge(u, v, **attributes | ({"weight": rest[0]} if rest else {}))
