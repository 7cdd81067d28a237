"""Rows assigned to a facet's clusters, and the correction for those that are misassigned.

The correction is that of Bolck, Croon and Hagenaars (2004), as weights on rows (Vermunt, 2010).
"""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.data.messages import quote, warn
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.distributions import Distributions
from pgm_facets.interpret.influence import Jackknife
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.tree import LatentTree

#: The least share of a difference between clusters that must be left after misassignment, ...
_TRUSTED = 0.4  # ... for the correction to need no warning,
_USABLE = 0.05  # ... for a rule of assignment to be kept,
_SINGULAR = 1e-6  # ... and for there to be a correction at all.
_STEP = 1e-6


class Assignment:
    """Each row's cluster as far as the facet's own columns tell.

    A posterior from the whole row borrows from neighbouring facets, so its errors would go with
    whatever those go with, and the correction assumes that they do not.

    Attributes
    ----------
    assigned : ndarray of shape (n_rows, n_clusters)
        Indicators, or else probabilities. Zeros for a row that lacks all the facet's columns.
    confusion : ndarray of shape (n_clusters, n_clusters)
        The expected weight of the rows, by true cluster and assigned cluster.
    """

    def __init__(self, model: LatentTree, sample: Sample, facet: Hashable) -> None:
        known = Distributions(model)
        self.sample, self.clusters = sample, known.states[facet]
        if len(self.clusters) < 2:
            raise ValueError(f"{quote(facet)} has one cluster, so there is nothing to compare.")
        posterior = sample.beliefs(model).posteriors[facet]
        for rule in _rules(known, sample, facet, posterior):
            self.assigned, caveat = rule
            weighted = self.assigned * sample.weights[:, None]
            self.confusion = posterior.T @ weighted
            if (kept := _share_kept(self.confusion)) >= _USABLE:
                break
        _check_overlap(facet, kept, caveat)

        jackknife = Jackknife(model, sample.table, facet)
        through_fit = jackknife.influences(lambda trial: (trial.posterior @ weighted).ravel())
        self._influences = through_fit + row_products(posterior, self.assigned)  # on `confusion`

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
        for cell in np.ndindex(self.confusion.shape):
            moved = self.confusion.copy()
            moved[cell] += (step := _STEP * moved[cell[0]].sum())
            slopes.append(self.sample.weights @ (terms(moved) - own) / step)
        return own + self._influences @ np.array(slopes)


def row_products(a: Floats, b: Floats) -> Floats:
    """Each row's outer product, as [row, a's column * b's column]."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def _rules(
    known: Distributions, sample: Sample, facet: Hashable, posterior: Floats
) -> Iterator[tuple[Floats, str]]:
    """Ways to assign rows, best first, each with what is wrong with it."""
    if own := known.columns[facet]:
        is_seen = ~np.isnan(np.column_stack([sample.cells[c] for c in own])).all(1, keepdims=True)
        local = sample.beliefs(known.marginal_model(facet, own)).posteriors[facet]
        yield np.eye(local.shape[1])[local.argmax(axis=1)] * is_seen, ""
        yield local * is_seen, ""  # a cluster may be no row's most probable one
    if len(known.model.facets) > 1 or not own:
        caveat = (
            f"The columns of {quote(facet)} cannot tell its clusters apart, so rows are assigned "
            "from all columns. Whatever goes with another facet may seem to go with this one."
        )
        yield posterior, caveat


def _share_kept(confusion: Floats) -> float:
    """What misassignment leaves of the difference between clusters that it blurs most."""
    return float(np.abs(np.linalg.eigvals(conditional(confusion))).min())


def _check_overlap(facet: Hashable, kept: float, caveat: str) -> None:
    advice = "Give the facet fewer clusters with refit_facet."
    if kept < _SINGULAR:
        raise ValueError(
            f"The clusters of {quote(facet)} overlap too much: these rows cannot tell them apart "
            f"at all. {advice}"
        )
    if caveat:
        warn(caveat)
    if kept < _TRUSTED:
        warn(
            f"The clusters of {quote(facet)} overlap too much for the correction to be trusted: "
            f"misassigned rows hide up to {1 - kept:.0%} of a difference between them. {advice}"
        )
