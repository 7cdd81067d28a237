"""How much each row moves what a fitted model says: the infinitesimal jackknife (Jaeckel, 1972).

The fit is a fixed point of EM, t = M(E(t)). A row whose expected counts are c therefore moves it
by (I - M'E')^-1 M' c. Both derivatives are taken numerically from the engine's own steps, as in
Meng and Rubin (1991), so that gaps, ordinal leaves, priors and bounds need no formulas here.
"""

from collections.abc import Callable, Collection, Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.runtime import one_blas_thread
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.inference.flat_tree import EMPTY, Branch, padded
from pgm_facets.interpret.reopening import reopened
from pgm_facets.kernels import em
from pgm_facets.kernels.propagation import Record, Rows
from pgm_facets.models.tree import LatentTree

_SWEEPS, _TOLERANCE = 500, 1e-5
_E_STEP = 1e-7  # of a parameter's scale
_M_STEP = 1e-4  # of a count's scale; longer, because an ordinal leaf's M-step is iterative
_RIDGE = 1e-4  # along a direction that no data can fix, I - M'E' is singular
#: Each parameter that varies costs a sweep over the rows. These are the most there may be, once
#: those that are needed, the facet's own, and all others have been added.
_MOST_NEEDED, _MOST_OWN, _MOST_OTHERS = 8_000, 2_000, 800


class Trial(NamedTuple):
    """A set of parameters near the fitted ones."""

    branches: list[Branch]  # away from the facet; latents are numbered in node order
    posterior: Floats  # [facet's state, row]


class Jackknife:
    """The influence of the rows on a model, as seen from one facet.

    The `needed` latents and columns always vary. In a large model, so do only as many other
    parameters as time allows, the facet's own first; the rest are taken as known.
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
        self._free = self._choose(model, facet, {facet, *needed})
        n_states = sum(branch.table.shape[1] for branch in self._flat.branches)
        n_padded = self.data.n_padded
        self._record = Record(np.empty((1, n_padded)), np.empty((1 + n_states, n_padded)), EMPTY)

    def influences(self, statistic: Callable[[Trial], Floats]) -> Floats:
        """What a unit of each row's weight adds, through the fit, to a statistic: [row, entry]."""
        with one_blas_thread():
            counts, trial = self._expect(self._fitted)
            free, (scales, count_scales) = self._free, self._scales(counts)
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
            influences = self._by_row(m_slopes @ np.linalg.solve(feedback, slopes))
        # Only the prior keeps them from summing to zero.
        return influences - np.average(influences, 0, self.data.weights[0, : self._n_rows])

    def _choose(self, model: LatentTree, facet: Hashable, needed: set[Hashable]) -> Ints:
        """The places of the parameters that vary."""
        is_free, latents, names = (
            np.zeros(len(self._fitted)),
            model._all_latents,
            self.data.coding.names,
        )
        required, own, others = list[Floats](), list[Floats](), list[Floats]()
        for latent, parent, table, leaves in self._flat.split(is_free):
            optional = own if model._facet_of(latents[latent]) == facet else others
            link = own if parent == self._hub else optional
            (required if latents[latent] in needed else link).append(table)
            for leaf, block in leaves.items():
                is_needed = any(names[line] in needed for line in leaf.columns)
                (required if is_needed else optional).append(block)
        if sum(block.size for block in required) > _MOST_NEEDED:
            raise ValueError(
                f"These columns have too many parameters for intervals on {quote(facet)}. Ask for "
                "fewer columns, and for none in a very large pouch."
            )
        for blocks, most in (required, _MOST_NEEDED), (own, _MOST_OWN), (others, _MOST_OTHERS):
            for block in blocks:
                block[:] = is_free.sum() + block.size <= most
        return np.flatnonzero(is_free)

    def _scales(self, counts: Floats) -> tuple[Floats, Floats]:
        """On which the free parameters, and their counts, may be changed."""
        scales, count_scales = self._fitted.copy(), counts.copy()
        for scale, count in zip(*map(self._flat.split, (scales, count_scales)), strict=True):
            for leaf in scale.leaves:
                if leaf.is_pouch:  # moments of standardised columns, the first of which is 1
                    scale.leaves[leaf][:] = 1.0
                    count.leaves[leaf][:] = count.leaves[leaf][:, :1] / 100
        return np.maximum(scales[self._free], 1e-12), np.maximum(count_scales[self._free], 1e-6)

    def _expect(self, parameters: Floats) -> tuple[Floats, Trial]:
        flat = self._flat
        _, counts = em.expect(flat.nodes, flat.columns, parameters, self.data.rows, self._record)
        log_posterior = self._record.log_posterior[flat.state_slices()[self._hub], : self._n_rows]
        # The record includes each row's weight.
        return counts, Trial(list(flat.split(parameters)), softmax(log_posterior, axis=0))

    def _maximize(self, counts: Floats) -> Floats:
        em.maximize(self._flat.nodes, self._flat.columns, counts, self.data.coding.limits)
        return counts

    def _by_row(self, effects: Floats) -> Floats:
        """Each row's own expected counts, times `effects[count, entry]`."""
        alone = Rows(np.empty((len(self.data.cells), padded(1))), np.eye(1, padded(1)), EMPTY)
        influences = np.empty((self._n_rows, effects.shape[1]))
        for row in range(self._n_rows):
            alone.cells[:] = self.data.cells[:, row, None]
            influences[row] = self._flat.expect(alone)[1][self._free] @ effects
        return influences


def _shifted(values: Floats, at: int, step: float) -> Floats:
    shifted = values.copy()
    shifted[at] += step
    return shifted
