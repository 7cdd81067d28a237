"""The unrooted tree that EM and the search work on. It is far lighter than a `LatentTreeModel`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.inference.flat_tree import Branch, FlatTree
from pgm_facets.inference.leaves import Leaf

#: What hangs on a latent: a leaf, or another latent, which is a number.
Neighbour = Leaf | int


@dataclass
class Tree:
    """Latents, links and leaves with their parameters. Arrays are shared, and never changed.

    Every parameter is an expectation (see `kernels.layout`), so that merging or splitting states
    and moving a leaf are all the same thing: a linear map. An edit only has to give EM its start.
    """

    marginals: dict[int, Floats] = field(default_factory=dict)  # [state]
    joints: dict[int, dict[int, Floats]] = field(default_factory=dict)  # a -> b -> [a's, b's]
    leaves: dict[int, dict[Leaf, Floats]] = field(default_factory=dict)  # [state, width]

    @classmethod
    def from_branches(cls, branches: Iterable[Branch]) -> "Tree":
        tree = cls()
        for latent, parent, table, leaves in branches:
            if parent is None:
                tree.add_latent(latent, table[0])
            else:
                tree.add_latent(latent, tree.marginals[parent] @ table)
                tree.link(parent, latent, tree.marginals[parent][:, None] * table)
            tree.leaves[latent] = dict(leaves)
        return tree

    def branches(self, root: int) -> Iterator[Branch]:
        """The tree directed away from `root`. The tables are joints, not yet conditionals."""
        yield Branch(root, None, self.marginals[root][None], self.leaves[root])
        for parent, latent in self.edges_from(root):
            yield Branch(latent, parent, self.joints[parent][latent], self.leaves[latent])

    def flattened(self) -> FlatTree:
        """Ready to propagate, with the parameters as they are."""
        branches = self.branches(next(iter(self.marginals)))
        return FlatTree((b._replace(table=given_rows(b.table)) for b in branches), {})

    def edges_from(self, root: int, avoiding: int | None = None) -> list[tuple[int, int]]:
        """The (parent, child) links, nearest to `root` first, except those beyond `avoiding`."""
        edges = [(root, child) for child in self.joints[root] if child != avoiding]
        for parent, latent in edges:  # grows as it is read
            edges += [(latent, child) for child in self.joints[latent] if child != parent]
        return edges

    def path(self, start: int, end: int) -> list[int]:
        """The latents from `start` to `end`."""
        if end in self.joints[start]:
            return [start, end]
        towards_end = {child: parent for parent, child in self.edges_from(end)}
        path = [start]
        while path[-1] != end:
            path.append(towards_end[path[-1]])
        return path

    def n_states(self, latent: int) -> int:
        return len(self.marginals[latent])

    def neighbours(self, latent: int) -> list[Neighbour]:
        return [*self.leaves[latent], *self.joints[latent]]

    def degree(self, latent: int) -> int:
        return len(self.leaves[latent]) + len(self.joints[latent])

    def n_parameters(self) -> int:
        """The d of BIC, which does not depend on the root."""
        count = 0
        for latent, marginal in self.marginals.items():
            k = len(marginal)
            count += k - 1
            for leaf in self.leaves[latent]:
                count += leaf.n_parameters(k)
            for other, joint in self.joints[latent].items():
                if other < latent:  # the cells that the two marginals leave free
                    count += int(np.count_nonzero(joint)) + 1 - sum(joint.shape)
        return count

    def copy(self) -> "Tree":
        return Tree(
            dict(self.marginals),
            {latent: dict(joints) for latent, joints in self.joints.items()},
            {latent: dict(leaves) for latent, leaves in self.leaves.items()},
        )

    def add_latent(self, latent: int, marginal: Floats) -> None:
        self.marginals[latent], self.joints[latent], self.leaves[latent] = marginal, {}, {}

    def remove_latent(self, latent: int) -> None:
        for other in self.joints.pop(latent):
            del self.joints[other][latent]
        del self.marginals[latent], self.leaves[latent]

    def link(self, a: int, b: int, joint: Floats) -> None:
        self.joints[a][b], self.joints[b][a] = joint, joint.T

    def unlink(self, a: int, b: int) -> Floats:
        del self.joints[b][a]
        return self.joints[a].pop(b)

    def joint_along(self, path: list[int]) -> Floats:
        """P(first, last) as [first's state, last's state]."""
        joint = np.diag(self.marginals[path[0]])
        for a, b in pairwise(path):
            joint = joint @ given_rows(self.joints[a][b])
        return joint

    def move(self, neighbour: Neighbour, origin: int, target: int, joint: Floats) -> None:
        """Hang `neighbour` on `target`, given P(origin, target), keeping what it says of that."""
        if isinstance(neighbour, Leaf):
            block = self.leaves[origin].pop(neighbour)
            self.leaves[target][neighbour] = given_rows(joint.T) @ block
        else:
            self.link(target, neighbour, joint.T @ given_rows(self.unlink(origin, neighbour)))

    def recode(self, latent: int, transition: Floats) -> None:
        """Give a latent new states, with P(new | old) as [old, new]."""
        joint = transition.T * self.marginals[latent]
        self.marginals[latent] = joint.sum(axis=1)
        mixing = joint / self.marginals[latent][:, None]
        self.leaves[latent] = {leaf: mixing @ block for leaf, block in self.leaves[latent].items()}
        for other, table in list(self.joints[latent].items()):
            self.link(latent, other, transition.T @ table)

    def sort_states(self, latent: int) -> None:
        """Put a latent's states in order of falling size."""
        marginal = self.marginals[latent]
        self.recode(latent, np.eye(len(marginal))[:, np.argsort(-marginal, kind="stable")])

    def contract(self, latent: int, anchor: int) -> None:
        """Delete `latent`, and hang its other neighbours on the adjacent `anchor`."""
        joint = self.unlink(latent, anchor)
        for neighbour in self.neighbours(latent):
            self.move(neighbour, latent, anchor, joint)
        self.remove_latent(latent)


def given_rows(joint: Floats) -> Floats:
    """A positive joint table as P(column | row)."""
    return joint / joint.sum(axis=-1, keepdims=True)
