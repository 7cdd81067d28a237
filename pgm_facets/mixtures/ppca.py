"""Probabilistic PCA (Tipping and Bishop, 1999), and the split of one analyser into two.

With the eigenvalues l and eigenvectors u of a weighted covariance, the likeliest model of
dimension q has the covariance sum(l_j u_j u_j' for j <= q) + s (I - sum(u_j u_j' for j <= q)),
where the noise s is the mean of the other eigenvalues.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.kernels.ppca import expect_pair
from pgm_facets.mixtures.rows import padded

#: A child is spurious if its last retained eigenvalue, or its noise, is this share of its parent's.
SPURIOUS = 1e-5
_FLOOR = 1e-12  # the least variance; the table's columns have variances around 1
_NEGLIGIBLE = 1e-8  # a row with less than this share of a node's largest weight is left out
_ROUGH_TOL, _FINE_TOL, _MAX_STEPS = 1e-3, 1e-6, 300


class PPCA(NamedTuple):
    """A Gaussian that is free along `axes` [dimension, column], and spherical across them."""

    size: float
    mean: Floats
    axes: Floats
    variances: Floats
    noise: float

    @classmethod
    def of(cls, moments: Floats, dimension: int) -> Self:
        """From the weighted sums of z z' for z = (x, 1), on and below the diagonal."""
        size, mean, spectrum, axes = _principal_axes(moments)
        noise = spectrum[min(dimension, len(mean) - 1) :].mean()
        return cls(size, mean, axes[:dimension], spectrum[:dimension], float(noise))

    @property
    def n_parameters(self) -> int:
        d = len(self.mean)
        q = min(len(self.axes), d - 1)  # a last axis would add nothing
        return d + d * q - q * (q - 1) // 2 + 1

    @property
    def log_height(self) -> float:
        """The log density at the mean."""
        q, d = self.axes.shape
        log_det = np.log(self.variances).sum() + (d - q) * math.log(self.noise)
        return float(-(log_det + d * math.log(2 * math.pi)) / 2)

    @property
    def relief(self) -> Floats:
        """R [dimension, column], such that the inverse covariance is I / noise - R' R."""
        return np.sqrt(np.maximum(1 / self.noise - 1 / self.variances, 0))[:, None] * self.axes

    def log_density(self, cells: Floats) -> Floats:
        offsets = cells - self.mean[:, None]
        along = self.axes @ offsets
        across = ((offsets - self.axes.T @ along) ** 2).sum(axis=0)
        return self.log_height - ((1 / self.variances) @ along**2 + across / self.noise) / 2

    def project(self, cells: Floats) -> Floats:
        """The posterior means of the latent coordinates, [dimension, row]."""
        noise = self.noise if len(self.axes) < len(self.mean) else 0.0
        shrinkage = np.sqrt(np.maximum(self.variances - noise, 0)) / self.variances
        return shrinkage[:, None] * (self.axes @ (cells - self.mean[:, None]))


def moments_of(cells: Floats, weights: Floats) -> Floats:
    """The weighted sums of z z' for z = (x, 1), from `cells[column, row]`."""
    z = np.vstack([cells, np.ones(cells.shape[1])])
    return (z * weights) @ z.T


def _principal_axes(moments: Floats) -> tuple[float, Floats, Floats, Floats]:
    """Size, mean, eigenvalues and eigenvectors [axis, column], largest first."""
    size = float(moments[-1, -1])
    mean = moments[-1, :-1] / size
    spectrum, vectors = np.linalg.eigh(moments[:-1, :-1] / size - np.outer(mean, mean))
    return size, mean, np.maximum(spectrum[::-1], _FLOOR), vectors.T[::-1]


