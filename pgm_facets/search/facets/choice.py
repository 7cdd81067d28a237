"""The rung that is the answer: group the columns, and then let their facets correct the groups.

Correlations cannot see that several groups show the same types, or that one holds two clusterings.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations

import numpy as np

from pgm_facets._threads import spread
from pgm_facets.search.facets import constants
from pgm_facets.search.facets.echoes import Echoes
from pgm_facets.search.facets.grouping import LEAST_COLUMNS, Dependence
from pgm_facets.search.facets.judge import Judge
from pgm_facets.search.facets.parts import Part
from pgm_facets.search.facets.views import Group

_MOST_ROUNDS = 3
_MOST_PARTS_IN_ONE = 20  # a handful of types cannot speak for more
_FEW_COLUMNS = 3  # so few may follow types, and yet not show them


class Choice:
    """Each of the `pinned` groups stays together, and apart from the others."""

    def __init__(self, judge: Judge, pinned: Sequence[Group] = ()) -> None:
        self.judge, self.view, self.pinned = judge, judge.view, pinned
        self.dependence, self._echoes = Dependence(self.view), Echoes(self.view)
        self._held = set(chain(*pinned))
        self._scale = 1.0  # of the least gains

    def first_groups(self, given: Sequence[Group] = ()) -> list[Group]:
        """Those that the user has pinned or `given`, and the most cohesive ones of the rest."""
        given = [tuple(c for c in group if c not in self._held) for group in given]
        groups = [*self.pinned, *(group for group in given if len(group) >= LEAST_COLUMNS)]
        related = set(self.dependence.related).difference(*groups)
        groups += self.dependence.groups(tuple(sorted(related)))
        return groups + [(c,) for c in self.view.outside(groups) if self.view.has_gap(c)]

    def best(self, groups: list[Group]) -> list[Group]:
        # Sparse columns, such as words, have little to gain. Less is then asked of all.
        gains = [part.gain or 0.0 for part in self.each(self.judge.gradient, groups)]
        typical = sum(gains) / max(sum(map(len, groups)), 1)
        self._scale = float(np.clip(typical / constants.TYPICAL_GAIN, 0.1, 1.0))
        parts = self._sorted_out(groups)
        while merged := next(self._mergers(parts), None):
            parts = self._sorted_out(merged)
        groups = [group for part in parts for group in self._divided(part)]
        # A rare class moves no correlation enough to be seen.
        rest = self.view.outside(groups)
        if len(rest) > LEAST_COLUMNS and self.judge.part(rest).has_types:
            groups.append(rest)
        return [part.columns for part in self._sorted_out(groups)]

    def each(self, make: Callable[[Group], Part], groups: Iterable[Group]) -> list[Part]:
        return list(spread(make, sorted(groups), self.view.data.n_padded))

    def n_pins(self, *groups: Group) -> int:
        """How many of the pinned groups these hold."""
        return sum(pinned[0] in group for pinned in self.pinned for group in groups)

    def pays(self, part: Part) -> bool:
        """Whether its clusters are allowed, and more than the luck of choosing its columns."""
        data = self.view.data
        luck = math.log(math.comb(len(data.cells), len(part.columns))) / data.total_weight
        smallest = min((facet.posteriors @ data.weights[0]).min() for facet in part.facets)
        is_allowed = smallest >= (self.judge.limits.min_share or 0.0) * data.total_weight
        least = max(self._scale * constants.LEAST_GAIN, luck)
        return is_allowed and (part.has_types or (part.gain or 0.0) > least)

    def _sorted_out(self, groups: Iterable[Group]) -> list[Part]:
        """Each column with the part that says most of it, or with none, and no idle part."""
        parts, least = self.each(self.judge.part, groups), self._scale * constants.LEAST_LINK
        for _ in range(_MOST_ROUNDS):
            kept = [part for part in parts if self.pays(part) or self.n_pins(part.columns)]
            if not kept:
                return []
            gains = np.array(list(map(self._echoes.information, kept)))  # [part, column]
            homes = np.where(gains.max(axis=0) > least, gains.argmax(axis=0), -1)
            for place, part in enumerate(kept):
                homes[[column for column in part.columns if column in self._held]] = place
            found = (tuple(np.flatnonzero(homes == place).tolist()) for place in range(len(kept)))
            groups = [g for g in found if len(g) >= LEAST_COLUMNS or any(map(self.view.has_gap, g))]
            before, parts = parts, self.each(self.judge.part, groups)
            if parts == before:
                break
        return parts

    def _mergers(self, parts: list[Part]) -> Iterator[list[Group]]:
        """The groups with some replaced by types of all their columns, wherever that is better."""
        for old in self._candidates(parts):
            is_allowed = len(old) > 1 and self.n_pins(*(part.columns for part in old)) <= 1
            if is_allowed and self._is_better(new := self._union(old), old):
                yield [new.columns, *(part.columns for part in parts if part not in old)]

    def _candidates(self, parts: list[Part]) -> Iterator[list[Part]]:
        """Those that the types of the whole table speak of, and then pairs that echo each other."""
        if len(parts) < 2:
            return
        echo, pairs = self._echoes.echo, []
        if len(parts) <= _MOST_PARTS_IN_ONE and (whole := self._union(parts)).has_types:
            yield [part for part in parts if echo(part, whole) > _least_echo(part, whole)]
        for part in parts:
            echoes = {other: echo(part, other) for other in parts if other is not part}
            other = max(echoes, key=echoes.__getitem__)
            may_have_types = part.has_types or other.has_types or len(part.columns) <= _FEW_COLUMNS
            if may_have_types and echoes[other] > constants.LEAST_ECHO:
                pairs.append((echoes[other], [part, other]))
        yield from (pair for _, pair in sorted(pairs, key=lambda each: -each[0]))

    def _union(self, parts: list[Part]) -> Part:
        return self.judge.part(tuple(sorted(chain(*(part.columns for part in parts)))))

    def _is_better(self, new: Part, old: list[Part]) -> bool:
        echo = self._echoes.echo
        if not new.has_types or any(echo(part, new) < _least_echo(part, new) for part in old):
            return False
        if all(part.gain is not None for part in (new, *old)):
            return self._is_likelier(new, old)
        # Evidence that a stronger part already gives does not count twice.
        evidence, ranked = 0.0, sorted(old, key=lambda part: -part.evidence)
        for place, part in enumerate(ranked):
            repeated = max((echo(part, other) for other in ranked[:place]), default=0.0)
            evidence += part.evidence * max(1 - repeated, 0.0)
        is_stronger = new.evidence > evidence + constants.TYPES_MARGIN * (evidence > 0)
        return (is_stronger or _has_many_types(new)) and not self._only_crosses(new, old)

    def _is_likelier(self, new: Part, old: list[Part]) -> bool:
        """For parts that were all fitted to the view, so that their likelihoods can be compared."""
        loosest, *rest = sorted(old, key=lambda part: self._echoes.echo(part, new))
        # A gradient must not ride on what the others gain by each other.
        if len(rest) > 1 and not loosest.has_types and (core := self._union(rest)).gain:
            old = [core, loosest]
        apart = sum(part.gain or 0.0 for part in old) + self._echoes.links(old)
        # More clusters also gain by slicing a gradient, but rows are then unsure of theirs.
        return (new.gain or 0.0) * self._echoes.certainty(new) > apart

    def _only_crosses(self, new: Part, old: list[Part]) -> bool:
        """Whether its one facet repeats the types of two parts that are separate clusterings."""
        least = constants.KEPT_ECHO
        repeated = [p for p in old if p.n_types == 1 and self._echoes.echo(p, new) > least]
        return new.n_types == 1 and any(
            2 * (a.evidence + b.evidence) > new.evidence and self._echoes.are_crossed(a, b)
            for a, b in combinations(repeated, 2)
        )

    def _divided(self, part: Part) -> list[Group]:
        """Its columns, in two groups if these show the types as well and say different things."""
        whole = [part.columns]
        if self.n_pins(part.columns) or part.n_types < len(part.facets):
            return whole
        if len(part.facets) > 1 or len(part.columns) < 2 * LEAST_COLUMNS:
            return [holder.columns for holder in part.holders]  # facets may share no column
        a, b = self.each(self.judge.part, halves := self.dependence.halves(part.columns))
        if part.gain is None and any(h.has_types and h.gain is not None for h in (a, b)):
            return whole  # latent classes also gain by the correlations that its pouch soaks up
        if a.has_types and b.has_types:
            are_apart = self._echoes.are_crossed(a, b)
        else:
            are_apart = max(self._echoes.echo(a, b), self._echoes.echo(b, a)) < constants.APART_ECHO
        return halves if are_apart and a.evidence + b.evidence > part.evidence else whole


def _has_many_types(part: Part) -> bool:
    """Whether numbers fall into many types, which no facets add up to."""
    n_clusters = len(part.facets[0].posteriors)
    is_strong = part.gain is None and part.evidence > constants.MANY_TYPES_EVIDENCE
    return is_strong and part.n_types == 1 and n_clusters >= constants.MANY_TYPES


def _least_echo(part: Part, new: Part) -> float:
    """For `new` to replace the part. A gradient of two columns may be just a pouch of its types."""
    may_be_pouch = new.has_pouch and not part.has_types and len(part.columns) <= LEAST_COLUMNS
    return constants.LEAST_ECHO if may_be_pouch or _has_many_types(new) else constants.KEPT_ECHO
