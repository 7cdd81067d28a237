"""A facet's cluster sizes in each group of rows, such as the waves of a survey."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.bands import rank_by_number
from pgm_facets.data.cells import declared_categories, factorize
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.data.values import as_number, as_state
from pgm_facets.data.wordings import rank_by_wording
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.arguments import tidy
from pgm_facets.interpret.design import label_column
from pgm_facets.interpret.intervals import check_confidence, share_interval
from pgm_facets.interpret.membership import Membership, fit_sizes, tell_sizes
from pgm_facets.interpret.significance import association, orthonormal, two_sided, unexplained
from pgm_facets.interpret.study import Study

EVERYONE = "All"
MAX_GROUPS = 60


class Groups(NamedTuple):
    name: Hashable
    labels: list
    members: np.ndarray  # [group, row] whether a row of the sample is in the group


def read_groups(column: pd.Series) -> Groups:
    """In the order of a pandas category or of a scale; else by number, time or alphabet."""
    codes, values = factorize(column)
    used = [int(code) for code in np.unique(codes) if code >= 0]
    if not 2 <= len(used) <= MAX_GROUPS:
        advice = "Cut it into bands, or merge the small ones." if used[1:] else "Choose another."
        raise ValueError(
            f"by needs from 2 to {MAX_GROUPS} groups, and {quote(column.name)} has "
            f"{len(used):,}. {advice}"
        )
    if declared_categories(column) is None:
        used = [used[i] for i in _order([values[code] for code in used])]
    labels = [as_state(v) if isinstance(v, float) else v for v in (values[code] for code in used)]
    return Groups(column.name, labels, np.array(used)[:, None] == codes)


def _order(values: list) -> list[int]:
    """Numbers in text count as numbers, so that "wave 9" comes before "wave 10"."""
    texts = [value for value in values if isinstance(value, str)]
    ranks = (rank_by_wording(texts) or rank_by_number(texts)) if texts == values else None
    numbers = np.nan_to_num([as_number(value) for value in values], nan=np.inf)
    padded = (re.sub(r"\d+", lambda run: run[0].zfill(20), str(value)) for value in values)
    keys = list(zip(ranks or numbers, padded, strict=True))
    return sorted(range(len(values)), key=keys.__getitem__)


def groups_of(study: Study, by: Any) -> Groups:
    """`by` has a label for each of all rows."""
    column = label_column(by, "by", len(study.frame)).iloc[study.sample.rows]
    groups = read_groups(column)
    if n_lacking := int((~groups.members.any(axis=0)).sum()):
        warn(f"{n_lacking:,} of {len(column):,} rows have no {quote(column.name)}, and no group.")
    if column.name in study.known.home:
        warn(
            f"The model was itself clustered on {quote(column.name)}, so the differences are "
            "partly of its own making and the tests do not hold. Learn the model without it."
        )
    return groups


def group_sizes(membership: Membership, groups: Groups, likelihoods: Floats) -> Floats:
    """[group, cluster]"""
    weights = groups.members * membership.weights
    return np.array([fit_sizes(likelihoods, own, membership.sizes) for own in weights])


def tabulate_sizes(
    study: Study, facet: Hashable, groups: Groups | None, confidence: float = 0.95
) -> pd.DataFrame:
    """See `Analysis.sizes`."""
    study.check_facet(facet)
    check_confidence(confidence)
    sample, (membership, onto) = study.sample, study.combinations(facet)
    if membership.caveat:
        warn(membership.caveat)
    is_whole = groups is None
    groups = groups or Groups(None, [EVERYONE], np.ones((1, len(sample.weights)), bool))
    members = groups.members & membership.answered
    weights = members * sample.weights
    is_told = np.array([tell_sizes(membership.likelihoods, own) for own in weights])
    if not is_told.all():
        untold = quote_all(np.array(groups.labels, object)[~is_told])
        warn(f"Too few columns of {quote(facet)} are answered to tell its sizes in {untold}.")

    sizes = group_sizes(membership, groups, membership.likelihoods)
    influences = np.full((len(sample.weights), *sizes.shape), np.nan)
    if is_told.any():
        influences[:, is_told] = membership.size_influences(weights[is_told], sizes[is_told])
    sizes, influences = np.where(is_told[:, None], sizes @ onto, np.nan), influences @ onto
    errors = sample.std_errors(influences)
    z = np.array([[sample.critical_value(confidence, rows)] for rows in members])
    low, high = share_interval(sizes, errors, weights.sum(axis=1, keepdims=True), z)
    figures = {"estimate": sizes, "std_error": errors, "low": low, "high": high}
    figures["n_rows"] = (members @ sample.heads)[:, None]
    if not is_whole:
        first, rows = is_told.argmax(), members[is_told].any(axis=0)
        changes = sizes - sizes[first]
        change_errors = sample.std_errors(influences - influences[:, [first]])
        figures |= {
            "p_value": np.array(_test(membership, onto, members[is_told], rows)),
            "change": changes,
            "change_std_error": change_errors,
            "change_p_value": two_sided(changes, change_errors, sample.degrees_of_freedom(rows)),
        }
    values = np.stack(np.broadcast_arrays(*figures.values()), axis=2)
    records = [
        (group, cluster, *values[i, j])
        for i, group in enumerate(groups.labels)
        for j, cluster in enumerate(study.known.states[facet])
    ]
    return tidy(records, ["group", "cluster"], list(figures))


def _test(membership: Membership, onto: Floats, members: np.ndarray, rows: np.ndarray) -> float:
    """The p-value of the same sizes in all groups. If they are, all have the same mean scores."""
    scores, weights = membership.posterior / membership.sizes, membership.weights * rows
    # Within each of the facet's clusters, the mix of other facets' clusters is free to differ.
    mixing = conditional(onto.T * membership.sizes)  # [cluster, state]
    own = scores @ mixing.T
    within = orthonormal((scores - own @ onto.T) * np.sqrt(membership.sizes), weights)
    return association(
        membership.sample, members.T * 1.0, unexplained(own, within, weights), rows
    ).p_value
