"""Some columns of a view, in a form in which mixtures are fitted to them.

Numbers share one pouch with a tied covariance, which soaks up any gradient among them. So a
mixture gains only by what a Gaussian cannot describe.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from pgm_facets._arrays import Floats, Ints
from pgm_facets._lazy import cached
from pgm_facets.data.schema import Schema
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Design, Leaf, to_moments
from pgm_facets.search.context import Interrupted
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.starts import principal_scores
from pgm_facets.search.facets.views import Group, View, coded
from pgm_facets.search.monitor import Monitor

#: Wider tables are searched in so many principal components, since a sweep costs their square.
MOST_DIMENSIONS = 16
_TOLERANCE = 2e-4  # for each row
_SWEEPS = 30
_DOUBT = 1e-4  # that a start leaves of each other state, so that EM can still move a row
_FILLING_ROUNDS = 4


class Mixture:
    """One latent over some leaves, and EM on it."""

    def __init__(self, fit: Fitting) -> None:
        self.fit, self.n_rows = fit, fit.data.total_weight

    @property
    def sizes(self) -> Floats:
        return self.fit.tree.marginals[0]

    @property
    def leaves(self) -> dict[Leaf, Floats]:
        return self.fit.tree.leaves[0]

    @property
    def bic(self) -> float:
        """For each row."""
        return self.fit.bic / self.n_rows

    @property
    def entropy(self) -> float:
        return float(entr(self.sizes).sum())

    @cached
    def posteriors(self) -> Floats:
        """[state, row]."""
        return np.exp(np.maximum(self.fit.flat.propagate(self.fit.rows).log_posterior[1:], -60.0))

    @property
    def sure_counts(self) -> Floats:
        """[state] its rows, each counted by how sure it is of the state."""
        return self.posteriors**2 @ self.fit.data.weights[0]

    @property
    def is_sure(self) -> bool:
        """Whether hardly any row lies between its clusters, as rows of a continuum would."""
        return bool(self.sure_counts.sum() > constants.SURE * self.n_rows)

    @cached
    def labels(self) -> Ints:
        return self.posteriors.argmax(axis=0)


@dataclass(frozen=True)
class Space:
    data: Dataset
    leaves: tuple[Leaf, ...]
    points: Floats  # [dimension, row] the leading principal components, for starts
    monitor: Monitor

    @classmethod
    def of_view(cls, view: View, columns: Group, monitor: Monitor, *, tied: bool) -> "Space":
        """The columns as the view has them. If `tied`, the first continuous ones share a pouch."""
        data, leaves = view.data, [view.data.single_leaves[column] for column in columns]
        numbers = [c for c in columns if c < data.coding.n_continuous][:MOST_DIMENSIONS]
        if tied and numbers:
            leaves = [data.pouch(numbers)._replace(is_tied=True), *leaves[len(numbers) :]]
        # A column counts alike whatever its number of categories.
        blocks = [view.numbers[column] / len(view.numbers[column]) ** 0.25 for column in columns]
        points = principal_scores(np.concatenate(blocks), data.weights[0], MOST_DIMENSIONS)
        return cls(data, tuple(leaves), points, monitor)

    @classmethod
    def of_numbers(cls, cells: Floats, weights: Floats, monitor: Monitor) -> "Space":
        """The leading components of `cells[column, row]`, as one pouch."""
        points = principal_scores(completed(cells, weights), weights, MOST_DIMENSIONS)
        data = coded(Schema(tuple(range(len(points)))), points, weights)
        return cls(data, (data.pouch(range(len(points)))._replace(is_tied=True),), points, monitor)

    @property
    def weights(self) -> Floats:
        return self.data.weights[0]

    @cached
    def one_cluster(self) -> Mixture:
        return self.fit(np.ones((1, self.data.n_padded)))

    def fit(
        self,
        start: Floats,
        sweeps: int = _SWEEPS,
        *,
        design: Design = (),
        leaves: Sequence[Leaf] | None = None,
    ) -> Mixture:
        """EM from memberships [state, row]."""
        k, leaves = len(start), leaves or self.leaves
        blocks = {leaf.following(design) if design else leaf: blank(leaf, k) for leaf in leaves}
        tree = Tree({0: np.full(k, 1 / k)}, {0: {}}, {0: blocks})
        return self.run(Fitting(tree, self.data, hint=np.log(start + _DOUBT)), sweeps)

    def run(self, fit: Fitting, sweeps: int = _SWEEPS) -> Mixture:
        if self.monitor.should_stop():
            raise Interrupted
        fit.run(sweeps, _TOLERANCE * self.data.total_weight)
        return Mixture(fit)


def indicators(labels: np.ndarray, n_states: int) -> Floats:
    """[state, row]."""
    return (labels == np.arange(n_states)[:, None]).astype(float)


def blank(leaf: Leaf, n_states: int) -> Floats:
    """A block in which all states are alike, so that only a hint tells them apart."""
    if leaf.is_pouch:
        return to_moments(np.zeros((n_states, len(leaf.columns))), np.eye(len(leaf.columns)))
    return np.full((n_states, leaf.n_categories), 1 / leaf.n_categories)


def completed(cells: Floats, weights: Floats) -> Floats:
    """`cells[column, row]` standardised, with each missing cell drawn from their joint Gaussian.

    Means in place of missing cells would lie off a gradient, and look like types.
    """
    is_missing, rng = np.isnan(cells), np.random.default_rng(0)
    shares = ~is_missing * weights / np.maximum(~is_missing @ weights, 1e-300)[:, None]
    cells = np.nan_to_num(cells)
    cells = (cells - (cells * shares).sum(axis=1, keepdims=True)) * ~is_missing
    cells /= np.sqrt((cells**2 * shares).sum(axis=1, keepdims=True)) + 1e-300
    for _ in range(_FILLING_ROUNDS * is_missing.any()):  # Gibbs sampling
        covariance = (cells * weights) @ cells.T / weights.sum()
        precision = np.linalg.inv(covariance + 1e-4 * np.eye(len(cells)))
        for column in np.flatnonzero(is_missing.any(axis=1)):
            rows, variance = is_missing[column], 1 / precision[column, column]
            noise = rng.normal(0, np.sqrt(variance), rows.sum())
            cells[column, rows] += noise - variance * precision[column] @ cells[:, rows]
    return cells
