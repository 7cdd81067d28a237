"""A hybrid network's graph and CPDs, and the edits that keep the two in step."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, Self, TypeVar

import networkx as nx
import numpy as np
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import DiscreteBayesianNetwork, LinearGaussianBayesianNetwork

from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD, continuous_parents, discrete_parents, with_parents
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models import network_checks as checks
from pgm_facets.models.directed_model import DirectedModel
from pgm_facets.models.plain_dag import PlainDAG
from pgm_facets.models.pouch_dag import unsupported

_COLUMNS = "columns"  # the attribute of an edge that leaves from only some columns of a pouch
_CONVERTIBLE = (DirectedModel, DiscreteBayesianNetwork, LinearGaussianBayesianNetwork)

_refused = partial(unsupported, "HybridBayesianNetwork")


class Network(DirectedModel):
    """A `HybridBayesianNetwork` without the verbs that call on the rest of the package.

    Every edit checks all that it is given before it changes anything.
    """

    def __init__(
        self, ebunch: Iterable[Sequence] | None = None, latents: Iterable[Hashable] | None = None
    ) -> None:
        super().__init__()
        self.add_edges_from(() if ebunch is None else ebunch)
        names = self._listed(latents)
        for name in names:
            if columns_of(name) != columns_of(self._node_of(name)):
                raise ValueError(
                    f"{name!r} is in {self._node_of(name)}, which is latent as a whole."
                )
        self.latents = {self._node_of(name) for name in names}

    @classmethod
    def from_network(cls, network: Any) -> Self:
        """A copy of another network: its nodes, edges, latents, and any CPDs that it has.

        Parameters
        ----------
        network : DiscreteBayesianNetwork, LinearGaussianBayesianNetwork or LatentTreeModel
        """
        if not isinstance(network, _CONVERTIBLE):
            raise TypeError(
                "Expected a DiscreteBayesianNetwork, a LinearGaussianBayesianNetwork, a "
                f"LatentTreeModel or a HybridBayesianNetwork, not a {type(network).__name__}."
            )
        hybrid = cls()
        hybrid.add_nodes_from(network)
        for role, nodes in network.get_role_dict().items():
            hybrid.with_role(role, nodes, inplace=True)
        hybrid.add_edges_from(
            (u, v, {key: value for key, value in deepcopy(data).items() if value is not None})
            for u, v, data in network.edges(data=True)
        )
        hybrid.add_cpds(*deepcopy(network.cpds))
        if isinstance(network, DirectedModel):
            hybrid._inherit(network)
        return hybrid

    @classmethod
    def _from_cpds(cls, cpds: Mapping[Hashable, CPD]) -> Self:
        """The network of `{node: its CPD}`, with the edges that the CPDs imply."""
        network = cls()
        network.add_nodes_from(cpds)
        network.add_edges_from((name, node) for node in cpds for name in cpds[node].variables[1:])
        network.add_cpds(*cpds.values())
        return network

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

    def remove_node(self, node: Hashable) -> None:
        """Remove a node, or one column of a pouch.

        As in pgmpy, its children's CPDs are averaged over its states, with equal weights. A
        continuous parent is held at a typical value. Neither keeps the distribution: call `fit`.

        Parameters
        ----------
        node : hashable
        """
        self.remove_nodes_from([node])

    def remove_nodes_from(self, nodes: Iterable[Hashable]) -> None:
        """Remove several nodes.

        Parameters
        ----------
        nodes : iterable
            Each as in `remove_node`.
        """
        doomed = self._set_apart(list(nodes))
        self._cut([edge for node in doomed for edge in self.out_edges(node)])
        self.remove_cpds(*doomed)
        super().remove_nodes_from(doomed)

    def do(self, nodes: Hashable | Iterable[Hashable], inplace: bool = False) -> Self:
        """The network in which `nodes` have no parents, as under an intervention (Pearl, 2009).

        Give their values as evidence to a query on the result. As in pgmpy, their CPDs become
        averages over the old parents, and only stand in until then.

        Parameters
        ----------
        nodes : hashable or list
            A column inside a pouch leaves it: no arrow joins a pouch's columns, so the others keep
            their distribution.
        inplace : bool
            Whether to change this network rather than a copy.
        """
        if isinstance(nodes, dict):
            raise TypeError(
                f"do takes nodes, not their values: query network.do({list(nodes)}) with the "
                "values as evidence, or call simulate(do=...)."
            )
        network = self if inplace else self.copy()
        chosen = network._set_apart(self._listed(nodes))
        network._cut([edge for node in chosen for edge in network.in_edges(node)])
        return network

    def _set_apart(self, names: Sequence[Hashable]) -> list[Hashable]:
        """A node for each name: a column that shares its pouch is split off."""
        for name in names:
            self._node_of(name)
        columns = dict.fromkeys(column for name in names for column in columns_of(name))
        for pouch in dict.fromkeys(map(self._node_of, columns)):
            if rest := [column for column in columns_of(pouch) if column not in columns]:
                self._split(
                    pouch, [Pouch([c for c in columns_of(pouch) if c in columns]), Pouch(rest)]
                )
        return list(dict.fromkeys(map(self._node_of, columns)))

    def _split(self, pouch: Hashable, parts: list[Pouch]) -> None:
        cpd = self._cpds.pop(pouch, None)
        self.add_nodes_from((part, deepcopy(self.nodes[pouch])) for part in parts)
        for part in parts:
            parents = self.pred[pouch].items()
            nx.DiGraph.add_edges_from(self, [(parent, part, data) for parent, data in parents])
            for child, data in self.succ[pouch].items():
                if columns := set(self._columns_on(pouch, child)).intersection(part):
                    nx.DiGraph.add_edges_from(self, [(part, child, data)])
                    self._set_columns(part, child, columns)
            if cpd is not None:
                others = [column for column in columns_of(pouch) if column not in part]
                self._cpds[part] = cpd.marginalize(others, inplace=False)
        super().remove_node(pouch)

    def _cut(self, edges: Sequence[tuple[Hashable, Hashable]]) -> None:
        """Remove edges, and their parents from the children's CPDs."""
        typical = self._typical_values()
        for child in {child for _, child in edges} & self._cpds.keys():
            cpd, gone = (
                self._cpds[child],
                {c for u, v in edges if v == child for c in columns_of(u)},
            )
            discrete = {n: cpd.state_names[n] for n in discrete_parents(cpd) if n not in gone}
            continuous = [name for name in continuous_parents(cpd) if name not in gone]
            self._cpds[child] = with_parents(cpd, discrete, continuous, typical)
        super().remove_edges_from(edges)

    def _typical_values(self) -> dict[Hashable, float]:
        """Each continuous column's mean, if all states of discrete parents were equally likely."""
        typical: dict[Hashable, float] = {}
        for cpd in map(self._cpds.get, nx.topological_sort(self)):
            if isinstance(cpd, ConditionalGaussianCPD):
                inputs = np.array([typical.setdefault(c, 0.0) for c in cpd.continuous_evidence])
                means = (cpd.means + cpd.coefficients @ inputs).mean(axis=0)
                typical.update(zip(cpd.variable, means.tolist(), strict=True))
        return typical

    def add_cpds(self, *cpds: CPD | LinearGaussianCPD) -> None:
        """Attach CPDs to their nodes, in place of any that these had.

        Parameters
        ----------
        *cpds : TabularCPD, ConditionalGaussianCPD or LinearGaussianCPD
            The last is converted to the second. Either makes its node continuous.
        """
        converted = [_as_conditional(c) if isinstance(c, LinearGaussianCPD) else c for c in cpds]
        new = {checks.node_for(self, cpd): cpd for cpd in converted}
        edges = [edge for node in new for edge in (*self.in_edges(node), *self.out_edges(node))]
        known = {node: new.get(node, self._cpds.get(node)) for edge in edges for node in edge}
        continuous = {
            node
            for node, cpd in known.items()
            if isinstance(node, Pouch) or isinstance(cpd, ConditionalGaussianCPD)
        }
        discrete = {node for node, cpd in known.items() if cpd is not None} - continuous
        checks.check_kinds(edges, continuous, discrete)
        for node, cpd in new.items():
            self._attach(node, cpd)
            for parent in self.pred[node]:  # the CPD says which of a pouch's columns it uses
                if used := set(continuous_parents(cpd)).intersection(columns_of(parent)):
                    self._set_columns(parent, node, used)

    def check_model(self) -> bool:
        """Return True, or raise a ValueError that says what is wrong with the graph or a CPD."""
        checks.check_structure(self)
        continuous = {node for node in self if self._is_continuous(node)}
        checks.check_kinds(self.edges, continuous, self._cpds.keys() - continuous)
        for node in self:
            if node not in self._cpds:
                raise ValueError(f"{node!r} has no CPD: give it one with add_cpds, or call fit.")
        states = self.states
        for node in self:
            checks.check_cpd(node, self._cpds[node], *self._parents_of(node, continuous), states)
        return True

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

    to_junction_tree = _refused("to_junction_tree", "pgmpy's cannot hold it; use HuginPropagation")
    get_random = staticmethod(_refused("get_random", "pass one of pgmpy's to from_network"))


def _as_conditional(cpd: LinearGaussianCPD) -> ConditionalGaussianCPD:
    intercept, *slopes = np.ravel(cpd.beta)
    return ConditionalGaussianCPD(
        Pouch([cpd.variable]),
        intercept,
        cpd.std**2,
        continuous_evidence=cpd.evidence,
        coefficients=slopes,
    )


AnyNetwork = TypeVar("AnyNetwork", bound=Network)
