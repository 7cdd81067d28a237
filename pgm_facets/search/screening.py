"""What the operators know of the current model: its messages, and statistics drawn from them."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from pgm_facets._arrays import Floats
from pgm_facets._lazy import cached
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.tree import Neighbour
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels.pouch_scores import score_pouches, second_moments
from pgm_facets.search.features import Features, Singles, dependence

_NAMES_SHOWN = 4


class Screen(Messages):
    """Estimates that hold the posteriors fixed. They only shortlist: local EM has the last word.

    A latent's *place* is its position in `latents`, by which arrays over latents are indexed.
    """

    def __init__(self, fit: Fitting, features: Features) -> None:
        super().__init__(fit)
        self.features = features
        self.latents = list(self.tree.marginals)
        self.places = {latent: place for place, latent in enumerate(self.latents)}
        self.cardinalities = np.array([self.tree.n_states(latent) for latent in self.latents])
        self._views: dict[tuple[int, int], Singles] = {}
        self._dependence: dict[int, Floats] = {}
        self._surroundings: tuple[int, Floats] | None = None
        self._moments: dict[int, tuple[dict[int, int], Floats]] = {}
        self._gains: dict[int, float] = {}

    def total(self, latent: int, evidence: Floats) -> float:
        """The log-likelihood of all rows, given log P(some cells | state) as [state, row]."""
        peaks = evidence.max(axis=0)
        by_row = peaks + np.log(self.tree.marginals[latent] @ np.exp(evidence - peaks))
        return float(by_row @ self.data.weights[0])

    def gain(self, latent: int) -> float:
        """The log-likelihood that a latent's own leaves would lose outside the tree."""
        if latent not in self._gains:
            rest = np.zeros((self.tree.n_states(latent), self.data.n_padded))
            for other in self.tree.joints[latent]:
                rest += self.incoming(latent, other)
            apart = sum(self.features.alone(x).log_likelihood for x in self.tree.leaves[latent])
            self._gains[latent] = max(self.fit.log_likelihood - self.total(latent, rest) - apart, 0)
        return self._gains[latent]

    def describe(self, latent: int, neighbours: Iterable[Neighbour] | None = None) -> str:
        """Some of a latent's neighbours, by their columns: latents get names only at the end."""
        names = self.data.coding.names
        columns: list[int] = []
        for neighbour in self.tree.leaves[latent] if neighbours is None else neighbours:
            leaves = [neighbour] if isinstance(neighbour, Leaf) else self.tree.leaves[neighbour]
            columns += [column for leaf in leaves for column in leaf.columns]
        more = f" and {len(columns) - _NAMES_SHOWN} more" if len(columns) > _NAMES_SHOWN else ""
        shown = ", ".join(str(names[column]) for column in columns[:_NAMES_SHOWN])
        return shown + more or "other facets"

    def features_of(
        self, latent: int, neighbours: Sequence[Neighbour]
    ) -> tuple[Singles, list[int]]:
        """[feature, row] of some neighbours, leaves first, and where each one's features start."""
        picks = [self.features.of(n.columns) for n in neighbours if isinstance(n, Leaf)]
        views = [self._view(n, latent) for n in neighbours if not isinstance(n, Leaf)]
        starts = list(accumulate([*map(len, picks), *map(len, views)], initial=0))
        own = self.features.matrix.take([feature for pick in picks for feature in pick], axis=0)
        self.unpaid_work += 5e-9 * starts[-1] * self.data.n_padded  # mostly for the caller's use
        return np.concatenate([own, *views]) if views else own, starts[:-1]

    def surroundings(self, latent: int) -> Floats:
        """[feature, row] of all the latent's neighbours."""
        if self._surroundings is None or self._surroundings[0] != latent:
            features, _ = self.features_of(latent, self.tree.neighbours(latent))
            self._surroundings = latent, features.astype(float)
        return self._surroundings[1]

    def _view(self, latent: int, seen_from: int) -> Singles:
        """A latent's features: its posterior given its own side of the tree alone."""
        if (latent, seen_from) not in self._views:
            evidence = self.without(latent, [seen_from])
            shares = np.exp(np.maximum(evidence - evidence.max(axis=0), -30), dtype=np.float32)
            shares *= self.tree.marginals[latent].astype(np.float32)[:, None]
            self._views[latent, seen_from] = shares[int(len(shares) == 2) :] / shares.sum(axis=0)
        return self._views[latent, seen_from]

    def residual_dependence(self, latent: int) -> Floats:
        """[neighbour, neighbour]: the dependence that the latent leaves unexplained."""
        if latent not in self._dependence:
            features, starts = self.features_of(latent, self.tree.neighbours(latent))
            per_state = len(features) * (3e-9 + 1e-11 * len(features)) * self.data.n_padded
            self.unpaid_work += per_state * self.tree.n_states(latent)
            self._dependence[latent] = dependence(features, starts, self.responsibilities(latent))
        return self._dependence[latent]

    @cached
    def all_weights(self) -> Floats:
        """[state, row] the `responsibilities` of all latents in turn."""
        return np.concatenate([self.responsibilities(latent) for latent in self.latents])

    def path(self, start: int, end: int) -> list[int]:
        """As `Tree.path`, without a walk through the whole tree."""
        up, down = [start], [end]
        while up[-1] != down[-1]:  # parents come before their children
            deeper = up if self.places[up[-1]] > self.places[down[-1]] else down
            deeper.append(self._parents[deeper[-1]])
        return up + down[-2::-1]

    def beyond(self, latent: int, other: int) -> NDArray[np.bool_]:
        """[place] which latents lie on the side of `other`, seen from the adjacent `latent`."""
        if self._parents[other] == latent:
            return self._subtrees[self.places[other]]
        return ~self._subtrees[self.places[latent]]

    @cached
    def _subtrees(self) -> NDArray[np.bool_]:
        below = np.eye(len(self.latents), dtype=bool)
        for latent in self.latents[:0:-1]:
            below[self.places[self._parents[latent]]] |= below[self.places[latent]]
        return below

    @cached
    def owners(self) -> dict[int, int]:
        """The latent of each column in the tree."""
        return {x: y for y, own in self.tree.leaves.items() for leaf in own for x in leaf.columns}

    @cached
    def homes(self) -> dict[int, tuple[int, tuple[int, ...]]]:
        """The latent and the pouch of each continuous column in the tree."""
        pouches = ((y, x.columns) for y, own in self.tree.leaves.items() for x in own if x.is_pouch)
        return {column: home for home in pouches for column in home[1]}

    @cached
    def column_information(self) -> Floats:
        """[column, place in `latents`]: the log-likelihood that a latent would add to a column."""
        self.unpaid_work += 3e-11 * self.features.matrix.size * self.cardinalities.sum()
        return self.features.information(self.all_weights, self.cardinalities.cumsum())

    @cached
    def latent_information(self) -> Floats:
        """[place in `latents`, place]: N times the mutual information of two posteriors."""
        return mutual_information(
            self.all_weights, self.cardinalities.cumsum(), self.data.weights[0]
        )

    def _moments_with(self, latent: int, columns: Iterable[int]) -> tuple[dict[int, int], Floats]:
        """E[z z'] of at least these continuous columns, and the place of each among them."""
        if latent not in self._moments or not self._moments[latent][0].keys() >= set(columns):
            pouches = (leaf for leaf in self.tree.leaves[latent] if leaf.is_pouch)
            own = (column for pouch in pouches for column in pouch.columns)
            places = {column: place for place, column in enumerate(dict.fromkeys([*own, *columns]))}
            weights = self.responsibilities(latent)
            self.unpaid_work += weights.size * len(places) * (5e-10 + 4e-11 * len(places))
            members = np.array(list(places), np.int64)
            self._moments[latent] = places, second_moments(self.data.cells, members, weights)
        return self._moments[latent]

    def moments(self, latent: int, columns: Sequence[int]) -> Floats:
        """[state, 1 + column, 1 + column]: E[z z'] of some continuous columns."""
        places, moments = self._moments_with(latent, columns)
        picks = np.array([0, *(1 + places[column] for column in columns)])
        return moments.take(picks, axis=1).take(picks, axis=2)

    def squared_correlations(self, latent: int, columns: Sequence[int]) -> Floats:
        """[column, column] the squared correlations within a state, averaged over the states."""
        moments = self.moments(latent, columns)
        covariances = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:]
        variances = np.diagonal(covariances, axis1=1, axis2=2) + 1e-3
        squares = covariances**2 / (variances[:, :, None] * variances[:, None, :])
        return np.einsum("s,sab->ab", self.tree.marginals[latent], squares)

    def pouch_scores(self, latent: int, pouches: Sequence[tuple[int, ...]]) -> Floats:
        """The BIC, up to a constant for each column, of each set of columns as a pouch here."""
        members = [column for pouch in pouches for column in pouch]
        places, moments = self._moments_with(latent, members)
        widths, data = np.array(list(map(len, pouches)), np.int64), self.data
        sizes = self.tree.marginals[latent] * data.total_weight
        self.unpaid_work += len(sizes) * sum(1e-6 + 2e-8 * len(x) ** 2.5 for x in pouches)
        columns = np.array(list(places), np.int64)
        picks = np.array([places[column] for column in members], np.int64)
        fit = score_pouches(moments, sizes, columns, picks, widths.cumsum(), data.coding.limits)
        return fit - data.penalty * len(sizes) / 2 * (widths * (widths + 3))


def mutual_information(responsibilities: Floats, ends: np.ndarray, weights: Floats) -> Floats:
    """[latent, latent] in nats for all rows together, from [state, row] of the latents in turn."""
    scaled = (responsibilities / np.sqrt(np.maximum(weights, 1e-300))).astype(np.float32)
    counts = scaled @ scaled.T + 1e-9
    sizes = responsibilities.sum(axis=1) + 1e-9
    terms = counts * np.log(counts * weights.sum() / np.outer(sizes, sizes))
    starts = [0, *ends[:-1]]
    return np.add.reduceat(np.add.reduceat(terms, starts, axis=0), starts, axis=1)


def top(scores: Floats, count: int) -> list[int]:
    """The indices of the `count` highest scores, best first."""
    return (-scores).argsort(kind="stable")[:count].tolist()
