"""Columns that repeat what earlier columns say.

Linear relations are proposed from a sample of rows, and then confirmed on all of them.
"""

import zlib
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.schema import Schema

_TOLERANCE = 1e-4  # on a relation's residual, in standard deviations of the column
_SAMPLE_ROWS = 2_500
_SPARE_ROWS = 10  # any k columns are collinear on k rows: a finding needs this many more

# A column, the earlier columns that it is a linear function of, and their coefficients.
_Relation = tuple[int, Ints, Floats]


def find_redundant(schema: Schema, cells: Floats, rows: Ints) -> dict[int, str]:
    """Say, by position, which columns are duplicates of earlier ones or collinear with them.

    `cells` is [column, row], of which only `rows` count.
    """
    counted = slice(None) if len(rows) == cells.shape[1] else rows
    names = schema.columns
    found = {
        copy: f"duplicate of {quote(names[original])}"
        for copy, original in _duplicates(schema, cells, counted)
    }
    continuous = np.array(
        [j for j, name in enumerate(names) if name not in schema.states and j not in found], int
    )
    if len(rows) > _SAMPLE_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, _SAMPLE_ROWS, replace=False))
    sample = cells[np.ix_(continuous, rows)]
    for column, others, coefficients in chain(_combinations(sample), _multiples(sample)):
        column, others = int(continuous[column]), continuous[others]
        if column not in found and _holds((column, others, coefficients), cells, counted):
            found[column] = f"collinear with {quote_all(names[j] for j in others)}"
    return dict(sorted(found.items()))


def _duplicates(schema: Schema, cells: Floats, rows: Ints | slice) -> Iterator[tuple[int, int]]:
    first: dict[tuple, int] = {}
    for j, name in enumerate(schema.columns):
        column = cells[j, rows]
        original = first.setdefault((schema.states.get(name), zlib.crc32(column.data)), j)
        if original != j and np.array_equal(column, cells[original, rows], equal_nan=True):
            yield j, original


def _standardise(sample: Floats) -> tuple[Floats, Floats]:
    """Columns centred and of length one, with zeros where missing; and their former lengths."""
    missing = np.isnan(sample)
    means = np.nansum(sample, axis=1) / np.maximum((~missing).sum(axis=1), 1)
    centred = np.where(missing, 0, sample - means[:, None])
    lengths = np.linalg.norm(centred, axis=1)
    lengths[lengths == 0] = 1
    return centred / lengths[:, None], lengths


def _count_distinct_rows(sample: Floats) -> int:
    return len({row.tobytes() for row in sample.T})


def _multiples(sample: Floats) -> Iterator[_Relation]:
    """Pairs in different units, however wide the table: they project alike on any direction."""
    unit, lengths = _standardise(sample)
    if _count_distinct_rows(unit) < 2 + _SPARE_ROWS:
        return
    projections = np.abs(unit @ np.random.default_rng(0).normal(size=unit.shape[1]))
    order = np.argsort(projections)
    for group in np.split(order, np.flatnonzero(np.diff(projections[order]) > _TOLERANCE / 10) + 1):
        for column in np.sort(group)[1:]:
            earlier = group[group < column]
            correlations = unit[earlier] @ unit[column]
            first = np.flatnonzero(np.abs(correlations) > 1 - _TOLERANCE**2)[:1]
            if len(first):
                scale = lengths[column] / lengths[earlier[first]]
                yield column, earlier[first], correlations[first] * scale


def _combinations(sample: Floats) -> Iterator[_Relation]:
    """Columns that leave no residual when regressed on the earlier ones."""
    missing = np.isnan(sample)
    complete_rows = ~missing.any(axis=0)
    if complete_rows.sum() >= len(sample) + _SPARE_ROWS:
        columns, sample = np.arange(len(sample)), sample[:, complete_rows]
    else:
        columns = np.flatnonzero(~missing.any(axis=1))
        sample = sample[columns]
    unit, lengths = _standardise(sample)
    if _count_distinct_rows(unit) < len(columns) + _SPARE_ROWS:
        return

    # The diagonal of the Cholesky factor holds each column's residual given the earlier ones.
    ridge = _TOLERANCE**2 / 1000
    factor = cholesky(unit @ unit.T + ridge * np.eye(len(unit)), lower=True)
    dependent = np.flatnonzero((factor.diagonal() < _TOLERANCE) & unit.any(axis=1))
    free = np.flatnonzero(factor.diagonal() >= _TOLERANCE)
    if not len(dependent):
        return
    slopes = solve_triangular(
        factor[np.ix_(free, free)], factor[np.ix_(dependent, free)].T, lower=True, trans="T"
    )  # [free, dependent]
    for column, slope in zip(dependent, slopes.T, strict=True):
        matters = np.abs(slope) > _TOLERANCE / 10
        others = free[matters]
        yield columns[column], columns[others], slope[matters] * lengths[column] / lengths[others]


def _holds(relation: _Relation, cells: Floats, rows: Ints | slice) -> bool:
    column, others, coefficients = relation
    residual = cells[column, rows].copy()
    for other, coefficient in zip(others, coefficients, strict=True):
        residual -= coefficient * cells[other, rows]
    residual = residual[~np.isnan(residual)]
    if len(residual) <= len(others) + _SPARE_ROWS:
        return False
    return bool(residual.std() < _TOLERANCE * np.nanstd(cells[column, rows]))
