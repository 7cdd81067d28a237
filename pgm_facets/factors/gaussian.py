"""Algebra on stacks of Gaussians, one for each state of a parent."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from pgm_facets._arrays import Floats

_SYMMETRY_TOLERANCE = 1e-6  # on the scale of correlations


def covariance_fault(covariance: Floats) -> str | None:
    """What keeps a matrix, or one of a stack, from being a covariance: the end of a sentence."""
    if not np.isfinite(covariance).all():
        return "is not finite"
    try:
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return "is not positive definite"
    spread = np.sqrt(np.linalg.diagonal(covariance))[..., None]
    if (np.abs(covariance - covariance.mT) > _SYMMETRY_TOLERANCE * spread * spread.mT).any():
        return "is not symmetric"
    return None


@dataclass(frozen=True, eq=False)
class Gaussians:
    """A pouch's distribution in each of k states."""

    means: Floats  # [k, p]
    covariances: Floats  # [k, p, p]

    __array_ufunc__ = None  # NumPy then leaves `weights @ gaussians` to the method below

    def __rmatmul__(self, weights: Floats) -> "Gaussians":
        """For each row of `weights[m, k]`, the Gaussian with the moments of that mixture."""
        means = weights @ self.means
        offsets = self.means - means[:, None]  # [m, k, p]
        between = (weights[:, :, None] * offsets).mT @ offsets
        covariances = np.tensordot(weights, self.covariances, 1) + between
        return Gaussians(means, (covariances + covariances.mT) / 2)

    def marginal(self, places: list[int]) -> "Gaussians":
        return Gaussians(self.means[:, places], self.covariances[:, places][:, :, places])


class Conditioned(NamedTuple):
    """The Gaussians of the h hidden columns, given the others."""

    means: Floats  # [k, n_rows, h]
    covariances: Floats  # [k, h, h], the same for every row


def condition(
    means: Floats, covariances: Floats, seen: NDArray[np.bool_], values: Floats
) -> Conditioned:
    """Condition `means[k, p]` and `covariances[k, p, p]` on `values[n_rows, seen.sum()]`."""
    hidden = ~seen
    cross = covariances[:, seen][:, :, hidden]  # [k, s, h]
    lower = np.linalg.cholesky(covariances[:, seen][:, :, seen])
    whitened = np.linalg.solve(lower, cross)
    slopes = np.linalg.solve(lower.mT, whitened)
    return Conditioned(
        means[:, None, hidden] + (values - means[:, None, seen]) @ slopes,
        covariances[:, hidden][:, :, hidden] - whitened.mT @ whitened,
    )


def chain_regressions(mean: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Regress each column on those before it: intercepts[p], slopes[p, p], residual spreads[p]."""
    lower = np.linalg.cholesky(covariance).astype(float)
    spreads = lower.diagonal()
    identity = np.eye(len(mean))
    slopes = identity - solve_triangular(lower / spreads, identity, lower=True, unit_diagonal=True)
    return mean - slopes @ mean, slopes, spreads
