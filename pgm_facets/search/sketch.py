"""A few weighted rows that stand in for all of them while candidates are compared."""

from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.context import Context
from pgm_facets.search.features import Features
from pgm_facets.search.screening import Screen

#: With fewer rows, building a candidate costs more than sweeping them.
_LEAST_ROWS = 400
_ROWS_PER_STATE = 50
_ONE_IN = 10  # of a large table's rows are drawn
_LEAST_SAVING = 3  # a sample is used only if it has this many times fewer rows
_SWEEPS = 3


class Sketch(NamedTuple):
    """The model on a sample. It is refitted there, so that an edit gains only by what it adds."""

    screen: Screen
    optimism: float = 0.0  # what a parameter gains here by chance, beyond what it would on all rows

    @classmethod
    def of(cls, screen: Screen, context: Context) -> "Sketch":
        """The screen itself, unless a sample would save most of the rows."""
        data = screen.data
        least = max(_LEAST_ROWS, _ROWS_PER_STATE * screen.cardinalities.max())
        size = context.shortlist(max(least, data.n_padded // _ONE_IN))
        if _LEAST_SAVING * size > data.n_padded:
            return cls(screen)
        chances = np.minimum(size * _importance(screen), 1.0)
        # The rows are sorted, so systematic sampling gives a stratified sample.
        steps = np.floor(chances.cumsum() + context.rng.random())
        rows = np.flatnonzero(np.diff(steps, prepend=0.0))
        weights = data.weights[0, rows] / chances[rows]
        columns = list(screen.owners)  # few, if this is one island of a wide table
        sample = data.take(rows, weights * (data.total_weight / weights.sum()), columns)
        fit = Fitting(screen.tree, sample)
        context.run(fit, _SWEEPS)
        left_out = data.total_weight - data.weights[0, rows].sum()
        return cls(Screen(fit, Features(sample, columns)), left_out / len(rows) / 2)

    def candidate(self, edit: Edit) -> Candidate:
        """A candidate to be scored on the sample, charged for what it gains there by chance."""
        candidate = Candidate(edit, self.screen)
        candidate.break_even += self.optimism * candidate.added_parameters
        return candidate


def _importance(screen: Screen) -> Floats:
    """[row] chances that favour small clusters and unlikely rows, which a plain sample misses."""
    weights, fits = screen.data.weights[0], screen.row_log_likelihoods
    by_cluster = (1 / np.concatenate(list(screen.tree.marginals.values()))) @ screen.all_weights
    by_surprise = weights * (np.maximum(np.average(fits, weights=weights) - fits, 0.0) ** 2 + 1e-9)
    return np.mean([each / each.sum() for each in (weights, by_cluster, by_surprise)], axis=0)
