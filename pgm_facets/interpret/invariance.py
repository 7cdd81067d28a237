"""Whether a facet's clusters mean the same in every group: which columns drift.

Each column gets a score test that its distribution in each cluster is the same in all groups, while
the clusters' sizes may differ. What the estimates of the sizes and the profiles could absorb is
regressed out of the scores, as in Neyman's (1959) C(alpha) test.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import warn
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import tidy
from pgm_facets.interpret.groups import Groups, group_sizes
from pgm_facets.interpret.membership import Membership
from pgm_facets.interpret.outside import Outside, modelled_column
from pgm_facets.interpret.significance import (
    orthonormal,
    row_products,
    score_test,
    unexplained,
    whitened,
)
from pgm_facets.interpret.study import Study

#: With fewer rows for each profile parameter, regressing their scores out would absorb noise. So
#: many columns leave little doubt about the clusters, and then it is not needed.
_ROWS_FOR_A_SCORE = 10
_MOST_SCORES = 1 << 26  # of all rows together, for the sake of memory
_FEWEST_ROWS = 5  # of a cluster, for it to be heard


def tabulate_invariance(study: Study, facet: Hashable, groups: Groups) -> pd.DataFrame:
    """See `Analysis.invariance`."""
    study.check_facet(facet)
    sample, (membership, _) = study.sample, study.combinations(facet)
    if membership.caveat:
        warn(membership.caveat)
    is_grouped = groups.members.any(axis=0) & membership.answered
    weights, indicators = sample.weights * is_grouped, groups.members.T * 1.0
    priors = indicators @ group_sizes(membership, groups, membership.likelihoods)
    posterior = conditional(membership.likelihoods * priors) * is_grouped[:, None]
    names = study.known.columns[facet] or membership.columns
    columns = [modelled_column(sample, name) for name in names]

    nuisance = row_products(indicators, (posterior - priors) * is_grouped[:, None])
    n_scores = len(membership.clusters) * sum(column.values.shape[1] for column in columns)
    if (
        _ROWS_FOR_A_SCORE * n_scores < sample.heads @ is_grouped
        and n_scores * len(weights) < _MOST_SCORES
    ):
        profiles = (_scores(_moments(c), c.is_seen, None, posterior, weights) for c in columns)
        nuisance = np.hstack([nuisance, *profiles])
    basis = orthonormal(nuisance, weights)

    records = []
    for column in columns:
        scores = _scores(column.standardised, column.is_seen, indicators, posterior, weights)
        test = score_test(sample, unexplained(scores, basis, weights), column.is_seen & is_grouped)
        where = (None, None, np.nan)
        if not np.isnan(test.p_value):
            where = _largest_difference(membership, groups, column)
        records.append((column.name, *where, test.effect, test.p_value))
    table = tidy(records, ["column", "group", "category"], ["difference", "effect", "p_value"])
    table = table.sort_values(["effect", "p_value"], ascending=[False, True], ignore_index=True)
    return table[["column", "effect", "p_value", "group", "category", "difference"]]


def _moments(column: Outside) -> Floats:
    """What a cluster's distribution of the column is fitted to."""
    values = column.standardised
    return values if column.categories else np.hstack([values, values**2])


def _scores(
    values: Floats, is_seen: np.ndarray, groups: Floats | None, posterior: Floats, weights: Floats
) -> Floats:
    """[row, score] for each cluster's means of `values`, or else their differences by `groups`.

    If the clusters were certain, the scores would be uncorrelated and of variance 1.
    """
    scores = [values[:, :0]]
    for chances in posterior.T * is_seen:
        if (within := weights * chances).sum() < _FEWEST_ROWS:
            continue
        score = whitened(values, within)
        if groups is not None:
            score = row_products(whitened(groups, within), score)
        scores.append(score * chances[:, None] * np.sqrt(weights @ is_seen / within.sum()))
    return np.hstack(scores)


def _largest_difference(membership: Membership, groups: Groups, column: Outside) -> tuple:
    """The group and the category that stand out, and by how much, beside like rows of the others.

    Rows are compared by their clusters as the other columns have them, or drift would hide itself.
    """
    known, facet, name = membership.known, membership.facet, column.name
    likelihoods = membership.likelihoods_of([c for c in membership.columns if c != name])
    sizes = group_sizes(membership, groups, likelihoods)
    posterior = conditional(likelihoods * (groups.members.T @ sizes))
    means = known.shares(facet, name) if column.categories else known.moments(facet, name)[0]
    residuals = np.nan_to_num(column.values - posterior @ means.reshape(len(means), -1))
    weights = groups.members * membership.weights * column.is_seen
    own, totals = weights.sum(axis=1, keepdims=True), weights @ residuals  # [group, category]
    others = own.sum() - own
    with np.errstate(divide="ignore", invalid="ignore"):
        differences = totals / own - (totals.sum(axis=0) - totals) / others
    clarity = np.nan_to_num(np.abs(differences) * np.sqrt(own * others), nan=-1.0)
    # Of two groups, or two categories, each mirrors the other: name the later one.
    is_clearest = clarity >= clarity.max() * (1 - 1e-6)
    group, category = np.argwhere(is_clearest)[-1]
    return (
        groups.labels[group],
        (column.categories or [None])[category],
        differences[group, category],
    )
