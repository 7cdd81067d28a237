"""A DAG with a CPD on each node: what latent trees and hybrid networks have in common."""

from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import networkx as nx
from pgmpy.factors.discrete import TabularCPD

from pgm_facets.data.schema import Schema, Traits
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import states_of
from pgm_facets.models.pouch_dag import PouchDAG


class DirectedModel(PouchDAG):
    """A graph, its CPDs, and what is known of the columns that they describe."""

    def __init__(self) -> None:
        super().__init__()
        self._cpds: dict[Hashable, CPD] = {}
        self.column_notes: dict[Hashable, str] = {}
        self.column_labels: dict[Hashable, str] = {}
        self._traits: dict[Hashable, Traits] = {}

    def _inherit(self, other: Any, names: Mapping | None = None) -> None:
        """Take from `other` what no CPD holds. `names` has the new name of all that changed."""
        self.graph.update(deepcopy(other.graph))
        self.column_notes = renamed(other.column_notes, names)
        self.column_labels = renamed(other.column_labels, names)
        self._traits = renamed(other._traits, names)

    @property
    def cpds(self) -> list[CPD]:
        """The CPDs in node order."""
        return [self._cpds[node] for node in self if node in self._cpds]

    @property
    def states(self) -> dict[Hashable, list]:
        """The states of each discrete node."""
        tables = (cpd for cpd in self.cpds if isinstance(cpd, TabularCPD))
        return {cpd.variable: list(states_of(cpd)) for cpd in tables}

    @property
    def schema(self) -> Schema:
        """The columns that the model describes, and the categories of the categorical ones."""
        latents = self.latents
        observed = [node for node in self if node not in latents]
        return Schema(
            self._in_table_order(observed),
            {
                node: tuple(states_of(self._table(node)))
                for node in observed
                if not self._is_continuous(node)
            },
            dict(self.column_notes),
            dict(self.column_labels),
            dict(self._traits),
        )

    def _in_table_order(self, nodes: Iterable[Hashable]) -> tuple[Hashable, ...]:
        """The columns of the nodes as the training table had them, and then any others."""
        place = {column: i for i, column in enumerate(self.column_notes)}
        columns = [column for node in nodes for column in columns_of(node)]
        return tuple(sorted(columns, key=lambda column: place.get(column, len(place))))

    def _is_continuous(self, node: Hashable) -> bool:
        return isinstance(node, Pouch) or isinstance(self._cpds.get(node), ConditionalGaussianCPD)

    def _attach(self, node: Hashable, cpd: CPD) -> None:
        self._cpds[node] = cpd
        n_states = cpd.variable_card if isinstance(cpd, TabularCPD) else 0
        if node in self._traits and self._traits[node].n_levels > n_states:
            # These are other categories than those of the scale.
            self._traits[node] = replace(self._traits[node], n_levels=0, is_ordinal=False)

    def get_cpds(self, node: Hashable | None = None) -> Any:
        """The CPD of a node (None if it has none yet), or a list of all CPDs.

        Parameters
        ----------
        node : a latent, a column or a pouch, optional
        """
        return self.cpds if node is None else self._cpds.get(self._node_of(node))

    def remove_cpds(self, *cpds: CPD | Hashable) -> None:
        """Detach CPDs, given as they are or by their nodes."""
        for node in [self._node_of(cpd.variable if isinstance(cpd, CPD) else cpd) for cpd in cpds]:
            self._cpds.pop(node, None)

    def get_cardinality(self, node: Hashable | None = None) -> Any:
        """The number of states of a discrete node, or a dict of them all.

        Parameters
        ----------
        node : a discrete node, optional
        """
        if node is None:
            return {name: len(states) for name, states in self.states.items()}
        return int(self._table(node).variable_card)

    def _table(self, node: Hashable) -> TabularCPD:
        if self._is_continuous(self._node_of(node)):
            raise ValueError(f"{node!r} is continuous, so it has no states.")
        if (cpd := self.get_cpds(node)) is None:
            raise ValueError(f"{node!r} has no CPD: give it one with add_cpds, or call fit.")
        return cpd

    def copy(self, as_view: bool = False) -> Self:
        """A copy that shares nothing with this model.

        Parameters
        ----------
        as_view : bool, default=False
            As in networkx: give a read-only view of the graph instead, without the CPDs.
        """
        if as_view:
            return nx.graphviews.generic_graph_view(self)
        twin = type(self)()
        twin.add_nodes_from((node, deepcopy(data)) for node, data in self.nodes(data=True))
        edges = ((u, v, deepcopy(data)) for u, v, data in self.edges(data=True))
        nx.DiGraph.add_edges_from(twin, edges)
        twin._cpds = {node: deepcopy(cpd) for node, cpd in self._cpds.items() if node in self}
        twin._inherit(self)
        return twin


def renamed(values: Mapping, names: Mapping | None) -> dict:
    """A copy in which the keys that `names` lists have their new names."""
    return {(names or {}).get(name, name): value for name, value in values.items()}
