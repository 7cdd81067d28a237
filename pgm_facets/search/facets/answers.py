"""Every rung of a finished search, from which its models are made. It holds no rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from pgm_facets.engine.dataset import Coding
from pgm_facets.engine.roles import Roles
from pgm_facets.engine.tree import Tree
from pgm_facets.engine.variation import Spread, ranked_facets
from pgm_facets.search.facets.assembly import Links, assembled
from pgm_facets.search.facets.parts import Part, facets_of
from pgm_facets.search.facets.pieces import Builder, Piece
from pgm_facets.search.facets.request import Request


class Rung(NamedTuple):
    """A row of `FacetFinder.alternatives_`."""

    n_facets: int
    explained: float
    chosen: bool
    facets: tuple[tuple[Hashable, ...], ...]


@dataclass
class Answers:
    pieces: dict[int, list[Piece]]  # by the number of facets; the answer comes first
    links: Links
    coding: Coding
    request: Request
    firmness: dict[int, float]  # by latent, for the answer
    chosen: tuple[Tree, Roles]

    @classmethod
    def of(
        cls, rungs: list[list[Part]], builder: Builder, request: Request, firmness: Sequence[float]
    ) -> "Answers":
        """The first rung is the answer, and `firmness` runs over its facets."""
        by_count: dict[int, list[Piece]] = {}
        for rung in rungs:
            if (count := len(facets_of(rung))) not in by_count:
                by_count[count] = builder.pieces(rung)
        links = Links(builder.posteriors, builder.data.weights[0])
        answer = next(iter(by_count.values()))
        by_latent = dict(zip((y for piece in answer for y in piece.facets), firmness, strict=False))
        chosen = assembled(answer, links)
        return cls(by_count, links, builder.data.coding, request, by_latent, chosen)

    @property
    def n_chosen(self) -> int:
        return next(iter(self.pieces))

    def tree_at(self, n_facets: int) -> tuple[Tree, Roles]:
        is_chosen = n_facets == self.n_chosen
        return self.chosen if is_chosen else assembled(self.pieces[n_facets], self.links)

    def rungs(self) -> list[Rung]:
        """From the fewest facets to the most."""
        names, found = self.coding.names, []
        spreads_of = cache(lambda piece: _spreads(piece.tree, piece.roles))  # it is on many rungs
        for n_facets, pieces in sorted(self.pieces.items()):
            if n_facets == self.n_chosen:
                spreads = _spreads(*self.chosen)
            else:
                spreads = [spread for piece in pieces for spread in spreads_of(piece)]
                spreads.sort(key=lambda spread: -spread.explained)
            explained = sum(spread.explained for spread in spreads) / len(names)
            facets = tuple(tuple(names[c] for c in spread.by_column) for spread in spreads)
            found.append(Rung(n_facets, explained, n_facets == self.n_chosen, facets))
        return found

    def nest(self) -> tuple[tuple[Hashable, ...], ...]:
        """The distinct sets of columns of all pieces, broadest first, that nest in one another."""
        nested: list[set[Hashable]] = []
        for piece in dict.fromkeys(piece for rung in self.pieces.values() for piece in rung):
            leaves = (leaf for own in piece.tree.leaves.values() for leaf in own)
            own = {self.coding.names[column] for leaf in leaves for column in leaf.columns}
            is_nested = all(own < each or own > each or own.isdisjoint(each) for each in nested)
            if is_nested and piece.tree.n_states(piece.facets[0]) > 1:
                nested.append(own)
        nested.sort(key=len, reverse=True)
        return tuple(tuple(filter(own.__contains__, self.coding.schema.columns)) for own in nested)


def _spreads(tree: Tree, roles: Roles) -> list[Spread]:
    return list(ranked_facets(tree, [*roles.shapes, *roles.crosses]).values())
