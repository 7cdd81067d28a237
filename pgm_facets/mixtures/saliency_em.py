"""Feature saliency by EM and minimum message length (Law, Figueiredo and Jain, 2004).

Numbers in brackets are the paper's equations. A Gaussian has two parameters, so R = S = 2.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from pgm_facets._arrays import Floats, Ints
from pgm_facets.kernels import saliency as kernels
from pgm_facets.mixtures.rows import DistinctRows, padded

#: As a share of the column's variance. It keeps clusters from shrinking onto tied values.
MIN_VARIANCE = 1e-2
_START_VARIANCE = 0.1  # broader clusters are alike, and are pruned before they have specialised
#: A pseudo-count that shrinks each variance towards the clusters' mean one, so that a few rows do
#: not form a tight cluster by luck.
_PSEUDO_COUNT = 2.0
_EDGE = 1e-6  # the gradient of J is undefined at a saliency of exactly 0 or 1


class SaliencyModel(NamedTuple):
    """The mixture [6] on standardised columns."""

    shares: Floats  # [cluster]
    saliency: Floats  # [column]
    means: Floats  # [cluster, column]
    variances: Floats  # [cluster, column]
    common_means: Floats  # [column]
    common_variances: Floats  # [column]

    @classmethod
    def scattered(cls, rows: DistinctRows, n_clusters: int, rng: np.random.Generator) -> Self:
        """Narrow clusters on random rows, and a common density that covers the table."""
        chances = rows.weights[0] / rows.size
        k, d = min(n_clusters, int(np.count_nonzero(chances))), len(rows.cells)
        means = rows.cells[:, rng.choice(len(chances), k, replace=False, p=chances)].T
        variances = np.full((k, d), _START_VARIANCE)
        return cls(np.full(k, 1 / k), np.full(d, 0.5), means, variances, np.zeros(d), np.ones(d))

    def keeping(self, clusters: Ints) -> Self:
        shares = self.shares[clusters] / self.shares[clusters].sum()
        return self._replace(
            shares=shares, means=self.means[clusters], variances=self.variances[clusters]
        )

    def without(self, cluster: int | np.integer) -> Self:
        return self.keeping(np.delete(np.arange(len(self.shares)), cluster))

    def for_kernels(self) -> tuple[Floats, Floats, Floats]:
        own = _bells(self.saliency, self.means, self.variances)
        common = _bells(1 - self.saliency, self.common_means, self.common_variances)
        return np.log(self.shares), own, common

    def log_joint(self, cells: Floats) -> Floats:
        """log P(cluster, row), as [cluster, row]."""
        return kernels.log_joint(padded(cells), *self.for_kernels())[:, : cells.shape[1]]

    def parameter_length(self, n_rows: float) -> float:
        """The message length [19] of the parameters that are not pruned."""
        own = np.outer(n_rows * self.shares, self.saliency)
        common = n_rows * (1 - self.saliency)
        n_free = len(self.shares) + np.count_nonzero(self.saliency * common)
        # A Gaussian that rests on less than one row costs nothing, rather than paying back.
        gaussians = np.log(np.maximum(own, 1)).sum() + np.log(np.maximum(common, 1)).sum()
        return float(n_free / 2 * math.log(n_rows) + gaussians)


def _bells(prior: Floats, means: Floats, variances: Floats) -> Floats:
    """[..., 3] Gaussians in the form that `kernels.saliency` describes."""
    bells = np.empty((*means.shape, 3))
    bells[..., 0], bells[..., 1] = means, 0.5 / variances
    with np.errstate(divide="ignore"):
        bells[..., 2] = np.log(prior / np.sqrt(2 * math.pi * variances))
    return bells


class Fit(NamedTuple):
    model: SaliencyModel
    message_length: float
    converged: bool
    n_iter: int


def shortest(fits: list[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.message_length)


class SaliencyEM(NamedTuple):
    """The algorithm of the paper's figure 6."""

    rows: DistinctRows
    fewest: int
    max_iter: int
    tol: float

    def descend(self, model: SaliencyModel) -> list[Fit]:
        """A local optimum for each number of clusters on the way down to the fewest."""
        fits = [self.converge(model)]
        while len((model := fits[-1].model).shares) > self.fewest:
            fits.append(self.converge(model.without(model.shares.argmin())))
        if len(model.shares) == 1:  # EM seldom prunes the last saliencies by itself
            plain = self.converge(model._replace(saliency=np.zeros_like(model.saliency)))
            fits[-1] = shortest([fits[-1], plain])
        return fits

    def converge(self, model: SaliencyModel, prune: bool = True) -> Fit:
        """Without `prune`, the saliencies and the number of clusters stay as they are."""
        rows, previous, iteration = self.rows, math.inf, 0
        while True:
            log_likelihood, sizes, sums = kernels.expect(
                rows.cells, rows.weights, *model.for_kernels()
            )
            length = model.parameter_length(rows.size) - log_likelihood
            converged = abs(previous - length) < self.tol * rows.size * len(rows.cells)
            if converged or iteration == self.max_iter:
                return Fit(model, length, converged, iteration)
            previous, iteration = length, iteration + 1
            model = self._maximise(model, sizes, sums, prune)
            if len(model.shares) < len(sizes):
                previous, iteration = math.inf, 0

    def _maximise(
        self, model: SaliencyModel, sizes: Floats, own: Floats, prune: bool
    ) -> SaliencyModel:
        n_rows, k = self.rows.size, len(sizes)
        common = np.array([n_rows, 0, n_rows]) - own.sum(axis=0)  # the cells are standardised
        shares = np.maximum(sizes / n_rows, 1e-100)
        means, variances = _gaussians(own)
        counts = own[..., 0] + 1e-9
        typical = (counts * variances).sum(axis=0) / counts.sum(axis=0)
        variances += (typical - variances) * _PSEUDO_COUNT / (counts + _PSEUDO_COUNT)
        model = SaliencyModel(shares, model.saliency, means, variances, *_gaussians(common))
        if not prune:
            return model
        support = sizes - np.count_nonzero(model.saliency)  # [21]
        if support.min() > 0:
            model = model._replace(shares=support / support.sum())
        elif k > self.fewest:
            # One at a time, as in component-wise EM: its rows may be what saves the others.
            return model.without(support.argmin())
        salient = np.maximum(own[..., 0].sum(axis=0) - k, 0)  # [22]
        plain = np.maximum(common[:, 0] - 1, 0)
        return model._replace(saliency=salient / np.maximum(salient + plain, 1e-300))


