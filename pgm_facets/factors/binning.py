"""Cut a column whose distribution is a mixture of k Gaussians into intervals."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import warn
from pgm_facets.data.schema import Traits
from pgm_facets.factors.mixture import mixture_quantiles


def bin_edges(
    column: Hashable,
    bins: int | ArrayLike,
    mixture: tuple[Floats, Floats, Floats],
    traits: Traits,
) -> Floats:
    """Edges from -inf to inf: around the given cuts, or of `bins` about equally likely bins.

    `mixture` has the weights, means and standard deviations of the column's Gaussians.
    """
    if isinstance(bins, int | np.integer):
        cuts = _round_quantiles(int(bins), *mixture, traits) if bins > 1 else np.empty(0)
    else:
        cuts = np.asarray(bins, dtype=float)
        if cuts.ndim == 1:
            cuts = cuts[~np.isinf(cuts)]
    if cuts.ndim != 1 or not len(cuts) or np.isnan(cuts).any() or (np.diff(cuts) <= 0).any():
        raise ValueError(
            f"The bins of {column!r} must be a count of 2 or more, or increasing cut points, "
            f"not {bins!r}."
        )
    lowest, highest = traits.bounds
    if cuts[0] < lowest or cuts[-1] >= highest:
        warn(
            f"{column!r} runs from {lowest:g} to {highest:g}, so its cut points {cuts.tolist()} "
            "make a bin that no value can fall in. That bin still gets its Gaussians' tails."
        )
    return np.concatenate([[-np.inf], cuts, [np.inf]])


def _round_quantiles(
    n_bins: int, weights: Floats, means: Floats, spreads: Floats, traits: Traits
) -> Floats:
    """Quantiles with as few digits as keep each bin's share, since they go into state names."""
    weights = weights / weights.sum()

    def share_below(cuts: Floats) -> Floats:
        return ndtr((cuts[:, None] - means) / spreads) @ weights

    lowest, highest = traits.bounds
    targets = np.arange(1, n_bins) / n_bins
    least, most = share_below(np.array([lowest, highest]))
    if least < most and (targets[0] <= least or targets[-1] >= most):
        # Share out what lies within the bounds; the tails beyond them join the outer bins.
        targets = least + (most - least) * targets
    exact = mixture_quantiles(targets, weights, means, spreads)
    coarsest = -int(np.log10(spreads.max())) - 1
    for decimals in range(coarsest, coarsest + 17):
        cuts = np.array([round(cut, decimals) + 0.0 for cut in exact.tolist()])
        is_inside = lowest <= cuts[0] and cuts[-1] < highest and (np.diff(cuts) > 0).all()
        if is_inside and np.abs(share_below(cuts) - targets).max() < 0.01 / n_bins:
            break
    if traits.is_whole:  # two cuts between the same whole numbers would enclose none
        cuts = cuts[np.unique(np.floor(cuts), return_index=True)[1]]
    return cuts


def bin_names(edges: Floats) -> list[str]:
    """Names without spaces, commas or brackets, which pgmpy's file formats would trip over."""
    cuts = [np.format_float_positional(cut, trim="-").replace("-", "minus_") for cut in edges[1:-1]]
    inner = [f"from_{low}_to_{high}" for low, high in pairwise(cuts)]
    return [f"up_to_{cuts[0]}", *inner, f"above_{cuts[-1]}"]


def bin_probabilities(edges: Floats, means: Floats, spreads: Floats) -> Floats:
    """P(bin | state) as [k, n_bins]."""
    scores = (edges - means[:, None]) / spreads[:, None]
    # Above the mean, differences of the upper tail keep the digits that 1 - tail would lose.
    return np.where(scores[:, :-1] > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores))) + 0.0
