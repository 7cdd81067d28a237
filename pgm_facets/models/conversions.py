"""Latent tree models as pgmpy's own model classes."""

from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import DiscreteBayesianNetwork, JunctionTree, LinearGaussianBayesianNetwork

from pgm_facets.factors.binning import bin_edges, bin_names, bin_probabilities
from pgm_facets.factors.gaussian import chain_regressions
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.models.edits import UnrootedTree
from pgm_facets.models.tree import LatentTree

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

    cpds = [cpd.copy() for cpd in model.cpds if not isinstance(cpd.variable, Pouch)]
    all_edges = {}
    for pouch in model.pouches if continuous == "bin" else ():
        cpd, parent = model.get_cpds(pouch), model._parent(pouch)
        for i, column in enumerate(pouch):
            wanted = bins.get(column, DEFAULT_BINS) if isinstance(bins, Mapping) else bins
            means, spreads = cpd.means[:, i], np.sqrt(cpd.covariances[:, i, i])
            edges = bin_edges(column, wanted, tree.marginals[parent], means, spreads)
            states = {column: bin_names(edges), parent: tree.states[parent]}
            table = bin_probabilities(edges, means, spreads)
            cpds.append(tabular_cpd(column, parent, table, states))
            all_edges[column] = edges.tolist()

    network = DiscreteBayesianNetwork()
    network.add_nodes_from(cpd.variable for cpd in cpds)
    network.add_edges_from(cpd.variables[::-1] for cpd in cpds if len(cpd.variables) == 2)
    network.latents = model.latents
    network.cpds = cpds  # add_cpds scans all earlier CPDs for each new one
    network.graph["bin_edges"] = all_edges
    return network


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

    network = LinearGaussianBayesianNetwork()
    for pouch in model.pouches:
        cpd, parent = model.get_cpds(pouch), model._parent(pouch)
        if parent not in states:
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
    cliques = clique_tree(model)
    cliques.remove_nodes_from([clique for clique in cliques if isinstance(clique[-1], Pouch)])
    tree = JunctionTree()
    start = next(iter(cliques))
    tree.add_node(start)
    # Each edge brings a new clique, which spares pgmpy its search for a cycle.
    tree.add_edges_from(nx.bfs_edges(cliques, start))
    tree.factors = [model.get_cpds(clique[-1]).to_factor() for clique in cliques]
    return tree
