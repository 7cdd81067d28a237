"""How columns that were not clustered differ between a facet's clusters."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.assignment import Assignment, row_products
from pgm_facets.interpret.intervals import ESTIMATES, critical_value, share_interval
from pgm_facets.interpret.outside import Outside, read_outside
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.tree import LatentTree

_FEW_ROWS = 10


def outcomes(
    model: LatentTree,
    data: Any,
    facet: Hashable,
    columns: Iterable[Hashable],
    *,
    categorical: Iterable[Hashable] = (),
    sample_weight: Any = None,
    weight_type: str = "survey",
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Each cluster's mean or shares of other columns, corrected for misassigned rows.

    This is the three-step method of Bolck, Croon and Hagenaars. The standard errors include the
    uncertainty of the model's parameters, but not that of its tree or its number of clusters.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame
        The rows that the model was learned from, with its columns and with `columns`.
    facet : a facet of the model
    columns : list
        Numbers get means; text, categories and booleans get shares. Each column uses the rows in
        which it, and at least one of the facet's columns, is not missing.
    categorical : list, optional
        Those of `columns` whose numbers are codes.
    sample_weight : array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        Whether a row stands for a share of a population, or for so many observed rows.
    confidence : float, default=0.95

    Returns
    -------
    pandas.DataFrame
        A row for each column, category and cluster, in that order, with:

        - ``column``, ``category`` (None for a mean) and ``cluster``.
        - ``estimate``, its ``std_error``, and the interval from ``low`` to ``high``.
        - ``p_value``: of the test that the column is alike in all clusters; one for each column.

    Warns
    -----
    DataWarning
        If a column was itself clustered, or is seen in few rows of a cluster, or if the clusters
        overlap too much for the correction to be trusted.
    """
    check_model(model, facet)
    z = critical_value(confidence)
    sample = Sample.of(model, data, sample_weight, weight_type)
    outside = read_outside(model, sample.frame, columns, categorical)
    assignment = Assignment(model, sample, facet)
    records = [record for column in outside for record in _compare(assignment, column, z)]
    return tidy(records, ["column", "category", "cluster"], ESTIMATES)


def _compare(assignment: Assignment, column: Outside, z: float) -> Iterator[tuple]:
    sample, is_seen = assignment.sample, column.is_seen[:, None]
    values, memberships = np.nan_to_num(column.values), assignment.memberships() * is_seen
    sizes = sample.weights @ memberships
    _check_sizes(column.name, assignment.clusters, sizes)
    means = (values.T * sample.weights) @ memberships / sizes  # [category, cluster]
    deviations = (values[:, :, None] - means) * is_seen[:, :, None] / sizes

    def terms(confusion: Floats) -> Floats:
        return (deviations * assignment.memberships(confusion)[:, None]).reshape(len(values), -1)

    errors = sample.std_errors(assignment.influences(terms)).reshape(means.shape)
    low, high = means - z * errors, means + z * errors
    if column.categories:  # negative weights can push a share below 0
        means = conditional(np.maximum(means, 0).T).T
        low, high = share_interval(means, errors, sizes, z)
    p_value = _test(assignment, column)
    for i, category in enumerate(column.categories or [None]):
        for j, cluster in enumerate(assignment.clusters):
            figures = means[i, j], errors[i, j], low[i, j], high[i, j], p_value
            yield column.name, category, cluster, *figures


def _check_sizes(name: Hashable, clusters: list, sizes: Floats) -> None:
    def below(least: float) -> str:
        return quote_all(c for c, size in zip(clusters, sizes, strict=True) if size < least)

    if empty := below(0.5):
        raise ValueError(
            f"Column {quote(name)} is seen in no row that can be put down to the clusters "
            f"{empty}, so it cannot be compared. Leave it out, or give the facet fewer clusters."
        )
    if small := below(_FEW_ROWS):
        warn(
            f"Column {quote(name)} is seen in fewer than {_FEW_ROWS} rows of the clusters {small}. "
            "Do not rely on their estimates or intervals."
        )


def _test(assignment: Assignment, column: Outside) -> float:
    """The p-value of no difference, which holds just if the assigned clusters do not differ.

    The statistic is Pearson's, or the sum of squares between groups, referred to the scaled
    chi-square of Rao and Scott (1984). That allows for weights and for unequal spreads, and unlike
    a Wald test it holds its level with rare categories.
    """
    rows = column.is_seen & assignment.assigned.any(axis=1)
    weights = assignment.sample.weights[rows]
    sides = (_whitened(side[rows], weights) for side in (assignment.assigned, column.values))
    products = row_products(*sides)
    if not products.size:
        return 1.0
    shifts = products * assignment.sample.noise[rows, None]
    covariance = shifts.T @ shifts
    scale = np.square(covariance).sum() / np.trace(covariance)
    return float(chi2.sf(np.square(weights @ products).sum() / scale, np.trace(covariance) / scale))


def _whitened(values: Floats, weights: Floats) -> Floats:
    """Uncorrelated combinations of the columns, with mean 0 and a common spread."""
    centred = values - np.average(values, 0, weights)
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    varies = variances > 1e-10 * variances[-1]
    return centred @ axes[:, varies] / np.sqrt(variances[varies])
