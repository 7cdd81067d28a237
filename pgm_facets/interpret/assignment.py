"""The correction for rows that are assigned to the wrong cluster.

It is that of Bolck, Croon and Hagenaars (2004), as weights on rows (Vermunt, 2010).
"""

from collections.abc import Callable

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote, warn
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.membership import Membership, share_kept
from pgm_facets.interpret.outside import modelled_column
from pgm_facets.interpret.significance import association, orthonormal, row_products, unexplained

#: The least share of a difference between clusters that must be left after misassignment, ...
_TRUSTED = 0.4  # ... for the correction to need no warning,
_SINGULAR = 1e-6  # ... and for there to be a correction at all.
_STEP = 1e-6
_SELECTED = 0.01  # the p-value below which rows are taken to be selected by their answers
_MOST_ANSWERS = 20  # columns that are heard on that


class Assignment:
    """The rows' clusters, with the errors that are made in those that are analysed.

    `stand_ins[row]` is each row's share in the error rates; see `standing_in`.

    Attributes
    ----------
    assigned : ndarray of shape (n_rows, n_clusters)
        Indicators, or else probabilities. Zeros for a row that lacks all the facet's columns.
    confusion : ndarray of shape (n_clusters, n_clusters)
        The expected weight of the rows, by true cluster and assigned cluster.
    """

    def __init__(self, membership: Membership, stand_ins: Floats) -> None:
        self.sample, self.clusters = membership.sample, membership.clusters
        self.assigned, self._membership = membership.assigned, membership
        counted = self.assigned * stand_ins[:, None]
        weighted = counted * self.sample.weights[:, None]
        self.confusion = membership.posterior.T @ weighted
        self._kept = share_kept(self.confusion)
        if self._kept < _SINGULAR:
            raise ValueError(self._overlap_text(": these rows cannot tell them apart at all"))
        #: [row, assigned cluster * true cluster], on `confusion`
        self._influences = membership.influences(weighted)
        self._influences += row_products(counted, membership.posterior)

    def warn_of_overlap(self) -> None:
        if self._membership.caveat:
            warn(self._membership.caveat)
        if self._kept < _TRUSTED:
            warn(
                self._overlap_text(
                    " for the correction to be trusted: misassigned rows hide up to "
                    f"{1 - self._kept:.0%} of a difference between them"
                )
            )

    def _overlap_text(self, how: str) -> str:
        return (
            f"The clusters of {quote(self._membership.facet)} overlap too much{how}. Give the "
            "facet fewer clusters with refit_facet."
        )

    def memberships(self, confusion: Floats | None = None) -> Floats:
        """[row, cluster] weights under which averages are those of the true clusters.

        A row's weights sum to one, and some are negative.
        """
        errors = conditional(self.confusion if confusion is None else confusion)
        return self.assigned @ np.linalg.inv(errors)

    def influences(self, terms: Callable[[Floats], Floats]) -> Floats:
        """What a unit of each row's weight adds to the weighted sum of `terms(confusion)`.

        Both are [row, equation]. A row adds its own terms, and it moves the model, and with that
        the confusion and every other row's terms.
        """
        own, slopes = terms(self.confusion), []
        for assigned, true in np.ndindex(self.confusion.shape):
            moved = self.confusion.copy()
            moved[true, assigned] += (step := _STEP * moved[true].sum())
            slopes.append(self.sample.weights @ (terms(moved) - own) / step)
        return own + self._influences @ np.array(slopes)


def standing_in(membership: Membership, is_analysed: np.ndarray) -> Floats:
    """[row] weights under which the error rates are those of the analysed rows.

    People who break off give fewer answers, and are misassigned more often. So a row stands in for
    the analysed rows that gave as many answers as it did. The analysed rows alone would not always
    do: if they are mostly of one cluster, their posteriors are wrong. But if they were picked by
    their answers, as by a filter question, no others can stand in for them.
    """
    sample, answered = membership.sample, membership.answered
    if is_analysed[answered].all():
        return np.ones(len(answered))
    n_answers = np.sum([~np.isnan(sample.cells[c]) for c in membership.columns], axis=0)
    _, alike = np.unique(n_answers, return_inverse=True)
    shares = np.bincount(alike, sample.weights * is_analysed) / np.bincount(alike, sample.weights)
    shares = shares[alike]

    is_open = answered & (shares > 0) & (shares < 1)
    if not is_open.any():
        return shares
    weights = sample.weights * is_open
    heard = membership.columns[:_MOST_ANSWERS]
    answers = np.hstack([modelled_column(sample, column).standardised for column in heard])
    basis = orthonormal(membership.posterior * shares[:, None], weights)
    sides = (unexplained(side, basis, weights) for side in (1.0 * is_analysed[:, None], answers))
    is_selected = association(sample, next(sides), next(sides), is_open).p_value < _SELECTED
    return 1.0 * is_analysed if is_selected else shares