def _gaussians(sums: Floats) -> tuple[Floats, Floats]:
    """Means and variances [14-17] from sums [..., 3]; the column's own where there is no weight."""
    is_used = sums[..., 0] > 1e-6
    counts = np.where(is_used, sums[..., 0], np.inf)
    means = sums[..., 1] / counts
    return means, np.where(is_used, np.maximum(sums[..., 2] / counts - means**2, MIN_VARIANCE), 1)


def certainty(model: SaliencyModel, rows: DistinctRows, class_of: Ints) -> tuple[float, Floats]:
    """J [23], the log posterior of each row's likeliest class, and its gradient in saliency [24].

    `class_of[cluster]` numbers the classes from 0. Saliencies of 0 or 1 get a gradient of 0.
    """
    joint = model.log_joint(rows.cells)
    posteriors = softmax(joint, axis=0)
    likeliest = (np.eye(class_of.max() + 1)[:, class_of] @ posteriors).argmax(axis=0)
    within = posteriors * (class_of[:, None] == likeliest)
    mass = within.sum(axis=0)
    # The paper's h is (P(own Gaussian) - saliency) / spread. A row's pulls sum to zero over the
    # clusters, so the saliency's term drops out.
    pulls = np.ascontiguousarray((within / mass - posteriors) * rows.weights)
    sums = kernels.own_sums(rows.cells, pulls, *model.for_kernels())[..., 0].sum(axis=0)
    spread = model.saliency * (1 - model.saliency)
    return float(rows.weights[0] @ np.log(mass)), sums / np.where(spread > 0, spread, np.inf)


def sharpen(model: SaliencyModel, rows: DistinctRows, class_of: Ints) -> SaliencyModel:
    """The saliencies that best tell the classes apart (sections 3.4 and 5.4)."""
    is_free = model.saliency > 0  # a pruned column has no Gaussians of its own to go back to
    if not is_free.any() or len(set(class_of)) == 1:
        return model

    def with_saliency(free: Floats) -> SaliencyModel:
        saliency = np.zeros(len(is_free))
        saliency[is_free] = free
        return model._replace(saliency=saliency)

    def loss(free: Floats) -> tuple[float, Floats]:
        value, gradient = certainty(with_saliency(free), rows, class_of)
        return -value, -gradient[is_free]

    start = model.saliency[is_free].clip(_EDGE, 1 - _EDGE)
    bounds = [(_EDGE, 1 - _EDGE)] * len(start)
    best = minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 100}).x
    return with_saliency(np.where(np.minimum(best, 1 - best) < 2 * _EDGE, best.round(), best))
