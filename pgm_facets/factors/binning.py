"""Cut a column whose distribution is a mixture of k Gaussians into intervals."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pgm_facets._arrays import Floats

_BISECTIONS = 60  # halves the bracket down to float precision


def bin_edges(
    column: Hashable, bins: int | ArrayLike, weights: Floats, means: Floats, spreads: Floats
) -> Floats:
    """Edges from -inf to inf: around the given cuts, or of `bins` about equally likely bins."""
    if isinstance(bins, int | np.integer):
        cuts = _round_quantiles(int(bins), weights, means, spreads) if bins > 1 else np.empty(0)
    else:
        cuts = np.asarray(bins, dtype=float)
        if cuts.ndim == 1:
            cuts = cuts[~np.isinf(cuts)]
    if cuts.ndim != 1 or not len(cuts) or np.isnan(cuts).any() or (np.diff(cuts) <= 0).any():
        raise ValueError(
            f"The bins of {column!r} must be a count of 2 or more, or increasing cut points, "
            f"not {bins!r}."
        )
    return np.concatenate([[-np.inf], cuts, [np.inf]])


def _round_quantiles(n_bins: int, weights: Floats, means: Floats, spreads: Floats) -> Floats:
    """Quantiles with as few digits as keep each bin's share, since they go into state names."""

    def share_below(cuts: Floats) -> Floats:
        return ndtr((cuts[:, None] - means) / spreads) @ weights / weights.sum()

    targets = np.arange(1, n_bins) / n_bins
    low = np.full(n_bins - 1, (means - 10 * spreads).min())
    high = np.full(n_bins - 1, (means + 10 * spreads).max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_low = share_below(middle) < targets
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    coarsest = -int(np.log10(spreads.max())) - 1
    for decimals in range(coarsest, coarsest + 17):
        cuts = np.array([round(cut, decimals) + 0.0 for cut in high.tolist()])
        if np.abs(share_below(cuts) - targets).max() < 0.01 / n_bins:
            break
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
