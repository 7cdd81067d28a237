"""Latent tree models as pgmpy's own model classes."""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import DiscreteBayesianNetwork, JunctionTree, LinearGaussianBayesianNetwork

from pgm_facets.data.messages import quote_all, warn
from pgm_facets.data.schema import Traits
from pgm_facets.factors.binning import bin_edges, bin_names, bin_probabilities
from pgm_facets.factors.gaussian import chain_regressions
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.models.crosses import clusters_in
from pgm_facets.models.graph import SHAPE
from pgm_facets.models.tree import AnyTree, LatentTree
from pgm_facets.models.unrooted import UnrootedTree

DEFAULT_BINS = 5


def to_discrete_bayesian_network(
    model: LatentTree,
    continuous: str | None,
    bins: int | Mapping[Hashable, int | ArrayLike],
) -> DiscreteBayesianNetwork:
    tree = UnrootedTree(model)
    if continuous not in ("bin", "drop") and (model.pouches or continuous is not None):
        raise ValueError(
            "A discrete network cannot hold continuous columns: pass continuous='bin' to cut them "
            "into intervals, or continuous='drop' to leave them out."
        )
    if isinstance(bins, Mapping) and (unknown := set(bins) - set(model.schema.continuous)):
        raise ValueError(f"bins names {unknown.pop()!r}, which is not a continuous column.")

    left_out: set[Hashable] = set(model.pouches)
    if continuous == "drop":  # a shape latent goes with its columns
        parents = map(model._parent, model.pouches)
        left_out.update(latent for latent in parents if tree.purposes.get(latent) == SHAPE)
    cpds = [cpd.copy() for cpd in model.cpds if cpd.variable not in left_out]
    all_edges = {}
    for pouch in model.pouches if continuous == "bin" else ():
        cpd, parent = model.get_cpds(pouch), model._parent(pouch)
        for i, column in enumerate(pouch):
            wanted = bins.get(column, DEFAULT_BINS) if isinstance(bins, Mapping) else bins
            means, spreads = cpd.means[:, i], np.sqrt(cpd.covariances[:, i, i])
            mixture = (tree.marginals[parent], means, spreads)
            edges = bin_edges(column, wanted, mixture, model._traits.get(column, Traits()))
            states = {column: bin_names(edges), parent: tree.states[parent]}
            table = bin_probabilities(edges, means, spreads)
            cpds.append(tabular_cpd(column, parent, table, states))
            all_edges[column] = edges.tolist()

    network = DiscreteBayesianNetwork()
    network.add_nodes_from(cpd.variable for cpd in cpds)
    network.add_edges_from(cpd.variables[::-1] for cpd in cpds if len(cpd.variables) == 2)
    network.latents = model.latents - left_out
    network.cpds = cpds  # add_cpds scans all earlier CPDs for each new one
    network.graph["bin_edges"] = all_edges
    if tree.purposes:
        network.graph["latent_purposes"] = tree.purposes
    return network


def from_discrete_bayesian_network(
    network: DiscreteBayesianNetwork, kind: type[AnyTree]
) -> AnyTree:
    model = kind()
    model.add_nodes_from(network)
    model.add_edges_from(network.edges)
    model.latents = network.latents or {parent for parent, _ in network.edges}
    model.add_cpds(*(deepcopy(cpd) for cpd in network.get_cpds()))
    for latent, purpose in network.graph.get("latent_purposes", {}).items():
        # Over the binned columns of a pouch, a shape latent has become a clustering of them.
        if latent in model and (purpose != SHAPE or len(model.succ[latent]) == 1):
            model._set_purposes({latent: purpose})
    model.check_model()
    return model


def to_linear_gaussian_bayesian_network(
    model: LatentTree, states: Mapping[Hashable, Any]
) -> LinearGaussianBayesianNetwork:
    model.check_model()
    if not model.pouches:
        raise ValueError("The model has no continuous column: use to_discrete_bayesian_network.")
    latents, known = model.latents, model.states
    for latent, state in states.items():
        if latent not in latents:
            raise ValueError(f"{latent!r} is not one of the latents {list(model._all_latents)}.")
        if state not in known[latent]:
            raise ValueError(f"{latent!r} has no state {state!r}; its states are {known[latent]}.")

    states = {name: own[0] for name, own in known.items() if len(own) == 1} | dict(states)
    for cross in model._crosses:  # its state follows from those of its facets
        clusters = clusters_in(model, cross)
        if states.keys() >= clusters.keys():
            agree = [own == known[y].index(states[y]) for y, own in clusters.items()]
            states.setdefault(cross, known[cross][np.all(agree, axis=0).argmax()])
    network = LinearGaussianBayesianNetwork()
    for pouch in model.pouches:
        cpd, parent = model.get_cpds(pouch), model._parent(pouch)
        if parent not in states:
            if parent in model._crosses:
                parent = next(y for y in model._facets_of(parent) if y not in states)
            raise ValueError(f"{pouch} depends on {parent!r}: give it one of {known[parent]}.")
        state = known[parent].index(states[parent])
        intercepts, slopes, spreads = chain_regressions(cpd.means[state], cpd.covariances[state])
        network.add_nodes_from(pouch)
        network.add_edges_from(combinations(pouch, 2))
        network.cpds.extend(
            LinearGaussianCPD(
                column, [intercepts[i], *slopes[i, :i]], spreads[i], list(pouch.variables[:i])
            )
            for i, column in enumerate(pouch)
        )
    return network


def clique_tree(model: LatentTree) -> nx.Graph:
    """The junction tree: a clique (parent, child) for each edge, and (root,) for the root.

    Each edge has the one latent that its cliques share as its `sepset`.
    """
    cliques = {node: (*model.pred[node], node) for node in model}
    tree = nx.Graph()
    tree.add_nodes_from(cliques.values())
    for parent, child in model.edges:
        tree.add_edge(cliques[parent], cliques[child], sepset=(parent,))
    return tree


def to_junction_tree(model: LatentTree) -> JunctionTree:
    model.check_model()
    if continuous := model.schema.continuous:
        warn(
            f"A pgmpy junction tree cannot hold the continuous columns {quote_all(continuous)}, "
            "so they are summed out, and BeliefPropagation ignores any evidence on them. "
            "Use HuginPropagation(model), which takes that evidence."
        )
    cliques = clique_tree(model)
    cliques.remove_nodes_from([clique for clique in cliques if isinstance(clique[-1], Pouch)])
    tree = JunctionTree()
    start = next(iter(cliques))
    tree.add_node(start)
    # Each edge brings a new clique, which spares pgmpy its search for a cycle.
    tree.add_edges_from(nx.bfs_edges(cliques, start))
    tree.factors = [model.get_cpds(clique[-1]).to_factor() for clique in cliques]
    return tree
