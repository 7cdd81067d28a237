"""What one climb carries along: its data, random numbers, settings, and the work done so far."""

import math
from dataclasses import dataclass, field

import numpy as np

from pgm_facets.engine.fitting import Fitting
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor

#: EM has converged when a step gains less log-likelihood than this for each row. The tolerance for
#: all rows together is kept within the limits.
_TOLERANCE, _TOLERANCE_LIMITS = 2e-4, (0.02, 4.0)
_WORK_PER_CALL = 1.5e-4  # the overhead of calling a kernel from Python
#: EM returns to Python about this often, so that the clock and Ctrl-C are heeded.
_WORK_BETWEEN_CHECKS = 0.2


class Interrupted(Exception):
    """Time is up, or the user pressed Ctrl-C."""


@dataclass
class Context:
    """Budgets are in `work`: a count of operations, scaled to be near seconds.

    Unlike the clock, it is the same on every machine and for any number of threads.
    """

    features: Features
    rng: np.random.Generator
    monitor: Monitor = field(default_factory=Monitor)
    breadth: int = 1  # multiplies the length of every shortlist
    exhaustive: bool = False  # no shortlists: local EM scores every candidate, as in the papers
    budget: float = math.inf
    work: float = 0.0
    last_latent: int = 0
    settled: set = field(default_factory=set)  # operators that failed on a neighbourhood

    def __post_init__(self) -> None:
        self.data = self.features.data
        self.tolerance = float(np.clip(_TOLERANCE * self.data.total_weight, *_TOLERANCE_LIMITS))

    @property
    def spent(self) -> bool:
        return self.work >= self.budget

    def shortlist(self, length: int) -> int:
        """How many candidates to keep, given that the lowest effort keeps `length`."""
        return 10**9 if self.exhaustive else length * self.breadth

    def new_latent(self) -> int:
        self.last_latent += 1
        return self.last_latent

    def run(self, fit: Fitting, sweeps: int, target: float = -np.inf, patience: float = 0) -> None:
        """Continue EM, and count its work. For `target` and `patience`, see `kernels.em.run_em`."""
        per_sweep = fit.work_per_sweep
        while sweeps > 0:
            if self.monitor.should_stop():
                raise Interrupted
            instalment = min(sweeps, max(5, int(_WORK_BETWEEN_CHECKS / per_sweep)))
            made = fit.run(instalment, self.tolerance, target, float(patience))
            self.work += _WORK_PER_CALL + made * per_sweep
            sweeps = 0 if fit.converged else sweeps - instalment
