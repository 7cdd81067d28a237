"""`unusual_rows` beside scikit-learn's outlier detectors, on tables with swapped cells."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor

from benchmarks.everyday import ESTIMATORS, as_numbers, learn, mixed_tables
from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, above
from pgm_facets import interpret

N_SEEDS = 2
SWAPPED_ROWS, SWAPPED_CELLS = 0.05, 0.3


def swap(data: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Pairs of rows trade some cells, so that no column's own distribution changes."""
    n_rows, n_columns = data.shape
    sources = np.tile(np.arange(n_rows), (n_columns, 1))
    pairs = rng.choice(n_rows, (round(SWAPPED_ROWS * n_rows / 2), 2), replace=False)
    for pair in pairs:
        traded = rng.choice(n_columns, round(SWAPPED_CELLS * n_columns), replace=False)
        sources[np.ix_(traded, pair)] = pair[::-1]
    swapped = {name: data[name].array.take(rows) for name, rows in zip(data, sources, strict=True)}
    return pd.DataFrame(swapped), np.isin(np.arange(n_rows), pairs)


def areas(data: pd.DataFrame, seed: int) -> dict[str, float]:
    """Every method learns from the table with the swaps in it."""
    data, is_swapped = swap(data, np.random.default_rng(seed))
    numbers = as_numbers(data).to_numpy()
    scores = {
        "IsolationForest": -IsolationForest(random_state=seed).fit(numbers).score_samples(numbers),
        "LocalOutlierFactor": -LocalOutlierFactor().fit(numbers).negative_outlier_factor_,
    }
    for estimator in ESTIMATORS:
        ranked = interpret.unusual_rows(learn(estimator, data, seed), data)
        scores[estimator.__name__] = ranked["surprise"].sort_index()
    return {method: roc_auc_score(is_swapped, score) for method, score in scores.items()}


def run(selection: Selection) -> Iterator[Table]:
    with warnings.catch_warnings(action="ignore"):
        found = {
            name: pd.DataFrame([areas(data, seed) for seed in range(N_SEEDS)]).mean()
            for name, data in mixed_tables(selection).items()
        }
    rows: list[Row] = [{"data": name, **auc} for name, auc in found.items()]
    if found:
        mean = pd.DataFrame(found).mean(axis=1)
        ours = [estimator.__name__ for estimator in ESTIMATORS]
        targets = {name: above(mean[name], mean.drop(ours).max(), ".3f") for name in ours}
        rows.append({"data": "mean", **mean, **targets})
    yield Table(
        "Unusual rows",
        rows,
        f"AUC for the {SWAPPED_ROWS:.0%} of rows that traded {SWAPPED_CELLS:.0%} of their cells, "
        f"over {N_SEEDS} seeds.",
    )
