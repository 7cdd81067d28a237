"""pgmpy's DAG methods, made to understand pouches. Trees and networks share them."""

from collections.abc import Callable, Hashable
from typing import Any, NoReturn

import networkx as nx
from pgmpy.independencies import Independencies

from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models.plain_dag import PlainDAG


def unsupported(kind: str, name: str, reason: str) -> Callable[..., NoReturn]:
    """A stand-in for a method of pgmpy's that makes no sense on that kind of model."""

    def refuse(*args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"A {kind} does not support {name}: {reason}.")

    refuse.__name__, refuse.__doc__ = name, f"Not supported: {reason}."
    return refuse


class PouchDAG(PlainDAG):
    """A DAG whose queries also take the name of a column inside a pouch."""

    def __init__(self) -> None:
        super().__init__()
        self._pouch_of: dict[Hashable, Pouch] = {}

    @property
    def _all_latents(self) -> tuple[Hashable, ...]:
        """`latents` in node order."""
        return tuple(self.get_role("latents"))

    @property
    def pouches(self) -> tuple[Pouch, ...]:
        """The nodes that are pouches of continuous columns."""
        return tuple(node for node in self if isinstance(node, Pouch))

    def _find_node(self, name: Hashable) -> Hashable | None:
        """The node of that name, or the pouch that holds the column, or None."""
        if name in self:
            return name
        if isinstance(name, Pouch):  # a CPD's pouch of one column may be a node by its bare name
            return name.variables[0] if len(name) == 1 and name.variables[0] in self else None
        if self._pouch_of.get(name) not in self:  # unknown, or the graph was edited since
            self._pouch_of = {column: pouch for pouch in self.pouches for column in pouch}
        return self._pouch_of.get(name)

    def _node_of(self, name: Hashable) -> Hashable:
        if (node := self._find_node(name)) is None:
            raise ValueError(f"{name!r} is not in the model.")
        return node

    def _listed(self, names: Any) -> list[Hashable]:
        if names is None:
            return []
        is_one = isinstance(names, str | Pouch) or not hasattr(names, "__iter__") or names in self
        return [names] if is_one else list(names)

    def get_parents(self, node: Hashable) -> list[Hashable]:
        """The parents of a node, or of the pouch that holds a column.

        Parameters
        ----------
        node : a latent, a column or a pouch
        """
        return super().get_parents(self._node_of(node))

    def get_children(self, node: Hashable) -> list[Hashable]:
        """The children of a node, or of the pouch that holds a column.

        Parameters
        ----------
        node : a latent, a column or a pouch
        """
        return super().get_children(self._node_of(node))

    def get_ancestors(self, nodes: Any) -> set[Hashable]:
        """The given nodes and all above them, as in pgmpy. A column stands for its pouch.

        Parameters
        ----------
        nodes : a latent, a column or a pouch, or a list of them
        """
        return super().get_ancestors([self._node_of(name) for name in self._listed(nodes)])

    def get_markov_blanket(self, node: Hashable) -> list[Hashable]:
        """Parents, children and their other parents; for a column, the rest of its pouch too.

        Parameters
        ----------
        node : a latent, a column or a pouch
        """
        home = self._node_of(node)
        spouses = [other for child in self.succ[home] for other in self.pred[child]]
        mates = [column for column in columns_of(home) if column not in columns_of(node)]
        blanket = dict.fromkeys([*self.pred[home], *self.succ[home], *spouses, *mates])
        return [member for member in blanket if member != home]

    def local_independencies(self, variables: Any) -> Independencies:
        """That each variable is independent of its non-descendants, given its parents.

        The columns of one pouch are not independent of each other, so they are left out.

        Parameters
        ----------
        variables : a latent, a column or a pouch, or a list of them
        """
        independencies = Independencies()
        for name in self._listed(variables):
            node = self._node_of(name)
            parents = list(self.pred[node])
            if others := set(self) - {node, *parents} - nx.descendants(self, node):
                independencies.add_assertions([columns_of(name), others, parents])
        return independencies

    def active_trail_nodes(
        self, variables: Any, observed: Any = None, include_latents: bool = False
    ) -> dict[Hashable, set[Hashable]]:
        """For each variable, the nodes that depend on it given `observed`, as in pgmpy.

        Parameters
        ----------
        variables : a latent, a column or a pouch, or a list of them
        observed : the same, optional
        include_latents : bool, default=False
            List latents in the answer too.
        """
        given = {column for name in self._listed(observed) for column in columns_of(name)}
        touched = {self._node_of(column) for column in given}
        blocking = [node for node in touched if given.issuperset(columns_of(node))]
        # A pouch that is observed in part blocks no trail, but links its parents. So does a node
        # that has an observed child.
        children = [(pouch, object()) for pouch in touched.difference(blocking)]
        graph = PlainDAG()
        graph.add_nodes_from(self)
        graph.add_edges_from([*self.edges, *children])
        blocking += [child for _, child in children]

        trails: dict[Hashable, set[Hashable]] = {}
        left_out = set() if include_latents else self.latents
        for name in self._listed(variables):
            node = self._node_of(name)
            reached = graph.active_trail_nodes([node], blocking)[node] - left_out
            trails[name] = set() if given.issuperset(columns_of(name)) else reached
        return trails

    def is_dconnected(
        self, start: Hashable, end: Hashable, observed: Any = None, include_latents: bool = True
    ) -> bool:
        """Whether the graph lets two latents, columns or pouches depend, given `observed`.

        Parameters
        ----------
        start, end : a latent, a column or a pouch
        observed : one of those, or a list, optional
        include_latents : bool, default=True
            If False, the answer for a latent `end` is always False, as in pgmpy.
        """
        reached = self.active_trail_nodes([start], observed, include_latents)[start]
        return self._node_of(end) in reached and end not in self._listed(observed)
