"""Columns that are made from other columns, and so would be a facet with them.

A sample of rows proposes what a column might be made from, and `exactness` judges it on all rows.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from math import prod
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.cells import sample_rows
from pgm_facets.data.column_types import MAX_CODES
from pgm_facets.data.exactness import LEAST_CONFIRMED, is_banding, is_function
from pgm_facets.data.messages import quote_all
from pgm_facets.data.schema import Schema
from pgm_facets.data.sums import Sum, find_sums, fit_sum
from pgm_facets.data.values import as_number

_NEARBY = 500  # columns to either side, among which a column's single source is sought

Kind = Literal["made", "copy", "unit", "share", "rank"]


class Finding(NamedTuple):
    """What a column is to some `others`.

    It is "made" from them; or it is a "copy" of a measurement in other units; or it names the
    "unit", such as a person, whose rows agree in them; or it is a "share" or a "rank", and has a
    constant sum with them.
    """

    kind: Kind
    others: list[Hashable]
    wording: str

    def __str__(self) -> str:
        return f"{self.wording} {quote_all(self.others)}"


def find_redundant(
    schema: Schema, cells: Floats, rows: Ints, wanted: Collection[Hashable] = ()
) -> dict[Hashable, Finding]:
    """The columns that the others make needless, in the table's order. None of them is `wanted`.

    `cells` is [column, row], of which only `rows` count.
    """
    search = _Search(schema, cells, rows, wanted)
    if len(schema.columns) > 1:
        search.run()
    return {schema.columns[j]: finding for j, finding in sorted(search.found.items())}


class _Search:
    """Columns are known by their positions. One that is found is no source of a later finding."""

    def __init__(
        self, schema: Schema, cells: Floats, rows: Ints, wanted: Collection[Hashable]
    ) -> None:
        self.found: dict[int, Finding] = {}
        self._schema, self._cells = schema, cells
        self._is_free = [name not in wanted for name in schema.columns]
        self._n_states = np.array([len(schema.states.get(name, ())) for name in schema.columns])
        self._scores = [_scores(schema, name) for name in schema.columns]
        # A row that repeats another bears nothing out.
        sampled = sample_rows(rows)
        sampled = sampled[~pd.Index(row_hashes(cells[:, sampled])).duplicated()]
        self._rows = sampled if len(rows) == len(sample_rows(rows)) else rows
        self._sample = cells[:, np.random.default_rng(0).permutation(sampled)]

    def run(self) -> None:
        followers = {key: self._followers(key) for key in range(len(self._cells))}
        for key in reversed(followers):
            if self._is_free[key]:
                self._try_as_crossing_or_unit(key, followers[key])
        sources = defaultdict(list)
        for key, columns in followers.items():
            for column in columns:
                sources[column].append(key)
        for column in sorted(filter(self._is_free.__getitem__, sources), reverse=True):
            for key in sources[column]:
                is_open = column not in self.found and key not in self.found
                if is_open and (wording := self._made_from(column, key)):
                    self._add(
                        column, "copy" if self._is_copy(column, key) else "made", [key], wording
                    )
        numeric = [
            j for j, own in enumerate(self._scores) if own is not None and j not in self.found
        ]
        sample = np.array([self._as_numbers(j, self._sample[j]) for j in numeric])
        for found in find_sums(numeric, sample, self._numbers):
            if self._is_free[found.column]:
                self._add_sum(found)

    def _followers(self, key: int) -> list[int]:
        """The columns that, in the sample, are alike wherever `key` is, or follow its order."""
        columns = np.arange(max(key - _NEARBY, 0), min(key + _NEARBY, len(self._cells)))
        columns = columns[columns != key]
        seen = np.flatnonzero(~np.isnan(self._sample[key]))
        is_repeated = len(pd.unique(self._sample[key, seen])) <= len(seen) - LEAST_CONFIRMED
        for size in (40, 300, len(seen)):  # the first rows clear nearly all
            rows = seen[:size][np.argsort(self._sample[key, seen[:size]])]
            changes = np.diff(self._sample[np.ix_(columns, rows)])  # [column, pair of rows]
            rises, falls = changes > 0, changes < 0
            is_cut = rises | falls
            is_alike = ~is_cut[:, np.diff(self._sample[key, rows]) == 0].any(axis=1)
            is_banded = is_cut.sum(axis=1) < self._n_states[columns]
            is_monotone = ~(rises.any(axis=1) & falls.any(axis=1))
            may_look_up = is_repeated or self._n_states[key] > 0
            is_loose = (self._n_states[columns] == 0) & (self._n_states[key] == 0) & ~is_alike
            # A measurement in other units may be rounded more finely than its key.
            columns = columns[
                (is_alike | is_loose & is_monotone) & (may_look_up | is_banded | is_monotone)
            ]
            if not len(columns) or size >= len(seen):
                break
        return columns.tolist()

    def _made_from(self, column: int, key: int) -> str | None:
        """How a column is made from one other, in words."""
        values, keys = self._column(column), self._column(key)
        if np.isnan(keys[~np.isnan(values)]).mean() > 0.05:  # it knows much that the key does not
            return None
        names, states = self._schema.columns, self._schema.states
        is_same_type = states.get(names[column]) == states.get(names[key])
        is_same = is_same_type and np.array_equal(values, keys, equal_nan=True)
        if self._n_states[key]:
            if is_same and self._n_states[key] > 2 and len(values) >= LEAST_CONFIRMED:
                return "a duplicate of"  # several categories do not agree by luck
            if not is_function(values, keys):
                return None
            return "a duplicate of" if is_same else "a recoding of"
        if not self._n_states[column]:
            if fit_sum(column, [key], self._sample[[column, key]], self._column):
                return "a duplicate of" if is_same else "a rescaling of"
            if _is_sorted(values):  # any two trends rise together
                return None
        if is_banding(values, keys, is_ordered=not self._n_states[column]):
            return "bands of" if self._n_states[column] else "a function of"
        return None

    def _is_copy(self, column: int, key: int) -> bool:
        """Whether a column that is made from a measurement tells nearly all its rows apart too."""
        values, keys = self._sample[[column, key]]
        is_measured = not self._n_states[[column, key]].any()
        is_as_fine = len(pd.unique(values)) >= 0.9 * len(pd.unique(keys))
        return is_measured and is_as_fine and bool((np.isnan(values) == np.isnan(keys)).all())

    def _try_as_crossing_or_unit(self, key: int, followers: list[int]) -> None:
        """A column that tells several others is their crossing, or the unit that they describe."""
        if sources := self._crossed_in(key):
            self._add(key, "made", sources, "a function of")
        elif self._may_name_units(key):
            cells, told = self._column(key), []
            for column in followers:
                is_told = column not in self.found and is_function(self._column(column), cells)
                is_coarser = is_told and not is_function(cells, self._column(column))
                if is_coarser and (self._n_states[key] or not self._made_from(column, key)):
                    told.append(column)
            if len(told) > 1:
                self._add(key, "unit", told, "a key to")

    def _crossed_in(self, column: int) -> list[int]:
        """The categorical columns whose crossing gives a column, as it gives a raking weight."""
        cells = self._sample[column]
        order = np.argsort(cells)
        is_tied = np.diff(cells[order]) == 0
        if self._n_states[column]:
            ties = np.flatnonzero(is_tied)[:: max(1, int(is_tied.sum()) // 100)]
        else:  # one pair for each value, since trimmed weights heap at their limits
            ties = np.flatnonzero(is_tied & ~np.r_[False, is_tied[:-1]])[:100]
        if is_tied.sum() < LEAST_CONFIRMED or 0 < self._n_states[column] < 4:
            return []
        nearby = np.arange(max(column - _NEARBY, 0), min(column + _NEARBY, len(self._cells)))
        nearby = nearby[(self._n_states[nearby] > 0) & (nearby != column)]
        first, second = (self._sample[np.ix_(nearby, order[ties + step])] for step in (0, 1))
        differ = (np.abs(first - second) > 0).mean(axis=1)
        by_chance = (np.abs(first - np.roll(second, len(ties) // 2, axis=1)) > 0).mean(axis=1)
        is_source = differ <= (0 if self._n_states[column] else by_chance / 2)
        sources = [int(j) for j in nearby[is_source] if j not in self.found]

        def gives(sources: list[int]) -> bool:
            return is_function(cells, _crossing(self._sample[sources]))

        if not 2 <= len(sources) <= 20 or not gives(sources):
            return []
        for source in sorted(sources, key=lambda j: -self._n_states[j]):
            if len(sources) > 1 and gives(fewer := [j for j in sources if j != source]):
                sources = fewer
        crossing = _crossing(np.array([self._column(j) for j in sources]))
        # Enough columns tell any persons apart, but then most of their crossing is empty.
        filled = (np.nanmax(crossing) + 1) / prod(self._n_states[sources].tolist())
        is_crossing = len(sources) > 1 and filled >= (1 if self._n_states[column] else 0.1)
        return sources if is_crossing and is_function(self._column(column), crossing) else []

    def _may_name_units(self, column: int) -> bool:
        """Whether a column has many names, or numbers its rows in runs as an ID would."""
        if self._n_states[column]:
            return self._n_states[column] > 2 * MAX_CODES and self._scores[column] is None
        if (self._sample[column] % 1 != 0).any():
            return False
        cells = self._column(column)
        n_values = len(pd.unique(cells))
        is_in_runs = np.count_nonzero(np.diff(cells)) < n_values <= len(cells) / 2
        return bool(is_in_runs and n_values > max(MAX_CODES, np.ptp(cells) / 2))

    def _add_sum(self, found: Sum) -> None:
        if not found.is_constant:
            is_mean = np.isclose(abs(found.slopes[0]), 1 / len(found.terms))
            wording = "the mean of" if is_mean else "the sum of"
            if found.is_coarse:
                wording = "a coarser score of"
            elif not found.is_plain:
                wording = "a linear function of"
            elif found.slopes.min() < 0:
                wording = "a signed sum of"
            self._add(found.column, "made", found.terms, wording)
            return
        members = [found.column, *found.terms]
        parts = np.sort([self._as_numbers(j, self._sample[j]) for j in members], axis=0)
        parts = parts[:, ~np.isnan(parts).any(axis=0)]
        if (parts == parts[:, :1]).all():
            self._add(found.column, "rank", found.terms, "ranked with")
        else:
            total = f"{np.median(parts.sum(axis=0)):.4g}"
            self._add(found.column, "share", found.terms, f"the rest of {total} after")

    def _add(self, column: int, kind: Kind, others: list[int], wording: str) -> None:
        self.found[column] = Finding(kind, [self._schema.columns[j] for j in others], wording)

    def _column(self, column: int) -> Floats:
        return self._cells[column, self._rows]

    def _numbers(self, column: int) -> Floats:
        return self._as_numbers(column, self._column(column))

    def _as_numbers(self, column: int, cells: Floats) -> Floats:
        if (scores := self._scores[column]) is None or not len(scores):
            return cells
        return np.append(scores, np.nan)[np.nan_to_num(cells, nan=-1).astype(int)]


def row_hashes(cells: Floats) -> np.ndarray:
    """A number for each row of `cells[column, row]` that only equal rows share."""
    hashes = np.zeros(cells.shape[1], np.uint64)
    for own in column_hashes(cells):
        hashes += own
    return hashes


def column_hashes(cells: Floats) -> Iterator[np.ndarray]:
    """What each column adds to `row_hashes`."""
    factors = np.random.default_rng(0).integers(2**63, size=len(cells), dtype=np.uint64) * 2 + 1
    for column, factor in zip(cells, factors, strict=True):
        yield pd.util.hash_array(np.where(np.isnan(column), np.inf, column)) * factor


def _scores(schema: Schema, name: Hashable) -> Floats | None:
    """The number that each category counts as in a sum; None if the column is nominal."""
    states = schema.states.get(name, ())
    numbers = np.array([as_number(state) for state in states])
    if not np.isnan(numbers).any():
        return numbers
    places, n_levels = np.arange(len(states), dtype=float), schema.traits_of(name).n_levels
    if n_levels:
        return np.where(places < n_levels, places, np.nan)
    return places if len(states) == 2 else None


def _crossing(cells: Floats) -> Floats:
    """0, 1, ... for the distinct rows of `cells[column, row]`; NaN where one has a missing cell."""
    is_complete = ~np.isnan(cells).any(axis=0)
    crossing = np.full(cells.shape[1], np.nan)
    crossing[is_complete] = pd.factorize(row_hashes(cells[:, is_complete]))[0]
    return crossing


def _is_sorted(cells: Floats) -> bool:
    changes = np.diff(cells[~np.isnan(cells)])
    return bool(min((changes > 0).mean(), (changes < 0).mean()) < 0.1 * (changes != 0).mean())
