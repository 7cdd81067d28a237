"""The pouch latent tree model of Poon et al. (2013)."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, JunctionTree, LinearGaussianBayesianNetwork

from pgm_facets.data.schema import Schema
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import states_of
from pgm_facets.models import checks, conversions, edits
from pgm_facets.models.graph import PouchGraph

CPD: TypeAlias = TabularCPD | ConditionalGaussianCPD


class LatentTreeModel(PouchGraph):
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
    column_notes : dict
        How each column of the training table was treated, in that table's order.
    """

    def __init__(
        self,
        ebunch: Iterable[tuple[Hashable, Hashable]] | None = None,
        latents: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__(ebunch, latents)
        self._cpds: dict[Hashable, CPD] = {}
        self.column_notes: dict[Hashable, str] = {}

    @classmethod
    def _from_cpds(cls, cpds: Sequence[CPD], latents: Iterable[Hashable]) -> Self:
        """The model with the nodes of the CPDs, in their order, and the edges that they imply."""
        model = cls()
        model.add_nodes_from(cpd.variable for cpd in cpds)
        model.latents = set(latents)
        model.add_edges_from((parent, cpd.variable) for cpd in cpds for parent in cpd.variables[1:])
        model._cpds = {cpd.variable: cpd for cpd in cpds}
        return model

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
        place = {column: i for i, column in enumerate(self.column_notes)}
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
            parent = self._parent(node)
            total += per_state * (1 if parent is None else self.get_cardinality(parent))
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
        return self.cpds if node is None else self._cpds.get(self._node_of(node))

    def remove_cpds(self, *cpds: CPD | Hashable) -> None:
        """Detach CPDs, given as they are or by their nodes."""
        for cpd in cpds:
            self._cpds.pop(self._node_of(cpd.variable if isinstance(cpd, CPD) else cpd), None)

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

    def copy(self) -> Self:
        """A copy that shares nothing with this model."""
        twin = type(self)()
        twin.add_nodes_from((node, deepcopy(data)) for node, data in self.nodes(data=True))
        twin.add_edges_from(self.edges)
        twin._cpds = {cpd.variable: deepcopy(cpd) for cpd in self.cpds}
        twin.column_notes = dict(self.column_notes)
        return twin

    def reroot(self, root: Hashable) -> "LatentTreeModel":
        """A copy with the latent `root` at the top, and the same distribution."""
        return edits.reroot(self, root)

    def regularize(self) -> "LatentTreeModel":
        """A copy without redundant latents and states, and the same distribution of the columns.

        A latent next to a pouch is never redundant. One that shrinks gets new states C1, C2, ...
        """
        return edits.regularize(self)

    def rename(
        self,
        names: Mapping[Hashable, Hashable] | None = None,
        *,
        states: Mapping[Hashable, Mapping | Sequence] | None = None,
    ) -> "LatentTreeModel":
        """A copy with new names for latents, columns and states.

        Parameters
        ----------
        names : dict, optional
            ``{old name: new name}``.
        states : dict, optional
            For a latent or a categorical column, by either name: ``{old state: new state}`` or a
            list of all its new states.
        """
        return edits.rename(self, names or {}, states or {})

    def fit(self, data: Any, estimator: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the CPDs of this tree in place, by default with ``LatentTreeEM()``."""
        from pgm_facets.estimators.latent_tree_em import LatentTreeEM

        estimator = LatentTreeEM() if estimator is None else estimator
        if isinstance(estimator, type) or not hasattr(estimator, "fit"):
            raise TypeError(f"estimator must be one such as LatentTreeEM(), not {estimator!r}.")
        self.add_cpds(*estimator.fit(self, data, sample_weight=sample_weight).parameters_)
        return self

    def predict(self, data: Any) -> pd.DataFrame:
        """The most probable cluster of each row: a categorical column for each facet.

        `data` is a DataFrame or a 2-D array, and may have missing cells. Its index is kept.
        """
        from pgm_facets.inference import prediction

        return prediction.predict(self, data)

    def predict_probability(self, data: Any) -> pd.DataFrame:
        """P(cluster | row), with a (latent, state) MultiIndex as columns; see `predict`."""
        from pgm_facets.inference import prediction

        return prediction.predict_probability(self, data)

    def log_likelihood(self, data: Any, sample_weight: ArrayLike | None = None) -> float:
        """The weighted sum of log p(row), with missing cells summed out."""
        from pgm_facets.inference import prediction

        return prediction.weighted_log_likelihood(self, data, sample_weight)[0]

    def bic_score(self, data: Any, sample_weight: ArrayLike | None = None) -> float:
        """Log-likelihood - d/2 log N, where N is the sum of the weights. Higher is better."""
        from pgm_facets.inference import prediction

        total, weight = prediction.weighted_log_likelihood(self, data, sample_weight)
        if not weight:
            raise ValueError("BIC needs at least one row.")
        return total - self.n_parameters / 2 * math.log(weight)

    def impute(self, data: Any) -> pd.DataFrame:
        """A copy of `data` with each missing cell of a modelled column filled in.

        A continuous cell gets its mean given the rest of the row, a categorical cell its most
        probable category.
        """
        from pgm_facets.inference import imputation

        return imputation.impute(self, data)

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
        from pgm_facets.inference import sampling

        rng = np.random.default_rng(seed)
        return sampling.simulate(self, n_samples, evidence, include_latents, rng)

    def summary(self) -> str:
        """Each facet, its clusters, and what sets them apart, as text."""
        from pgm_facets.interpret.summary import summarize

        return summarize(self)

    def _repr_svg_(self) -> str | None:
        """The tree, for notebooks. A graph that is no latent tree yet is shown as text."""
        from pgm_facets.interpret.plots.tree import tree_svg

        try:
            return tree_svg(self)
        except ValueError:
            return None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.json`` file, which is exact, or a ``.bif`` file for other programs."""
        from pgm_facets.readwrite.model_files import save_model

        save_model(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "LatentTreeModel":
        """Read a ``.json`` or ``.bif`` file. If it is damaged, the ValueError says where."""
        from pgm_facets.readwrite.model_files import load_model

        return load_model(path)

    def to_discrete_bayesian_network(
        self,
        *,
        continuous: Literal["bin", "drop"] | None = None,
        bins: int | Mapping[Hashable, int | ArrayLike] = conversions.DEFAULT_BINS,
    ) -> DiscreteBayesianNetwork:
        """The model as a pgmpy network, which is exact if it has no continuous columns.

        Parameters
        ----------
        continuous : {"bin", "drop"}
            Needed if there are continuous columns. "drop" sums them out. "bin" makes each a
            categorical leaf, which loses the correlations inside a pouch; the edges are in
            ``network.graph["bin_edges"]``.
        bins : int or dict
            The number of about equally likely bins, or by column a number or a list of cut points.
        """
        return conversions.to_discrete_bayesian_network(self, continuous, bins)

    @classmethod
    def from_discrete_bayesian_network(cls, network: DiscreteBayesianNetwork) -> Self:
        """The model of a tree-shaped network. If it marks no latents, its inner nodes are those."""
        model = cls()
        model.add_nodes_from(network)
        model.add_edges_from(network.edges)
        model.latents = network.latents or {parent for parent, _ in network.edges}
        model.add_cpds(*(deepcopy(cpd) for cpd in network.get_cpds()))
        model.check_model()
        return model

    def to_linear_gaussian_bayesian_network(
        self, states: Mapping[Hashable, Any]
    ) -> LinearGaussianBayesianNetwork:
        """The continuous columns given ``{latent: state}`` for each latent that has a pouch."""
        return conversions.to_linear_gaussian_bayesian_network(self, states)

    def to_junction_tree(self) -> JunctionTree:
        """A pgmpy junction tree of the latents and the categorical columns."""
        return conversions.to_junction_tree(self)
