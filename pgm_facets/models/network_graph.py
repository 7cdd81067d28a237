"""The graph of a hybrid network, whose edges may name columns inside pouches."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models import network_checks as checks
from pgm_facets.models.directed_model import DirectedModel
from pgm_facets.models.plain_dag import PlainDAG

_COLUMNS = "columns"  # the attribute of an edge that leaves from only some columns of a pouch


class NetworkGraph(DirectedModel):
    """Every edit checks all that it is given before it changes anything."""

    def __init__(
        self,
        ebunch: Iterable[Sequence] | None = None,
        latents: Iterable[Hashable] | None = None,
        *,
        roles: Mapping[str, Iterable[Hashable]] | None = None,
    ) -> None:
        super().__init__()
        self.add_edges_from(() if ebunch is None else ebunch)
        for role, names in [("latents", latents), *(roles or {}).items()]:
            self.with_role(role, list(map(self._whole_node, self._listed(names))), inplace=True)

    def _whole_node(self, name: Hashable) -> Hashable:
        if columns_of(name) != columns_of(node := self._node_of(name)):
            raise ValueError(f"{name!r} is only a part of {node}: name the whole pouch.")
        return node

    def add_edge(
        self, u: Hashable, v: Hashable, weight: float | None = None, **attributes: Any
    ) -> None:
        """Make one node a parent of another, which then needs a new CPD or `fit`.

        Parameters
        ----------
        u, v : hashable
            The parent and the child; new nodes are added. A column inside a pouch may be a parent
            on its own. As a child it stands for its whole pouch.
        weight : float, optional
        **attributes
            As in networkx.
        """
        self.add_edges_from([(u, v)], None if weight is None else [weight], **attributes)

    def add_edges_from(
        self, ebunch: Iterable[Sequence], weights: Sequence[float] | None = None, **attributes: Any
    ) -> None:
        """Add all of the edges, or none if one is refused.

        Parameters
        ----------
        ebunch : iterable of (parent, child)
            Each as in `add_edge`.
        weights : list of float, optional
        **attributes
            As in networkx.
        """
        edges = [tuple(edge) for edge in ebunch]
        home = self._homes([name for edge in edges for name in edge[:2]])
        new = PlainDAG()
        resolved = [(home[u], home[v], *rest) for u, v, *rest in edges]
        new.add_edges_from(resolved, weights, **attributes)
        checks.check_acyclic([*self.edges, *new.edges])
        continuous = {node for node in new if self._is_continuous(node)}
        checks.check_kinds(new.edges, continuous, self._cpds.keys() - continuous)

        for u, v, *_ in edges:
            edge = home[u], home[v]
            before = self._columns_on(*edge) if edge in self.edges else ()
            data = new.edges[edge]
            nx.DiGraph.add_edges_from(self, [(*edge, data)])
            self._set_columns(*edge, {*before, *data.get(_COLUMNS, columns_of(u))})

    def _homes(self, names: Sequence[Hashable]) -> dict[Hashable, Hashable]:
        """The node that each name stands for: an old one, or else a new pouch, or else itself."""
        pouches = [name for name in names if isinstance(name, Pouch)]
        fresh: dict[Hashable, Pouch] = {}
        for pouch in pouches:
            if (node := self._find_node(pouch)) is not None and self._is_continuous(node):
                continue
            for column in pouch:
                if self._find_node(column) is not None or fresh.setdefault(column, pouch) != pouch:
                    raise ValueError(f"{pouch} cannot be added: another node has {column!r}.")
        found = {name: self._find_node(name) for name in names}
        return {n: fresh.get(n, n) if node is None else node for n, node in found.items()}

    def _columns_on(self, parent: Hashable, child: Hashable) -> tuple[Hashable, ...]:
        """Those of the parent's columns that the child depends on."""
        return self.edges[parent, child].get(_COLUMNS, columns_of(parent))

    def _set_columns(self, parent: Hashable, child: Hashable, names: Collection[Hashable]) -> None:
        columns = tuple(column for column in columns_of(parent) if column in names)
        self.edges[parent, child].pop(_COLUMNS, None)
        if 0 < len(columns) < len(columns_of(parent)):
            self.edges[parent, child][_COLUMNS] = columns

    def _parents_of(
        self, node: Hashable, continuous: Collection[Hashable]
    ) -> tuple[list[Hashable], list[Hashable]]:
        """By the graph: the discrete parents, and the columns of those that are `continuous`."""
        parents = self.pred[node]
        columns = [
            c for each in parents if each in continuous for c in self._columns_on(each, node)
        ]
        return [parent for parent in parents if parent not in continuous], columns

    def has_edge(self, u: Hashable, v: Hashable) -> bool:
        """Whether there is such an edge.

        Parameters
        ----------
        u, v : hashable
            As in `add_edge`.
        """
        edge = self._find_node(u), self._find_node(v)
        return edge in self.edges and not set(columns_of(u)).isdisjoint(self._columns_on(*edge))

    def remove_edge(self, u: Hashable, v: Hashable) -> None:
        """Remove an edge. The child then needs a new CPD or `fit`.

        Parameters
        ----------
        u, v : hashable
            As in `add_edge`.
        """
        if not self.has_edge(u, v):
            raise ValueError(f"There is no edge from {u!r} to {v!r}.")
        edge = self._node_of(u), self._node_of(v)
        if rest := set(self._columns_on(*edge)).difference(columns_of(u)):
            self._set_columns(*edge, rest)
        else:
            super().remove_edge(*edge)

    def remove_edges_from(self, ebunch: Iterable[Sequence]) -> None:
        """Remove those of the edges that exist.

        Parameters
        ----------
        ebunch : iterable of (parent, child)
        """
        for u, v, *_ in list(ebunch):
            if self.has_edge(u, v):
                self.remove_edge(u, v)

    def minimal_dseparator(
        self, start: Hashable, end: Hashable, include_latents: bool = False
    ) -> set[Hashable] | None:
        """A smallest set of nodes that separates two others, as in pgmpy.

        Parameters
        ----------
        start, end : hashable
            A column stands for its pouch.
        include_latents : bool
            Whether latents may be in the set.
        """
        return super().minimal_dseparator(self._node_of(start), self._node_of(end), include_latents)
