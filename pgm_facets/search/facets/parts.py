"""What the search makes of a group of columns: one facet, or several that share the columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pgm_facets._arrays import Floats
from pgm_facets._lazy import cached
from pgm_facets.search.facets.views import Group


class Facet(NamedTuple):
    posteriors: Floats  # [cluster, row]
    is_gradient: bool


class Holder(NamedTuple):
    """A latent with columns: one facet, or the cross of several, the last varying fastest."""

    facets: tuple[int, ...]  # their places in the part
    posteriors: Floats  # [state, row]
    columns: Group


@dataclass(frozen=True, eq=False)
class Part:
    """Gains are in nats for each row."""

    facets: tuple[Facet, ...]
    holders: tuple[Holder, ...]
    #: How far its types beat a continuum; 0 for a gradient.
    evidence: float = 0.0
    #: Its BIC over that of independent columns, if it was fitted to the view as it is.
    gain: float | None = None
    has_pouch: bool = False  # whether its continuous columns vary together within a cluster
    pouches: tuple[Group, ...] = ()  # which of them do, if that is known
    is_unordered: bool = False  # whether it was found with free tables for its ordinal columns

    @cached
    def columns(self) -> Group:
        return tuple(sorted(column for holder in self.holders for column in holder.columns))

    @property
    def n_types(self) -> int:
        """Its facets that are no gradients."""
        return sum(not facet.is_gradient for facet in self.facets)

    @property
    def has_types(self) -> bool:
        return self.n_types > 0


def facets_of(parts: Iterable[Part]) -> list[Facet]:
    return [facet for part in parts for facet in part.facets]
