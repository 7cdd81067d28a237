"""How much each row moves what a fitted model says: the infinitesimal jackknife (Jaeckel, 1972).

The fit is a fixed point of EM, t = M(E(t)). A row whose expected counts are c therefore moves it
by (I - M'E')^-1 M' c. Both derivatives are taken numerically from the engine's own steps, as in
Meng and Rubin (1991), so that gaps, ordinal leaves, priors and bounds need no formulas here.
"""

from collections.abc import Callable, Collection, Hashable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.table import Table
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.runtime import one_blas_thread
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.inference.flat_tree import NO_LINES, Branch, padded
from pgm_facets.interpret.reopening import reopened
from pgm_facets.kernels import em
from pgm_facets.kernels.propagation import Record, Rows
from pgm_facets.models.tree import LatentTree

_SWEEPS, _TOLERANCE = 500, 1e-5
_E_STEP = 1e-7  # of a parameter's scale
_M_STEP = 1e-4  # of a count's scale; longer, because an ordinal leaf's M-step is iterative
_MOST_PARAMETERS = 800  # each costs a sweep over the rows
_RIDGE = 1e-4  # along a direction that no data can fix, I - M'E' is singular


class Trial(NamedTuple):
    """A set of parameters near the fitted ones."""

    branches: list[Branch]  # away from the facet; latents are numbered in node order
    posterior: Floats  # [facet's state, row]


class Jackknife:
    """The influence of the rows on a model, as seen from one facet.

    In a large model only the parameters of the facet, of the `needed` latents and of those nearest
    vary. The rest reaches them through links that are refitted, and matters little.
    """

    def __init__(
        self, model: LatentTree, table: Table, facet: Hashable, needed: Collection[Hashable] = ()
    ) -> None:
        tree, self.data = reopened(model, table)
        self._hub, self._n_rows = model._all_latents.index(facet), len(table.weights)
        load_kernels()
        with one_blas_thread():
            # The derivatives need a true maximum, and a search may have stopped short of one.
            fit = Fitting(tree, self.data, self._hub)
            fit.run(_SWEEPS, _TOLERANCE)
        self._flat, self._fitted = fit.flat, fit.flat.parameters
        self._part = _nearest(self._flat.branches) | {
            number
            for number, latent in enumerate(model._all_latents)
            if latent in needed or model._facet_of(latent) == facet
        }
        n_states = sum(branch.table.shape[1] for branch in self._flat.branches)
        n_padded = self.data.n_padded
        self._record = Record(np.empty((1, n_padded)), np.empty((1 + n_states, n_padded)), NO_LINES)

    def influences(self, statistic: Callable[[Trial], Floats]) -> Floats:
        """What a unit of each row's weight adds, through the fit, to a statistic: [row, entry]."""
        with one_blas_thread():
            counts, trial = self._expect(self._fitted)
            free, scales, count_scales = self._free_parameters(counts)
            value = statistic(trial)
            e_slopes, slopes = np.empty((len(free), len(free))), np.empty((len(free), len(value)))
            m_slopes = np.empty_like(e_slopes)  # each is [moved, moving]; parameters in scales
            for i, at in enumerate(free):
                moved, trial = self._expect(_shifted(self._fitted, at, _E_STEP * scales[i]))
                e_slopes[i] = (moved - counts)[free] / _E_STEP
                slopes[i] = (statistic(trial) - value) / _E_STEP
                step = _M_STEP * count_scales[i]
                up, down = (self._maximize(_shifted(counts, at, s))[free] for s in (step, -step))
                m_slopes[i] = (up - down) / scales / (2 * step)
            feedback = (1 + _RIDGE) * np.eye(len(free)) - e_slopes @ m_slopes
            influences = self._by_row(free, m_slopes @ np.linalg.solve(feedback, slopes))
        # Only the prior keeps them from summing to zero.
        return influences - np.average(influences, 0, self.data.weights[0, : self._n_rows])

    def _free_parameters(self, counts: Floats) -> tuple[Ints, Floats, Floats]:
        """Their places, and the scales on which they and their counts may be changed."""
        is_free = np.zeros(len(counts))
        scales, count_scales = self._fitted.copy(), counts.copy()
        for flags, scale, count in zip(
            *map(self._flat.split, (is_free, scales, count_scales)), strict=True
        ):
            flags.table[:] = flags.latent in self._part or flags.parent in self._part
            for leaf, block in flags.leaves.items():
                block[:] = flags.latent in self._part
                if leaf.is_pouch:  # moments of standardised columns, the first of which is 1
                    scale.leaves[leaf][:] = 1.0
                    count.leaves[leaf][:] = count.leaves[leaf][:, :1] / 100
        free = np.flatnonzero(is_free)
        return free, np.maximum(scales[free], 1e-12), np.maximum(count_scales[free], 1e-6)

    def _expect(self, parameters: Floats) -> tuple[Floats, Trial]:
        flat = self._flat
        _, counts = em.expect(flat.nodes, flat.columns, parameters, self.data.rows, self._record)
        log_posterior = self._record.log_posterior[flat.state_lines()[self._hub], : self._n_rows]
        # The record includes each row's weight.
        return counts, Trial(list(flat.split(parameters)), softmax(log_posterior, axis=0))

    def _maximize(self, counts: Floats) -> Floats:
        em.maximize(self._flat.nodes, self._flat.columns, counts, self.data.coding.limits)
        return counts

    def _by_row(self, free: Ints, effects: Floats) -> Floats:
        """Each row's own expected counts, times `effects[count, entry]`."""
        alone = Rows(np.empty((len(self.data.cells), padded(1))), np.eye(1, padded(1)), NO_LINES)
        influences = np.empty((self._n_rows, effects.shape[1]))
        for row in range(self._n_rows):
            alone.cells[:] = self.data.cells[:, row, None]
            influences[row] = self._flat.expect(alone)[1][free] @ effects
        return influences


def _nearest(branches: list[Branch]) -> set[int]:
    """The first latents, for as long as their parameters are few enough."""
    sizes = (b.table.size + sum(block.size for block in b.leaves.values()) for b in branches)
    totals = zip(branches, accumulate(sizes), strict=True)
    return {branch.latent for branch, total in totals if total <= _MOST_PARAMETERS}


def _shifted(values: Floats, at: int, step: float) -> Floats:
    shifted = values.copy()
    shifted[at] += step
    return shifted
