"""EM whose E-step is summed elsewhere. `kernels.em.run_em` needs all the rows at hand."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.tree import Tree
from pgm_facets.inference.flat_tree import EStep, FlatTree
from pgm_facets.kernels.bounds import Restraints
from pgm_facets.kernels.em import FIRST_LIMIT, leap, maximize
from pgm_facets.kernels.notice import announce_compilation

#: As counts of so many rows, parameters pass the M-step unchanged but for scaling and bounds.
_COUNTLESS = 1e15


class _Point(NamedTuple):
    """Parameters, and what an E-step found at them."""

    parameters: Floats
    log_likelihood: float
    objective: float
    counts: Floats


class SummedEM:
    """Like a `Fitting`, given `expect`: the log-likelihood and the expected counts of all rows.

    An E-step is a round trip to a cluster, so SQUAREM (Varadhan and Roland, 2008) saves most.
    """

    def __init__(self, tree: Tree, limits: Restraints, expect: EStep) -> None:
        self.tree, self.root = tree, next(iter(tree.marginals))
        self.log_likelihood = self.objective = -math.inf
        self._flat = FlatTree(tree.branches(self.root), {})
        self._limits, self._expect = limits, expect
        self._n_sweeps = 0

    def run(self, max_sweeps: int, tolerance: float) -> int:
        """Continue until a step gains less than `tolerance`, and return the number of E-steps."""
        self._n_sweeps, longest = 0, FIRST_LIMIT
        best = self._visit(_COUNTLESS * self._flat.parameters)
        while self._n_sweeps < max_sweeps:
            before, best = best, self._visit(best.counts)
            if self._n_sweeps < max_sweeps:
                target, step = self._extrapolate(before, best, longest)
                landing = self._visit(_COUNTLESS * target)
                if landing.objective >= best.objective:
                    best, longest = landing, max(longest, 2 * step)
                else:
                    longest = max(2.0, step / 2)
            if best.objective - before.objective < tolerance:
                break
        self._flat.parameters = best.parameters
        self.tree = Tree.from_branches(self._flat.split(best.parameters))
        self.log_likelihood, self.objective = best.log_likelihood, best.objective
        return self._n_sweeps

    def _maximize(self, counts: Floats) -> tuple[Floats, float]:
        parameters = np.array(counts)
        with announce_compilation():
            log_prior = maximize(self._flat.nodes, self._flat.columns, parameters, self._limits)
        return parameters, log_prior

    def _visit(self, counts: Floats) -> _Point:
        """An M-step and an E-step."""
        flat = copy(self._flat)
        flat.parameters, log_prior = self._maximize(counts)
        log_likelihood, counts = self._expect(flat)
        self._n_sweeps += 1
        return _Point(flat.parameters, log_likelihood, log_likelihood + log_prior, counts)

    def _extrapolate(self, first: _Point, second: _Point, longest: float) -> tuple[Floats, float]:
        """Where two plain steps from `first` are heading, and the length of that leap."""
        third, _ = self._maximize(second.counts)
        flat, target = self._flat, first.parameters.copy()
        with announce_compilation():
            step = leap(flat.nodes, flat.columns, target, second.parameters, third, longest)
        return target, step
