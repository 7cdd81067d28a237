"""Edits that leave the distribution of the columns as it was."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from typing import Generic

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cluster_names, conditional, table_of, tabular_cpd
from pgm_facets.models.tree import AnyTree, LatentTree


class UnrootedTree(Generic[AnyTree]):
    """The discrete part of a model, with P(v | u) on each edge (u, v) in both directions.

    Pouches stay with the model: no edit here touches a latent that has one.
    """

    def __init__(self, model: AnyTree) -> None:
        model.check_model()
        self.model = model
        self.latents = model.latents
        self.states = model.states
        self.marginals: dict[Hashable, Floats] = {}
        self.graph = nx.DiGraph()
        for node in nx.topological_sort(model):
            if isinstance(node, Pouch):
                continue
            table, parent = table_of(model.get_cpds(node)), model._parent(node)
            if not np.allclose(table.sum(axis=1), 1, rtol=1e-12, atol=0):
                table = conditional(table)  # rounded entries, which inference rescales too
            if parent is None:
                self.root, self.marginals[node] = node, table[0]
                self.graph.add_node(node)
            else:
                self._link(parent, node, table)

    def _link(self, source: Hashable, target: Hashable, table: Floats) -> None:
        """Join two nodes by P(target | source) as [source's k, target's k]."""
        joint = self.marginals[source][:, None] * table
        self.marginals.setdefault(target, joint.sum(axis=0))
        self.graph.add_edge(source, target, table=table)
        self.graph.add_edge(target, source, table=conditional(joint.T))

    def _table(self, source: Hashable, target: Hashable) -> Floats:
        return self.graph.edges[source, target]["table"]

    def regularize(self) -> None:
        """Shrink and remove latents until all are regular (Chen et al., 2012, section 2.4)."""
        bounded = self.latents - {self.model._parent(pouch) for pouch in self.model.pouches}
        pending = [latent for latent in self.model._all_latents if latent in bounded]
        while pending:
            latent = pending.pop()
            if latent not in self.graph:
                continue
            neighbours = sorted(self.graph[latent], key=lambda node: len(self.states[node]))
            k = len(self.states[latent])
            bound = 1
            for node in neighbours[:-1]:
                bound = min(bound * len(self.states[node]), k + 1)
            heir = next((node for node in neighbours if node in self.latents), None)
            if len(neighbours) <= 2 and heir is not None and k >= bound:
                self._bypass(latent, heir)
            elif k > bound:
                self._shrink(latent, neighbours[:-1], neighbours[-1])
            else:
                continue
            pending.extend(node for node in neighbours if node in bounded)

    def _bypass(self, latent: Hashable, heir: Hashable) -> None:
        """Sum the latent out, and hand its other neighbour, if any, to `heir`."""
        for other in [node for node in self.graph[latent] if node != heir]:
            self._link(heir, other, self._table(heir, latent) @ self._table(latent, other))
        self.graph.remove_node(latent)
        if self.root == latent:
            self.root = heir

    def _shrink(self, latent: Hashable, smaller: list[Hashable], largest: Hashable) -> None:
        """Give the latent a state for each joint state of its smaller neighbours: none is lost."""
        old_and_new = reduce(
            lambda joint, table: (joint[:, :, None] * table[:, None, :]).reshape(len(joint), -1),
            (self._table(latent, node) for node in smaller),
            self.marginals[latent][:, None],
        )
        k = old_and_new.shape[1]
        self.marginals[latent] = old_and_new.sum(axis=0)
        self.states[latent] = cluster_names(k)
        self._link(latent, largest, conditional(old_and_new.T @ self._table(latent, largest)))
        stride = k
        for node in smaller:
            n_states = len(self.states[node])
            stride //= n_states
            self._link(latent, node, np.eye(n_states)[np.arange(k) // stride % n_states])

    def rooted_at(self, root: Hashable) -> AnyTree:
        """A new model with its edges pointing away from `root`."""
        old = self.model
        parents = {child: parent for parent, child in nx.bfs_edges(self.graph, root)}
        cpds = []
        for node in old:
            if isinstance(node, Pouch):
                cpds.append(old.get_cpds(node).copy())
            elif node == root:
                cpds.append(tabular_cpd(root, None, self.marginals[root][None], self.states))
            elif node in parents:
                table = self._table(parents[node], node)
                cpds.append(tabular_cpd(node, parents[node], table, self.states))
        model = old._from_cpds(cpds, self.latents.intersection(self.graph))
        model._inherit(old)
        return model


def reroot(model: AnyTree, root: Hashable) -> AnyTree:
    if root not in model.facets:
        raise ValueError(f"The root must be one of the latents {list(model.facets)}, not {root!r}.")
    return UnrootedTree(model).rooted_at(root)


def regularize(model: AnyTree) -> AnyTree:
    tree = UnrootedTree(model)
    tree.regularize()
    return tree.rooted_at(tree.root)


def rename(
    model: AnyTree,
    names: Mapping[Hashable, Hashable],
    states: Mapping[Hashable, Mapping | Sequence],
) -> AnyTree:
    model.check_model()
    names = _new_names(model, names)
    old_name = {new: old for old, new in names.items()}
    own_states = model.states
    for key, change in states.items():
        node = key if key in own_states else old_name.get(key, key)
        if node not in own_states:
            raise ValueError(f"{key!r} is not a latent or categorical column of the model.")
        own_states[node] = _new_states(key, own_states[node], change)
    new_states = {names[node]: own for node, own in own_states.items()}

    cpds = []
    for cpd in model.cpds:
        node, parent = cpd.variable, names.get(model._parent(cpd.variable))
        if isinstance(node, Pouch):
            pouch = Pouch([names[column] for column in node])
            cpd = ConditionalGaussianCPD(pouch, cpd.means, cpd.covariances, [parent], new_states)
        else:
            cpd = tabular_cpd(names[node], parent, table_of(cpd), new_states)
        cpds.append(cpd)
    renamed = model._from_cpds(cpds, [names[latent] for latent in model._all_latents])
    renamed._inherit(model, names)
    return renamed


def _new_names(model: LatentTree, changes: Mapping[Hashable, Hashable]) -> dict[Hashable, Hashable]:
    """What each latent and each column, modelled or set aside, will be called."""
    old = [name for node in model for name in columns_of(node)] + list(model.column_notes)
    names = {name: changes.get(name, name) for name in old}
    if unknown := [name for name in changes if name not in names]:
        raise ValueError(f"{unknown[0]!r} is not a latent or column of the model.")
    for name, count in Counter(names.values()).items():
        if name is None or isinstance(name, Pouch):
            raise ValueError(f"A latent or column cannot be called {name!r}.")
        if count > 1:
            raise ValueError(f"The name {name!r} is taken by another latent or column.")
    return names


def _new_states(node: Hashable, old: list, change: Mapping | Sequence) -> list:
    if isinstance(change, Mapping):
        if unknown := [state for state in change if state not in old]:
            raise ValueError(f"{node!r} has no state {unknown[0]!r}; its states are {old}.")
        new = [change.get(state, state) for state in old]
    else:
        new = [change] if isinstance(change, str) else list(change)
    if len(new) != len(old) or len(set(new)) != len(old) or None in new:
        raise ValueError(f"{node!r} needs {len(old)} different state names, not {new}.")
    return new
