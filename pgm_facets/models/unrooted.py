"""A model as a tree without a root, on which edits are made and regularity is restored."""

import math
from collections.abc import Hashable
from functools import reduce
from typing import Any, Generic

import networkx as nx
import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import Gaussians
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.factors.tabular import cluster_names, conditional, table_of, tabular_cpd
from pgm_facets.models.graph import CROSS, SHAPE, UNRELATED
from pgm_facets.models.tree import CPD, AnyTree, LatentTree


class UnrootedTree(Generic[AnyTree]):
    """P(v | u) on each edge (u, v), in both directions unless v is a pouch.

    It is a table [u's k, v's k] or `Gaussians`. Either is carried over to a node w by a product:
    P(v | w) = P(u | w) @ P(v | u).
    """

    def __init__(self, model: AnyTree) -> None:
        model.check_model()
        self.model = model
        self.latents = dict.fromkeys(model._all_latents)  # a set in order
        self.purposes = model._purposes
        self.states = model.states
        self.marginals: dict[Hashable, Floats] = {}
        self.graph = nx.DiGraph()
        for node in nx.topological_sort(model):
            cpd, parent = model.get_cpds(node), model._parent(node)
            if isinstance(node, Pouch):
                self.link(parent, node, Gaussians(cpd.means, cpd.covariances))
                continue
            table = table_of(cpd)
            if not np.allclose(table.sum(axis=1), 1, rtol=1e-12, atol=0):
                table = conditional(table)  # rounded entries, which inference rescales too
            if parent is None:
                self.root, self.marginals[node] = node, table[0]
                self.graph.add_node(node)
            else:
                self.link(parent, node, table)

    @property
    def facets(self) -> list[Hashable]:
        return [latent for latent in self.latents if latent not in self.purposes]

    def link(self, source: Hashable, target: Hashable, table: Floats | Gaussians) -> None:
        """Join two nodes by P(target | source)."""
        self.graph.add_edge(source, target, table=table)
        if not isinstance(table, Gaussians):
            joint = self.marginals[source][:, None] * table
            self.marginals.setdefault(target, joint.sum(axis=0))
            self.graph.add_edge(target, source, table=conditional(joint.T))

    def table(self, source: Hashable, target: Hashable) -> Any:
        return self.graph.edges[source, target]["table"]

    def remove_latent(self, latent: Hashable) -> None:
        self.graph.remove_node(latent)
        del self.latents[latent]
        self.purposes.pop(latent, None)

    def most_states(self, facet: Hashable) -> float:
        """The most that a regular facet has (Chen et al., 2012, section 2.4). 0 if it is redundant.

        A continuous column sets no bound, with or without a shape latent, and nor does a cross.
        """
        for node in self.graph[facet]:
            if isinstance(node, Pouch) or self.purposes.get(node) in (SHAPE, CROSS):
                return math.inf
        neighbours = self._informative(facet)
        bound = math.prod(len(self.states[node]) for node in neighbours[:-1])
        return bound - (self._heir(facet) is not None)

    def _informative(self, facet: Hashable) -> list[Hashable]:
        """The neighbours that can say something of a facet, from the fewest states to the most."""
        neighbours = [node for node in self.graph[facet] if self.purposes.get(node) != UNRELATED]
        return sorted(neighbours, key=lambda node: len(self.states[node]))

    def _heir(self, facet: Hashable) -> Hashable | None:
        """An adjacent latent that could take over the facet's neighbours with no loss."""
        neighbours = self._informative(facet)
        if len(neighbours) > 2:
            return None
        candidates = neighbours if len(neighbours) == 2 else [*neighbours, *self.graph[facet]]
        return next((node for node in candidates if node in self.latents), None)

    def regularize(self) -> None:
        """Shrink and remove facets until all are regular, and drop a holder of nothing."""
        for latent, purpose in list(self.purposes.items()):
            if purpose == UNRELATED and len(self.graph[latent]) == 1:
                (neighbour,) = self.graph[latent]
                if neighbour in self.facets:
                    self.remove_latent(latent)
        pending = self.facets
        while pending:
            facet = pending.pop()
            if facet not in self.graph or len(self.states[facet]) <= self.most_states(facet):
                continue
            neighbours, heir = self._informative(facet), self._heir(facet)
            pending.extend(node for node in neighbours if node in self.latents)
            if heir is not None:
                self._bypass(facet, heir)
            else:
                unrelated = [node for node in self.graph[facet] if node not in neighbours]
                self._shrink(facet, unrelated + neighbours[:-1], neighbours[-1])

    def _bypass(self, latent: Hashable, heir: Hashable) -> None:
        """Sum the latent out, and hand its other neighbours to `heir`."""
        for other in [node for node in self.graph[latent] if node != heir]:
            self.link(heir, other, self.table(heir, latent) @ self.table(latent, other))
        self.remove_latent(latent)
        if self.root == latent:
            self.root = heir

    def _shrink(self, latent: Hashable, smaller: list[Hashable], largest: Hashable) -> None:
        """Give the latent a state for each joint state of its smaller neighbours: none is lost."""
        old_and_new = reduce(
            lambda joint, table: (joint[:, :, None] * table[:, None, :]).reshape(len(joint), -1),
            (self.table(latent, node) for node in smaller),
            self.marginals[latent][:, None],
        )
        k = old_and_new.shape[1]
        self.marginals[latent] = old_and_new.sum(axis=0)
        self.states[latent] = cluster_names(k)
        self.link(latent, largest, conditional(old_and_new.T @ self.table(latent, largest)))
        stride = k
        for node in smaller:
            n_states = len(self.states[node])
            stride //= n_states
            self.link(latent, node, np.eye(n_states)[np.arange(k) // stride % n_states])

    def regular_model(self) -> AnyTree:
        """A new, regular model. It keeps its root if that is still a facet."""
        self.regularize()
        if self.root in self.facets:
            return self.rooted_at(self.root)
        holders = [latent for latent, purpose in self.purposes.items() if purpose == UNRELATED]
        return self.rooted_at([*self.facets, *holders, *self.latents][0])

    def rooted_at(self, root: Hashable) -> AnyTree:
        """A new model with its edges pointing away from `root`, and its nodes in the old order."""
        parents = {root: None} | {child: parent for parent, child in nx.bfs_edges(self.graph, root)}
        place = {name: i for i, name in enumerate(n for v in self.model for n in columns_of(v))}
        nodes = sorted(self.graph, key=lambda node: place.get(columns_of(node)[0], len(place)))
        cpds = [self._cpd(node, parents[node]) for node in nodes]
        model = self.model._from_cpds(cpds, self.latents)
        model._inherit(self.model)
        model._set_purposes(self.purposes)
        for pouch in model.pouches:  # one that was joined from tied and other columns is not tied
            model._set_tied(pouch, model._is_tied(pouch))
        _drop_outdated_findings(model, self.model)
        return model

    def _cpd(self, node: Hashable, parent: Hashable | None) -> CPD:
        table = self.marginals[node][None] if parent is None else self.table(parent, node)
        if isinstance(table, Gaussians):
            means, covariances = table.means, table.covariances
            if self.model._is_tied(node) and (covariances != covariances[0]).any():
                covariances = np.tensordot(self.marginals[parent], covariances, 1)[None]
                covariances = covariances.repeat(len(means), axis=0)
            return ConditionalGaussianCPD(node, means, covariances, [parent], self.states)
        return tabular_cpd(node, parent, table, self.states)


def _drop_outdated_findings(model: LatentTree, before: LatentTree) -> None:
    """Keep only the verdicts, and the nest, that are still about the edited model's facets."""
    if not (before._verdicts or before._nest):
        return
    old, new = _leaves_by_facet(before), _leaves_by_facet(model)
    old_states, new_states = before.states, model.states
    model._verdicts = {
        facet: verdict
        for facet, verdict in before._verdicts.items()
        if facet in new and (new[facet], new_states[facet]) == (old[facet], old_states[facet])
    }

    def column_sets(leaves: dict[Hashable, dict]) -> set[frozenset]:
        return {frozenset(c for leaf in own for c in columns_of(leaf)) for own in leaves.values()}

    if not column_sets(new) <= {*column_sets(old), *map(frozenset, before._nest), frozenset()}:
        model._nest = ()


def _leaves_by_facet(model: LatentTree) -> dict[Hashable, dict[Hashable, tuple]]:
    """The leaves that follow each facet, with all the facets that each of them follows."""
    followed = {latent: model._facets_of(latent) for latent in model._all_latents}
    leaves: dict[Hashable, dict] = {facet: {} for facet in model.facets}
    for leaf in (node for node in model if node not in followed):
        for facet in (facets := followed[model._parent(leaf)]):
            leaves[facet][leaf] = facets
    return leaves
