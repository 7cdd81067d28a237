"""The seven operators of the search (Chen et al., 2012; Poon et al., 2013), as a user's edits."""

from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import Any, Self

import numpy as np

from pgm_facets._arguments import check_count
from pgm_facets.data.schema import CATEGORICAL, CONTINUOUS
from pgm_facets.factors.pouch import Pouch, columns_of
from pgm_facets.models.draft import Draft
from pgm_facets.models.tree import LatentTree

#: A new facet starts as a copy of the old one that is independent of it this often.
_BLUR = 0.2


class EditableTree(LatentTree):
    """Each edit returns a new, regular model, whose CPDs are a start for `fit`.

    Columns that follow several facets go on doing so, unless they are moved or those are merged.
    """

    def split_cluster(self, facet: Hashable, cluster: Any = None) -> Self:
        """A copy in which a cluster, by default the largest, is two (SI). Follow it with `fit`.

        One half keeps the name; the other is the facet's last cluster.

        Parameters
        ----------
        facet : a facet of the model
        cluster : one of its clusters, optional
        """
        draft = self._draft(facet)
        largest = int(draft.marginals[facet].argmax())
        draft.halve(facet, largest if cluster is None else self._place_of(facet, cluster))
        return self._finished(draft, keeping=facet)

    def merge_clusters(self, facet: Hashable, clusters: Iterable) -> Self:
        """A copy in which some clusters are one, named as the first (SD). Follow it with `fit`.

        Parameters
        ----------
        facet : a facet of the model
        clusters : list
            Two or more of its clusters, but not all.
        """
        draft = self._draft(facet)
        old = draft.states[facet]
        places = list(dict.fromkeys(self._place_of(facet, c) for c in _listed(clusters, old)))
        if len(places) < 2:
            raise ValueError(f"Name two or more different clusters of {facet!r}, among {old}.")
        if len(places) == len(old):
            raise ValueError(
                f"That would leave {facet!r} one cluster. To be rid of it, use merge_facets, or "
                "move its columns to None."
            )
        transition = np.eye(len(old))
        transition[places] = transition[places[0]]
        kept = np.flatnonzero(transition.any(axis=0))
        draft.recode(facet, transition[:, kept], [old[place] for place in kept])
        return self._finished(draft)

    def add_facet(
        self, members: Any, *, name: Hashable | None = None, n_clusters: int | None = None
    ) -> Self:
        """A copy in which some columns have a facet of their own (NI). Follow it with `fit`.

        Parameters
        ----------
        members : list
            Columns from anywhere, and facets that are to hang on the new one. The new facet is
            joined to that of the first column that has one.
        name : optional
            By default the next free one of Y1, Y2, ...
        n_clusters : int, optional
            By default as many as that facet has, but at least 2, and no more than is regular.
        """
        draft = self._draft()
        columns, facets = self._members(members)
        if not columns and len(facets) < 2:
            raise ValueError("A new facet needs a column, or two facets to stand between.")
        if name is None:
            name = draft.free_name("Y", len(self.facets) + 1)
        elif draft.is_taken(name) or isinstance(name, Pouch):
            raise ValueError(f"The name {name!r} is taken by another latent or column.")
        if n_clusters is not None:
            check_count("n_clusters", n_clusters, least=2)
        if columns:
            origin = next((y for column in columns for y in self._facets_of(column)), None)
        else:
            _check_apart(draft, facets)
            origin = draft.loose_links(*facets[:2])[0][1]
        if origin is None:  # unrelated columns have no clusters to start from
            origin = draft.root
            copying = np.ones((len(draft.states[origin]), 1))
        else:
            copying = np.eye(len(draft.states[origin]))
        _check_apart(draft, [origin, *facets])
        draft.add_latent(name, origin, copying)
        for node in draft.cut_out(columns) + facets:
            draft.hang(node, name)
        draft.link(origin, name, (1 - _BLUR) * copying + _BLUR * draft.marginals[name])
        regular = int(max(2, min(copying.shape[1], draft.most_states(name))))
        draft.resize(name, n_clusters or regular, ignoring=origin)
        return self._finished(draft, keeping=name)

    def merge_facets(
        self, facet: Hashable, other: Hashable, *, n_clusters: int | None = None
    ) -> Self:
        """A copy in which `facet` also has the columns of `other` (ND). Follow it with `fit`.

        Parameters
        ----------
        facet, other : facets of the model
        n_clusters : int, optional
            Give it so many new clusters, C1, C2, ..., which start as groups of the pairs of
            clusters of the two. By default it keeps its own.
        """
        draft = self._draft(facet, other)
        if facet == other:
            raise ValueError(f"{facet!r} cannot be merged with itself.")
        if n_clusters is None:
            draft.absorb(facet, other)
            return self._finished(draft)
        check_count("n_clusters", n_clusters, least=2)
        draft.pair(facet, other)
        draft.resize(facet, n_clusters)
        return self._finished(draft, keeping=facet)

    def move(self, members: Any, to: Hashable | None) -> Self:
        """A copy with columns or facets moved to the facet `to` (NR). Follow it with `fit`.

        With ``to=None``, columns become unrelated. A column takes its shape latent along, and
        leaves behind those of its pouch that are not named. A facet takes all that lies beyond it,
        and the facets that it shares columns with. A shared column then follows `to` alone.

        Parameters
        ----------
        members : a column or a facet, or a list of them
        to : a facet of the model, or None
        """
        draft = self._draft() if to is None else self._draft(to)
        columns, facets = self._members(members)
        if facets and to is None:
            raise ValueError(f"Only columns can be unrelated: name those of {facets[0]!r}.")
        if to in facets:
            raise ValueError(f"{to!r} cannot be moved to itself.")
        if facets:
            _check_apart(draft, [to, *facets])
        target = () if to is None else (to,)
        leaving = [column for column in columns if self._facets_of(column) != target]
        for node in draft.cut_out(leaving) + facets:
            draft.hang(node, draft.holder() if to is None else to)
        return self._finished(draft)

    def join_pouches(self, columns: Any) -> Self:
        """A copy in which the pouches of some columns are one (PO). Follow it with `fit`.

        The columns may then correlate within clusters. Of their shape latents, the first stays.

        Parameters
        ----------
        columns : list
            Continuous columns of one facet, from two or more pouches.
        """
        draft = self._draft()
        pouches = self._pouches_of(columns)
        if len(pouches) < 2:
            raise ValueError(f"Name columns of two or more pouches; these are all in {pouches[0]}.")
        if len({self._facets_of(pouch) for pouch in pouches}) > 1:
            raise ValueError("These columns are in different facets: first move them to one.")
        draft.join(pouches)
        return self._finished(draft)

    def split_pouch(self, columns: Any) -> Self:
        """A copy in which some columns of a pouch form their own (UP). Follow it with `fit`.

        Parameters
        ----------
        columns : a column, or a list
            The part of one pouch that is to leave it.
        """
        draft = self._draft()
        pouch, *others = self._pouches_of(columns)
        named, _ = self._members(columns)
        if others:
            raise ValueError(f"Name columns of one pouch, not of {pouch} and {others[0]}.")
        if len(named) == len(pouch):
            raise ValueError(f"That is the whole of {pouch}: name the part that is to leave it.")
        draft.cut_out(named)
        return self._finished(draft)

    def _draft(self, *facets: Hashable) -> Draft[Self]:
        for facet in facets:
            if facet not in self.facets:
                raise ValueError(f"{facet!r} is not one of the facets {list(self.facets)}.")
        return Draft(self)

    def _finished(self, draft: Draft[Self], keeping: Hashable | None = None) -> Self:
        """The regular model, unless regularity would undo what was asked for `keeping`."""
        wanted = len(draft.states.get(keeping, ()))
        draft.rebuild_crosses()
        model = draft.regular_model()
        if keeping is not None:
            n_states = model.get_cardinality(keeping) if keeping in model else 0
            if n_states < wanted:
                raise ValueError(
                    f"With {wanted} clusters {keeping!r} would be redundant: its columns and the "
                    "facets beside it cannot tell so many apart. Give it more columns."
                )
        old = self.schema
        if model.schema.columns != old.columns:  # an array's columns are matched by this order
            kinds = {
                name: CATEGORICAL if name in old.states else CONTINUOUS for name in old.columns
            }
            model.column_notes = kinds | model.column_notes
        return model

    def _place_of(self, facet: Hashable, cluster: Any) -> int:
        states = self.states[facet]
        if cluster not in states:
            raise ValueError(f"{facet!r} has no cluster {cluster!r}; its clusters are {states}.")
        return states.index(cluster)

    def _members(self, members: Any) -> tuple[list[Hashable], list[Hashable]]:
        """The columns and the facets among one name or several."""
        schema, facets = self.schema, self.facets
        known = {*schema.columns, *facets}
        names = dict.fromkeys(n for member in _listed(members, known) for n in columns_of(member))
        if not names:
            raise ValueError("Name at least one column.")
        for name in [name for name in names if name not in known]:
            if name in schema.notes:
                raise ValueError(f"{name!r} is not modelled ({schema.notes[name]}).")
            raise ValueError(f"{name!r} is not a column or a facet of the model.")
        return [n for n in names if n not in facets], [n for n in names if n in facets]

    def _pouches_of(self, members: Any) -> list[Pouch]:
        columns, facets = self._members(members)
        if discrete := facets + [column for column in columns if column in self]:
            raise ValueError(f"{discrete[0]!r} is no continuous column, so it is in no pouch.")
        leaves = dict.fromkeys(map(self._node_of, columns))
        return [leaf for leaf in leaves if isinstance(leaf, Pouch)]


def _check_apart(draft: Draft, facets: list[Hashable]) -> None:
    """Raise unless each of the facets can be moved without the others."""
    for a, b in combinations(dict.fromkeys(facets), 2):
        if not draft.loose_links(a, b):
            raise ValueError(
                f"{a!r} and {b!r} are held together by columns that follow several facets, so "
                "one cannot be moved alone. First move those columns to one facet."
            )


def _listed(names: Any, known: Any) -> list:
    """One name or several as a list. A tuple is one name if it is a known one."""
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    return [names] if is_one or (isinstance(names, tuple) and names in known) else list(names)
