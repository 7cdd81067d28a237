"""What the operators know of the current model: its messages, and statistics drawn from them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.messages import Messages
from pgm_facets.engine.tree import Neighbour
from pgm_facets.inference.leaves import Leaf
from pgm_facets.kernels.pouch_scores import score_pouches
from pgm_facets.search.features import Features, Singles, dependence

_NAMES_SHOWN = 4


class Screen(Messages):
    """Estimates that hold the posteriors fixed. They only shortlist: local EM has the last word."""

    def __init__(self, fit: Fitting, features: Features) -> None:
        super().__init__(fit)
        self.features = features
        self.latents = list(self.tree.marginals)
        self.cardinalities = np.array([self.tree.n_states(latent) for latent in self.latents])
        self._views: dict[tuple[int, int], Singles] = {}
        self._dependence: dict[int, Floats] = {}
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
        lines: list[int] = []
        for neighbour in self.tree.leaves[latent] if neighbours is None else neighbours:
            leaves = [neighbour] if isinstance(neighbour, Leaf) else self.tree.leaves[neighbour]
            lines += [line for leaf in leaves for line in leaf.columns]
        more = f" and {len(lines) - _NAMES_SHOWN} more" if len(lines) > _NAMES_SHOWN else ""
        return ", ".join(str(names[line]) for line in lines[:_NAMES_SHOWN]) + more or "other facets"

    def features_of(
        self, latent: int, neighbours: Sequence[Neighbour]
    ) -> tuple[Singles, list[int]]:
        """[feature, row] of some neighbours, leaves first, and where each one's lines start."""
        picks = [self.features.of(n.columns) for n in neighbours if isinstance(n, Leaf)]
        views = [self._view(n, latent) for n in neighbours if not isinstance(n, Leaf)]
        starts = list(accumulate([*map(len, picks), *map(len, views)], initial=0))
        own = self.features.matrix.take([feature for pick in picks for feature in pick], axis=0)
        self.unpaid_work += 5e-9 * starts[-1] * self.data.n_padded  # mostly in what follows
        return np.concatenate([own, *views]) if views else own, starts[:-1]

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

    @cached_property
    def _all_responsibilities(self) -> tuple[Floats, np.ndarray]:
        stacked = np.concatenate([self.responsibilities(latent) for latent in self.latents])
        return stacked, self.cardinalities.cumsum()

    @cached_property
    def column_information(self) -> Floats:
        """[line, place in `latents`]: the log-likelihood that a latent would add to a column."""
        self.unpaid_work += 3e-11 * self.features.matrix.size * self.cardinalities.sum()
        return self.features.information(*self._all_responsibilities)

    @cached_property
    def latent_information(self) -> Floats:
        """[place in `latents`, place]: N times the mutual information of two posteriors."""
        return mutual_information(*self._all_responsibilities, self.data.weights[0])

    def moments(self, latent: int, lines: Sequence[int]) -> Floats:
        """[state, 1 + line, 1 + line]: E[z z'] of some continuous lines."""
        weights = self.responsibilities(latent)
        z = np.empty((1 + len(lines), weights.shape[1]))
        z[0], z[1:] = 1.0, self.features.continuous[list(lines)]
        sums = (z * weights[:, None]) @ z.T
        self.unpaid_work += len(weights) * z.size * (2e-9 + 4e-11 * len(z))
        return sums / sums[:, :1, :1]

    def pouch_scores(self, latent: int, pouches: Sequence[tuple[int, ...]]) -> Floats:
        """The BIC, up to a constant for each column, of each set of lines as a pouch here."""
        self.unpaid_work += 3e-6 * len(pouches)
        members = [line for pouch in pouches for line in pouch]
        lines, places = np.unique(np.array(members, np.int64), return_inverse=True)
        widths = np.array(list(map(len, pouches)), np.int64)
        sizes = self.tree.marginals[latent] * self.data.total_weight
        moments, limits = self.moments(latent, lines.tolist()), self.data.coding.limits
        fit = score_pouches(moments, sizes, lines, places, widths.cumsum(), limits)
        return fit - self.data.penalty * len(sizes) * widths * (widths + 3) / 2


def mutual_information(responsibilities: Floats, ends: np.ndarray, weights: Floats) -> Floats:
    """[latent, latent] in nats for all rows together, from [state, row] of the latents in turn."""
    scaled = (responsibilities / np.sqrt(np.maximum(weights, 1e-300))).astype(np.float32)
    counts = scaled @ scaled.T + 1e-9
    sizes = responsibilities.sum(axis=1) + 1e-9
    terms = counts * np.log(counts * weights.sum() / np.outer(sizes, sizes))
    starts = np.r_[0, ends[:-1]]
    return np.add.reduceat(np.add.reduceat(terms, starts, axis=0), starts, axis=1)


def top(scores: Floats, count: int) -> list[int]:
    """The places of the highest scores, best first."""
    return np.argsort(-scores, kind="stable")[:count].tolist()
