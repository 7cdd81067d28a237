"""Find what a training table needs before its columns are typed, do it, and say so."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.cells import (
    declared_categories,
    describe_cells,
    factorize,
    holds_numbers,
    observed_numbers,
    write_numbers,
)
from pgm_facets.data.codebook import UNOPENED, Entries, Limits
from pgm_facets.data.fillers import find_fillers, find_unopened_forms
from pgm_facets.data.messages import abridge, name_columns, quote, quote_all, warn
from pgm_facets.data.recoding import (
    holds_codes,
    recode,
    wild_cells,
    with_columns,
    without_cells,
)
from pgm_facets.data.schema import Traits
from pgm_facets.data.strays import codes_among_words, codes_far_from, find_codes, find_wild_cells
from pgm_facets.data.units import are_measured, sole_unit
from pgm_facets.data.values import as_number, as_state
from pgm_facets.data.wordings import are_world_regions


class Repairs:
    """A training table on its way to being typed.

    Attributes
    ----------
    frame : DataFrame
        The table as repaired so far.
    traits : dict
        What was done to each column, so that it can be done to later rows.
    remarks : dict
        The same in words, as a list of phrases for each column.
    parts : dict
        For each column that was split or folded, the new columns that take its place.
    as_survey : bool
        Whether guesses are acted on, and not only named.
    """

    def __init__(self, frame: pd.DataFrame, rows: Ints | slice, as_survey: bool) -> None:
        self.frame = frame
        self.traits: dict[Hashable, Traits] = {}
        self.remarks: dict[Hashable, list[str]] = defaultdict(list)
        self.parts: dict[Hashable, list[str]] = {}
        self._rows = rows  # those of positive weight, which alone have a say
        self.as_survey = as_survey
        self._codes: dict[Hashable, list[float]] = {}  # that were found, be they dropped or not
        self._columns: dict[Hashable, pd.Series] = {}
        self._columns_of: pd.DataFrame | None = None

    def column(self, name: Hashable) -> pd.Series:
        """A column's rows of positive weight."""
        if self._columns_of is not self.frame:
            self._columns_of, self._columns = self.frame, dict(self.frame.iloc[self._rows].items())
        return self._columns[name]

    def remember_codes(self, codes: Mapping[Hashable, Sequence]) -> None:
        """Keep the codes that were made missing in reading, unless they have come back since."""
        for name in filter(codes.__contains__, self.frame.columns):
            given = dict.fromkeys(map(as_state, np.atleast_1d(np.array(codes[name], dtype=object))))
            gone = tuple(code for code in given if not holds_codes(self.frame[name], [code]).any())
            self.add(name, missing_codes=gone)

    def follow(self, entries: Entries) -> None:
        """Join the spellings of a codebook, and drop its missing codes."""
        changed = []
        for name, entry in entries.items():
            if entry.joins:
                self.add(name, f"{len(entry.joins)} other spellings joined", joins=entry.joins)
            if codes := tuple(code for code in entry.missing or () if code != UNOPENED):
                is_held = holds_codes(self.frame[name], codes).any()
                self._add_codes(name, codes, f"{quote_all(codes)} taken as missing" * bool(is_held))
            if entry.joins or codes:
                changed.append(name)
        self.apply(changed)

    def follow_ranges(self, entries: Entries) -> None:
        """Drop the cells that are out of a codebook's ranges."""
        for name, entry in entries.items():
            if entry.limits is None or entry.limits == (None, None):
                continue
            if not len(observed_numbers(self.column(name))):
                raise entry.error("it has a range, but the column holds no numbers.")
            self._drop_beyond({name: entry.limits}, "cells out of range taken as missing")
            if not len(observed_numbers(self.column(name))):
                raise entry.error("no cell lies in its range.")

    def _drop_beyond(self, limits: Mapping[Hashable, Limits], remark: str) -> None:
        tamed = {}
        for name, (low, high) in limits.items():
            traits = self.add(name, remark, wild_below=low, wild_above=high)
            tamed[name] = without_cells(self.frame[name], wild_cells(self.frame[name], traits))
        self.frame = with_columns(self.frame, tamed)

    def drop_units(self, names: Sequence[Hashable], numeric: Collection[Hashable] = ()) -> None:
        """Leave out the units of measurements, and of any columns that are known as `numeric`."""
        found = []
        for name, texts in self._texts([*names, *numeric]):
            try:
                unit = sole_unit(name, texts) if name in numeric or are_measured(texts) else ""
            except ValueError as mixed:
                warn(str(mixed))
                continue
            if unit:
                self.add(name, f"in {unit}", unit=unit)
                found.append(name)
        self.apply(found)
        if guessed := [name for name in found if name not in numeric]:
            warn(
                f"The unit is left out, and the numbers are modelled, in {name_columns(guessed)}. "
                "To keep the text, list a column in `categorical`."
            )

    def doubt_blank_regions(self, names: Sequence[Hashable]) -> None:
        for name, texts in self._texts(names):
            if "NA" not in texts and are_world_regions(texts) and self.column(name).hasnans:
                warn(
                    f"Column {quote(name)} has missing cells beside {quote_all(texts)}. If they "
                    "were 'NA' in the file, read it with read_table, which keeps that answer."
                )

    def drop_fillers(self, names: Sequence[Hashable]) -> None:
        """Name what fills the questions that were not asked. In a survey, make it missing too."""
        if not (fillers := find_fillers({name: self.column(name) for name in names})):
            return
        self._say(
            "These values cover a block of columns in the same rows, like missing codes for "
            f"questions that were not asked: {_places(fillers)}.",
            "If they are no answers, list them in `missing` when reading, or replace them by NaN.",
            "take them out of the missing codes in a `codebook`",
        )
        if self.as_survey:
            for name, values in fillers.items():
                self._add_codes(name, tuple(values), f"{quote_all(values)} taken as not asked")
            self.apply(fillers)

    def drop_unopened_forms(self, names: Sequence[Hashable], told: Sequence[Hashable]) -> None:
        """The same for zeros that are answers in other rows. A codebook has `told` of some."""
        if not names and not told:
            return
        found = find_unopened_forms({name: self.column(name) for name in self.frame})
        if guessed := [name for name in names if name in found]:
            self._say(
                f"Many rows have 0 throughout {name_columns(guessed)}, and seem not to have been "
                "asked, as if they never saw the form.",
                "If so, make these zeros missing.",
                "empty the missing codes in a `codebook`",
            )
        dropped = [name for name in [*(guessed if self.as_survey else ()), *told] if name in found]
        for name in dropped:
            self.add(name, "0 taken as not asked in an unopened form", unasked=found[name])
        self.apply(dropped)

    def drop_codes(self, names: Sequence[Hashable]) -> None:
        """Name missing codes. In a survey, make them missing too, now and in later rows."""
        numbers = self._numbers(names)
        others = (name for name in names if name not in numbers.names)
        worded = (name for name in others if self.column(name).dtype.kind in "OU")
        found = {name: codes_among_words(factorize(self.column(name))[1]) for name in worded}
        self._codes = {name: codes for name, codes in found.items() if codes} | find_codes(numbers)
        if not self._codes:
            return
        states = {name: tuple(map(as_state, codes)) for name, codes in self._codes.items()}
        self._say(
            f"These values stand apart, and look like missing codes: {_places(states)}.",
            "If they are, list them in `missing` when reading, or replace them by NaN.",
            "take them out of the missing codes in a `codebook`",
        )
        if not self.as_survey:
            return
        for name, codes in states.items():
            self._add_codes(name, codes, f"{quote_all(codes)} taken as missing")
        self.apply(states)
        # The next wave may have them in columns that were spared this time.
        known = sorted({code for codes in self._codes.values() for code in codes})
        for name, cells in numbers.items():
            if far := codes_far_from(cells, known):
                self._add_codes(name, tuple(map(as_state, far)))

    def drop_wild_cells(self, names: Sequence[Hashable]) -> None:
        """Name wild cells, other than the codes. In a survey, make them missing too."""
        if not (wild := find_wild_cells(self._numbers(names))):
            return
        places = (describe_cells(self.column(name), found.rows) for name, found in wild.items())
        self._say(
            "These cells are far from all others, as if mistyped or in another unit: "
            f"{abridge(places, '; ')}.",
            "Correct them or make them missing, or they may take a cluster for themselves.",
            "empty the range in a `codebook`",
        )
        if self.as_survey:
            limits = {name: (found.low, found.high) for name, found in wild.items()}
            self._drop_beyond(limits, "wild cells taken as missing")

    def apply(self, names: Iterable[Hashable]) -> None:
        """Treat some columns as their traits now say."""
        self.frame = recode(self.frame, {name: self.traits[name] for name in names})

    def _say(self, finding: str, cure: str, way_to_keep: str) -> None:
        done = f"They are treated as missing. To keep true values, {way_to_keep}."
        warn(f"{finding} {done if self.as_survey else cure}")

    def _numbers(self, names: Sequence[Hashable]) -> "_Numbers":
        numeric = [name for name in names if _is_numeric(self.column(name))]
        return _Numbers(self, numeric, self._codes)

    def _add_codes(self, name: Hashable, codes: tuple, remark: str = "") -> None:
        earlier = self.traits.get(name, Traits()).missing_codes
        self.add(name, remark, missing_codes=tuple(dict.fromkeys(earlier + codes)))

    def add(self, name: Hashable, remark: str = "", **fields: Any) -> Traits:
        self.traits[name] = replace(self.traits.get(name, Traits()), **fields)
        if remark:
            self.remarks[name].append(remark)
        return self.traits[name]

    def _texts(self, names: Sequence[Hashable]) -> Iterator[tuple[Hashable, list[str]]]:
        """The distinct cells of each column of plain text."""
        for name in names:
            column = self.column(name)
            if column.dtype.kind in "OU" and declared_categories(column) is None:
                yield name, [value for value in factorize(column)[1] if isinstance(value, str)]

    def free_name(self, name: str) -> str:
        while name in self.frame.columns:
            name += "_"
        return name


