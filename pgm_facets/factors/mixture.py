"""The answer to a query on continuous columns."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from pgm_facets._arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class MixtureFactor:
    """A mixture of m Gaussians over p columns.

    Attributes
    ----------
    variables : list
        The columns, in the order of the arrays.
    weights : ndarray of shape (m,)
    means : ndarray of shape (m, p)
    covariances : ndarray of shape (m, p, p)
    components : DataFrame of m rows
        The states that each component stands for: those of the query's discrete variables and of
        the columns' parents.
    """

    variables: list[Hashable]
    weights: Floats
    means: Floats
    covariances: Floats
    components: pd.DataFrame

    def mean(self) -> Floats:
        """The mean of the whole mixture, of shape (p,)."""
        return self.weights @ self.means

    def covariance(self) -> Floats:
        """The covariance of the whole mixture, of shape (p, p)."""
        offsets = self.means - self.mean()
        return np.tensordot(self.weights, self.covariances, 1) + offsets.T * self.weights @ offsets

    def logpdf(self, x: ArrayLike) -> Floats:
        """The log density at points of shape (..., p). For one column the last axis is optional."""
        points, p = np.asarray(x, dtype=float), len(self.variables)
        if p == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (p,):
            raise ValueError(f"A point needs a value for each of {self.variables}.")
        rows = points.reshape(-1, p)
        total = np.full(len(rows), -np.inf)
        for weight, mean, lower in zip(
            self.weights, self.means, np.linalg.cholesky(self.covariances), strict=True
        ):
            distances = (solve_triangular(lower, (rows - mean).T, lower=True) ** 2).sum(axis=0)
            log_scale = np.log(weight) - np.log(np.sqrt(2 * np.pi) * lower.diagonal()).sum()
            total = np.logaddexp(total, log_scale - distances / 2)
        return total.reshape(points.shape[:-1])[()]

    def pdf(self, x: ArrayLike) -> Floats:
        """The density; see `logpdf`."""
        return np.exp(self.logpdf(x))

    def __repr__(self) -> str:
        return f"<MixtureFactor of {len(self.weights)} Gaussians over {self.variables}>"

    def __str__(self) -> str:
        spreads = np.sqrt(self.covariances.diagonal(axis1=1, axis2=2))
        numbers = {"weight": self.weights}
        for i, column in enumerate(self.variables):
            numbers |= {f"mean({column})": self.means[:, i], f"sd({column})": spreads[:, i]}
        return str(pd.concat([self.components, pd.DataFrame(numbers)], axis=1))
