"""The answer to a query on continuous columns."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats
from pgm_facets.factors.drawing import Seed, draw_gaussians, draw_states, generator

_BISECTIONS = 100  # halves any bracket down to float precision


@dataclass(frozen=True, eq=False, repr=False)
class MixtureFactor:
    """A mixture of m Gaussians over p columns: the exact answer to a continuous query.

    Parameters
    ----------
    variables : list
        The columns, in the order of the arrays.
    weights : ndarray of shape (m,)
    means : ndarray of shape (m, p)
    covariances : ndarray of shape (m, p, p)
    components : DataFrame of m rows
        The states that each component stands for: those of the query's discrete variables and of
        the columns' parents.

    Examples
    --------
    >>> from pgmpy.factors.discrete import TabularCPD
    >>> from pgm_facets import ConditionalGaussianCPD, HuginPropagation, LatentTreeModel
    >>> model = LatentTreeModel([("build", "height")])
    >>> model.add_cpds(
    ...     TabularCPD("build", 2, [[0.5], [0.5]]),
    ...     ConditionalGaussianCPD("height", [160, 180], [36, 36], ["build"]),
    ... )
    >>> height = HuginPropagation(model).query(["height"])
    >>> height.mean().round(), height.cdf(170).round(2).item(), height.quantile([0.25]).round()
    (array([170.]), 0.5, array([160.]))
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
        """The log density.

        Parameters
        ----------
        x : array-like of shape (..., p)
            The points. For one column, the last axis is optional.
        """
        points = self._points(x)
        rows = points.reshape(-1, len(self.variables))
        total = np.full(len(rows), -np.inf)
        for weight, mean, lower in zip(
            self.weights, self.means, np.linalg.cholesky(self.covariances), strict=True
        ):
            distances = (solve_triangular(lower, (rows - mean).T, lower=True) ** 2).sum(axis=0)
            log_scale = np.log(weight) - np.log(np.sqrt(2 * np.pi) * lower.diagonal()).sum()
            total = np.logaddexp(total, log_scale - distances / 2)
        return total.reshape(points.shape[:-1])[()]

    def pdf(self, x: ArrayLike) -> Floats:
        """The density; see `logpdf`.

        Parameters
        ----------
        x : array-like
            As for `logpdf`.
        """
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability that no column exceeds its value.

        Parameters
        ----------
        x : array-like of shape (..., p)
            The points, as for `logpdf`. One column is exact. Several are integrated numerically
            by SciPy, to about 1e-5.
        """
        points = self._points(x)
        if len(self.variables) == 1:
            return ndtr((points - self.means[:, 0]) / self._spreads()[:, 0]) @ self.weights
        from scipy.stats import multivariate_normal

        total = np.zeros(points.shape[:-1])
        for weight, mean, spreads, covariance in zip(
            self.weights, self.means, self._spreads(), self.covariances, strict=True
        ):
            standard = multivariate_normal(cov=covariance / np.outer(spreads, spreads), seed=0)
            total += weight * np.reshape(standard.cdf((points - mean) / spreads), total.shape)
        return total[()]

    def quantile(self, q: ArrayLike) -> Floats:
        """The inverse of `cdf`, for a mixture over one column.

        Parameters
        ----------
        q : float or array-like
            Probabilities from 0 to 1. The result has the same shape.
        """
        if len(self.variables) != 1:
            raise ValueError(
                f"A quantile is of one column, not of {self.variables}: marginalize the others."
            )
        shares = np.asarray(q, dtype=float)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(f"q must be from 0 to 1, not {q!r}.")
        return mixture_quantiles(shares, self.weights, self.means[:, 0], self._spreads()[:, 0])[()]

    def sample(self, n: int = 1, seed: Seed = None) -> pd.DataFrame:
        """Draw rows of the columns.

        Parameters
        ----------
        n : int
        seed : int or numpy.random.Generator, optional
            By default it is drawn from NumPy's global generator, which `numpy.random.seed` fixes.
        """
        check_count("n", n, least=0)
        rng = generator(seed)
        chosen = draw_states(self.weights[None], np.zeros(n, dtype=np.int64), rng)
        values = draw_gaussians(self.means, self.covariances, chosen, rng)
        return pd.DataFrame(values, columns=pd.Index(self.variables, tupleize_cols=False))

    def marginalize(self, variables: Iterable[Hashable], inplace: bool = False) -> "MixtureFactor":
        """The mixture over the other columns.

        Parameters
        ----------
        variables : list
            The columns to integrate out, as in pgmpy.
        inplace : bool
            Whether to change this mixture, which is then returned, rather than make a new one.
        """
        dropped = [variables] if isinstance(variables, str) else list(variables)
        if unknown := [name for name in dropped if name not in self.variables]:
            raise ValueError(f"{unknown[0]!r} is not one of the columns {self.variables}.")
        kept = [i for i, name in enumerate(self.variables) if name not in dropped]
        if not kept:
            raise ValueError(f"The mixture must keep at least one of {self.variables}.")
        marginal = replace(
            self,
            variables=[self.variables[i] for i in kept],
            means=self.means[:, kept],
            covariances=self.covariances[:, kept][:, :, kept],
        )
        if inplace:
            self.__dict__.update(marginal.__dict__)
        return self if inplace else marginal

    def _points(self, x: ArrayLike) -> Floats:
        """`x` as [..., p]."""
        points, p = np.asarray(x, dtype=float), len(self.variables)
        if p == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            points = points[..., None]
        if points.shape[-1:] != (p,):
            raise ValueError(f"A point needs a value for each of {self.variables}.")
        return points

    def _spreads(self) -> Floats:
        """Standard deviations as [m, p]."""
        return np.sqrt(np.linalg.diagonal(self.covariances))

    def __repr__(self) -> str:
        return f"<MixtureFactor of {len(self.weights)} Gaussians over {self.variables}>"

    def __str__(self) -> str:
        spreads = self._spreads()
        numbers = {"weight": self.weights}
        for i, column in enumerate(self.variables):
            numbers |= {f"mean({column})": self.means[:, i], f"sd({column})": spreads[:, i]}
        return str(pd.concat([self.components, pd.DataFrame(numbers)], axis=1))


def mixture_quantiles(shares: Floats, weights: Floats, means: Floats, spreads: Floats) -> Floats:
    """The points below which a mixture of k Gaussians over one column has those shares."""
    # Above the median, the upper tail keeps the digits that a share near one would lose.
    side, tail = np.where(shares > 0.5, -1.0, 1.0)[..., None], np.minimum(shares, 1 - shares)
    own = side * means + spreads * ndtri(tail)[..., None]  # the components' bracket the mixture's
    low, high = own.min(axis=-1), own.max(axis=-1)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_low = ndtr((middle[..., None] - side * means) / spreads) @ weights < tail
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return side[..., 0] * high
