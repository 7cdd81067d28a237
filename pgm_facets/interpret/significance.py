"""Tests that allow for a sample's weights, strata and units."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from pgm_facets._arrays import Floats
from pgm_facets.interpret.sample import Sample

_NO_VARIANCE = 1e-10  # as a share of the largest, or of that of a standardised variable


class Test(NamedTuple):
    p_value: float  # NaN if there is nothing to test
    effect: float  # Cohen's w, less what chance alone would give; it reads like a correlation


def score_test(sample: Sample, scores: Floats, is_used: np.ndarray) -> Test:
    """That `scores[row, score]`, of variance about 1 in the rows that are used, have mean 0.

    Their squared totals are referred to the scaled chi-square of Rao and Scott (1984). Unlike a
    Wald test, this holds its level with rare categories and with few sampling units.
    """
    n_rows, shifts = sample.weights @ is_used, sample.shifts(scores)
    if (expected := np.square(shifts).sum()) <= _NO_VARIANCE * n_rows:
        return Test(math.nan, math.nan)
    squares = np.square(shifts.T @ shifts if len(shifts) > len(shifts.T) else shifts @ shifts.T)
    spread, df = squares.sum(), sample.degrees_of_freedom(is_used)
    if 1 < df < math.inf:  # from few units, the variances seem more unequal than they are
        unbiased = (spread - expected**2 / df) * df**2 / ((df - 1) * (df + 2))
        spread = max(unbiased, expected**2 / scores.shape[1])
    statistic = np.square(sample.weights @ scores).sum()
    p_value = _upper_tail(statistic / expected, expected**2 / spread, df * expected**2 / spread)
    return Test(p_value, math.sqrt(max(statistic - expected, 0)) / n_rows)


def association(sample: Sample, a: Floats, b: Floats, is_used: np.ndarray) -> Test:
    """That `a[row, ...]` and `b[row, ...]` are uncorrelated. Of indicators, Pearson's test."""
    weights = sample.weights * is_used
    scores = row_products(whitened(a, weights), whitened(b, weights))
    return score_test(sample, scores * is_used[:, None], is_used)


def wald_test(estimates: Floats, covariance: Floats, df: float) -> float:
    """The p-value that all the estimates are 0, given their variance's degrees of freedom."""
    errors, q = np.sqrt(covariance.diagonal()), len(estimates)
    z = estimates / errors
    correlations = covariance / np.outer(errors, errors)
    statistic = float(z @ np.linalg.pinv(correlations, hermitian=True) @ z)
    if math.isinf(df):
        return _upper_tail(statistic / q, q, df)
    # Korn and Graubard's (1990) adjustment, which needs more units than estimates.
    return _upper_tail(statistic * (df - q + 1) / (df * q), q, df - q + 1) if df >= q else math.nan


def two_sided(estimates: Floats, errors: Floats, df: float) -> Floats:
    """The p-value of each estimate against 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.square(estimates / errors)
    return chdtrc(1, squares) if math.isinf(df) else fdtrc(1, df, squares)


def _upper_tail(ratio: float, df: float, denominator_df: float) -> float:
    """Of the F distribution."""
    if math.isinf(denominator_df):
        return float(chdtrc(df, ratio * df))
    return float(fdtrc(df, denominator_df, ratio))


def whitened(values: Floats, weights: Floats) -> Floats:
    """Uncorrelated combinations of `values[row, ...]`, of mean 0 and variance 1. NaN is 0."""
    values = np.nan_to_num(values)
    if not (weights.any() and values.size):
        return values[:, :0]
    centred = values - np.average(values, 0, weights)
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred / weights.sum())
    rounding = (1e-12 * np.abs(values).max()) ** 2
    varies = variances > max(_NO_VARIANCE * variances[-1], rounding)
    return centred @ axes[:, varies] / np.sqrt(variances[varies])


def orthonormal(values: Floats, weights: Floats) -> Floats:
    """A basis B [row, direction] of `values[row, ...]`, for which B' diag(weights) B = I."""
    squares, axes = np.linalg.eigh((values.T * weights) @ values)
    kept = squares > _NO_VARIANCE * weights.sum()
    return values @ axes[:, kept] / np.sqrt(squares[kept])


def unexplained(values: Floats, basis: Floats, weights: Floats) -> Floats:
    """The residuals of a weighted regression on an `orthonormal` basis."""
    return values - basis @ ((basis.T * weights) @ values)


def row_products(a: Floats, b: Floats) -> Floats:
    """Each row's outer product, as [row, a's entry * b's entry]."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), a.shape[1] * b.shape[1])
