"""The two bounds that keep a cluster from collapsing onto a few rows."""

import math

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.kernels.bounds import Restraints

COVARIANCE_BOUNDS = ("relative", "published")

#: "published" (Poon et al., 2013): eigenvalues between the pouch's smallest variance over gamma
#: and its largest times gamma.
PUBLISHED_GAMMA = 20.0
#: Without this, the published floor of columns on far different scales is lost in rounding.
_LEAST_VARIANCE = 1e-9
#: "relative": covariance >= pooled covariance * p^growth / gamma for a pouch of p columns, with
#: correlations shrunk by the ridge. More columns offer more directions in which to collapse.
#: They were chosen by NMI and held-out likelihood on the benchmarks' tables. Any gamma from 30 to
#: 200 gives about the same mean NMI, and the larger ones predict better.
RELATIVE_GAMMA = 150.0
RELATIVE_GROWTH = 0.5
RELATIVE_RIDGE = 0.003
#: Values recorded in steps of h add h^2 / 2 pi to that floor: a narrower Gaussian would give one
#: value a probability above 1, and clusters would trace the rounding.
_ROUNDING = 1 / (2 * math.pi)
_MOST_ROUNDING = 0.25  # of the column's variance: a few distant values are clusters, not steps
#: The prior: pseudo-counts that add up to this in each table, spread evenly over its cells.
PSEUDO_ROWS = 0.1


def check_bound(name: object) -> None:
    """Raise unless `name` is a covariance bound."""
    if not isinstance(name, str) or name not in COVARIANCE_BOUNDS:
        raise ValueError(f"covariance_bound must be 'relative' or 'published', not {name!r}.")


def restraints(name: str, spreads: Floats, correlations: Floats, steps: Floats) -> Restraints:
    """The bound for standardised columns, given their spreads [p], correlations and steps [p]."""
    check_bound(name)
    ones = np.ones(len(spreads))
    if name == "published":
        floor, noise = np.diag(1 / (PUBLISHED_GAMMA * spreads**2)), _LEAST_VARIANCE * ones
        return Restraints(floor, spreads**2, noise, 0.0, PUBLISHED_GAMMA**2, PSEUDO_ROWS)
    floor = ((1 - RELATIVE_RIDGE) * correlations + RELATIVE_RIDGE * np.diag(ones)) / RELATIVE_GAMMA
    noise = np.minimum(_ROUNDING * (steps / spreads) ** 2, _MOST_ROUNDING)
    return Restraints(floor, ones, noise, RELATIVE_GROWTH, math.inf, PSEUDO_ROWS)
