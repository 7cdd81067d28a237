"""Columns that say the same in other units, as minutes and their price, or a wage and its log.

They share nothing but themselves, so one of them stands for all in the search.
"""

from collections.abc import Hashable

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.facets.columns import Column

_RANK_CORRELATION = 0.9995


def find_copies(columns: dict[Hashable, Column], weights: Floats) -> dict[Hashable, Hashable]:
    """For each column that orders the rows as an earlier one does, the first such."""
    names = [name for name, column in columns.items() if len(column.values) > 1]
    if len(names) < 2:
        return {}
    ranks = np.nan_to_num([columns[name].centred_ranks() for name in names]) * np.sqrt(weights)
    ranks /= np.linalg.norm(ranks, axis=1, keepdims=True)
    firsts = (np.abs(ranks @ ranks.T) > _RANK_CORRELATION).argmax(axis=1)
    return {
        name: names[first]
        for place, (name, first) in enumerate(zip(names, firsts, strict=True))
        if first != place and firsts[first] == first
    }
