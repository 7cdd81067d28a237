"""Multinomial logits of a cluster that is seen only through an assignment with known errors."""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from pgm_facets._arrays import Floats
from pgm_facets.factors.tabular import conditional
from pgm_facets.interpret.assignment import Assignment
from pgm_facets.interpret.significance import row_products

#: Keeps the search finite. It is far too weak to move a coefficient that has a bound.
_TRACE_PRECISION = 1e-6
#: In log odds for a category or a standard deviation, as in Gelman et al. (2008).
_PRIOR_SPREAD = 2.5
#: Below this share of a row, the data say nothing more along some direction.
_LEAST_INFORMATION = 1e-3
_MOST_STEPS = 40
_TINY = 1e-300


class Logit:
    """Fitted to the corrected memberships. Coefficients are [term, cluster but the first].

    `design` is [row, term], with the intercept first, and zeros in a row that is left out.
    """

    def __init__(self, assignment: Assignment, design: Floats) -> None:
        self.assignment = assignment
        self.design = design * assignment.assigned.any(axis=1, keepdims=True)
        self.weights = assignment.sample.weights * self.design[:, 0]
        self.shape = design.shape[1], len(assignment.clusters) - 1

    def fit(self) -> Floats:
        confusion, precision = self.assignment.confusion, self._precision()

        def loss(flat: Floats) -> tuple[float, Floats]:
            value = self.weights @ self._log_likelihoods(self._log_shares(flat), confusion)
            slope = self.weights @ self._scores(flat, confusion)
            return float(flat @ precision @ flat / 2 - value), precision @ flat - slope

        start = np.zeros(len(precision))
        method = {"method": "trust-exact", "options": {"maxiter": _MOST_STEPS}}
        found = minimize(loss, start, jac=True, hess=self._information, **method)
        return found.x.reshape(self.shape)

    def unbounded(self, coefficients: Floats) -> np.ndarray:
        """Whether each term runs off to infinity, or would if it could."""
        information, directions = np.linalg.eigh(self._information(coefficients))
        is_flat = information < _LEAST_INFORMATION
        reach = np.abs(directions[:, is_flat] @ (directions[:, is_flat].T @ coefficients.ravel()))
        reach = reach.reshape(self.shape).max(axis=1)
        return reach > reach[1:].max() / 4 if is_flat.any() else np.zeros(len(reach), bool)

    def covariance(self, coefficients: Floats) -> Floats:
        """The sandwich, for the flattened coefficients. The prior's doubt is part of it."""
        scores = self.assignment.influences(lambda confusion: self._scores(coefficients, confusion))
        bread = np.linalg.inv(self._information(coefficients))
        return bread @ (self.assignment.sample.covariance(scores) + self._precision()) @ bread

    def _log_shares(self, coefficients: Floats) -> Floats:
        log_odds = self.design @ coefficients.reshape(self.shape)
        return log_softmax(np.pad(log_odds, ((0, 0), (1, 0))), axis=1)

    def _scores(self, coefficients: Floats, confusion: Floats) -> Floats:
        log_shares = self._log_shares(coefficients)
        excess = self._memberships(log_shares, confusion) - np.exp(log_shares)
        return row_products(self.design, excess[:, 1:])

    def _information(self, coefficients: Floats) -> Floats:
        return self._spread(np.exp(self._log_shares(coefficients))) + self._precision()

    def _spread(self, shares: Floats) -> Floats:
        """The summed covariance of terms times clusters, if these are drawn by `shares`."""
        products = row_products(self.design, shares[:, 1:])
        blocks = ((products.T * self.weights) @ self.design).reshape(*self.shape, -1)
        squares = np.einsum("ics,cd->icsd", blocks, np.eye(self.shape[1]))
        return squares.reshape(products.shape[1], -1) - (products.T * self.weights) @ products

    def _precision(self) -> Floats:
        return _TRACE_PRECISION * np.eye(math.prod(self.shape))

    def _memberships(self, log_shares: Floats, confusion: Floats) -> Floats:
        return self.assignment.memberships(confusion)

    def _log_likelihoods(self, log_shares: Floats, confusion: Floats) -> Floats:
        return (self.assignment.memberships(confusion) * log_shares).sum(axis=1)


class Restrained(Logit):
    """For terms that separate clusters: the assignment's likelihood (Vermunt, 2010), and a prior.

    Under negative memberships the loss can fall without end, and no weak prior would hold it.
    """

    def _precision(self) -> Floats:
        n_terms, n_free = self.shape
        alike = np.eye(n_free) - 1 / (n_free + 1)  # whichever cluster is the reference
        by_term = np.diag([0.1, *[1.0] * (n_terms - 1)])
        return np.kron(by_term, 2 * alike / _PRIOR_SPREAD**2).astype(float)

    def _information(self, coefficients: Floats) -> Floats:
        posterior = self._memberships(self._log_shares(coefficients), self.assignment.confusion)
        return super()._information(coefficients) - self._spread(posterior)

    def _memberships(self, log_shares: Floats, confusion: Floats) -> Floats:
        return softmax(log_shares + self._evidence(confusion), axis=1)

    def _log_likelihoods(self, log_shares: Floats, confusion: Floats) -> Floats:
        return logsumexp(log_shares + self._evidence(confusion), axis=1)

    def _evidence(self, confusion: Floats) -> Floats:
        """log P(the row's assignment | cluster)"""
        return np.log(self.assignment.assigned @ conditional(confusion).T + _TINY)