class _Numbers(Mapping[Hashable, Floats]):
    """Some columns as floats, without their `codes`. Each is made on demand, to save memory."""

    def __init__(
        self, repairs: Repairs, names: list[Hashable], codes: dict[Hashable, list[float]]
    ) -> None:
        self._repairs, self.names, self.codes = repairs, dict.fromkeys(names), codes

    def __getitem__(self, name: Hashable) -> Floats:
        column = self._repairs.column(name)
        numbers = np.empty(len(column))
        write_numbers(column, numbers)
        if name in self.codes:
            numbers[np.isin(numbers, self.codes[name])] = np.nan
        return numbers

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _is_numeric(column: pd.Series) -> bool:
    """Whether a column holds numbers, also as text or as ordered categories."""
    if holds_numbers(column):
        return True
    declared = declared_categories(column)
    if column.dtype.kind not in "OU" or (declared is not None and not declared.ordered):
        return False
    return all(not np.isnan(as_number(value)) for value in factorize(column)[1])


def _places(values: Mapping[Hashable, Sequence]) -> str:
    """The values of some columns in words, with the columns that have the same ones together."""
    columns = defaultdict(list)
    for name, own in values.items():
        columns[tuple(own)].append(name)
    return abridge((f"{quote_all(own)} in {name_columns(of)}" for own, of in columns.items()), "; ")
