"""What makes a graph and its CPDs a hybrid network."""

from collections.abc import Collection, Hashable, Iterable, Mapping

import networkx as nx
from pgmpy.factors.discrete import TabularCPD

from pgm_facets.factors.cpds import CPD, continuous_parents, discrete_parents
from pgm_facets.factors.pouch import columns_of
from pgm_facets.models.checks import check_numbers, check_parent_states, check_unique_names
from pgm_facets.models.directed_model import DirectedModel


def check_acyclic(edges: Iterable[tuple[Hashable, Hashable]]) -> None:
    graph = nx.DiGraph(list(edges))
    if nx.is_directed_acyclic_graph(graph):
        return
    cycle = [parent for parent, _ in nx.find_cycle(graph)]
    is_inner = len(cycle) == 1 and len(columns_of(cycle[0])) > 1
    raise ValueError(
        f"The edges form a cycle: {' -> '.join(map(repr, [*cycle, cycle[0]]))}."
        + (" The columns of one pouch are correlated already." if is_inner else "")
    )


def check_structure(network: DirectedModel) -> None:
    """Raise unless there are nodes, and each name is in one. Edits let no cycle in."""
    if not network:
        raise ValueError("The network has no nodes.")
    check_unique_names(network)


def check_kinds(
    edges: Iterable[tuple[Hashable, Hashable]],
    continuous: Collection[Hashable],
    discrete: Collection[Hashable],
) -> None:
    """Raise if a discrete node has a continuous parent, for which no inference is exact."""
    for parent, child in edges:
        if parent in continuous and child in discrete:
            raise ValueError(
                f"{child!r} is discrete, so it cannot have the continuous parent {parent!r}. Turn "
                "the edge round, cut the parent into categories, or make the child a Pouch."
            )


def node_for(network: DirectedModel, cpd: object) -> Hashable:
    """The node that a CPD is for. Raise unless it suits that node, and its parents are nodes."""
    if not isinstance(cpd, CPD):
        raise ValueError(
            "Only a TabularCPD, a ConditionalGaussianCPD or a LinearGaussianCPD can be added, "
            f"not a {type(cpd).__name__}."
        )
    columns = columns_of(cpd.variable)
    for name in (*columns, *cpd.variables[1:]):
        if network._find_node(name) is None:
            raise ValueError(
                f"The CPD of {cpd.variable!r} names {name!r}, which is not in the model."
            )
    node = network._node_of(columns[0])
    if isinstance(cpd, TabularCPD) and node in network.pouches:
        raise ValueError(f"{node} is continuous, so it needs a ConditionalGaussianCPD.")
    if columns_of(node) != columns:
        raise ValueError(
            f"The CPD is of {cpd.variable}, but the node is {node!r}. A CPD describes one whole "
            "node, with its columns in the same order."
        )
    return node


def check_cpd(
    node: Hashable,
    cpd: CPD,
    discrete: list[Hashable],
    continuous: list[Hashable],
    states: Mapping[Hashable, list],
) -> None:
    """Raise unless the CPD is valid, has the graph's parents, and agrees with their `states`."""
    own = discrete_parents(cpd), continuous_parents(cpd)
    if (set(own[0]), set(own[1])) != (set(discrete), set(continuous)):
        raise ValueError(
            f"The CPD of {node!r} has {_describe(*own)}, but the graph gives it "
            f"{_describe(discrete, continuous)}. Give it a new CPD with add_cpds, or fit it."
        )
    check_numbers(cpd)
    for parent in discrete:
        check_parent_states(cpd, parent, states[parent])


def _describe(discrete: list[Hashable], continuous: list[Hashable]) -> str:
    kinds = {"discrete": discrete, "continuous": continuous}
    phrases = [f"the {kind} parents {names}" for kind, names in kinds.items() if names]
    return " and ".join(phrases) or "no parents"
