"""How columns that were not clustered differ between a facet's clusters."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.intervals import ESTIMATES, check_confidence, share_interval
from pgm_facets.interpret.outside import Outside, read_outside
from pgm_facets.interpret.significance import association
from pgm_facets.interpret.study import Study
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
    weight_type: str = SURVEY,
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
        Those of `columns` whose numbers are codes. A name such as "race" or "region" says so too.
    sample_weight : array-like of shape (n_rows,), optional
    weight_type : {"survey", "count"}, default="survey"
        Whether a row stands for a share of a population, or for so many observed rows. If it is
        left out, the weights mean what they did in the fit.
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

    References
    ----------
    Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating latent structure models with
    categorical variables: one-step versus three-step estimators. Political Analysis 12, 3-27.

    Vermunt, J. K. (2010). Latent class modeling with covariates: two improved three-step
    approaches. Political Analysis 18, 450-469.

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
    >>> voters = anes96.load_pandas().data
    >>> model = LatentTreeModel([("camp", "selfLR"), ("camp", "ClinLR"), ("camp", "PID")])
    >>> model = model.fit(voters, LatentTreeEM(random_state=0))
    >>> table = interpret.outcomes(model, voters, "camp", ["age"])
    >>> table["estimate"].round().tolist()
    [46.0, 49.0]
    """
    check_model(model, facet)
    study = Study(model, data, sample_weight, weight_type)
    outside = read_outside(model, study.sample.frame, columns, categorical)
    return tabulate_outcomes(study, facet, outside, confidence)


class Means(NamedTuple):
    """A column's mean, or the share of each of its categories, in each cluster."""

    estimates: Floats  # [category, cluster]
    influences: Floats  # [row, category, cluster]
    sizes: Floats  # [cluster] the weight of the rows that have the column


def tabulate_outcomes(
    study: Study, facet: Hashable, columns: Iterable[Outside], confidence: float = 0.95
) -> pd.DataFrame:
    """See `outcomes`."""
    study.check_facet(facet, to_compare=True)
    check_confidence(confidence)
    records = [row for column in columns for row in _compare(study, facet, column, confidence)]
    return tidy(records, ["column", "category", "cluster"], ESTIMATES)


def corrected_means(study: Study, facet: Hashable, column: Outside) -> Means:
    membership, is_seen = study.membership(facet), column.is_seen[:, None]
    weights, clusters = membership.weights, membership.clusters
    _check_sizes(column.name, clusters, weights @ (membership.posterior * is_seen))
    assignment = study.assignment(facet, column.is_seen)
    values, memberships = np.nan_to_num(column.values), assignment.memberships() * is_seen
    sizes = weights @ memberships
    _check_sizes(column.name, clusters, sizes)
    if small := quote_all(c for c, size in zip(clusters, sizes, strict=True) if size < _FEW_ROWS):
        warn(
            f"Column {quote(column.name)} is seen in fewer than {_FEW_ROWS} rows of the clusters "
            f"{small}. Do not rely on their estimates or intervals."
        )
    means = (values.T * weights) @ memberships / sizes  # [category, cluster]
    deviations = (values[:, :, None] - means) * is_seen[:, :, None] / sizes

    def terms(confusion: Floats) -> Floats:
        return (deviations * assignment.memberships(confusion)[:, None]).reshape(len(values), -1)

    influences = assignment.influences(terms).reshape(-1, *means.shape)
    if column.categories:  # negative weights can push a share below 0
        means = conditional(np.maximum(means, 0).T).T
    return Means(means, influences, sizes)


def _compare(study: Study, facet: Hashable, column: Outside, confidence: float) -> Iterator[tuple]:
    sample, membership = study.sample, study.membership(facet)
    means, influences, sizes = corrected_means(study, facet, column)
    rows = column.is_seen & membership.answered
    errors, z = sample.std_errors(influences), sample.critical_value(confidence, rows)
    low, high = means - z * errors, means + z * errors
    if column.categories:
        low, high = share_interval(means, errors, sizes, z)
    # The true clusters differ just if the assigned ones do, so the test needs no correction.
    test = association(sample, membership.assigned, column.values, rows)
    p_value = np.nan_to_num(test.p_value, nan=1.0)
    for i, category in enumerate(column.categories or [None]):
        for j, cluster in enumerate(membership.clusters):
            figures = means[i, j], errors[i, j], low[i, j], high[i, j], p_value
            yield column.name, category, cluster, *figures


def _check_sizes(name: Hashable, clusters: list, sizes: Floats) -> None:
    if empty := quote_all(c for c, size in zip(clusters, sizes, strict=True) if size < 0.5):
        raise ValueError(
            f"Column {quote(name)} is seen in no row that can be put down to the clusters "
            f"{empty}, so it cannot be compared. Leave it out, or give the facet fewer clusters."
        )
