"""The pouch latent tree model of Poon et al. (2013)."""

from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG
from pgmpy.factors.discrete import TabularCPD

from pgm_facets.data.schema import Schema
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import states_of
from pgm_facets.models import checks, sampling

CPD = TabularCPD | ConditionalGaussianCPD


class LatentTreeModel(DAG):
    """A tree of discrete latents, each a clustering of the rows, with the columns as leaves.

    A leaf is one categorical column or a `Pouch` of continuous columns. Pouches carry a
    `ConditionalGaussianCPD`, all other nodes a `TabularCPD`.

    Parameters
    ----------
    ebunch : iterable of (parent, child), optional
    latents : iterable, optional
        By default, the nodes that have children in `ebunch`. A list also sets the order of
        `facets`.

    Attributes
    ----------
    column_order : tuple
        The columns in the order of the training table. Any that it lacks follow in node order.
    column_notes : dict
        How columns of the training table were treated, where that is worth saying.
    """

    def __init__(
        self,
        ebunch: Iterable[tuple[Hashable, Hashable]] | None = None,
        latents: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__()
        self._cpds: dict[Hashable, CPD] = {}
        self.column_order: tuple[Hashable, ...] = ()
        self.column_notes: dict[Hashable, str] = {}

        edges = [] if ebunch is None else list(ebunch)
        if latents is None:
            latents = [edge[0] for edge in edges]
        elif isinstance(latents, str):
            latents = [latents]
        if not isinstance(latents, set | frozenset):
            latents = list(latents)
            self.add_nodes_from(latents)
        self.add_edges_from(edges)
        self.add_nodes_from(latents)
        self.latents = set(latents)
        if not nx.is_directed_acyclic_graph(self):
            raise ValueError(f"The edges form a cycle: {nx.find_cycle(self)}.")

    @property
    def facets(self) -> tuple[Hashable, ...]:
        """The latents in node order, which for a learned model is strongest first."""
        return tuple(self.get_role("latents"))

    @property
    def pouches(self) -> tuple[Pouch, ...]:
        """The leaves that hold continuous columns."""
        return tuple(node for node in self if isinstance(node, Pouch))

    @property
    def cpds(self) -> list[CPD]:
        """The CPDs in node order."""
        return [self._cpds[node] for node in self if node in self._cpds]

    @property
    def states(self) -> dict[Hashable, list]:
        """The states of each latent and categorical column."""
        tables = (cpd for cpd in self.cpds if isinstance(cpd, TabularCPD))
        return {cpd.variable: list(states_of(cpd)) for cpd in tables}

    @property
    def schema(self) -> Schema:
        """The columns that the model describes, and the categories of the categorical ones."""
        latents = self.latents
        leaves = [node for node in self if node not in latents]
        place = {column: i for i, column in enumerate(self.column_order)}
        columns = [column for leaf in leaves for column in columns_of(leaf)]
        return Schema(
            tuple(sorted(columns, key=lambda column: place.get(column, len(place)))),
            {
                leaf: tuple(states_of(self._table(leaf)))
                for leaf in leaves
                if not isinstance(leaf, Pouch)
            },
            dict(self.column_notes),
        )

    @property
    def n_parameters(self) -> int:
        """The number of free parameters, the d of BIC."""
        total = 0
        for node in self:
            if isinstance(node, Pouch):
                per_state = len(node) * (len(node) + 3) // 2
            else:
                per_state = self.get_cardinality(node) - 1
            parents = self.get_parents(node)
            total += per_state * (self.get_cardinality(parents[0]) if parents else 1)
        return total

    def add_cpds(self, *cpds: CPD) -> None:
        """Attach CPDs to their nodes, in place of any that these had.

        A leaf with a bare column name becomes a `Pouch` when it gets a `ConditionalGaussianCPD`.
        """
        for cpd in cpds:
            if not isinstance(cpd, CPD):
                raise ValueError(
                    "Only a TabularCPD or a ConditionalGaussianCPD can be added, "
                    f"not a {type(cpd).__name__}."
                )
            node = cpd.variable
            if isinstance(node, Pouch) and len(node) == 1 and node.variables[0] in self:
                self._pouch_leaf(node.variables[0])
            checks.check_scope(self, cpd)
            self._cpds[node] = cpd

    def _pouch_leaf(self, column: Hashable) -> None:
        if self.succ[column] or "latents" in self.nodes[column].get("roles", ()):
            raise ValueError(f"{column!r} is not an observed leaf, so it needs a TabularCPD.")
        self._cpds.pop(column, None)
        self.add_node(Pouch([column]), **self.nodes[column])
        self.add_edges_from((parent, Pouch([column])) for parent in self.pred[column])
        self.remove_node(column)

    def get_cpds(self, node: Hashable | None = None) -> Any:
        """The CPD of a node (None if it has none yet), or a list of all CPDs."""
        if node is None:
            return self.cpds
        if node not in self:
            homes = (pouch for pouch in self.pouches if node in pouch.variables)
            if (pouch := next(homes, None)) is None:
                raise ValueError(f"{node!r} is not in the model.")
            node = pouch
        return self._cpds.get(node)

    def get_cardinality(self, node: Hashable | None = None) -> Any:
        """The number of states of a discrete node, or a dict of them all."""
        if node is None:
            return {name: len(states) for name, states in self.states.items()}
        return int(self._table(node).variable_card)

    def _table(self, node: Hashable) -> TabularCPD:
        cpd = self.get_cpds(node)
        if isinstance(node, Pouch) or isinstance(cpd, ConditionalGaussianCPD):
            raise ValueError(f"{node!r} is continuous, so it has no states.")
        if cpd is None:
            raise ValueError(f"{node!r} has no CPD: give it one with add_cpds, or call fit.")
        return cpd

    def check_model(self) -> bool:
        """Return True, or raise a ValueError that says what is wrong with the tree or a CPD."""
        checks.check_structure(self)
        checks.check_parameters(self)
        return True

    def copy(self) -> "LatentTreeModel":
        """A copy that shares nothing with this model."""
        twin = type(self)()
        twin.add_nodes_from((node, deepcopy(data)) for node, data in self.nodes(data=True))
        twin.add_edges_from(self.edges)
        twin._cpds = {cpd.variable: cpd.copy() for cpd in self.cpds}
        twin.column_order, twin.column_notes = self.column_order, dict(self.column_notes)
        return twin

    def simulate(
        self,
        n_samples: int = 10,
        *,
        evidence: Mapping[Hashable, Any] | None = None,
        include_latents: bool = False,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame:
        """Draw rows from the model.

        Parameters
        ----------
        n_samples : int
        evidence : dict, optional
            Values of columns or latents. The rows are exact draws from the distribution given them.
        include_latents : bool
            Add a column for each latent.
        seed : int or numpy.random.Generator, optional
        """
        rng = np.random.default_rng(seed)
        return sampling.simulate(self, n_samples, evidence, include_latents, rng)
