"""Between a user's `LatentTreeModel` and a `Tree` on standardised columns."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.schema import Traits
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import states_of, table_of, tabular_cpd
from pgm_facets.inference.flat_tree import Branch
from pgm_facets.inference.leaf_cpds import cpd_of, pouch_block
from pgm_facets.inference.leaves import Leaf, cross_design
from pgm_facets.models.crosses import clusters_in, combinations
from pgm_facets.models.tree import CPD, LatentTree

_LEAST_PROBABILITY = 1e-9  # EM could never leave an exact zero

#: From a leaf of the model to the engine's, as it would be with no tie and under no cross.
_LeafMaker = Callable[[Hashable], Leaf]


def tree_of(model: LatentTree, data: Dataset, n_states: Mapping | None = None) -> Tree:
    """The model's tree, its root first. Latents are numbered in node order.

    With `n_states` for each latent, only the structure is read, and the parameters are blank.
    """
    columns = {name: column for column, name in enumerate(data.coding.names)}

    def plain_leaf(node: Hashable) -> Leaf:
        if isinstance(node, Pouch):
            return data.pouch(columns[name] for name in node)
        return data.single_leaves[columns[node]]

    if n_states is not None:
        return _blank_tree(model, n_states, plain_leaf)
    crosses = {cross: clusters_in(model, cross) for cross in model._crosses}
    branches = []
    for latent, parent, leaves in _structure(model, crosses, plain_leaf):
        table = table_of(model.get_cpds(latent))
        is_structural = parent in crosses.get(latent, ()) or latent in crosses.get(parent, ())
        table = given_rows(table + _LEAST_PROBABILITY * (not is_structural))
        blocks = {leaf: _block(model.get_cpds(n), leaf, data.coding) for n, leaf in leaves.items()}
        branches.append(Branch(latent, parent, table, blocks))
    return _numbered(model, branches)


def count_parameters(model: LatentTree) -> int:
    """The d of BIC, as the search counts it."""
    places = {name: i for i, name in enumerate(n for node in model for n in columns_of(node))}

    def plain_leaf(node: Hashable) -> Leaf:
        if isinstance(node, Pouch):
            return Leaf(tuple(places[name] for name in node), 0, False)
        traits = model._traits.get(node, Traits())
        return Leaf.of_column(places[node], model.get_cardinality(node), traits)

    n_states = {latent: model.get_cardinality(latent) for latent in model._all_latents}
    return _blank_tree(model, n_states, plain_leaf).n_parameters()


def _blank_tree(model: LatentTree, n_states: Mapping, plain_leaf: _LeafMaker) -> Tree:
    crosses = {
        cross: combinations({member: n_states[member] for member in model._facets_of(cross)})
        for cross in model._crosses
    }
    branches = []
    for latent, parent, leaves in _structure(model, crosses, plain_leaf):
        if parent in crosses.get(latent, ()):
            table = np.eye(n_states[parent])[crosses[latent][parent]].T
        elif latent in crosses.get(parent, ()):
            table = np.eye(n_states[latent])[crosses[parent][latent]]
        else:
            table = np.ones((n_states.get(parent, 1), n_states[latent]))
        blocks = dict.fromkeys(leaves.values(), np.empty(0))
        branches.append(Branch(latent, parent, given_rows(table), blocks))
    return _numbered(model, branches)


def _structure(
    model: LatentTree, crosses: Mapping[Hashable, Mapping[Hashable, Ints]], plain_leaf: _LeafMaker
) -> Iterator[tuple[Hashable, Hashable | None, dict[Hashable, Leaf]]]:
    """Each latent, after its parent, with that parent and its leaves as the model constrains them.

    `crosses` has the cluster [cross's state] of each member of each cross.
    """
    latents = model.latents
    for latent in filter(latents.__contains__, nx.topological_sort(model)):
        design = cross_design(crosses.get(latent, {}).values())
        leaves = {}
        for node in model.succ[latent]:
            if node not in latents:
                leaf = plain_leaf(node)
                is_free = leaf.is_pouch and not model._is_tied(node)
                leaves[node] = leaf if is_free else leaf.following(design)
        yield latent, model._parent(latent), leaves


def _numbered(model: LatentTree, branches: list[Branch]) -> Tree:
    numbers = {latent: number for number, latent in enumerate(model._all_latents)}
    return Tree.from_branches(
        b._replace(latent=numbers[b.latent], parent=numbers.get(b.parent)) for b in branches
    )


def _block(cpd: CPD, leaf: Leaf, coding: Coding) -> Floats:
    if isinstance(cpd, ConditionalGaussianCPD):
        columns = list(leaf.columns)
        return pouch_block(cpd, coding.origins[columns], coding.spreads[columns])
    known = dict(zip(states_of(cpd), table_of(cpd).T, strict=True))
    absent = np.zeros(len(table_of(cpd)))
    shares = [known.get(state, absent) for state in coding.schema.states[cpd.variable]]
    return given_rows(np.column_stack(shares) + _LEAST_PROBABILITY)


def cpds_of(
    tree: Tree,
    root: int,
    coding: Coding,
    names: Mapping[int, Hashable],
    latent_states: Mapping[Hashable, Sequence],
) -> list[CPD]:
    """The tree's parameters in the columns' own units, directed away from `root`."""
    states = {**coding.schema.states, **latent_states}
    scales = coding.origins, coding.spreads
    cpds: list[CPD] = []
    for latent, parent, table, leaves in tree.branches(root):
        name = names[latent]
        cpds.append(tabular_cpd(name, names.get(parent), given_rows(table), states))
        cpds += (cpd_of(leaf, leaves[leaf], name, coding.names, states, scales) for leaf in leaves)
    return cpds
