"""Runs of `FacetFinder`, and how their answers are compared with a truth and with each other."""

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from pgm_facets import FacetFinder


class Known(NamedTuple):
    """A table, with its classes or with the key of its columns."""

    data: pd.DataFrame
    classes: pd.DataFrame | None = None
    key: pd.Series | None = None

    @classmethod
    def read(cls, path: Path) -> "Known":
        table, keys = pd.read_csv(path), path.with_suffix(".groups.csv")
        if keys.exists():
            key = pd.read_csv(keys, index_col="column")["group"]
            return cls(table[key.index], key=key)
        classes = table.filter(regex="^truth")
        return cls(table.drop(columns=classes.columns), classes)


def find(data: pd.DataFrame, seed: int = 0, **options: Any) -> FacetFinder:
    """With any seed but 0, the rows and the columns are shuffled too."""
    if seed:
        data = data.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    return FacetFinder(random_state=seed, n_jobs=1, show_progress=False, **options).fit(data)


def nmi(clusters: Any, classes: Any) -> float:
    """Of hard clusters, over the rows whose class is known."""
    is_known = pd.notna(np.asarray(classes))
    pair = pd.factorize(np.asarray(classes)[is_known])[0], np.asarray(clusters)[is_known]
    return float(normalized_mutual_info_score(*pair, average_method="geometric"))


def closest(clusters: np.ndarray, classes: Any) -> tuple[float, int]:
    """The NMI of the closest of `clusters[row, facet]`, and which that is; -1 if there is none."""
    scores = [nmi(own, classes) for own in clusters.T]
    return (max(scores), int(np.argmax(scores))) if scores else (0.0, -1)


def grouping_ari(key: pd.Series, facets: Iterable[Iterable[Hashable]]) -> float:
    """An unrelated column is a group of its own, and a shared one counts for its last facet."""
    homes = {column: place for place, facet in enumerate(facets) for column in facet}
    return adjusted_rand_score(key, [homes.get(c, -1 - i) for i, c in enumerate(key.index)])


def chosen_facets(finder: FacetFinder) -> tuple[tuple[Hashable, ...], ...]:
    return finder.alternatives_.query("chosen")["facets"].item()


def agreement(first: np.ndarray, second: np.ndarray) -> float:
    """The mean ARI of each facet of either [row, facet] with its closest in the other."""
    if not (first.size and second.size):
        return float(first.size == second.size)
    scores = np.array([[adjusted_rand_score(a, b) for b in second.T] for a in first.T])
    return float((scores.max(axis=0).mean() + scores.max(axis=1).mean()) / 2)


def agreement_of_halves(data: pd.DataFrame) -> float:
    """Of the answers from two halves of the rows, on all rows."""
    shuffled = data.sample(frac=1, random_state=0)
    halves = (find(shuffled.iloc[start::2]) for start in range(2))
    return agreement(*(half.predict(data) for half in halves))
