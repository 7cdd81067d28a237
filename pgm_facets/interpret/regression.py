"""Which columns predict a row's cluster: a multinomial logit, corrected for misassigned rows."""

from collections.abc import Hashable, Iterable
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import qr

from pgm_facets._arrays import Floats
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.interpret.arguments import check_model, tidy
from pgm_facets.interpret.assignment import Assignment
from pgm_facets.interpret.intervals import ESTIMATES, check_confidence
from pgm_facets.interpret.logit import Logit, Restrained
from pgm_facets.interpret.outside import Outside, read_outside
from pgm_facets.interpret.significance import two_sided, wald_test
from pgm_facets.interpret.study import Study
from pgm_facets.models.tree import LatentTree

INTERCEPT = "intercept"
_COLLINEAR = 1e-6  # the share of a term's spread that the earlier terms must leave


def predictors(
    model: LatentTree,
    data: Any,
    facet: Hashable,
    columns: Iterable[Hashable],
    *,
    categorical: Iterable[Hashable] = (),
    reference: Hashable | None = None,
    sample_weight: Any = None,
    weight_type: str = SURVEY,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Log odds of each cluster by other columns, all at once, corrected for misassigned rows.

    The correction and the standard errors are those of `outcomes`.

    Parameters
    ----------
    model, data, facet, categorical, sample_weight, weight_type, confidence
        As for `outcomes`.
    columns : list
        A number enters as it is, and each category against the column's first. Rows in which any
        of them is missing are left out, with a warning.
    reference : a cluster of the facet, optional
        The one that the odds are against; by default the first.

    Returns
    -------
    pandas.DataFrame
        A row for each term and each cluster but the reference, in that order, with:

        - ``term``: "intercept", a numeric column's name, or "column=category".
        - ``cluster``.
        - ``estimate``: what a unit of the term adds to the cluster's log odds; with its
          ``std_error``, and the interval from ``low`` to ``high``.
        - ``p_value``: of Wald's test that all the estimates of the term's column are 0. It is
          the same in all the column's rows.
        - ``coefficient_p_value``: that this estimate alone is 0.

    Warns
    -----
    DataWarning
        As `outcomes` does, and if a term separates the clusters, so that its odds have no bound.

    References
    ----------
    Bolck, Croon and Hagenaars (2004). Estimating latent structure models with categorical
    variables: one-step versus three-step estimators. Political Analysis 12.

    Vermunt (2010). Latent class modeling with covariates: two improved three-step approaches.
    Political Analysis 18.

    Examples
    --------
    >>> from statsmodels.datasets import anes96
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
    >>> voters = anes96.load_pandas().data
    >>> model = LatentTreeModel([("camp", "selfLR"), ("camp", "ClinLR"), ("camp", "PID")])
    >>> model = model.fit(voters, LatentTreeEM(random_state=0))
    >>> table = interpret.predictors(model, voters, "camp", ["age", "income"])
    >>> table["term"].tolist()
    ['intercept', 'age', 'income']
    """
    check_model(model, facet)
    study = Study(model, data, sample_weight, weight_type)
    outside = read_outside(model, study.sample.frame, columns, categorical)
    return tabulate_predictors(study, facet, outside, reference, confidence)


def tabulate_predictors(
    study: Study, facet: Hashable, columns: list[Outside], reference: Hashable, confidence: float
) -> pd.DataFrame:
    """See `predictors`."""
    study.check_facet(facet, to_compare=True)
    check_confidence(confidence)
    sample, clusters = study.sample, study.known.states[facet]
    if reference is not None and reference not in clusters:
        raise ValueError(
            f"reference must be a cluster of {quote(facet)}, not {quote(reference)}. Its clusters "
            f"are {quote_all(clusters)}."
        )
    rows = _complete_rows(columns)
    design = _design(columns, rows, sample.weights)
    coefficients, covariance = _fit(study.assignment(facet, rows), design)
    z, df = sample.critical_value(confidence, rows), sample.degrees_of_freedom(rows)

    base = 0 if reference is None else clusters.index(reference)
    others, log_odds = clusters[:base] + clusters[base + 1 :], np.eye(len(clusters))[:, 1:]
    change = np.kron(design.units, np.delete(log_odds - log_odds[base], base, axis=0))
    estimates, covariance = change @ coefficients.ravel(), change @ covariance @ change.T
    errors, owners = np.sqrt(covariance.diagonal()), design.owners.repeat(len(others))
    p_values = np.empty(len(owners))
    for own in owners == np.unique(owners)[:, None]:
        p_values[own] = wald_test(estimates[own], covariance[np.ix_(own, own)], df)
    low, high = estimates - z * errors, estimates + z * errors
    figures = np.transpose(
        [estimates, errors, low, high, p_values, two_sided(estimates, errors, df)]
    )
    labels = product(design.terms, others)
    records = ((*label, *row) for label, row in zip(labels, figures, strict=True))
    return tidy(records, ["term", "cluster"], [*ESTIMATES, "coefficient_p_value"])


class _Terms(NamedTuple):
    terms: list[Hashable]
    owners: np.ndarray  # [term] the position of its column; -1 for the intercept
    values: Floats  # [row, term] centred, numbers standardised; zeros in a row that is left out
    units: Floats  # [term, term] turns coefficients of `values` into those of the columns


def _design(columns: list[Outside], rows: np.ndarray, weights: Floats) -> _Terms:
    terms: list[Hashable] = []
    owners, blocks, spreads = [], [], []
    for position, (name, categories, values) in enumerate(columns):
        if not np.ptp(values[rows], axis=0).any():
            raise ValueError(
                f"Column {quote(name)} is constant in the complete rows. Leave it out."
            )
        if categories is None:
            terms.append(name)
            spreads.append(values[rows].std())
        else:
            used = np.flatnonzero(values[rows].any(axis=0))[1:]
            values = values[:, used]
            terms += [f"{name}={categories[i]}" for i in used]
            spreads += [1.0] * len(used)
        owners += [position] * values.shape[1]
        blocks.append(values[rows])
    means = np.average(np.hstack(blocks), 0, weights[rows])
    scaled = np.zeros((len(rows), 1 + len(terms)))
    scaled[rows, 0], scaled[rows, 1:] = 1.0, (np.hstack(blocks) - means) / spreads
    _check_rank(scaled[rows, 1:], terms)
    units = np.diag(1 / np.array([1.0, *spreads]))
    units[0, 1:] = -means / spreads
    return _Terms([INTERCEPT, *terms], np.array([-1, *owners]), scaled, units)


def _complete_rows(columns: list[Outside]) -> np.ndarray:
    rows = np.logical_and.reduce([column.is_seen for column in columns])
    lacking = quote_all(column.name for column in columns if not column.is_seen.all())
    if not rows.any():
        raise ValueError(f"No row has all of {lacking}. Leave out those that are missing most.")
    if lacking:
        count = f"{(~rows).sum():,} of {len(rows):,}"
        warn(f"{count} rows are left out, for missing cells in {lacking}.")
    return rows


def _check_rank(centred: Floats, terms: list[Hashable]) -> None:
    if len(centred) <= len(terms) + 1:
        raise ValueError(
            f"{len(centred):,} complete rows are too few for the terms {quote_all(terms)}. Use "
            "fewer columns, or merge categories."
        )
    triangle = qr(centred / np.linalg.norm(centred, axis=0), mode="economic")[1]
    for i in np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR)[:1]:
        parts = np.abs(np.linalg.solve(triangle[:i, :i], triangle[:i, i])) > 100 * _COLLINEAR
        raise ValueError(
            f"{quote(terms[i])} is collinear with {quote_all(compress(terms, parts))}, so their "
            "effects cannot be told apart. Leave one of the columns out."
        )


def _fit(assignment: Assignment, design: _Terms) -> tuple[Floats, Floats]:
    """The coefficients [term, cluster but the first], and their covariance."""
    logit = Logit(assignment, design.values)
    coefficients = logit.fit()
    if (unbounded := logit.unbounded(coefficients)).any():
        # Where one term runs away, the intercept follows.
        named = list(compress(design.terms[1:], unbounded[1:])) or design.terms[:1]
        warn(
            f"The terms {quote_all(named)} separate the clusters: at some of their values a "
            "cluster has no rows, so its log odds have no bound. A weak prior keeps them finite; "
            "do not rely on their size. Merge rare categories, or leave such columns out."
        )
        logit = Restrained(assignment, design.values)
        coefficients = logit.fit()
    return coefficients, logit.covariance(coefficients)
