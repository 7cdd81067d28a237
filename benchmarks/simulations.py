"""The simulated tables of the papers behind `pgm_facets.mixtures`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

# For the two experiments on independent clusterings: (clusters, distance between their means).
EXPERIMENTS = {1: ((2, 5), (3, 4), (4, 3)), 2: ((2, 5), (2, 3))}
_COVARIANCES = np.array(
    [[[1, 0.5], [0.5, 1]], [[1.5, -0.75], [-0.75, 1.5]], [[1, 0], [0, 1]], [[2, 0], [0, 2]]]
)


class Sample(NamedTuple):
    data: pd.DataFrame
    labels: np.ndarray


def _numbered(cells: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(cells, columns=[f"x{j + 1}" for j in range(cells.shape[1])])


def four_gaussians(seed: int, n_rows: int = 800) -> Sample:
    """Law et al. (2004), 4.1: four clusters in x1 and x2, and eight columns of noise."""
    rng = np.random.default_rng(seed)
    labels, cells = rng.integers(4, size=n_rows), rng.normal(size=(n_rows, 10))
    cells[:, :2] += np.array([[0, 3], [1, 9], [6, 4], [7, 10]])[labels]
    return Sample(_numbered(cells), labels)


def trunk(seed: int, n_rows: int = 10_000, n_columns: int = 20) -> Sample:
    """Law et al. (2004), 4.1: two clusters, whose means in column j are ±1 / sqrt(j)."""
    labels = np.arange(n_rows) % 2
    means = np.outer(2 * labels - 1, np.arange(1, n_columns + 1) ** -0.5)
    return Sample(_numbered(np.random.default_rng(seed).normal(means)), labels)


def independent_clusterings(
    experiment: int, seed: int, n_rows: int = 200, n_noise: int = 2
) -> Sample:
    """Clustering t is in Yt1 and Yt2, U follows Y11, and the W are noise; labels are [t, row]."""
    rng = np.random.default_rng([experiment, seed])
    columns, labels = {}, []
    for t, (n_clusters, distance) in enumerate(EXPERIMENTS[experiment], 1):
        clusters = rng.integers(n_clusters, size=n_rows)
        offsets = np.linalg.cholesky(_COVARIANCES)[clusters] @ rng.normal(size=(n_rows, 2, 1))
        columns[f"Y{t}1"], columns[f"Y{t}2"] = clusters * distance + offsets[..., 0].T
        labels.append(clusters)
    columns["U"] = rng.normal(columns["Y11"])
    columns |= {f"W{j + 1}": rng.normal(1.5, 2, n_rows) for j in range(n_noise)}
    return Sample(pd.DataFrame(columns), np.array(labels))


def pancakes(seed: int, n_rows: int = 450, gap: float = 5) -> Sample:
    """After the toy data of Su and Dy (2004): two flat clusters that overlap, and one far off.

    The two lie over each other in x1 and x2, and are `gap` of their deviations apart in x3.
    """
    labels = np.arange(n_rows) % 3
    means = np.array([[0, 0, 0], [0.5, 0, 0.2 * gap], [10, 3, 0.5]])
    spreads = np.array([[1, 1, 0.2], [1, 1, 0.2], [1, 1, 1]])
    cells = np.random.default_rng(seed).normal(means[labels], spreads[labels])
    return Sample(_numbered(cells), labels)


def load_kernels(method: type) -> None:
    """Fit a small table, so that compiling or loading kernels is not timed."""
    method(random_state=0).fit(pancakes(0, 60).data)
