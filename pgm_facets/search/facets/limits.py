"""What a facet's clusters must be like, and what each further one must gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.spaces import Mixture

#: From the gains of 2, 3, ... clusters over one: the price of the second, and of each further one.
Pricing = Callable[[list[float]], tuple[float, float]]


def on_scores(gains: list[float]) -> tuple[float, float]:
    return constants.LEAST_PRICE + constants.TYPES_MARGIN, constants.LEAST_PRICE


def in_units(gains: list[float]) -> tuple[float, float]:
    first, least = on_scores(gains)
    return first, min(max(constants.CLUSTER_SHARE * max(gains), least), constants.MOST_PRICE)


def of_classes(gains: list[float]) -> tuple[float, float]:
    return 0.0, constants.CLASS_SHARE * max(gains[0], 0.0)


@dataclass(frozen=True)
class Limits:
    """See `FacetFinder`."""

    max_clusters: int = 8
    min_share: float | None = None
    n_clusters: int | None = None
    is_classic: bool = False  # whether columns are independent within a cluster
    effort: int = 2
    seed: int = 0  # of the further starts

    def admit(self, mixture: Mixture, *, has_tails: bool = False) -> bool:
        """Whether the clusters are large enough, or else stand clearly apart.

        Among numbers, which may have long tails, a cluster must be larger to be one.
        """
        counts = mixture.sizes * mixture.n_rows
        if self.min_share is not None:
            return bool(counts.min() >= max(self.min_share * mixture.n_rows, 1.0))
        small = max(constants.SMALL_SHARE, has_tails * constants.TAIL_SHARE / len(counts))
        is_small = counts < max(small * mixture.n_rows, constants.LEAST_ROWS / 2)
        if not is_small.any():
            return True
        least = np.maximum(constants.LEAST_CERTAINTY * counts, constants.LEAST_ROWS)
        return bool((mixture.sure_counts >= least)[is_small].all())


def is_even(sizes: Floats, min_share: float | None = None) -> bool:
    return sizes.min() >= max(constants.LEAST_EVENNESS / min(len(sizes), 4), min_share or 0.0)


def are_crossed(joint: Floats, min_share: float | None = None) -> bool:
    """Whether two clusterings are separate ones: no cluster is rare, and every pair occurs."""
    first, second = joint.sum(axis=1), joint.sum(axis=0)
    return (
        is_even(first, min_share)
        and is_even(second, min_share)
        and bool((joint > constants.LEAST_OVERLAP * np.outer(first, second)).all())
    )
