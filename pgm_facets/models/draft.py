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
from pgm_facets.models.crosses import combinations
from pgm_facets.models.graph import SHAPE, UNRELATED
from pgm_facets.models.tree import AnyTree
from pgm_facets.models.unrooted import UnrootedTree

#: How far the halves of a state start from it, since EM could never part two that are equal. A
#: Gaussian that is cut at its mean has halves this many standard deviations away.
_PARTING = 0.8


class Draft(UnrootedTree[AnyTree]):
    """A model while it is being edited.

    A step notes in `members` what it does to the facets of a cross. `rebuild_crosses` then gives
    each cross the states and links that this calls for.
    """

    def __init__(self, model: AnyTree) -> None:
        super().__init__(model)
        #: Cross -> member -> P(member | cross).
        self.members: dict[Hashable, dict[Hashable, Floats]] = {
            cross: {member: self.table(cross, member) for member in model._facets_of(cross)}
            for cross in model._crosses
        }
        if self.root in self.members:  # a new latent may be put beside the root
            self.root = self.facets[0]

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
        self._relink(target, node, self.given(self.path(target, node)))

    def loose_links(self, latent: Hashable, node: Hashable) -> list[tuple[Hashable, Hashable]]:
        """The links on a path that may be cut: all but those between a cross and a member."""
        return [
            (a, b)
            for a, b in pairwise(self.path(latent, node))
            if b not in self.members.get(a, ()) and a not in self.members.get(b, ())
        ]

    def _relink(self, latent: Hashable, node: Hashable, table: Floats | Gaussians) -> None:
        """Join two nodes by P(node | latent), and cut the cycle that this would close."""
        if node in self.graph and nx.has_path(self.graph, latent, node):
            a, b = self.loose_links(latent, node)[-1]
            self.graph.remove_edges_from([(a, b), (b, a)])
        self.link(latent, node, table)

    def absorb(self, kept: Hashable, lost: Hashable) -> None:
        """Delete the latent `lost`, and hang what lies beyond it on `kept`."""
        for cross, members in self.members.items():
            if members.pop(lost, None) is not None and kept not in members:
                members[kept] = self.given(self.path(cross, kept))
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
        for members in self.members.values():
            if latent in members:
                members[latent] = members[latent] @ transition

    def halve(self, latent: Hashable, state: int) -> None:
        """Split a state into two that average to it. The new one is last."""
        old, rng = self.states[latent], np.random.default_rng(0)
        name = next(name for i in count(len(old) + 1) if (name := f"C{i}") not in old)
        transition = np.eye(len(old), len(old) + 1)
        transition[state, [state, -1]] = 0.5
        self.recode(latent, transition, [*old, name])
        self.rebuild_crosses()
        for *_, holder, node in self._paths_to_neighbours(latent):
            halves = self.members[holder][latent] if holder != latent else np.eye(len(old) + 1)
            signs = (halves[:, state] - halves[:, -1])[:, None]  # [holder's state, 1]
            table = self.table(holder, node)
            if isinstance(table, Gaussians):
                shifts = signs * _PARTING * np.array(list(map(_longest_axis, table.covariances)))
                narrower = table.covariances - shifts[:, :, None] * shifts[:, None]
                self.link(holder, node, Gaussians(table.means + shifts, narrower))
            else:
                scores = rng.permutation(np.linspace(0, _PARTING, table.shape[1]))
                self.link(holder, node, table * (1 + signs * (scores - table @ scores[:, None])))

    def pair(self, kept: Hashable, lost: Hashable) -> None:
        """Like `absorb`, but `kept` takes a state for each pair of states of the two."""
        path = self.path(kept, lost)
        pairs = self.given(path)  # [kept's k, lost's k]
        k, m = pairs.shape
        beyond = {node: self.table(lost, node) for node in self.graph[lost] if node != path[-2]}
        given_cross = {
            cross: np.einsum("sk,sm->skm", *(self.given(self.path(cross, y)) for y in (kept, lost)))
            for cross, members in self.members.items()
            if kept in members or lost in members
        }
        self.absorb(kept, lost)
        self.recode(kept, block_diag(*pairs), product(range(k), range(m)))
        for node, table in beyond.items():
            self.link(kept, node, np.tile(np.eye(m), (k, 1)) @ table)
        for cross, table in given_cross.items():
            self.members[cross][kept] = table.reshape(-1, k * m)

    def resize(self, latent: Hashable, n_states: int, ignoring: Hashable | None = None) -> None:
        """Halve the largest states, or join the likest, until there are `n_states`."""
        self.rebuild_crosses()
        while len(self.states[latent]) < n_states:
            self.halve(latent, int(self.marginals[latent].argmax()))
        sizes = self.marginals[latent]
        tables = [self.given(p) for p in self._paths_to_neighbours(latent) if p[-1] != ignoring]
        profiles = np.hstack([_profile(table, sizes) for table in tables])
        self.recode(latent, _ward(profiles, sizes, n_states), cluster_names(n_states))

    def _paths_to_neighbours(self, latent: Hashable) -> list[tuple[Hashable, ...]]:
        """To each of them; but where that is a cross, to each of its leaves."""
        paths: list[tuple[Hashable, ...]] = []
        for node in self.graph[latent]:
            if node in self.members:
                paths += [(latent, node, leaf) for leaf in self._leaves_of(node)]
            else:
                paths.append((latent, node))
        return paths

    def _leaves_of(self, cross: Hashable) -> list[Hashable]:
        """Or their shape latents."""
        return [node for node in self.graph[cross] if node not in self.members[cross]]

    def rebuild_crosses(self) -> None:
        """Make the crosses whole again, and dissolve any with one member or with no column."""
        memberships = nx.Graph([(x, member) for x in self.members for member in self.members[x]])
        for cycle in nx.cycle_basis(memberships):  # a merger closed it; a tree needs one cross
            self._rebuild([cross for cross in self.members if cross in cycle])
        for cross in list(self.members):
            self._rebuild([cross])
            if len(self.members[cross]) == 1 or not self._leaves_of(cross):
                first, *_ = self.members.pop(cross)
                self.absorb(first, cross)

    def _rebuild(self, crosses: list[Hashable]) -> None:
        """Put one cross of all their members, named as the first, in the place of some crosses."""
        name = crosses[0]
        n_clusters = {y: len(self.states[y]) for cross in crosses for y in self.members[cross]}
        clusters, leaves = combinations(n_clusters), {}
        for cross in crosses:
            parts = [table[:, clusters[y]] for y, table in self.members[cross].items()]
            joint = (np.prod(parts, axis=0).T * self.marginals[cross]) + 1e-300  # [new, old]
            for node in self._leaves_of(cross):
                leaves[node] = conditional(joint) @ self.table(cross, node)
            if cross == name:  # the others' members start as independent of its own
                rest = [
                    self.marginals[y][clusters[y]] for y in clusters if y not in self.members[name]
                ]
                sizes = joint.sum(axis=1) * np.prod(rest, axis=0) + 1e-300
        for cross in crosses[1:]:
            self.remove_latent(cross)
            del self.members[cross]
        self.graph.remove_node(name)
        self.graph.add_node(name)
        self.marginals[name], self.states[name] = sizes, cluster_names(len(sizes))
        self.members[name] = {y: np.eye(k)[clusters[y]] for y, k in n_clusters.items()}
        for node, table in (self.members[name] | leaves).items():
            self._relink(name, node, table)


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
