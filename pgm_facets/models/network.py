"""A hybrid network's CPDs, and the edits that change them along with the graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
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
from pgm_facets.models.network_graph import NetworkGraph
from pgm_facets.models.pouch_dag import unsupported

_CONVERTIBLE = (DirectedModel, DiscreteBayesianNetwork, LinearGaussianBayesianNetwork)

_refused = partial(unsupported, "HybridBayesianNetwork")


class Network(NetworkGraph):
    """A `HybridBayesianNetwork` without the verbs that call on the rest of the package."""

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
        """The network in which `nodes` have no parents, as under an intervention.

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
