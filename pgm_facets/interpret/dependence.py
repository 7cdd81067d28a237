"""The dependence between pairs of columns that a model leaves unexplained."""

import math
from collections.abc import Hashable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr, owens_t, rel_entr

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.fallback import SURVEY
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.tabular import conditional, table_of
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.sample import Sample
from pgm_facets.interpret.significance import row_products, whitened
from pgm_facets.models.tree import LatentTree

_QUARTILES = (0.25, 0.5, 0.75)
_MOST_RAKINGS = 100
_FAR = 40.0  # standard deviations
_TINY = 1e-12


def residuals(
    model: LatentTree, data: Any, *, sample_weight: Any = None, weight_type: str = SURVEY
) -> pd.DataFrame:
    """The dependence that the model leaves between each pair of columns, worst first.

    A pair's two-way table is compared with the model's, which is first given the observed margins,
    so that a poor fit of one column alone does not count. Continuous columns are cut at quartiles.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
    sample_weight, weight_type
        As for `outcomes`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair, with:

        - ``column`` and ``other``.
        - ``residual``: the root of (``chi_square`` - ``df``) / ``n_rows``, or 0. It reads like a
          correlation, and does not grow with the table: 0.1 is small, 0.3 is large.
        - ``n_rows``: those that have both cells; with survey weights or a design, their effective
          number.
        - ``chi_square``: the likelihood-ratio statistic, with its ``df`` and ``p_value``. That is
          too large for a pair that the model was fitted to, and ignores how many pairs there are.

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
    >>> voters = anes96.load_pandas().data
    >>> model = LatentTreeModel([("camp", "selfLR"), ("camp", "ClinLR"), ("camp", "PID")])
    >>> model = model.fit(voters, LatentTreeEM(random_state=0))
    >>> worst = interpret.residuals(model, voters).iloc[0]
    >>> worst["column"], worst["other"]
    ('selfLR', 'ClinLR')
    """
    check_model(model)
    sample = Sample.of(model, data, sample_weight, weight_type)
    return tabulate_residuals(Distributions(model), sample)


def tabulate_residuals(known: Distributions, sample: Sample) -> pd.DataFrame:
    """See `residuals`."""
    columns = [_discrete(known, sample, column) for column in known.schema.columns]
    records = [
        (a.name, b.name, *_misfit(_observed(a, b, sample), _expected(a, b, known)))
        for a, b in combinations(columns, 2)
    ]
    table = tidy(
        records, ["column", "other"], ["residual", "n_rows", "chi_square", "df", "p_value"]
    )
    table = table.sort_values(["residual", "p_value"], ascending=[False, True], ignore_index=True)
    return table.astype({"df": int})


class _Discrete(NamedTuple):
    """A column as categories."""

    name: Hashable
    codes: Ints  # [row] from 1; 0 for a missing cell
    shares: Floats  # [state of its latent, category]
    cuts: Floats | None = None  # [state, category + 1] of a continuous one, in standard deviations


def _discrete(known: Distributions, sample: Sample, column: Hashable) -> _Discrete:
    cells, cpd = sample.cells[column], known.model.get_cpds(column)
    if column in known.states:
        return _Discrete(column, np.nan_to_num(cells + 1).astype(int), conditional(table_of(cpd)))
    is_seen, codes = ~np.isnan(cells), np.zeros(len(cells), int)
    codes[is_seen], below = _quartiles(cells[is_seen], sample.weights[is_seen])
    place = cpd.variable.variables.index(column)
    means, spreads = cpd.means[:, place], np.sqrt(cpd.covariances[:, place, place])
    sizes, span = known.sizes[known.home[column]], (means - _FAR * spreads, means + _FAR * spreads)

    def quantile(share: float) -> float:
        def excess(x: float) -> float:
            return sizes @ ndtr((x - means) / spreads) - share

        return brentq(excess, span[0].min(), span[1].max(), xtol=1e-9 * spreads.min())

    # The model is cut at its own quantiles, since ranks are what the dependence is about.
    edges = np.array([-np.inf, *map(quantile, below), np.inf])
    cuts = np.clip((edges - means[:, None]) / spreads[:, None], -_FAR, _FAR)
    return _Discrete(column, codes, np.diff(ndtr(cuts)), cuts)


