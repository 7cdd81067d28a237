"""The last step of a search: EM to convergence on all the rows."""

from collections.abc import Iterator

import numpy as np

from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Tree
from pgm_facets.search.monitor import Monitor, Outcome, Step

_TOLERANCE = 2e-6  # for each row
_MOST_SWEEPS = 500
#: EM runs in instalments of about this much work, between which it can be stopped.
_INSTALMENT, _MOST_INSTALMENTS = 0.5, 20
_HURRIED_SWEEPS = 2


def polish(
    outcome: Outcome,
    data: Dataset,
    monitor: Monitor,
    step: tuple[str, str] = ("EM", "final parameters"),
) -> Outcome:
    """The outcome with its parameters converged on `data`, and `step` added to its history.

    Even a stopped search takes a step of EM, since a BIC found on a sample is only an estimate.
    """
    fit = Fitting(outcome.tree, data)
    for _ in instalments(fit, monitor, _TOLERANCE, _MOST_SWEEPS, _MOST_SWEEPS):
        pass
    steps = [*outcome.steps, Step(*step, fit.whole_bic)]
    polished = Outcome(fit.tree, fit.whole_bic, data.total_weight, steps)
    # EM maximises the likelihood times the prior, so the BIC itself may fall by a trace.
    return max(outcome, polished, key=lambda each: each.rank)


def instalments(
    fit: Fitting, monitor: Monitor, tolerance: float, most_sweeps: int, longest: int
) -> Iterator[Tree]:
    """Run EM until it gains under `tolerance` a row, and yield the tree after each instalment."""
    sweeps = int(np.clip(_INSTALMENT / fit.work_per_sweep, 4, longest))
    for _ in range(min(most_sweeps // sweeps, _MOST_INSTALMENTS)):
        is_hurried = monitor.should_stop()
        fit.run(_HURRIED_SWEEPS if is_hurried else sweeps, tolerance * fit.data.total_weight)
        yield fit.tree
        if fit.converged or monitor.should_stop():
            return
