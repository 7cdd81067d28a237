"""The steps that edits are made of. Each keeps what it can of the distribution, as EM's start."""

from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from itertools import count, pairwise, product
from operator import matmul
from typing import Any

import networkx as nx
import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from pgm_facets._arrays import Floats
from pgm_facets.factors.gaussian import Gaussians
from pgm_facets.factors.pouch import Pouch
from pgm_facets.factors.tabular import cluster_names, conditional
from pgm_facets.models.graph import SHAPE, UNRELATED
from pgm_facets.models.tree import AnyTree
from pgm_facets.models.unrooted import UnrootedTree

#: How far the halves of a state start from it, since EM could never part two that are equal. A
#: Gaussian that is cut at its mean has halves this many standard deviations away.
_PARTING = 0.8


class Draft(UnrootedTree[AnyTree]):
    """A model while it is being edited."""

    def is_taken(self, name: Hashable) -> bool:
        old = self.model
        columns = (column for pouch in old.pouches for column in pouch)
        return name in self.states or name in old.column_notes or name in columns

    def free_name(self, prefix: str, first: int = 1) -> str:
        return next(name for i in count(first) if not self.is_taken(name := f"{prefix}{i}"))

    def add_latent(self, name: Hashable, beside: Hashable, table: Floats) -> None:
        """A new latent, with P(it | beside)."""
        self.latents[name] = None
        self.states[name] = cluster_names(table.shape[1])
        self.link(beside, name, table)

    def holder(self) -> Hashable:
        """The latent of the unrelated columns, which is made if there is none."""
        for latent, purpose in self.purposes.items():
            if purpose == UNRELATED:
                return latent
        name = self.free_name("U")
        self.add_latent(name, self.root, np.ones((len(self.states[self.root]), 1)))
        self.purposes[name] = UNRELATED
        return name

    def path(self, latent: Hashable, node: Hashable) -> list[Hashable]:
        return nx.shortest_path(self.graph, latent, node)

    def given(self, path: Sequence[Hashable]) -> Any:
        """P(last | first)."""
        return reduce(matmul, (self.table(*edge) for edge in pairwise(path)))

    def hang(self, node: Hashable, target: Hashable) -> None:
        """Make a leaf or a latent adjacent to `target`, with all that lies beyond it."""
        path = self.path(target, node)
        table = self.given(path)
        self.graph.remove_edges_from([(path[-2], node), (node, path[-2])])
        self.link(target, node, table)

    def absorb(self, kept: Hashable, lost: Hashable) -> None:
        """Delete the latent `lost`, and hang what lies beyond it on `kept`."""
        towards_kept = self.path(lost, kept)[1]
        for node in [node for node in self.graph[lost] if node != towards_kept]:
            self.hang(node, kept)
        self.remove_latent(lost)
        if self.root == lost:
            self.root = kept

    def parent(self, leaf: Hashable) -> Hashable:
        return next(iter(self.graph.pred[leaf]))

    def cut_out(self, columns: Sequence[Hashable]) -> list[Hashable]:
        """The nodes that hold just these columns: leaves, or their shape latents.

        A pouch that has other columns too is cut in two, each with a copy of its shape latent.
        """
        wanted, nodes = set(columns), []
        for leaf in dict.fromkeys(map(self.model._node_of, columns)):
            if isinstance(leaf, Pouch) and not wanted.issuperset(leaf):
                leaf = self._cut(leaf, wanted)
            parent = self.parent(leaf)
            nodes.append(parent if self.purposes.get(parent) == SHAPE else leaf)
        return nodes

    def _cut(self, pouch: Pouch, wanted: set[Hashable]) -> Pouch:
        parent = twin = self.parent(pouch)
        gaussians = self.table(parent, pouch)
        self.graph.remove_node(pouch)
        if self.purposes.get(parent) == SHAPE:
            (above,), twin = self.graph[parent], self.free_name("S")
            self.add_latent(twin, above, self.table(above, parent))
            self.purposes[twin] = SHAPE
        for home, is_wanted in (parent, False), (twin, True):
            places = [i for i, column in enumerate(pouch) if (column in wanted) == is_wanted]
            part = Pouch([pouch.variables[i] for i in places])
            self.link(home, part, gaussians.marginal(places))
        return part

    def join(self, pouches: Sequence[Pouch]) -> None:
        """Make one pouch of several, as yet uncorrelated, under the first shape latent if any."""
        parents = [self.parent(pouch) for pouch in pouches]
        shapes = [parent for parent in parents if self.purposes.get(parent) == SHAPE]
        home = (shapes or parents)[0]
        for pouch in pouches:
            self.hang(pouch, home)
        for shape in shapes[1:]:
            self.remove_latent(shape)
        parts = [self.table(home, pouch) for pouch in pouches]
        self.graph.remove_nodes_from(pouches)
        blocks = zip(*(part.covariances for part in parts), strict=True)
        joined = Gaussians(
            np.hstack([part.means for part in parts]), np.array([block_diag(*b) for b in blocks])
        )
        self.link(home, Pouch([column for pouch in pouches for column in pouch]), joined)

    def recode(self, latent: Hashable, transition: Floats, states: Iterable) -> None:
        """Give a latent new states, with P(new | old) as [old, new]."""
        joint = transition.T * self.marginals[latent]
        mixing = conditional(joint + 1e-300 * transition.T)  # keeps a state that never occurs
        self.marginals[latent], self.states[latent] = joint.sum(axis=1), list(states)
        for node in list(self.graph[latent]):
            self.link(latent, node, mixing @ self.table(latent, node))

    def halve(self, latent: Hashable, state: int) -> None:
        """Split a state into two that average to it. The new one is last."""
        old, rng = self.states[latent], np.random.default_rng(0)
        name = next(name for i in count(len(old) + 1) if (name := f"C{i}") not in old)
        transition = np.eye(len(old), len(old) + 1)
        transition[state, [state, -1]] = 0.5
        self.recode(latent, transition, [*old, name])
        for node in list(self.graph[latent]):
            table = self.table(latent, node)  # fresh from `recode`, so ours to change
            if isinstance(table, Gaussians):
                values, shift = table.means, _PARTING * _longest_axis(table.covariances[-1])
                table.covariances[[state, -1]] -= np.outer(shift, shift)
            else:
                scores = rng.permutation(np.linspace(0, _PARTING, table.shape[1]))
                values, shift = table, table[-1] * (scores - table[-1] @ scores)
            values[[state, -1]] += [shift, -shift]
            self.link(latent, node, table)

    def cross(self, kept: Hashable, lost: Hashable) -> None:
        """Like `absorb`, but `kept` takes a state for each pair of states of the two."""
        path = self.path(kept, lost)
        pairs = self.given(path)  # [kept's k, lost's k]
        k, m = pairs.shape
        beyond = {node: self.table(lost, node) for node in self.graph[lost] if node != path[-2]}
        self.absorb(kept, lost)
        self.recode(kept, block_diag(*pairs), product(range(k), range(m)))
        for node, table in beyond.items():
            self.link(kept, node, np.tile(np.eye(m), (k, 1)) @ table)

    def resize(self, latent: Hashable, n_states: int, ignoring: Hashable | None = None) -> None:
        """Halve the largest states, or join the likest, until there are `n_states`."""
        while len(self.states[latent]) < n_states:
            self.halve(latent, int(self.marginals[latent].argmax()))
        sizes = self.marginals[latent]
        tables = [self.table(latent, node) for node in self.graph[latent] if node != ignoring]
        profiles = np.hstack([_profile(table, sizes) for table in tables])
        self.recode(latent, _ward(profiles, sizes, n_states), cluster_names(n_states))


