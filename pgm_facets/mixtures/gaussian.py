"""The best Gaussian mixture on any subset of a table's columns, by BIC."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from pgm_facets._arrays import Floats
from pgm_facets.kernels.gaussian_mixture import DIAGONAL, FULL, RIDGE, SPHERICAL, run_em
from pgm_facets.kernels.k_means import k_means
from pgm_facets.mixtures.rows import DistinctRows

Columns = tuple[int, ...]

_TRIAL_STEPS = 6  # every start gets these, and the best one goes on
_MAX_STEPS = 200
_PATIENCE = 2  # a family is given up after this many more clusters have failed to raise its BIC


class Family(NamedTuple):
    """A constraint on the covariances: their shape, and whether all clusters share one."""

    shape: int
    tied: bool

    def n_parameters(self, k: int, d: int) -> int:
        n_covariances = 1 if self.tied else k
        if self.shape == SPHERICAL:
            # Every column is charged for a scale, as it is outside the mixture. Otherwise noise
            # columns of equal variance would join a sphere only to share one.
            return k - 1 + k * d + n_covariances + d - 1
        return k - 1 + k * d + n_covariances * (d * (d + 1) // 2 if self.shape == FULL else d)


FAMILIES = {
    "spherical": Family(SPHERICAL, False),
    "tied_diag": Family(DIAGONAL, True),
    "diag": Family(DIAGONAL, False),
    "tied": Family(FULL, True),
    "full": Family(FULL, False),
}


class Mixture(NamedTuple):
    """A mixture on standardised columns. Its BIC is -inf if it could not be fitted."""

    columns: Columns
    family: str
    bic_score: float
    sizes: Floats  # [cluster]
    means: Floats  # [cluster, column]
    covariances: Floats  # [cluster, column, column]

    def posteriors(self, cells: Floats) -> Floats:
        """[cluster, row], from all of the table's columns [column, row]."""
        cells = cells[list(self.columns)]
        joint = np.empty((len(self.sizes), cells.shape[1]))
        for g, factor in enumerate(np.linalg.cholesky(self.covariances)):
            white = solve_triangular(factor, cells - self.means[g, :, None], lower=True)
            height = np.log(self.sizes[g]) - np.log(factor.diagonal()).sum()
            joint[g] = height - (white**2).sum(axis=0) / 2
        return softmax(joint, axis=0)

    def describe(self) -> str:
        return f"{len(self.sizes)} clusters, {self.family} covariance"


class _Fit(NamedTuple):
    mixture: Mixture
    posteriors: Floats


class MixtureFitter:
    """Fits each subset once, over the given families and numbers of clusters."""

    def __init__(
        self,
        rows: DistinctRows,
        families: Iterable[str],
        n_clusters: range,
        n_init: int,
        seed: np.random.SeedSequence,
    ) -> None:
        self.rows, self.n_clusters, self.n_init = rows, n_clusters, n_init
        self.families = [name for name in FAMILIES if name in families]
        self._rng = np.random.default_rng(seed)
        self._tol = min(1e-4 * rows.size, 0.1)
        self._best: dict[Columns, Mixture] = {}

    def best(self, columns: Iterable[int], hints: Iterable[Floats] = ()) -> Mixture:
        """`hints` are posteriors [cluster, row] to start from, besides the usual starts."""
        key = tuple(sorted(columns))
        if key not in self._best:
            self._best[key] = self._sweep(_Subset(self.rows, key), list(hints))
        return self._best[key]

    def polish(self, mixture: Mixture) -> Mixture:
        """Converge more closely than a comparison needs, and put the largest cluster first."""
        start = mixture.posteriors(self.rows.cells)
        subset = _Subset(self.rows, mixture.columns)
        closer = subset.run(mixture.family, start, 5 * _MAX_STEPS, self._tol / 1000).mixture
        best = max(mixture, closer, key=lambda candidate: candidate.bic_score)
        order = np.argsort(-best.sizes, kind="stable")
        return best._replace(
            sizes=best.sizes[order], means=best.means[order], covariances=best.covariances[order]
        )

    def _sweep(self, subset: "_Subset", hints: Sequence[Floats]) -> Mixture:
        """Add clusters to each family for as long as it might still come out best."""
        families = self.families
        if len(subset.columns) == 1:  # in one dimension, the shapes do not differ
            families = list({FAMILIES[name].tied: name for name in families}.values())
        scores: dict[str, list[float]] = {name: [] for name in families}
        latest: dict[str, _Fit] = {}
        best = Mixture(subset.columns, "", -math.inf, *np.empty((3, 0)))
        for k in self.n_clusters:
            starts = [subset.slices(k)]
            starts += [subset.partition(self._rng.random(k)) for _ in range(self.n_init) if k > 1]
            starts += [hint for hint in hints if len(hint) == k]
            for name in families:
                own = [subset.split(latest.pop(name))] if name in latest else []
                fit = self._race(subset, name, [*starts, *own])
                scores[name].append(fit.mixture.bic_score)
                if fit.mixture.bic_score > -math.inf:
                    latest[name] = fit
                if fit.mixture.bic_score > best.bic_score:
                    best = fit.mixture
            left = self.n_clusters[-1] - k
            families = [name for name in families if _has_hope(scores[name], left, best.bic_score)]
            if not families:
                break
        return best

    def _race(self, subset: "_Subset", family: str, starts: list[Floats]) -> _Fit:
        trials = [subset.run(family, start.copy(), _TRIAL_STEPS, self._tol) for start in starts]
        for trial in sorted(trials, key=lambda trial: -trial.mixture.bic_score):
            if trial.mixture.bic_score == -math.inf:
                break
            trial = subset.run(family, trial.posteriors, _MAX_STEPS, self._tol)
            if trial.mixture.bic_score > -math.inf:
                break
        return trial


