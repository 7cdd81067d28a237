"""Confidence intervals from standard errors."""

import numbers

import numpy as np

from pgm_facets._arrays import Floats

ESTIMATES = ["estimate", "std_error", "low", "high", "p_value"]


def check_confidence(confidence: object) -> None:
    if not (isinstance(confidence, numbers.Real) and 0 < float(confidence) < 1):
        raise ValueError(f"confidence must be a share between 0 and 1, not {confidence!r}.")


def share_interval(
    shares: Floats, errors: Floats, n_rows: Floats, z: float | Floats
) -> tuple[Floats, Floats]:
    """The usual interval, widened to Wilson's (1927) with the same standard error.

    That keeps some width where a category never occurs among a cluster's `n_rows`.
    """
    pull = z**2 / np.maximum(n_rows, 1.0)
    centre, reach = shares + pull / 2, np.hypot(z * errors, pull / 2)
    low = np.minimum(shares - z * errors, (centre - reach) / (1 + pull))
    high = np.maximum(shares + z * errors, (centre + reach) / (1 + pull))
    return np.maximum(low, 0), np.minimum(high, 1)