def _longest_axis(covariance: Floats) -> Floats:
    """One standard deviation along the first principal axis of the standardised columns."""
    spreads = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / np.outer(spreads, spreads))
    return spreads * axes[:, -1] * np.sqrt(variances[-1])


def _profile(table: Floats | Gaussians, sizes: Floats) -> Floats:
    """What each state says of a neighbour, as [k, some], in numbers that are free of units."""
    if not isinstance(table, Gaussians):
        return table
    overall = sizes[None] @ table
    return (table.means - overall.means) / np.sqrt(overall.covariances[0].diagonal())


def _ward(profiles: Floats, sizes: Floats, n_groups: int) -> Floats:
    """The groups of Ward's rule as indicators [state, group]."""
    groups, sizes = np.eye(len(sizes)), sizes + 1e-12
    while groups.shape[1] > n_groups:
        totals = sizes @ groups
        centres = (groups.T * sizes) @ profiles / totals[:, None]
        costs = cdist(centres, centres, "sqeuclidean") / (1 / totals[:, None] + 1 / totals)
        np.fill_diagonal(costs, np.inf)
        a, b = np.unravel_index(costs.argmin(), costs.shape)
        groups[:, a] += groups[:, b]
        groups = np.delete(groups, b, axis=1)
    return groups
