"""From the scopes of factors to a junction tree, and to its plan for the kernel."""

import heapq
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import accumulate, combinations
from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np

from pgm_facets.data.messages import quote_all
from pgm_facets.kernels.cliques import Plan

MAX_CELLS = 2**26  # in all cliques together; with their messages, about a gigabyte

Scope: TypeAlias = tuple[Hashable, ...]


class Clique(NamedTuple):
    """A node of a junction tree. In a list of them, parents come before their children."""

    variables: Scope  # those of the separator first, in the order that the parent has them
    n_shared: int  # the size of the separator
    parent: int  # its place in the list; -1 for the root

    @property
    def separator(self) -> Scope:
        return self.variables[: self.n_shared]


def build_cliques(
    scopes: Sequence[Scope], n_states: Mapping[Hashable, int]
) -> tuple[list[Clique], list[int]]:
    """A junction tree, and for each scope a clique that holds it.

    Variables that `n_states` lacks are left out. Unconnected parts share an empty separator.
    """
    scopes = [tuple(name for name in scope if name in n_states) for scope in scopes]
    moral: nx.Graph = nx.Graph()
    moral.add_nodes_from(n_states)
    moral.add_edges_from(pair for scope in scopes for pair in combinations(scope, 2))

    # Taken in reverse, each variable joins a clique that holds all its neighbours.
    cliques = [Clique((), 0, -1)]
    home: dict[Hashable, int] = {}
    rank: dict[Hashable, int] = {}

    def home_of(scope: Sequence[Hashable]) -> int:
        return home[max(scope, key=rank.__getitem__)] if scope else 0

    for variable, neighbours in reversed(list(_eliminate(moral, n_states))):
        at = home_of(neighbours)
        shared = tuple(name for name in cliques[at].variables if name in neighbours)
        if shared == cliques[at].variables:
            cliques[at] = cliques[at]._replace(variables=(*shared, variable))
        else:
            cliques.append(Clique((*shared, variable), len(shared), at))
            at = len(cliques) - 1
        home[variable], rank[variable] = at, len(rank)

    sizes = {clique: size_of(clique.variables, n_states) for clique in cliques}
    if sum(sizes.values()) > MAX_CELLS:
        raise too_large(max(sizes, key=sizes.__getitem__).variables, n_states)
    return cliques, [home_of(scope) for scope in scopes]


def _eliminate(
    graph: nx.Graph, n_states: Mapping[Hashable, int]
) -> Iterator[tuple[Hashable, list[Hashable]]]:
    """Take the graph apart, and yield each variable with the neighbours that it had by then.

    Next is the one whose neighbours lack the fewest links, weighted by their numbers of states.
    networkx's own heuristics count no states, and cannot give up early.
    """
    place = {name: i for i, name in enumerate(graph)}

    def cost(name: Hashable) -> tuple[float, int, int]:
        size = size_of((name, *graph[name]), n_states)
        if size > MAX_CELLS:
            return math.inf, size, place[name]
        lacking = ((a, b) for a, b in combinations(graph[name], 2) if not graph.has_edge(a, b))
        return sum(n_states[a] * n_states[b] for a, b in lacking), size, place[name]

    costs = {name: cost(name) for name in graph}
    queue = sorted((value, name) for name, value in costs.items())
    while queue:
        value, name = heapq.heappop(queue)
        if costs.get(name) != value:  # gone, or its cost has changed since
            continue
        neighbours = list(graph[name])
        if math.isinf(value[0]):
            raise too_large((name, *neighbours), n_states)
        yield name, neighbours
        graph.remove_node(name)
        graph.add_edges_from(combinations(neighbours, 2))
        del costs[name]
        for neighbour in neighbours:
            costs[neighbour] = cost(neighbour)
            heapq.heappush(queue, (costs[neighbour], neighbour))


def size_of(scope: Scope, n_states: Mapping[Hashable, int]) -> int:
    """The number of joint states."""
    return math.prod(map(n_states.__getitem__, scope))


def too_large(scope: Scope, n_states: Mapping[Hashable, int]) -> ValueError:
    return ValueError(
        f"The network is too large for exact inference: {len(scope)} nodes form a clique of about "
        f"2^{math.log2(size_of(scope, n_states)):.0f} joint states, and all cliques together may "
        f"have 2^{math.log2(MAX_CELLS):.0f}. Remove edges or states among {quote_all(scope)}."
    )


def plan_for(
    cliques: Sequence[Clique],
    scopes: Sequence[Scope],
    homes: Sequence[int],
    n_states: Mapping[Hashable, int],
) -> tuple[Plan, list[int]]:
    """The kernel's plan, and where each factor starts in its pools, with their end last.

    The factors are those of `scopes`, in order, and then a message from each clique.
    """
    messages = range(len(scopes), len(scopes) + len(cliques))
    scopes = [*scopes, *(clique.separator for clique in cliques)]
    starts = [0, *accumulate(size_of(scope, n_states) for scope in scopes)]
    factors = [[message] for message in messages]  # by clique
    for factor, home in enumerate([*homes, *(clique.parent for clique in cliques)]):
        if home >= 0:
            factors[home].append(factor)

    number = {name: i for i, name in enumerate(n_states)}
    axes: list[dict[Hashable, int]] = []  # by factor: each variable's stride
    for clique, own in zip(cliques, factors, strict=True):
        for scope in (scopes[factor] for factor in own):
            strides = {name: size_of(scope[i + 1 :], n_states) for i, name in enumerate(scope)}
            axes.append(dict.fromkeys(clique.variables, 0) | strides)
    arrays = (
        list(n_states.values()),
        [0, *accumulate(size_of(clique.variables, n_states) for clique in cliques)],
        [0, *accumulate(map(len, factors))],
        [starts[factor] for own in factors for factor in own],
        [0, *accumulate(map(len, axes))],
        [number[name] for strides in axes for name in strides],
        [stride for strides in axes for stride in strides.values()],
    )
    return Plan(*(np.array(array, dtype=np.int64) for array in arrays)), starts
