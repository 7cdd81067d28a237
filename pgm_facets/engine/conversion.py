"""Between a user's `LatentTreeModel` and a `Tree` on standardised columns."""

from collections.abc import Hashable, Mapping, Sequence

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.dataset import Coding, Dataset
from pgm_facets.engine.tree import Tree, given_rows
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import states_of, table_of, tabular_cpd
from pgm_facets.inference.flat_tree import Branch
from pgm_facets.inference.leaf_cpds import cpd_of, pouch_block
from pgm_facets.inference.leaves import Leaf
from pgm_facets.models.tree import CPD, LatentTree

_LEAST_PROBABILITY = 1e-9  # EM could never leave an exact zero


def tree_of(model: LatentTree, data: Dataset, n_states: Mapping | None = None) -> Tree:
    """The model's tree, its root first. Latents are numbered in node order.

    With `n_states` for each latent, only the structure is read, and the parameters are blank.
    """
    numbers = {latent: number for number, latent in enumerate(model._all_latents)}
    columns = {name: column for column, name in enumerate(data.coding.names)}
    branches = []
    for latent in filter(numbers.__contains__, nx.topological_sort(model)):
        parent = next(iter(model.pred[latent]), None)
        if n_states is None:
            table = given_rows(table_of(model.get_cpds(latent)) + _LEAST_PROBABILITY)
        else:
            table = given_rows(np.ones((n_states.get(parent, 1), n_states[latent])))
        leaves = {}
        for node in model.succ[latent]:
            if node not in numbers:
                if isinstance(node, Pouch):
                    leaf = data.pouch(columns[name] for name in node)
                else:
                    leaf = data.single_leaves[columns[node]]
                cpd = model.get_cpds(node) if n_states is None else None
                leaves[leaf] = np.empty(0) if cpd is None else _block(cpd, leaf, data.coding)
        branches.append(Branch(numbers[latent], numbers.get(parent), table, leaves))
    return Tree.from_branches(branches)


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
