"""Find what a training table needs before its columns are typed, do it, and say so."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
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
    write_numbers,
)
from pgm_facets.data.choices import find_options, find_tick_boxes
from pgm_facets.data.messages import abridge, quote, quote_all, warn
from pgm_facets.data.recoding import (
    holds_codes,
    recode,
    wild_cells,
    with_columns,
    without_cells,
)
from pgm_facets.data.schema import Traits
from pgm_facets.data.strays import codes_among_words, codes_far_from, find_codes, find_wild_cells
from pgm_facets.data.units import are_measured, units_among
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
    options : dict
        For each column that was split, the columns of its options.
    """

    def __init__(self, frame: pd.DataFrame, rows: Ints | slice, as_survey: bool) -> None:
        self.frame = frame
        self.traits: dict[Hashable, Traits] = {}
        self.remarks: dict[Hashable, list[str]] = defaultdict(list)
        self.options: dict[Hashable, list[str]] = {}
        self._rows = rows  # those of positive weight, which alone have a say
        self._as_survey = as_survey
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
            self._add(name, missing_codes=gone)

    def drop_units(self, names: Sequence[Hashable]) -> None:
        found = {}
        for name, texts in self._texts(names):
            if not are_measured(texts):
                continue
            if len(units := units_among(texts)) > 1:
                warn(
                    f"Column {quote(name)} mixes the units {quote_all(units)}. Convert them to one."
                )
            else:
                found[name] = self._add(name, f"in {units[0]}", unit=units[0])
        self.frame = recode(self.frame, found)
        if found:
            warn(
                f"The unit is left out, and the numbers are modelled, in {_columns(found)}. "
                "To keep the text, list a column in `categorical`."
            )

    def doubt_blank_regions(self, names: Sequence[Hashable]) -> None:
        for name, texts in self._texts(names):
            if "NA" not in texts and are_world_regions(texts) and self.column(name).hasnans:
                warn(
                    f"Column {quote(name)} has missing cells beside {quote_all(texts)}. If they "
                    "were 'NA' in the file, read it with read_table, which keeps that answer."
                )

    def fill_tick_boxes(self, names: Sequence[Hashable], labels: Mapping[Hashable, str]) -> None:
        boxes = find_tick_boxes({name: self.column(name) for name in names}, labels)
        found = {
            name: self._add(name, "a tick box, where blank is not ticked", blank=blank)
            for name, blank in boxes.items()
        }
        self.frame = recode(self.frame, found)
        if found:
            warn(
                f"A blank is taken to mean not ticked in {_columns(found)}, since there is only "
                "one other value. If it means no answer, drop such columns."
            )

    def split_options(self, names: Sequence[Hashable]) -> None:
        for name in names:
            if (found := find_options(self.column(name))) is None:
                continue
            separator, options, rare = found
            finding = f"Column {quote(name)} lists several choices in a cell"
            if not self._as_survey:
                warn(
                    f"{finding}. FacetFinder (the command `find`) splits it into its options, "
                    f"as does str.get_dummies({separator!r})."
                )
                continue
            codes = self.traits.get(name, Traits()).missing_codes
            parts: dict[Any, Traits] = {
                self._free_name(f"{name}: {option}"): Traits(
                    missing_codes=codes, option=(str(name), separator, option)
                )
                for option in options
            }
            self.frame, self.options[name] = recode(self.frame, parts), list(parts)
            self.traits |= parts
            left_out = f" Too rare to model are {quote_all(rare)}." if rare else ""
            warn(
                f"{finding}, and is split into a column for each of {quote_all(options)}; a blank "
                f"is no answer.{left_out} To keep it whole, list it in `categorical`."
            )

    def drop_codes(self, names: Sequence[Hashable]) -> None:
        """Name missing codes. In a survey, make them missing too, now and in later rows."""
        numbers = self._numbers(names)
        others = (name for name in names if name not in numbers.names)
        worded = (name for name in others if self.column(name).dtype.kind in "OU")
        found = {name: codes_among_words(factorize(self.column(name))[1]) for name in worded}
        self._codes = {name: codes for name, codes in found.items() if codes} | find_codes(numbers)
        if not self._codes:
            return
        by_codes = defaultdict(list)
        for name, codes in self._codes.items():
            by_codes[tuple(map(as_state, codes))].append(name)
        places = (f"{quote_all(codes)} in {_columns(of)}" for codes, of in by_codes.items())
        self._say(
            f"These values stand apart, and look like missing codes: {abridge(places, '; ')}.",
            "If they are, list them in `missing` when reading, or replace them by NaN.",
            "list a column of codes in `categorical`, or use EAST",
        )
        if not self._as_survey:
            return
        for states, columns in by_codes.items():
            for name in columns:
                self._add_codes(name, states, f"{quote_all(states)} taken as missing")
        self.frame = recode(self.frame, {name: self.traits[name] for name in self._codes})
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
            "take the column's logarithm, or use EAST",
        )
        if not self._as_survey:
            return
        tamed = {}
        for name, (_, low, high) in wild.items():
            traits = self._add(name, "wild cells taken as missing", wild_below=low, wild_above=high)
            tamed[name] = without_cells(self.frame[name], wild_cells(self.frame[name], traits))
        self.frame = with_columns(self.frame, tamed)

    def _say(self, finding: str, cure: str, way_to_keep: str) -> None:
        done = f"They are treated as missing. To keep true values, {way_to_keep}."
        warn(f"{finding} {done if self._as_survey else cure}")

    def _numbers(self, names: Sequence[Hashable]) -> "_Numbers":
        numeric = [name for name in names if _is_numeric(self.column(name))]
        return _Numbers(self, numeric, self._codes)

    def _add_codes(self, name: Hashable, codes: tuple, remark: str = "") -> None:
        earlier = self.traits.get(name, Traits()).missing_codes
        self._add(name, remark, missing_codes=tuple(dict.fromkeys(earlier + codes)))

    def _add(self, name: Hashable, remark: str = "", **fields: Any) -> Traits:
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

    def _free_name(self, name: str) -> str:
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


def _columns(names: Any) -> str:
    return f"{'column' if len(names) == 1 else 'columns'} {quote_all(names)}"
