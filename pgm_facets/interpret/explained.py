"""How much of the table each facet explains.

A column's variation is its variance, that of its positions if it is a scale, or else Gini's. A
facet explains the share of it that lies between the clusters.
"""

from collections.abc import Hashable

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.interpret.distributions import DECIMALS, Distributions, pooled

_NO_VARIATION = 1e-12  # of positions or shares; what rounding leaves of a constant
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
            column: float(sizes @ np.square(offsets(known, facet, column)).sum(axis=1))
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
    if not known.has_order(column):
        shares = known.shares(facet, column)
        overall = sizes @ shares
        return (shares - overall) / np.sqrt(max(1 - float(overall @ overall), _NO_VARIATION))
    answered = known.answered(facet, column)
    answered = answered / max(float(sizes @ answered), _NO_VARIATION)
    means, variances = known.moments(facet, column)
    (mean,), (variance,) = pooled((sizes * answered)[None], means, variances)
    if column in known.states:
        variance = max(variance, _NO_VARIATION)
    return ((means - mean) * np.sqrt(answered / variance))[:, None]


def _falling(shares: dict[Hashable, float]) -> dict[Hashable, float]:
    return dict(sorted(shares.items(), key=lambda item: -round(item[1], DECIMALS)))
