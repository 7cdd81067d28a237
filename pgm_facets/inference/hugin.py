"""Exact queries on a junction tree, for latent trees and for any hybrid network."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import networkx as nx
from pgmpy.factors.discrete import DiscreteFactor

from pgm_facets._lazy import cached
from pgm_facets.factors.mixture import MixtureFactor
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.inference.calibrated import Calibrated, check_answer_size
from pgm_facets.inference.continuous_answers import mixture_of
from pgm_facets.inference.evidence import (
    Evidence,
    check_possible,
    encode_evidence,
    encode_likelihoods,
)
from pgm_facets.inference.gaussian_groups import GaussianGroup, linked_nodes
from pgm_facets.inference.network_batch import NetworkPropagator, split_cpds
from pgm_facets.inference.tree_cliques import TreeCliques
from pgm_facets.models.conversions import clique_tree
from pgm_facets.models.hybrid_network import HybridBayesianNetwork
from pgm_facets.models.tree import LatentTree

_KEPT_TREES = 8  # which continuous columns are observed decides which junction tree is cheapest

VirtualEvidence = Iterable[DiscreteFactor] | None


class HuginPropagation:
    """Exact inference on a junction tree.

    Parameters
    ----------
    model : LatentTreeModel, HybridBayesianNetwork, or one of pgmpy's networks
        pgmpy's `DiscreteBayesianNetwork` and `LinearGaussianBayesianNetwork` are taken as they are.
        The model is copied, so later changes to it do not reach this object.

    Raises
    ------
    ValueError
        If the cliques would not fit in memory. It names the nodes of the largest.

    References
    ----------
    Jensen, Lauritzen and Olesen (1990). Bayesian updating in causal probabilistic networks by
    local computations. Computational Statistics Quarterly 4.

    Poon, Zhang, Liu and Liu (2013). Model-based clustering of high-dimensional data: variable
    selection versus facet determination. International Journal of Approximate Reasoning 54.

    Examples
    --------
    >>> from pgmpy.factors.discrete import TabularCPD
    >>> from pgm_facets import ConditionalGaussianCPD, HuginPropagation, LatentTreeModel
    >>> model = LatentTreeModel([("build", "height")])
    >>> build = {"build": ["slight", "tall"]}
    >>> model.add_cpds(
    ...     TabularCPD("build", 2, [[0.6], [0.4]], state_names=build),
    ...     ConditionalGaussianCPD("height", [165, 182], [36, 49], ["build"], build),
    ... )
    >>> inference = HuginPropagation(model)
    >>> inference.query(["build"], evidence={"height": 175}).values.round(2)
    array([0.42, 0.58])
    >>> inference.query(["height"], evidence={"build": "tall"}).mean()
    array([182.])
    """

    def __init__(self, model: Any) -> None:
        is_tree = isinstance(model, LatentTree)
        self.model = model.copy() if is_tree else HybridBayesianNetwork.from_network(model)
        self.model.check_model()
        self._states = self.model.states
        tables, self._gaussians = split_cpds(self.model.cpds)
        self._columns = {column for cpd in self._gaussians for column in cpd.variable}
        self._propagator_for = lru_cache(_KEPT_TREES)(partial(NetworkPropagator, tables))
        self._tree = TreeCliques(self.model) if is_tree else None
        self._calibrated: Calibrated | None = None
        if not is_tree:  # what is too large even with every column observed is refused at once
            self._propagator_for(linked_nodes(self._gaussians, self._columns, self._columns), ())

    def __reduce__(self) -> tuple:
        return type(self), (self.model,)

    def __setstate__(self, state: dict) -> None:
        """The first releases pickled more, but all of it follows from the model."""
        HuginPropagation.__init__(self, state["model"])

    @cached
    def junction_tree(self) -> nx.Graph:
        """A networkx graph of the cliques, which are tuples of nodes. Each edge has a `sepset`.

        A mixed clique holds a connected set of continuous nodes and their discrete parents. Those
        of a latent tree are ``(root,)``, and ``(parent, child)`` for each edge.
        """
        if self._tree is not None:
            return clique_tree(self.model)
        propagator = self._propagator_for(linked_nodes(self._gaussians, self._columns, ()), ())
        cliques, tree = [clique.variables for clique in propagator.cliques], nx.Graph()
        mixed = [
            (*group.parents, *(self.model._node_of(cpd.variable) for cpd in group.cpds))
            for group in propagator.groups
        ]
        edges = [(cliques[clique.parent], clique.variables) for clique in propagator.cliques[1:]]
        edges += zip((cliques[at] for at in propagator.group_cliques), mixed, strict=True)
        tree.add_nodes_from([*filter(None, cliques), *mixed])
        for u, v in edges if self._states else pairwise(mixed):
            tree.add_edge(u, v, sepset=tuple(node for node in u if node in v))
        return tree

    def calibrate(
        self, evidence: Evidence | None = None, virtual_evidence: VirtualEvidence = None
    ) -> None:
        """Pass the messages, so that `get_clique_beliefs` gives posteriors. Queries need no call.

        Parameters
        ----------
        evidence, virtual_evidence
            As in `query`.
        """
        self._calibrated = self._propagate(evidence, virtual_evidence)

    def get_clique_beliefs(self) -> dict[tuple, DiscreteFactor | MixtureFactor]:
        """Each clique's distribution, given the evidence of the last `calibrate`, if any.

        A mixed clique has a `MixtureFactor` over its unobserved columns. If all are observed, it
        has a `DiscreteFactor` over its discrete nodes, as any other clique does.
        """
        calibrated = self._calibrated or self._propagate(None, None)
        groups = self._groups(self._columns, calibrated)
        beliefs = {}
        for clique in self.junction_tree:
            names = [name for node in clique for name in columns_of(node)]
            names = [n for n in names if n in self._states or n not in calibrated.observed]
            beliefs[clique] = self._answer(names, calibrated, groups)
        return beliefs

    def probability_of_evidence(
        self,
        evidence: Evidence | None = None,
        virtual_evidence: VirtualEvidence = None,
        *,
        log: bool = False,
    ) -> float:
        """P(evidence): a density if any of it is continuous, and 0 if it is impossible.

        Parameters
        ----------
        evidence, virtual_evidence
            As in `query`. Virtual evidence multiplies in as it is given.
        log : bool
            Return the natural logarithm, which does not underflow.
        """
        total = self._propagate(evidence, virtual_evidence, must_be_possible=False).log_probability
        return total if log else math.exp(total)

    def query(
        self,
        variables: Iterable[Hashable],
        evidence: Evidence | None = None,
        virtual_evidence: VirtualEvidence = None,
        *,
        joint: bool = True,
        show_progress: bool = False,
    ) -> Any:
        """The exact distribution of `variables` given `evidence`.

        Parameters
        ----------
        variables : list
            Latents and columns from anywhere in the model. A `Pouch` stands for its unobserved
            columns.
        evidence : dict, optional
            States of discrete variables, and numbers for continuous ones. None and NaN mean
            unobserved.
        virtual_evidence : list of TabularCPD or DiscreteFactor, optional
            Each is on one discrete variable, and gives the likelihood of some uncertain
            observation in each of its states. Only the ratios matter.
        joint : bool
            If False, return a dict with the marginal of each variable.
        show_progress : bool
            Accepted, so that calls written for pgmpy run; there is no bar.

        Returns
        -------
        DiscreteFactor or MixtureFactor
            The Gaussian mixture if any variable is continuous.

        Raises
        ------
        ValueError
            If the evidence is impossible, or names something that the model lacks.
        """
        calibrated = self._propagate(evidence, virtual_evidence)
        names = self._queried(variables, calibrated.observed)
        groups = self._groups(self._columns.intersection(names), calibrated)
        if joint:
            return self._answer(names, calibrated, groups)
        return {name: self._answer([name], calibrated, groups) for name in names}

    def map_query(
        self,
        variables: Iterable[Hashable] | None = None,
        evidence: Evidence | None = None,
        virtual_evidence: VirtualEvidence = None,
        *,
        show_progress: bool = False,
    ) -> dict[Hashable, Any]:
        """The most probable joint state of discrete `variables`, with all others summed out.

        Parameters
        ----------
        variables : list, optional
            By default all discrete variables that are not in the evidence, however many.
        evidence, virtual_evidence, show_progress
            As in `query`.
        """
        calibrated = self._propagate(evidence, virtual_evidence)
        hidden = [name for name in self._states if name not in calibrated.observed]
        names = hidden if variables is None else self._queried(variables, calibrated.observed)
        if continuous := [name for name in names if name in self._columns]:
            raise ValueError(f"{continuous[0]!r} is continuous: use query for its mixture.")
        best = calibrated.likeliest(names)
        return {name: self._states[name][best[name]] for name in names}

    def _propagate(
        self,
        evidence: Evidence | None,
        virtual_evidence: VirtualEvidence,
        must_be_possible: bool = True,
    ) -> Calibrated:
        observed = encode_evidence(evidence, self._states, self._columns)
        likelihoods = encode_likelihoods(virtual_evidence, self._states)
        if self._tree is not None and not likelihoods:
            calibrated = self._tree.calibrate(observed)
        else:
            linked = linked_nodes(self._gaussians, observed, observed)
            propagator = self._propagator_for(linked, tuple(likelihoods))
            calibrated = propagator.calibrate(observed, likelihoods)
        if must_be_possible:
            check_possible(calibrated.log_probability, observed, likelihoods)
        return calibrated

    def _queried(
        self, variables: Iterable[Hashable], observed: Mapping[Hashable, float]
    ) -> list[Hashable]:
        names: list[Hashable] = []
        for variable in [variables] if isinstance(variables, str | Pouch) else variables:
            hidden = [name for name in columns_of(variable) if name not in observed]
            if not hidden:
                raise ValueError(f"{variable!r} is in the evidence, so it cannot be queried too.")
            names.extend(hidden)
        for name in names:
            if name not in self._states and name not in self._columns:
                raise ValueError(f"The query names {name!r}, which is not in the model.")
        if not names:
            raise ValueError("The query needs at least one variable.")
        return list(dict.fromkeys(names))

    def _groups(
        self, columns: set[Hashable], calibrated: Calibrated
    ) -> dict[Hashable, GaussianGroup]:
        """The group of each of the columns that is unobserved."""
        observed = calibrated.observed
        if not (hidden := columns.difference(observed)):
            return {}
        groups: dict[Hashable, GaussianGroup] = {}
        for cpds in linked_nodes(self._gaussians, [*hidden, *observed], observed):
            if own := hidden.intersection(column for cpd in cpds for column in cpd.variable):
                groups |= dict.fromkeys(own, GaussianGroup(cpds, self._states))
        return groups

    def _answer(
        self,
        names: Sequence[Hashable],
        calibrated: Calibrated,
        groups: Mapping[Hashable, GaussianGroup],
    ) -> DiscreteFactor | MixtureFactor:
        discrete = [name for name in names if name in self._states]
        if columns := [name for name in names if name in groups]:
            return mixture_of(columns, discrete, map(groups.__getitem__, columns), calibrated)
        check_answer_size(calibrated.size_of(discrete))
        values = calibrated.joint(discrete)
        states = {name: list(self._states[name]) for name in discrete}
        return DiscreteFactor(discrete, values.shape, values, state_names=states)
