"""The messages of a fitted tree, cached so that any part of it can be refitted alone."""

from collections.abc import Collection, Iterable

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.estimators.fitting import Fitting
from pgm_facets.estimators.tree import Neighbour, Tree
from pgm_facets.inference.flat_tree import Branch, FlatTree, Leaf


class Messages:
    """Per-row arrays, all `[state, padded row]`, computed when first needed."""

    def __init__(self, fit: Fitting) -> None:
        self.fit, self.tree, self.data = fit, fit.tree, fit.data
        self._record = fit.flat.propagate(fit.rows, messages=True)
        self._states, self._sent = fit.flat.state_lines(), fit.flat.message_lines()
        self._parents = {branch.latent: branch.parent for branch in fit.flat.branches}
        self._posteriors: dict[int, Floats] = {}
        self._incoming: dict[tuple[int, Neighbour | None], Floats] = {}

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

    def without(self, latent: int, sources: Iterable[Neighbour]) -> Floats:
        """log P(the row's cells, except those on the side of `sources` | state)."""
        evidence = self.incoming(latent)
        for source in sources:
            evidence = evidence - self.incoming(latent, source)
        return evidence

    def cut_out(
        self, latents: Collection[int], leaves: Collection[Leaf] = (), whole: Collection[int] = ()
    ) -> tuple[Tree, dict[int, Floats]]:
        """A connected part of the tree, and the evidence that stands in for the rest.

        The part has `latents` with those of their `leaves` that are listed, and the latents in
        `whole` with all their neighbours.
        """
        tree, part, evidence = self.tree, Tree(), {}
        inside = dict.fromkeys([*latents, *whole, *(b for a in whole for b in tree.joints[a])])
        for latent in inside:
            own = tree.leaves[latent]
            part.marginals[latent] = tree.marginals[latent]
            part.joints[latent] = {
                b: joint for b, joint in tree.joints[latent].items() if b in inside
            }
            part.leaves[latent] = (
                dict(own)
                if latent in whole
                else {leaf: own[leaf] for leaf in leaves if leaf in own}
            )
            if part.degree(latent) < tree.degree(latent):
                evidence[latent] = self.without(latent, part.neighbours(latent))
        return part, evidence
