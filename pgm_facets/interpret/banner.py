"""Tables for a client: a banner of questions by clusters, and a classification table."""

import string
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.column_types import MAX_CODES
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import index_of, listed
from pgm_facets.interpret.comparison import Means, corrected_means
from pgm_facets.interpret.membership import Membership
from pgm_facets.interpret.outside import Outside, modelled_column, read_outside
from pgm_facets.interpret.study import Study

SMALL_BASE = 30  # a cluster with fewer respondents is not tested
_BATCH = 1 << 23  # influences that are held at a time


class BannerRow(NamedTuple):
    column: Hashable
    label: Hashable  # a category, or else "Mean", "Base" or "Weighted base"
    kind: Literal["share", "mean", "base"]
    total: float
    values: Floats  # [cluster]
    beats: np.ndarray  # [cluster, cluster] whether the first is significantly above the second


def banner_columns(
    study: Study, frame: pd.DataFrame, columns: Any, categorical: Iterable[Hashable]
) -> list[Outside]:
    """The model's columns as it reads them. Of the others, a few whole numbers are categories."""
    names, found = listed(columns, frame.columns), {}
    others = [name for name in names if name not in study.known.home]
    if others or not names:
        coded = [name for name in others if name in frame and _has_few_codes(frame[name])]
        coded += listed(categorical, frame.columns)
        found = {each.name: each for each in read_outside(study.model, frame, others, coded)}
    return [found[name] if name in found else modelled_column(study.sample, name) for name in names]


def _has_few_codes(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.dropna().unique()
    return len(values) <= MAX_CODES + 1 and bool((values % 1 == 0).all())


def banner_rows(
    study: Study, facet: Hashable, columns: Sequence[Outside], confidence: float = 0.95
) -> list[BannerRow]:
    """For each column: its bases, and then its mean or its shares."""
    study.check_facet(facet, to_compare=True)
    membership = study.membership(facet)
    own = _own_means(membership, [c for c in columns if c.name in membership.columns])
    found: list[BannerRow] = []
    for column in columns:
        is_own = column.name in membership.columns
        means = next(own) if is_own else corrected_means(study, facet, column)
        found += _rows_of(study, facet, column, means, confidence)
    return found


def _own_means(membership: Membership, columns: list[Outside]) -> Iterator[Means]:
    """In batches: each takes a pass over the parameters, but all at once might fill the memory."""
    widest = max(column.values.size for column in columns) * len(membership.clusters)
    step = max(1, _BATCH // widest)
    for start in range(0, len(columns), step):
        yield from _weighted_means(membership, columns[start : start + step])


def _weighted_means(membership: Membership, columns: list[Outside]) -> Iterator[Means]:
    """For the columns that define the clusters, a row counts towards each by its probability."""
    stacked = np.hstack([column.values for column in columns])  # [row, category]
    values, is_seen = np.nan_to_num(stacked), ~np.isnan(stacked)
    weights, posterior = membership.weights[:, None], membership.posterior
    sizes = np.maximum((is_seen * weights).T @ posterior, 1e-300)  # [category, cluster]
    means = (values * weights).T @ posterior / sizes
    moved = membership.influences(np.hstack([values, is_seen]) * weights)
    of_sums, of_sizes = np.split(moved.reshape(len(values), -1, means.shape[1]), 2, axis=1)
    own = (values[:, :, None] - means) * is_seen[:, :, None] * posterior[:, None]
    influences = (own + of_sums - means * of_sizes) / sizes
    means[sizes < 0.5] = np.nan  # no row of the cluster has the column
    for start, end in pairwise(np.cumsum([0, *(column.values.shape[1] for column in columns)])):
        yield Means(means[start:end], influences[:, start:end], sizes[start])


def _rows_of(
    study: Study, facet: Hashable, column: Outside, means: Means, confidence: float
) -> Iterator[BannerRow]:
    sample, k = study.sample, len(means.sizes)
    rows = column.is_seen & study.membership(facet).answered
    clusters = study.beliefs.posteriors[facet][sample.rows].argmax(axis=1)
    weights = study.weights[sample.rows] * rows
    bases = {"Base": np.bincount(clusters, sample.heads * rows, k).astype(float)}
    if (study.weights[sample.rows] != sample.heads).any():
        bases["Weighted base"] = np.bincount(clusters, weights, k).astype(float)
    for label, base in bases.items():
        yield BannerRow(column.name, label, "base", base.sum(), base, np.zeros((k, k), bool))
    if not rows.any():
        return

    totals = np.average(np.nan_to_num(column.values), 0, weights)
    is_large, z = bases["Base"] >= SMALL_BASE, sample.critical_value(confidence, rows)
    for i, label in enumerate(column.categories or ["Mean"]):
        values, covariance = means.estimates[i], sample.covariance(means.influences[:, i])
        variances = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
        margins = z * np.sqrt(np.maximum(variances, 0)) + 1e-9 * np.abs(values).max()
        beats = (np.subtract.outer(values, values) > margins) & np.outer(is_large, is_large)
        kind: Literal["share", "mean"] = "share" if column.categories else "mean"
        yield BannerRow(column.name, label, kind, totals[i], values, beats)


def letters(n_clusters: int) -> list[str]:
    """A to Z, and beyond that Aa, Ab, ..., so that a run of them can still be read."""
    capitals, small = string.ascii_uppercase, string.ascii_lowercase
    return [*capitals, *map("".join, product(capitals, small))][:n_clusters]


def marks(row: BannerRow, order: Sequence[int]) -> list[str]:
    """For the clusters in `order`, the letters of those that each is significantly above."""
    names = np.array(letters(len(order)))
    return ["".join(names[beaten]) for beaten in row.beats[np.ix_(order, order)]]


def tabulate_banner(rows: list[BannerRow], clusters: list) -> pd.DataFrame:
    """See `Analysis.banner`."""
    order, records = list(range(len(clusters))), []
    for row in rows:
        unit = 100 if row.kind == "share" else 1
        cells = zip(unit * row.values, marks(row, order), strict=True)
        records.append([unit * row.total, *(part for cell in cells for part in cell)])
    pairs = zip(clusters, letters(len(clusters)), strict=True)
    names = ["Total", *(name for cluster, letter in pairs for name in (cluster, f"({letter})"))]
    # Categories of several types cannot be sorted, so the levels keep their order of appearance.
    keys = ([row.column for row in rows], [row.label for row in rows])
    codes, levels = zip(*(pd.factorize(np.fromiter(key, object)) for key in keys), strict=True)
    index = pd.MultiIndex(levels, codes, names=["column", "category"])
    return pd.DataFrame(records, index, index_of(names, None))


def tabulate_classification(study: Study, facet: Hashable) -> pd.DataFrame:
    """See `Analysis.classification`."""
    sample, clusters = study.sample, study.known.states[facet]
    posterior = study.beliefs.posteriors[facet][sample.rows]
    placed = np.eye(len(clusters))[posterior.argmax(axis=1)]
    placed *= study.answered[facet][sample.rows, None]
    shares = conditional((placed.T * sample.weights) @ posterior)
    shares[~placed.any(axis=0)] = np.nan
    index = index_of(clusters, "placed in")
    table = pd.DataFrame(shares, index, index_of(clusters, "cluster"))
    table.insert(len(clusters), "n_rows", sample.heads @ placed, allow_duplicates=True)
    return table
