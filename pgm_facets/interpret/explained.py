"""How much of the table each facet of a model explains, as `engine.variation` defines it."""

from collections.abc import Hashable

from pgm_facets._arrays import Floats
from pgm_facets.engine.variation import (
    category_offsets,
    number_offsets,
    scale_offsets,
    share_between,
)
from pgm_facets.interpret.distributions import DECIMALS, Distributions

_MOST_BORROWED = 10


def explained(known: Distributions) -> dict[Hashable, float]:
    """Each facet's part of the mean over all columns of what their own facet explains, falling.

    Columns of no facet count as 0, so the parts sum to the share of the table that is explained.
    """
    n_columns = len(known.schema.columns)
    return _falling({y: sum(column_shares(known, y).values()) / n_columns for y in known.columns})


def column_shares(known: Distributions, facet: Hashable) -> dict[Hashable, float]:
    """The share that a facet explains of each of its own columns, falling."""
    sizes = known.sizes[facet]
    return _falling(
        {
            column: share_between(sizes, offsets(known, facet, column))
            for column in known.columns[facet]
        }
    )


def leading_columns(known: Distributions, facet: Hashable) -> list[Hashable]:
    """Its own columns, the best explained first. If it has none, those that say most about it."""
    return list(column_shares(known, facet) or known.ranking(facet, _MOST_BORROWED))


def offsets(known: Distributions, facet: Hashable, column: Hashable) -> Floats:
    """Where each cluster lies from the mean, in units of the column's whole variation.

    The shape is [cluster, 1] for a number or a scale, and [cluster, category] otherwise.
    """
    sizes = known.sizes[facet]
    if column not in known.states:
        return number_offsets(sizes, *known.moments(facet, column))
    shares = known.shares(facet, column)
    if known.has_order(column):
        return scale_offsets(sizes, shares[:, : known.schema.traits_of(column).n_levels])
    return category_offsets(sizes, shares)


def _falling(shares: dict[Hashable, float]) -> dict[Hashable, float]:
    return dict(sorted(shares.items(), key=lambda item: -round(item[1], DECIMALS)))
