"""Types or a gradient: the part that one group of columns makes.

Types are clusters that beat a continuum. They are sought in two ways: among the numbers, as shifts
of one Gaussian, and among all the columns, as latent classes. Where neither finds any, the group
is a gradient, and is cut into levels by a rule.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from pgm_facets._arrays import Floats
from pgm_facets.search.facets import classes
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.crosses import part_of_types
from pgm_facets.search.facets.growth import Growth, Types
from pgm_facets.search.facets.limits import Limits, on_scores
from pgm_facets.search.facets.measurements import in_own_units
from pgm_facets.search.facets.parts import Part
from pgm_facets.search.facets.spaces import Space
from pgm_facets.search.facets.views import Group, View
from pgm_facets.search.monitor import Monitor

#: The normal scores of fewer ordered answers are lumpy enough to pass for types.
_FEWEST_ANSWERS = 6


class Judge:
    """`counts` has the number of clusters that the user wants for some groups."""

    def __init__(
        self, view: View, limits: Limits, monitor: Monitor, counts: Mapping[Group, int]
    ) -> None:
        self.view, self.limits, self._monitor, self._counts = view, limits, monitor, counts
        # No group is searched twice.
        self._rough, self.final = cache(self._on_the_view), cache(self._in_own_units)
        self._hidden, self._classes = cache(self._search_numbers), cache(self._search_classes)
        self.gradient = cache(lambda columns: classes.levels(view, columns, limits, monitor))

    def part(self, columns: Group) -> Part:
        """Good enough to compare groupings by; `final` is the one to keep."""
        return self._rough(columns, True)

    def _on_the_view(self, columns: Group, may_cross: bool) -> Part:
        """It has one facet unless `may_cross`."""
        is_fixed, found = bool(self._limits(columns).n_clusters), self._classes(columns)
        may_cross &= not is_fixed
        if hidden := self._hidden(columns):
            growth, types = hidden
            types = growth.best_cross(types) if may_cross else types
            if types.merit > (found.evidence if found else -np.inf if is_fixed else 0.0):
                return part_of_types(types, self.view, columns, self._monitor, may_cross)
        return found if found and (found.has_types or is_fixed) else self.gradient(columns)

    def _in_own_units(self, columns: Group, may_cross: bool) -> Part:
        """The part with its types sought again without normal scores, if it is of measurements."""
        part, limits = self._rough(columns, may_cross), self._limits(columns)
        originals = ((column, self.view.original(column)) for column in columns)
        measured = {column: own for column, own in originals if own and own.is_measurement}
        if part.gain is not None or len(measured) < max(2, 2 * len(columns) / 3):
            return part
        labels, places = part.facets[0].posteriors.argmax(axis=0), list(measured)
        may_cross &= not limits.n_clusters
        found = in_own_units(list(measured.values()), labels, limits, self._monitor, may_cross)
        if found is None:
            return part
        types = found.types._replace(merit=part.evidence)
        part = part_of_types(types, self.view, columns, self._monitor, may_cross)
        return replace(part, pouches=tuple(tuple(places[i] for i in own) for own in found.pouches))

    def _search_numbers(self, columns: Group) -> tuple[Growth, Types] | None:
        """If more than half of the columns are numbers."""
        numbers = [] if self.limits.is_classic else list(filter(self._is_number, columns))
        n_tied = sum(column >= self.view.data.coding.n_continuous for column in numbers)
        if 2 * len(numbers) <= len(columns) or len(numbers) < min(2 * n_tied, _FEWEST_ANSWERS):
            return None
        scores = np.array(list(map(self._scores, numbers)))
        space = Space.of_numbers(scores, self.view.data.weights[0], self._monitor)
        growth = Growth(space, self._limits(columns), on_scores)
        return (growth, types) if (types := growth.best_facet()) else None

    def _search_classes(self, columns: Group) -> Part | None:
        """If more than a third of the columns are categorical."""
        n_continuous = sum(column < self.view.data.coding.n_continuous for column in columns)
        if 3 * n_continuous >= 2 * len(columns) and not self.limits.is_classic:
            return None
        return classes.latent_classes(self.view, columns, self._limits(columns), self._monitor)

    def _limits(self, columns: Group) -> Limits:
        counts = (k for group, k in self._counts.items() if set(group) <= set(columns))
        return replace(self.limits, n_clusters=next(counts, self.limits.n_clusters))

    def _is_number(self, column: int) -> bool:
        """Whether its ties can be broken. A heap of most rows would still show as a cluster."""
        leaf = self.view.data.coding.leaves[column]
        if leaf.is_pouch or leaf.n_levels < 3:
            return leaf.is_pouch
        weights = self._ranked(column).weights
        return len(weights) > 2 and weights.max() < weights.sum() / 2

    def _scores(self, column: int) -> Floats:
        """[row] normal scores. With ties broken at random, a continuum is close to a Gaussian."""
        if self.view.data.coding.leaves[column].is_pouch:
            return self.view.data.cells[column]
        return self._ranked(column).scores(np.random.default_rng(column), keep_gaps=False)

    def _ranked(self, column: int) -> Column:
        weights = self.view.data.weights[0]
        return self.view.original(column) or Column(self.view.positions(column), weights)