def _has_hope(scores: list[float], steps_left: int, best: float) -> bool:
    """Whether a family would overtake the best BIC if it kept up its best recent pace."""
    if len(scores) <= _PATIENCE:
        return True
    record = max(scores[:-_PATIENCE])
    gain = max(scores[-_PATIENCE:]) - record
    return gain > 0 and max(scores) + gain * steps_left >= best


class _Subset:
    """Some columns of the table, ready for the kernels."""

    def __init__(self, rows: DistinctRows, columns: Columns) -> None:
        chosen = list(columns)
        self.columns, self.cells, self.weights = columns, rows.cells[chosen], rows.weights
        self.pooled = rows.correlations[np.ix_(chosen, chosen)] + RIDGE * np.eye(len(chosen))
        # The shape that a sphere in the table's own units has after standardising.
        self.sphere = np.maximum(rows.scale[chosen].min() / rows.scale[chosen], 1e-50) ** 2
        self.price = math.log(rows.size) / 2

    def run(self, name: str, posteriors: Floats, max_iter: int, tol: float) -> _Fit:
        family = FAMILIES[name]
        log_likelihood, *parameters = run_em(
            self.cells, self.weights, self.pooled, self.sphere, *family, posteriors, max_iter, tol
        )
        penalty = self.price * family.n_parameters(len(posteriors), len(self.columns))
        return _Fit(Mixture(self.columns, name, log_likelihood - penalty, *parameters), posteriors)

    @cached_property
    def _quantiles(self) -> Floats:
        """Where each row lies, from 0 to 1, along the first principal axis."""
        order = np.argsort(np.linalg.eigh(self.pooled)[1][:, -1] @ self.cells, kind="stable")
        weights, quantiles = self.weights[0, order], np.empty(len(order))
        quantiles[order] = (weights.cumsum() - weights / 2) / weights.sum()
        return quantiles

    def slices(self, k: int) -> Floats:
        """Clusters of equal size: a start for skewed data, where k-means isolates outliers."""
        return (np.floor(k * self._quantiles) == np.arange(k)[:, None]).astype(float)

    def partition(self, draws: Floats) -> Floats:
        return k_means(self.cells, self.weights, draws)

    def split(self, fit: _Fit) -> Floats:
        """Posteriors with one more cluster: the most scattered one, cut across its long axis."""
        members, means = fit.posteriors * self.weights, fit.mixture.means
        scatters = members @ (self.cells**2).sum(axis=0) - fit.mixture.sizes * (means**2).sum(
            axis=1
        )
        g = scatters.argmax()
        offsets = self.cells - means[g, :, None]
        axis = np.linalg.eigh((offsets * members[g]) @ offsets.T)[1][:, -1]
        half = fit.posteriors[g] * (axis @ offsets > 0)
        posteriors = np.concatenate([fit.posteriors, half[None]])
        posteriors[g] -= half
        return posteriors
