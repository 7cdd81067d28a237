"""How many clusters: grow a mixture one cluster at a time, and then try facets that add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import prod
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pgm_facets._arrays import Floats, Ints
from pgm_facets.inference.leaves import cross_design, crossed_clusters
from pgm_facets.search.facets import starts
from pgm_facets.search.facets.limits import (
    Limits,
    Pricing,
    are_crossed,
    is_even,
    of_classes,
    on_scores,
)
from pgm_facets.search.facets.spaces import Mixture, Space, indicators

#: Growth ends once so many counts in a row have not beaten the best: four types under a gradient
#: may pay where two and three do not. Classes that shade into each other get no such grace.
_PATIENCE = 3
_MOST_CROSSED_STATES = 36
_FIRST_SWEEPS = 6  # after which only the best start goes on
_SAME_OPTIMUM = 0.003  # for each row
#: By effort: the most further starts for the chosen count. One that is asked for gets twice that.
_N_FURTHER_STARTS = {1: 0, 2: 16, 3: 32, 4: 64, 5: 128}
_BY_MERIT = attrgetter("merit")


class Types(NamedTuple):
    """A mixture whose states cross the clusters of one or more facets."""

    mixture: Mixture
    shape: tuple[int, ...]  # the clusters of each facet; the last varies fastest among the states
    merit: float  # its gain over one cluster for each row, less the prices; -inf if not allowed


@dataclass
class Growth:
    space: Space
    limits: Limits
    pricing: Pricing
    most: float = np.inf  # clusters that the columns can tell apart

    def __post_init__(self) -> None:
        self._is_of_numbers = self.pricing is not of_classes
        self._prices = 0.0, 0.0
        self._path: list[Types] = []  # for 2, 3, ... clusters

    def best_facet(self) -> Types | None:
        """The best count from two up, or the one that was asked for."""
        space, wanted = self.space, self.limits.n_clusters
        k_means, mixtures = starts.k_means_path(space.points, space.weights), [space.one_cluster]
        for k in range(2, (wanted or int(min(self.limits.max_clusters, self.most))) + 1):
            labels = mixtures[-1].labels
            residuals = starts.residuals_of(space.points, space.weights, labels)
            rare = starts.outliers(residuals, space.weights, is_whitened=self._is_of_numbers)
            field = [next(k_means), np.where(rare, k - 1, labels)]
            mixtures.append(self._race([*field, *self._splits(residuals, labels, k - 1)], (k,)))
            self._prices = self.pricing([each.bic - mixtures[0].bic for each in mixtures[1:]])
            self._path = [self._judged(each, (len(each.sizes),)) for each in mixtures[1:]]
            n_idle = k - 1 - int(np.argmax([0.0, *map(_BY_MERIT, self._path)]))
            if not wanted and n_idle >= (
                _PATIENCE if self._is_of_numbers or mixtures[-1].is_sure else 1
            ):
                break
        best = self._path[-1] if wanted else max(self._path, key=_BY_MERIT)
        return best if wanted or best.merit > -np.inf else None

    def confirmed(self, types: Types) -> Types:
        """The same count from further starts, which go on for as long as they disagree."""
        n_starts = _N_FURTHER_STARTS[self.limits.effort] * (2 if self.limits.n_clusters else 1)
        space, rng, n_agreeing = self.space, np.random.default_rng(self.limits.seed), 0
        for turn in range(n_starts):
            restart = starts.kicked if turn % 2 else starts.scattered
            labels = restart(space.points, space.weights, types.mixture.posteriors, rng)
            rival = self._judged(self._race([labels], types.shape), types.shape)
            if rival.merit > types.merit + _SAME_OPTIMUM:
                types, n_agreeing = rival, 0
            n_agreeing += rival.merit > types.merit - _SAME_OPTIMUM
            if n_agreeing >= n_starts / 8:
                break
        return types

    def best_cross(self, single: Types) -> Types:
        """`single`, or else several facets that add up, grown from it or from the first split."""
        best = single
        for types in {each.shape: each for each in (self._path[0], single)}.values():
            if not is_even(types.mixture.sizes):
                continue
            while (grown := max(self._extensions(types), key=_BY_MERIT)).merit > types.merit:
                types = grown
            if types.merit > best.merit and self._needs_its_states(types):
                best = types
        return best

    def _needs_its_states(self, cross: Types) -> bool:
        """Whether it beats one facet of fewer clusters than it has states, at the lowest prices."""
        singles, prices = self._path[: prod(cross.shape) - 2], on_scores([])
        own, *theirs = (self._judged(t.mixture, t.shape, prices).merit for t in (cross, *singles))
        return own > max(theirs, default=-np.inf)

    def _extensions(self, types: Types) -> Iterator[Types]:
        """Itself, with a further facet of two clusters, and with a further cluster in a cross."""
        yield types
        space, shape, labels = self.space, types.shape, types.mixture.labels
        clusters = list(np.unravel_index(labels, shape))
        residuals = starts.residuals_of(space.points, space.weights, labels)
        if 2 * prod(shape) <= _MOST_CROSSED_STATES:
            side = starts.hidden_split(residuals, space.weights)[1]
            yield self._crossed([[*clusters, side.astype(np.int64)]], (*shape, 2))
        for facet, k in enumerate(shape if len(shape) > 1 else ()):
            larger = (*shape[:facet], k + 1, *shape[facet + 1 :])
            is_allowed = k < self.limits.max_clusters and prod(larger) <= _MOST_CROSSED_STATES
            if is_allowed and (splits := self._splits(residuals, clusters[facet], k)):
                field = [[*clusters[:facet], own, *clusters[facet + 1 :]] for own in splits]
                yield self._crossed(field, larger)

    def _crossed(self, field: list[list[Ints]], shape: tuple[int, ...]) -> Types:
        labels = [np.ravel_multi_index(tuple(clusters), shape) for clusters in field]
        return self._judged(self._race(labels, shape), shape)

    def _splits(self, residuals: Floats, labels: Ints, k: int) -> list[Ints]:
        """The most promising starts in which one of k clusters has given rows to a new one."""
        weights, found = self.space.weights, []
        split = starts.hidden_split if self._is_of_numbers else starts.plain_split
        sizes = np.bincount(labels, weights, k)
        for cluster in np.flatnonzero(sizes > 2 * len(residuals) + 2):
            rows = np.flatnonzero((labels == cluster) & (weights > 0))
            gain, side = split(residuals[:, rows], weights[rows])
            found.append((gain * sizes[cluster], np.isin(np.arange(len(labels)), rows[side])))
        found.sort(key=lambda pair: -pair[0])
        return [np.where(is_new, k, labels) for _, is_new in found[: self.limits.effort]]

    def _race(self, field: list[Ints], shape: tuple[int, ...]) -> Mixture:
        design = cross_design(crossed_clusters(shape)) if len(shape) > 1 else ()
        memberships = (indicators(labels, prod(shape)) for labels in field)
        fits = [self.space.fit(start, _FIRST_SWEEPS, design=design) for start in memberships]
        best = max(fits, key=lambda each: (self._is_allowed(each, shape), round(each.bic, 6)))
        return best if best.fit.converged else self.space.run(best.fit)

    def _is_allowed(self, mixture: Mixture, shape: tuple[int, ...]) -> bool:
        if len(shape) == 1:
            return self.limits.admit(mixture, has_tails=self._is_of_numbers)
        sizes, pairs = mixture.sizes.reshape(*shape, 1), combinations(range(len(shape)), 2)
        joints = (margin(sizes, *pair)[..., 0] for pair in pairs)
        return all(are_crossed(joint, self.limits.min_share) for joint in joints)

    def _judged(
        self, mixture: Mixture, shape: tuple[int, ...], prices: tuple[float, float] | None = None
    ) -> Types:
        first, further = prices or self._prices
        price = sum(first + further * (k - 2) for k in shape)
        merit = mixture.bic - self.space.one_cluster.bic - price
        return Types(mixture, shape, merit if self._is_allowed(mixture, shape) else -np.inf)


def margin(crossed: Floats, *facets: int) -> Floats:
    """Sum [cluster of each facet, ..., row] over all facets but these."""
    return crossed.sum(axis=tuple(axis for axis in range(crossed.ndim - 1) if axis not in facets))
