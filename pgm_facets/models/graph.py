"""The graph of a latent tree, and what its latents are for."""

from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import networkx as nx

from pgm_facets.models.pouch_dag import PouchDAG, unsupported

#: A latent that gives one leaf a shape other than Gaussian. It has no other child.
SHAPE = "shape"
#: A latent of one state, on which columns hang at no cost to the facets. It is the root only if
#: there is no facet.
UNRELATED = "unrelated"
#: A latent whose columns follow all the facets beside it; see `models.crosses`.
CROSS = "cross"
_PURPOSE = "purpose"  # the node attribute that holds one of the three

_refused = partial(unsupported, "LatentTreeModel")
_CONVERT = "convert it with to_discrete_bayesian_network first"
_NO_POUCHES = "that syntax has no pouches or states"


class Verdict(NamedTuple):
    """What `FacetFinder` found out about a facet from the rows."""

    #: Whether its clusters are only levels of a continuum, from low to high.
    is_gradient: bool
    #: The adjusted Rand index between its clusters and those found on fewer rows, if known.
    firmness: float | None = None


class PouchGraph(PouchDAG):
    """The graph of a latent tree. Its queries also take the name of a column inside a pouch."""

    def __init__(
        self,
        ebunch: Iterable[tuple[Hashable, Hashable]] | None = None,
        latents: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__()
        edges = [] if ebunch is None else list(ebunch)
        if latents is None:
            latents = [edge[0] for edge in edges]
        elif isinstance(latents, str):
            latents = [latents]
        if not isinstance(latents, set | frozenset):
            latents = list(latents)
            self.add_nodes_from(latents)
        self.add_nodes_from(node for edge in edges for node in edge[:2])
        self.add_nodes_from(latents)
        # Children in node order, as a loaded model has them, so that sums round alike in both.
        place = {node: i for i, node in enumerate(self)}
        self.add_edges_from(sorted(edges, key=lambda edge: place[edge[1]]))
        self.latents = set(latents)
        if not nx.is_directed_acyclic_graph(self):
            raise ValueError(f"The edges form a cycle: {nx.find_cycle(self)}.")

    @property
    def facets(self) -> tuple[Hashable, ...]:
        """The latents that are clusterings; in a learned model, the strongest come first.

        Any other `latents` give columns their shape, or hold those that follow several facets or
        none.
        """
        return tuple(latent for latent in self._all_latents if _PURPOSE not in self.nodes[latent])

    @property
    def _purposes(self) -> dict[Hashable, str]:
        """`SHAPE`, `UNRELATED` or `CROSS`, for each latent that is no facet."""
        return nx.get_node_attributes(self, _PURPOSE)

    def _set_purposes(self, purposes: Mapping[Hashable, str]) -> None:
        nx.set_node_attributes(self, purposes, _PURPOSE)

    @property
    def _crosses(self) -> list[Hashable]:
        return [latent for latent, purpose in self._purposes.items() if purpose == CROSS]

    def _home_of(self, name: Hashable) -> Hashable:
        """The nearest latent from a column or a latent upwards that is no shape latent."""
        node = self._node_of(name)
        if "latents" not in self.nodes[node].get("roles", ()):
            node = self._parent(node)
        while self.nodes[node].get(_PURPOSE) == SHAPE and self.pred[node]:
            node = self._parent(node)
        return node

    def _facets_of(self, name: Hashable) -> tuple[Hashable, ...]:
        """The facets that a column or a latent follows: none, one, or the members of its cross."""
        home = self._home_of(name)
        if self.nodes[home].get(_PURPOSE) == CROSS:
            return tuple(y for y in self.facets if y in self.succ[home] or y in self.pred[home])
        return () if _PURPOSE in self.nodes[home] else (home,)

    def _parent(self, node: Hashable) -> Hashable | None:
        return next(iter(self.pred[node]), None)

    def minimal_dseparator(
        self, start: Hashable, end: Hashable, include_latents: bool = False
    ) -> set[Hashable] | None:
        """A latent between the two, as a set. None without `include_latents`: no column will do.

        Parameters
        ----------
        start, end : a latent, a column or a pouch
        include_latents : bool, default=False
            Whether a latent may be the answer.
        """
        tree = self.to_undirected(as_view=True)
        between = nx.shortest_path(tree, self._node_of(start), self._node_of(end))[1:-1]
        if not between:
            raise ValueError(f"Nothing separates {start!r} and {end!r}: they are adjacent.")
        return {between[0]} if include_latents else None

    do = _refused("do", f"cutting an edge leaves no tree; {_CONVERT}")
    reverse = _refused("reverse", "columns must stay leaves; use reroot")
    edge_strength = _refused("edge_strength", "its tests need both ends of an edge in the data")
    to_dagitty = _refused("to_dagitty", f"{_NO_POUCHES}; {_CONVERT}")
    to_lavaan = _refused("to_lavaan", f"{_NO_POUCHES}; {_CONVERT}")
    from_dagitty = staticmethod(_refused("from_dagitty", _NO_POUCHES))
    from_lavaan = staticmethod(_refused("from_lavaan", _NO_POUCHES))
    get_random = staticmethod(_refused("get_random", "a random DAG is not a latent tree"))
