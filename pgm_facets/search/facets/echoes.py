"""What each part says of every column, and so of every other part."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from pgm_facets._arrays import Floats
from pgm_facets.search.facets.limits import are_crossed
from pgm_facets.search.facets.parts import Part
from pgm_facets.search.facets.views import View
from pgm_facets.search.screening import mutual_information


class Echoes:
    def __init__(self, view: View) -> None:
        self._view, self._data = view, view.data
        self._information: dict[Part, Floats] = {}
        counts = np.array([(leaf.n_free, leaf.n_shared) for leaf in view.data.single_leaves])
        self._n_free, self._n_shared = counts.T[..., None]  # [column, 1]

    def information(self, part: Part) -> Floats:
        """[column] what each gains by the part for each row, less BIC's price for its link."""
        if part not in self._information:
            data, holders = self._data, part.holders
            n_states = np.array([len(holder.posteriors) for holder in holders])
            n_effects = [sum(len(part.facets[f].posteriors) - 1 for f in h.facets) for h in holders]
            weighted = np.concatenate([holder.posteriors for holder in holders]) * data.weights
            gains = self._view.features.information(weighted, n_states.cumsum())  # [column, holder]
            # That estimate frees every parameter. Each that the link does not have gains a half.
            n_paid = self._n_free * n_effects
            n_spare = (self._n_free + self._n_shared) * (n_states - 1) - n_paid
            gains -= data.penalty * n_paid + n_spare / 2
            self._information[part] = gains.max(axis=1) / data.total_weight
        return self._information[part]

    def echo(self, part: Part, other: Part) -> float:
        """What `other` says of the part's columns, as a share of what the part itself does."""
        own, theirs = (self.information(each)[list(part.columns)] for each in (part, other))
        return float(theirs.clip(0).sum() / max(own.clip(0).sum(), 1e-9))

    def certainty(self, part: Part) -> float:
        """The mean posterior of a row's own cluster, in the part's first facet."""
        squares = part.facets[0].posteriors ** 2
        return float(squares.sum(axis=0) @ self._data.weights[0] / self._data.total_weight)

    def are_crossed(self, a: Part, b: Part) -> bool:
        shares = self._data.weights[0] / self._data.total_weight
        return are_crossed(a.facets[0].posteriors * shares @ b.facets[0].posteriors.T)

    def links(self, parts: Sequence[Part]) -> float:
        """The mutual information along the best tree of links between these parts."""
        data, blocks = self._data, [part.holders[0].posteriors for part in parts]
        ends = np.cumsum(list(map(len, blocks)))
        shared = mutual_information(np.concatenate(blocks) * data.weights, ends, data.weights[0])
        return float(-minimum_spanning_tree(-np.triu(shared, 1)).sum() / data.total_weight)