def analyse(cells: Floats, weights: Floats, retained_variance: float) -> PPCA:
    """The analyser with the fewest dimensions that retain enough variance; two at least."""
    moments = moments_of(cells, weights)
    spectrum = _principal_axes(moments)[2]
    enough = 1 + int((spectrum.cumsum() < retained_variance * spectrum.sum()).sum())
    rank = max(1, int((spectrum > _FLOOR).sum()))
    model = PPCA.of(moments, min(max(enough, 2), rank))
    # An eigenvector's sign is arbitrary; fix it, so that projections are the same everywhere.
    signs = np.sign([axis[np.abs(axis).argmax()] for axis in model.axes])
    return model._replace(axes=model.axes * signs[:, None])


class Pair(NamedTuple):
    """Two analysers that share a node's rows."""

    children: tuple[PPCA, PPCA]
    log_likelihood: float
    entropy: float

    def log_joint(self, cells: Floats) -> Floats:
        """log P(child, row | node), as [2, row]."""
        size = sum(child.size for child in self.children)
        return np.array([c.log_density(cells) + math.log(c.size / size) for c in self.children])


class Splitter:
    """EM for two children of the parent's dimension, on rows weighted by the parent's posterior."""

    def __init__(self, cells: Floats, weights: Floats, parent: PPCA) -> None:
        counted = weights > _NEGLIGIBLE * weights.max()
        self.cells, self.weights = padded(cells[:, counted]), padded(weights[None, counted])
        self.moments, self.parent = moments_of(self.cells, self.weights[0]), parent

    def best(self, n_starts: int, rng: np.random.Generator) -> Pair | None:
        """The likeliest pair, the larger child first; None if every start turns spurious."""
        if np.count_nonzero(self.weights) < 2:
            return None
        trials = [self._converge(self._start(rng), _ROUGH_TOL) for _ in range(n_starts)]
        for trial in sorted(filter(None, trials), key=lambda pair: -pair.log_likelihood):
            if pair := self._converge(trial.children, _FINE_TOL):
                first, second = sorted(pair.children, key=lambda child: -child.size)
                return pair._replace(children=(first, second))
        return None

    def icl_gain(self, pair: Pair, n_rows: float) -> float:
        """The children's ICL minus the parent's. The parent's own share cancels."""
        whole = self.weights[0] @ self.parent.log_density(self.cells)
        penalty = (self.parent.n_parameters + 1) / 2 * math.log(n_rows)
        return float(pair.log_likelihood - pair.entropy - whole - penalty)

    def _start(self, rng: np.random.Generator) -> tuple[PPCA, PPCA] | None:
        """Each row goes to the nearer of two random rows."""
        weights = self.weights[0]
        a, b = self.cells[
            :, rng.choice(len(weights), 2, replace=False, p=weights / weights.sum())
        ].T
        is_nearer = (a - b) @ self.cells > (a - b) @ (a + b) / 2
        return self._children(moments_of(self.cells, weights * is_nearer))

    def _children(self, first: Floats) -> tuple[PPCA, PPCA] | None:
        """The M-step, from the first child's moments; None if a child is spurious."""
        parent, second = self.parent, self.moments - first
        q = len(parent.axes)
        if min(first[-1, -1], second[-1, -1]) < q + 2:  # q + 1 rows leave no noise
            return None
        children = PPCA.of(first, q), PPCA.of(second, q)
        is_spurious = any(
            child.variances[-1] < SPURIOUS * parent.variances[-1]
            or child.noise < SPURIOUS * parent.noise
            for child in children
        )
        return None if is_spurious else children

    def _converge(self, children: tuple[PPCA, PPCA] | None, tol: float) -> Pair | None:
        size, previous = self.moments[-1, -1], -math.inf
        for _ in range(_MAX_STEPS):
            if children is None:
                return None
            log_likelihood, entropy, moments = expect_pair(
                self.cells,
                self.weights,
                np.array([child.mean for child in children]),
                np.array([child.relief for child in children]),
                np.array([child.noise for child in children]),
                np.array([child.log_height + math.log(child.size / size) for child in children]),
            )
            pair = Pair(children, log_likelihood, entropy)
            if log_likelihood - previous < tol * size:
                break
            previous, children = log_likelihood, self._children(moments)
        return pair