def _quartiles(values: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Each value's bin, from 1, and the share below each cut. Ties can leave fewer bins."""
    _, ranks = np.unique(values, return_inverse=True)
    below = (np.bincount(ranks, weights).cumsum() / weights.sum())[:-1]
    cuts = np.unique([np.abs(below - share).argmin() for share in _QUARTILES if len(below)])
    return 1 + np.searchsorted(cuts, ranks), np.clip(below[cuts.astype(int)], _TINY, 1 - _TINY)


def _observed(a: _Discrete, b: _Discrete, sample: Sample) -> Floats:
    """The two-way table, scaled to as many rows as it is worth."""
    shape = 1 + a.shares.shape[1], 1 + b.shares.shape[1]
    cells = a.codes * shape[1] + b.codes
    counts, variances = (
        np.bincount(cells, weights, math.prod(shape)).reshape(shape)[1:, 1:]
        for weights in (sample.weights, sample.noise**2)
    )
    if not counts.any():
        return counts.astype(float)
    return counts * (counts.sum() / variances.sum()) / _design_effect(a, b, sample)


def _design_effect(a: _Discrete, b: _Discrete, sample: Sample) -> float:
    """By how much strata and units multiply the variance of the table's interactions, on average.

    This is the first-order correction of Rao and Scott (1984).
    """
    if sample.design is None:
        return 1.0
    is_seen = (a.codes > 0) & (b.codes > 0)
    weights = sample.weights * is_seen
    sides = (whitened(np.eye(1 + c.shares.shape[1])[c.codes], weights) for c in (a, b))
    products = row_products(*sides)
    products = (products - np.average(products, 0, weights)) * is_seen[:, None]
    plain = np.square(products * sample.noise[:, None]).sum()
    designed = np.square(sample.shifts(products)).sum()
    return float(designed / plain) if min(plain, designed) > _TINY * weights.sum() else 1.0


def _expected(a: _Discrete, b: _Discrete, known: Distributions) -> Floats:
    cpd = known.model.get_cpds(a.name)
    if a.cuts is None or b.cuts is None or b.name not in cpd.variable:
        return a.shares.T @ known.joint(known.home[a.name], known.home[b.name]) @ b.shares
    correlations = _correlations(cpd, a.name, b.name)[:, None, None]
    below = _both_below(a.cuts[:, :, None], b.cuts[:, None, :], correlations)
    return np.tensordot(known.sizes[known.home[a.name]], np.diff(np.diff(below), axis=1), 1)


def _correlations(cpd: ConditionalGaussianCPD, a: Hashable, b: Hashable) -> Floats:
    i, j = map(cpd.variable.variables.index, (a, b))
    return cpd.covariances[:, i, j] / np.sqrt(cpd.covariances[:, i, i] * cpd.covariances[:, j, j])


def _both_below(h: Floats, k: Floats, rho: Floats) -> Floats:
    """The distribution function of a standard bivariate normal (Owen, 1956)."""
    h, k, root = np.where(h == 0, _TINY, h), np.where(k == 0, _TINY, k), np.sqrt(1 - rho**2)
    wedges = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges


def _misfit(observed: Floats, expected: Floats) -> tuple[float, float, float, int, float]:
    used = np.ix_(observed.any(axis=1), observed.any(axis=0))
    observed, expected = observed[used], np.maximum(expected[used], _TINY)
    n_rows, df = observed.sum(), math.prod(max(size - 1, 0) for size in observed.shape)
    if not df:
        return 0.0, n_rows, 0.0, 0, 1.0
    across, down = observed.sum(axis=1), observed.sum(axis=0)
    for _ in range(_MOST_RAKINGS):  # iterative proportional fitting, which keeps the odds ratios
        expected *= (across / expected.sum(axis=1))[:, None]
        expected *= (factors := down / expected.sum(axis=0))
        if np.abs(factors - 1).max() < 1e-6:
            break
    statistic = max(0.0, 2 * rel_entr(observed, expected).sum())
    return math.sqrt(max(statistic - df, 0) / n_rows), n_rows, statistic, df, chdtrc(df, statistic)
