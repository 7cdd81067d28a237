"""The messages of a fitted tree, cached so that any part of it can be refitted alone."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.tree import Neighbour, Tree
from pgm_facets.inference.flat_tree import Branch, Evidence, FlatTree
from pgm_facets.inference.leaves import Leaf


class Part(NamedTuple):
    """A piece of a tree, with the evidence that stands in for the rest."""

    tree: Tree
    evidence: Evidence
    n_parameters: int


class Messages:
    """Per-row arrays, all `[state, padded row]`, computed when first needed."""

    def __init__(self, fit: Fitting) -> None:
        self.fit, self.tree, self.data = fit, fit.tree, fit.data
        self._record = fit.flat.propagate(fit.rows, messages=True)
        self._states, self._sent = fit.flat.state_slices(), fit.flat.message_slices()
        self._parents = {branch.latent: branch.parent for branch in fit.flat.branches}
        self._posteriors: dict[int, Floats] = {}
        self._incoming: dict[tuple[int, Neighbour | None], Floats] = {}
        self._last_request: tuple = ()
        self.unpaid_work = 0.0  # spent on statistics, and not yet added to `Context.work`

    @property
    def row_log_likelihoods(self) -> Floats:
        return self._record.inside[0]

    def responsibilities(self, latent: int) -> Floats:
        """The posterior times the rows' weights."""
        if latent not in self._posteriors:
            log_posterior = np.maximum(self._record.log_posterior[self._states[latent]], -60.0)
            self._posteriors[latent] = np.exp(log_posterior) * self.data.weights
        return self._posteriors[latent]

    def incoming(self, latent: int, source: Neighbour | None = None) -> Floats:
        """log P(the row's cells on the side of `source` | state); all of them by default."""
        if (latent, source) not in self._incoming:
            self._incoming[latent, source] = self._compute_incoming(latent, source)
        return self._incoming[latent, source]

    def _compute_incoming(self, latent: int, source: Neighbour | None) -> Floats:
        record, marginal = self._record, self.tree.marginals[latent]
        if source is None:
            log_joint = record.log_posterior[self._states[latent]] + self.row_log_likelihoods
            return log_joint - np.log(marginal)[:, None]
        if isinstance(source, Leaf):
            alone = Branch(latent, None, marginal[None], {source: self.tree.leaves[latent][source]})
            return FlatTree([alone], {}).propagate(self.data.rows, messages=True).inside[1:]
        if source == self._parents[latent]:
            return self.incoming(latent) - record.inside[self._states[latent]]
        return record.log_message[self._sent[source]]

    def without(
        self, latent: int, sources: Iterable[Neighbour], out: Floats | None = None
    ) -> Floats:
        """log P(the row's cells, except those on the side of one or more `sources` | state)."""
        evidence = self.incoming(latent)
        for source in sources:
            evidence = out = np.subtract(evidence, self.incoming(latent, source), out=out)
        return evidence

    def cut_out(
        self, latents: Collection[int], leaves: Collection[Leaf], whole: Collection[int]
    ) -> Part:
        """The part for local EM: `latents`, `leaves`, and every neighbour of those in `whole`."""
        request = (latents, leaves, whole)
        if request != self._last_request:  # the variants of an edit come one after another
            self._last_request, self._last_part = request, self._cut_out(*request)
        return self._last_part

    def _cut_out(
        self, latents: Collection[int], leaves: Collection[Leaf], whole: Collection[int]
    ) -> Part:
        tree, part, offsets, n_states_cut = self.tree, Tree(), {}, 0
        inside = dict.fromkeys([*latents, *whole, *(b for a in whole for b in tree.joints[a])])
        for latent in inside:
            own, joints = tree.leaves[latent], tree.joints[latent]
            part.marginals[latent] = tree.marginals[latent]
            part.joints[latent] = {other: joints[other] for other in joints if other in inside}
            part.leaves[latent] = (
                own if latent in whole else {leaf: own[leaf] for leaf in leaves if leaf in own}
            )
            if part.degree(latent) < tree.degree(latent):
                offsets[latent], n_states_cut = n_states_cut, n_states_cut + tree.n_states(latent)
        rest = np.empty((n_states_cut, self.data.n_padded))
        for latent, first in offsets.items():
            states = slice(first, first + tree.n_states(latent))
            self.without(latent, part.neighbours(latent), out=rest[states])
        return Part(part, Evidence(offsets, rest), part.n_parameters())
