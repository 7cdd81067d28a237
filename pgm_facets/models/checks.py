"""What makes a graph and its CPDs a latent tree model."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping

import networkx as nx
import numpy as np
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Floats
from pgm_facets.data.schema import Traits
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import states_of, table_of
from pgm_facets.models.graph import CROSS, SHAPE, UNRELATED, PouchGraph

SUM_TOLERANCE = 0.01  # pgmpy's own, which lets tables with rounded entries through


def check_structure(model: PouchGraph) -> None:
    """Raise unless the graph is a rooted tree with latents inside and each column in one leaf."""
    latents = model.latents
    for node in model:
        if len(model.pred[node]) > 1:
            raise ValueError(
                f"{node!r} has the parents {list(model.pred[node])}; in a tree a node has one."
            )
        if isinstance(node, Pouch) and (node in latents or model.succ[node]):
            raise ValueError(f"{node} must be an observed leaf: only discrete latents are parents.")
        if model.succ[node] and node not in latents:
            raise ValueError(
                f"{node!r} has children, so it must be latent: add it to the model's `latents`."
            )
    if not latents or len(latents) == len(model):
        raise ValueError("A latent tree needs at least one latent and one column under it.")
    roots = [node for node in model if not model.pred[node]]
    if len(roots) > 1:
        raise ValueError(f"The model is not one tree: {roots[0]!r} and {roots[1]!r} lack a parent.")
    if not nx.is_arborescence(model):
        raise ValueError("The model is not a tree: its edges form a cycle.")
    check_unique_names(model)


def check_unique_names(model: Iterable[Hashable]) -> None:
    for name, count in Counter(name for node in model for name in columns_of(node)).items():
        if count > 1:
            raise ValueError(f"The name {name!r} is used by {count} nodes; it may be in only one.")


def check_scope(model: PouchGraph, cpd: TabularCPD | ConditionalGaussianCPD) -> None:
    """Raise unless the CPD is on nodes of the model, and of the kind that its node needs."""
    node = cpd.variable
    if isinstance(node, Pouch) and isinstance(cpd, TabularCPD):
        raise ValueError(f"{node} is continuous, so it needs a ConditionalGaussianCPD.")
    if isinstance(cpd, ConditionalGaussianCPD) and (cpd.continuous_evidence or not cpd.evidence):
        raise ValueError(
            f"In a tree, the CPD of {node} has one discrete parent and no other. "
            "A HybridBayesianNetwork takes any parents: see to_hybrid_network."
        )
    if isinstance(node, Pouch) and node not in model:
        raise ValueError(
            f"{node} is not in the model. Its columns must form one leaf, in this order: "
            f"use the edge ({cpd.variables[1]!r}, {node})."
        )
    for variable in cpd.variables:
        if variable not in model:
            raise ValueError(f"The CPD of {node!r} names {variable!r}, which is not in the model.")


def check_parameters(
    model: PouchGraph, cpds: Mapping[Hashable, TabularCPD | ConditionalGaussianCPD]
) -> None:
    """Raise unless every node has a valid CPD that agrees with its parent's."""
    for node in model:
        cpd = cpds.get(node)
        if cpd is None:
            raise ValueError(f"{node!r} has no CPD: give it one with add_cpds, or call fit.")
        if cpd.variables[1:] != list(model.pred[node]):
            raise ValueError(
                f"The CPD of {node!r} has the evidence {cpd.variables[1:]}, "
                f"but the node's parents are {list(model.pred[node])}."
            )
        check_numbers(cpd)
    for parent, child in model.edges:
        check_parent_states(cpds[child], parent, states_of(cpds[parent]))


def check_numbers(cpd: TabularCPD | ConditionalGaussianCPD) -> None:
    """Raise unless the CPD is a distribution in each state of its parents."""
    if isinstance(cpd, TabularCPD):
        _check_state_names(cpd)
        check_table(cpd.variable, table_of(cpd))
    elif fault := cpd._fault():
        raise ValueError(fault)


def _check_state_names(cpd: TabularCPD) -> None:
    for variable, n_states in zip(cpd.variables, cpd.cardinality, strict=True):
        if len(cpd.state_names.get(variable, ())) != n_states:
            raise ValueError(
                f"The state_names in the CPD of {cpd.variable!r} must list "
                f"the {n_states} states of {variable!r}."
            )


def check_table(variable: Hashable, table: Floats) -> None:
    """Raise unless each row of `table[parent's k, k]` is a distribution."""
    in_range = ((table >= 0) & (table <= 1 + SUM_TOLERANCE)).all()
    if not (in_range and (np.abs(table.sum(axis=1) - 1) <= SUM_TOLERANCE).all()):
        raise ValueError(
            f"The probabilities of {variable!r} must be non-negative and sum to 1 "
            "for each state of its parent."
        )


def check_parent_states(
    cpd: TabularCPD | ConditionalGaussianCPD, parent: Hashable, states: list
) -> None:
    if list(cpd.state_names[parent]) != list(states):
        raise ValueError(
            f"The CPD of {cpd.variable!r} gives {parent!r} the states {cpd.state_names[parent]}, "
            f"but that node's own CPD says {states}. Give both the same state_names."
        )


def check_purpose(model: PouchGraph, latent: Hashable, purpose: object, n_states: int) -> None:
    """Raise unless a latent that is no facet can serve its purpose."""
    if purpose not in (CROSS, SHAPE, UNRELATED):
        raise ValueError(
            f"The purpose of {latent!r} must be {SHAPE!r} or {UNRELATED!r} or {CROSS!r}."
        )
    if purpose == UNRELATED and n_states != 1:
        raise ValueError(
            f"{latent!r} holds the unrelated columns, so it must have one state, not {n_states}."
        )
    children = list(model.succ[latent])
    if purpose == SHAPE and (len(children) != 1 or model.succ[children[0]]):
        raise ValueError(
            f"{latent!r} gives a column its shape, so it must have one leaf as its only child, "
            f"not {children}."
        )


def check_traits(column: Hashable, traits: Traits, n_states: int) -> None:
    """Raise unless the traits suit a modelled column, which has no states if it is continuous."""
    least = 2 if traits.is_ordinal else 0
    if not least <= traits.n_levels <= n_states:
        raise ValueError(
            f"{column!r} has {n_states} categories, so it cannot be "
            f"{'an ordinal' if traits.is_ordinal else 'a'} scale of {traits.n_levels} levels."
        )
    if traits.is_tied and n_states:
        raise ValueError(f"{column!r} is categorical, so it has no covariance to be tied.")
    if traits.lowest is not None and traits.highest is not None and traits.lowest > traits.highest:
        raise ValueError(f"The lowest value of {column!r} is above its highest.")
