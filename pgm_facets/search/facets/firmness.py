"""How firm each facet is: whether a search of fewer rows finds the same clusters."""

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.search.facets.parts import Part, facets_of

#: Half of the rows are searched again, but no more than this. Half of a small table could not show
#: what the whole does, so more of that is searched: up to so many rows, or this share.
_MOST_ROWS, _LEAST_ROWS, _MOST_SHARE = 2_500, 500, 0.8


def fewer_rows(weights: Floats) -> Ints:
    """The first rows of a shuffled sample."""
    rows = np.flatnonzero(weights)
    count = max(len(rows) / 2, min(_LEAST_ROWS, _MOST_SHARE * len(rows)))
    return rows[: min(int(np.ceil(count)), _MOST_ROWS)]


def agreements(answer: list[Part], again: list[Part], rows: Ints) -> list[float]:
    """For each facet, the adjusted Rand index with the closest one that was found on `rows`."""
    ours = (facet.posteriors[:, rows].argmax(axis=0) for facet in facets_of(answer))
    theirs = [facet.posteriors[:, : len(rows)].argmax(axis=0) for facet in facets_of(again)]
    return [max((_adjusted_rand(a, b) for b in theirs), default=0.0) for a in ours]


def _adjusted_rand(a: Ints, b: Ints) -> float:
    """Hubert and Arabie (1985). scikit-learn's takes a hundred times as long over its checks."""
    labelings = (a * (b.max() + 1) + b, a, b, np.zeros_like(a))
    both, first, second, every = (n @ (n - 1.0) for n in map(np.bincount, labelings))  # pairs
    by_chance = first * second / every
    most = (first + second) / 2
    return float((both - by_chance) / (most - by_chance)) if most > by_chance else 0.0
