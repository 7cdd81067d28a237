"""EM on a network from one start, in instalments, so that starts can race."""

import math
from collections.abc import Hashable

import numpy as np
from pgmpy.factors.discrete import TabularCPD

from pgm_facets._arrays import Floats
from pgm_facets.estimators.network_problem import Problem
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.cpds import CPD
from pgm_facets.factors.tabular import conditional, cpd_from_table, table_of
from pgm_facets.inference.network_batch import NetworkPropagator

#: A variance stays above these shares of its column's. Under a discrete latent it needs more, as a
#: cluster could gain without limit by shrinking onto one row.
_LEAST_VARIANCE, _LEAST_VARIANCE_OF_CLUSTER = 1e-9, 1e-6
_LEAST_WEIGHT = 1e-12  # the share of the rows below which a state keeps its old Gaussian
_COLLINEAR = 1e-12  # a direction in which the standardised parents vary less gets no slope


class Ascent:
    """The CPDs so far, and the objective that each iteration has reached."""

    def __init__(
        self,
        problem: Problem,
        propagator: NetworkPropagator,
        cpds: dict[Hashable, CPD],
        smoothing: float,
    ) -> None:
        self._problem, self._propagator, self._smoothing = problem, propagator, smoothing
        self._free = [node for node in cpds if node not in problem.fixed]
        self.cpds, self.history = dict(cpds), list[float]()
        for node in self._free:  # EM only climbs from a start that respects the floor
            if isinstance(cpd := cpds[node], ConditionalGaussianCPD):
                self.cpds[node] = cpd._replace(covariances=self._floored(cpd, cpd.covariances))
        self._expect()

    @property
    def objective(self) -> float:
        return self.history[-1]

    def has_converged(self, tol: float) -> bool:
        return len(self.history) > 1 and self.history[-1] - self.history[-2] < tol

    def step(self) -> None:
        """One iteration."""
        for node in self._free:
            cpd = self.cpds[node]
            if isinstance(cpd, TabularCPD):
                table = conditional(self._statistics[node] + self._smoothing)
                self.cpds[node] = cpd_from_table(node, cpd.variables[1:], table, cpd.state_names)
            elif cpd.variable in self._statistics:
                self.cpds[node] = self._regression(cpd, self._statistics[cpd.variable])
        self._expect()

    def _expect(self) -> None:
        problem, propagator = self._problem, self._propagator.with_cpds(list(self.cpds.values()))
        origins = {column: scale.mean for column, scale in problem.scales.items()}
        scores, self._statistics = propagator.expect(problem.cells, problem.weights, origins)
        self.log_likelihood = float(problem.weights @ scores)
        self.impossible_rows = np.flatnonzero(~np.isfinite(scores))
        self.history.append(self.log_likelihood + self._log_prior())

    def _log_prior(self) -> float:
        if not self._smoothing:
            return 0.0
        tables = [self.cpds[node] for node in self._free if node in self._problem.states]
        with np.errstate(divide="ignore"):
            return self._smoothing * sum(float(np.log(table_of(cpd)).sum()) for cpd in tables)

    def _regression(self, cpd: ConditionalGaussianCPD, moments: Floats) -> ConditionalGaussianCPD:
        """Least squares in each state, from the moments of (1, continuous parents, columns)."""
        q = len(cpd.continuous_evidence)
        origins, spreads, _ = self._problem.scales_of([*cpd.continuous_evidence, *cpd.variable])
        used = moments[:, 0, 0] > _LEAST_WEIGHT * moments[:, 0, 0].sum()
        moments = moments[used] / moments[used, :1, :1]
        joint = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:]  # their covariance
        centres = origins + moments[:, 0, 1:]

        variances, axes = np.linalg.eigh(joint[:, :q, :q] / np.outer(spreads[:q], spreads[:q]))
        precisions = 1 / np.where(variances > _COLLINEAR, variances, np.inf)
        axes = axes / spreads[:q, None]
        slopes = joint[:, q:, :q] @ (axes * precisions[:, None]) @ axes.mT
        residual = joint[:, q:, q:] - slopes @ joint[:, :q, q:]

        fitted = cpd.copy()
        fitted.means[used] = centres[:, q:] - (slopes @ centres[:, :q, None])[:, :, 0]
        fitted.coefficients[used] = slopes
        fitted.covariances[used] = self._floored(cpd, (residual + residual.mT) / 2)
        return fitted

    def _floored(self, cpd: ConditionalGaussianCPD, covariances: Floats) -> Floats:
        """The likeliest covariances [k, p, p] that are nowhere narrower than the node's floor."""
        _, spreads, steps = self._problem.scales_of(cpd.variable.variables)
        floor = _LEAST_VARIANCE * spreads**2
        if self._problem.latents.intersection(cpd.evidence):
            # Narrower than this, clusters would trace the steps in which a column is recorded.
            rounding = np.minimum(steps**2 / math.tau, spreads**2 / 4)
            floor = _LEAST_VARIANCE_OF_CLUSTER * spreads**2 + rounding
        units = np.outer(np.sqrt(floor), np.sqrt(floor))
        variances, axes = np.linalg.eigh(covariances / units)
        lacking = (axes * np.maximum(1 - variances, 0)[:, None]) @ axes.mT
        return covariances + (lacking + lacking.mT) / 2 * units
