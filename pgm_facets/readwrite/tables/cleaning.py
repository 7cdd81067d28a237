"""Give each column of a file its type, and each cell its value."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_numeric_dtype

from pgm_facets._arrays import Floats
from pgm_facets.data.column_types import judge_words
from pgm_facets.data.fillers import find_fillers
from pgm_facets.data.messages import quote_all
from pgm_facets.data.units import are_measured, mixed_units
from pgm_facets.data.wordings import rank_by_wording
from pgm_facets.readwrite.tables.categories import (
    apply_labels,
    match_categories,
    merge_spellings,
    with_synonyms,
)
from pgm_facets.readwrite.tables.cells import Cells, as_text
from pgm_facets.readwrite.tables.marks import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    without_marks,
    without_units,
)
from pgm_facets.readwrite.tables.numbers import (
    DecimalMarks,
    Readings,
    are_lists_of_codes,
    parse_both_ways,
    parse_number,
    parse_plain,
)
from pgm_facets.readwrite.tables.options import ColumnType, Options
from pgm_facets.readwrite.tables.precision import as_typed
from pgm_facets.readwrite.tables.source import Notices, Source

# Leading zeros, or more digits than a float holds.
_CODE = re.compile(r"0\d+|\d{16,}")


class _StrayWord(ValueError):
    words: set[str]


@dataclass(frozen=True)
class Cleaner:
    """Cleans the columns of one file. A column with a declared type can come in any blocks."""

    source: Source
    options: Options
    marks: DecimalMarks
    notices: Notices

    def clean(self, block: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        columns, fillers = {}, None
        for name in names:
            try:
                columns[name] = self._clean_column(block[name])
            except _StrayWord as stray:
                fillers = find_fillers(dict(block.items())) if fillers is None else fillers
                if not stray.words <= set(map(as_text, fillers.get(name, ()))):
                    raise
                # It marks a question that was not asked, which the estimators deal with.
                columns[name] = self._as_words(
                    without_marks(Cells.of(block[name]), self.notices), None
                )
        return pd.DataFrame(columns, index=block.index)

    def _clean_column(self, column: pd.Series) -> Any:
        name = str(column.name)
        kind = self.options.types.get(name, self.source.declared.get(name))
        if kind == "category" and not isinstance(self.source.declared.get(name, ""), str):
            kind = self.source.declared[name]
        if name in self.source.dates and name not in self.options.types:
            try:
                return self.source.dates[name](self._without_codes(column))
            except (ValueError, re.error):
                self.notices.add(
                    f"Column {name!r} is declared a date, but does not fit its format, and is "
                    "kept as it stands. Leave it out with `ignore`."
                )
        elif name in self.source.dates and self.source.typed and not _asks_for_numbers(kind):
            dates = self.source.dates[name](self._without_codes(column))
            column = dates.astype(str).mask(dates.isna())  # not the count of days behind them
        if self.source.typed:
            return self._clean_typed(column, kind)
        return self._clean_text(Cells.of(column), kind)

    def _clean_typed(self, column: pd.Series, kind: ColumnType | None) -> Any:
        name = str(column.name)
        contents = infer_dtype(column) if column.dtype == object else None
        if contents == "integer" and column.dropna().abs().max() >= 2**53:
            return self._clean_text(Cells.of(column), kind)  # floats would confuse these codes
        if contents in ("decimal", "integer"):
            column = column.astype(float)
        elif contents in ("mixed", "unknown-array"):
            raise ValueError(f"Column {name!r} holds lists or records; leave it out with `ignore`.")
        column = self._without_codes(column)
        if name in self.source.labels and kind != "number":
            column = self._label(column, kind).rename(name)

        holds_text = contents == "string" or isinstance(column.dtype, pd.StringDtype)
        if holds_text and kind in (None, "category"):
            return self._as_words(without_marks(Cells.of(column), self.notices), kind)
        if kind is None:
            return column.astype("boolean") if contents == "boolean" else column
        if kind == "category":
            return column.astype("category")
        if kind == "number" and (is_numeric_dtype(column) or is_bool_dtype(column)):
            return column.astype(float)
        return self._clean_text(Cells.of(column), kind)

    def _without_codes(self, column: pd.Series) -> pd.Series:
        name = str(column.name)
        if not (codes := self.options.missing_codes(name)):
            return column
        cells = Cells.of(as_typed(column) if column.dtype == np.float32 else column)
        codes += with_synonyms(codes, self.source.labels.get(name, {}))
        column = column.mask(cells.without(self._coded_missing(cells, codes)).codes < 0)
        is_declared = isinstance(column.dtype, pd.CategoricalDtype)
        return column.cat.remove_unused_categories() if is_declared else column

    def _label(self, column: pd.Series, kind: ColumnType | None) -> pd.Series:
        if kind is not None and not isinstance(kind, str):
            # The categories asked for may be the codes, as when a model was fitted on those.
            labels = set(self.source.labels[str(column.name)].values())
            if labels.isdisjoint(kind) and not any(isinstance(state, str) for state in kind):
                return column
        return apply_labels(
            column,
            self.source.labels[str(column.name)],
            self.notices,
            as_categories=kind is not None,
        )

    def _clean_text(self, cells: Cells, kind: ColumnType | None) -> Any:
        if codes := self.options.missing_codes(cells.name):
            missing = self._coded_missing(cells, codes)
            cells = cells.without(missing)
            if kind is not None and cells.name not in self.options.types:
                kind = kind if isinstance(kind, str) else [c for c in kind if c not in missing]
        if kind == "text":
            return pd.Series(cells.spread(cells.texts, np.nan, object), cells.rows).infer_objects()
        if kind is not None and not isinstance(kind, str):
            return self._as_categories(cells, list(kind))
        cells = without_marks(cells, self.notices)
        if kind == "number":
            if (plain := parse_plain(cells.texts)) is None:
                cells = without_units(cells, self.notices)
            return self._as_numbers(cells, plain).astype(float)
        if kind is None and are_measured(cells.texts):
            with suppress(ValueError):  # mixed units stay text, which the estimators point out
                cells = without_units(cells, self.notices)
        values = self._infer(cells, kind)
        return pd.Series(values, cells.rows).astype("category") if kind == "category" else values

    def _coded_missing(self, cells: Cells, codes: list[str | float]) -> set[str]:
        """The texts that are one of the caller's missing codes, however the number is written."""
        words = {as_text(code).casefold() for code in codes}
        values = [parse_number(word) for word in words]
        missing = {text for text in cells.texts if text.casefold() in words}
        if not np.isnan(values).all():
            numbers = parse_plain(cells.texts)
            if numbers is None:
                readings = parse_both_ways(cells.texts)
                numbers = np.where(np.isnan(readings.point), readings.comma, readings.point)
            missing |= {cells.texts[i] for i in np.flatnonzero(np.isin(numbers, values))}
        return missing

    def _infer(self, cells: Cells, kind: ColumnType | None) -> Any:
        if all(map(str.isdecimal, cells.texts)) and any(map(_CODE.fullmatch, cells.texts)):
            if kind is None:
                self.notices.add(
                    f"{cells.place(cells.first(map(_CODE.fullmatch, cells.texts)))} looks like a "
                    "code, so the column is kept as text. If not, declare it a number in `types`."
                )
            return self._as_words(cells, kind)
        plain = parse_plain(cells.texts)
        if plain is not None:
            return self._as_numbers(cells, plain)
        if all(text.lower() in ("true", "false") for text in cells.texts):
            flags = cells.spread([text.lower() == "true" for text in cells.texts], None, object)
            return pd.array(flags, "boolean") if (cells.codes < 0).any() else flags.astype(bool)

        if are_lists_of_codes(cells.texts):
            return self._as_words(cells, kind)

        answers = cells.without(MISSING_AMONG_NUMBERS)
        readings = parse_both_ways(answers.texts)
        if answers.texts and readings.is_number.all():
            return self._as_numbers(cells, None, readings)
        if kind is None:
            self._report_stray_words(answers, readings)
        return self._as_words(cells, kind)

    def _report_stray_words(self, cells: Cells, readings: Readings) -> None:
        """Refuse a few words among measurements. Among codes, as in 1, 2, 3+, point them out."""
        is_word = ~readings.is_number
        words = list(compress(cells.texts, is_word))
        verdict = judge_words(np.fmin(readings.point, readings.comma), cells.counts)
        if verdict == "stray":
            stray = _StrayWord(*_not_a_number(cells, cells.first(is_word)).args)
            stray.words = set(words)
            raise stray
        if len(words) == 2 and rank_by_wording(words):  # the ends of a scale
            return
        if verdict == "doubtful":
            self.notices.add(
                f"{cells.place(cells.first(is_word))} is not a number, so the whole column is "
                "read as text. If it means no answer, list it in `missing`."
            )

    def _as_words(self, cells: Cells, kind: ColumnType | None) -> pd.Series:
        texts = merge_spellings(cells, self.notices)
        words = pd.Series(cells.spread(texts, np.nan, object), cells.rows).infer_objects()
        return words.astype("category") if kind == "category" else words

    def _as_categories(self, cells: Cells, categories: list[Any]) -> pd.Categorical:
        cells = cells.without(MISSING - {as_text(category) for category in categories})
        positions = match_categories(cells, categories, self.notices)
        marks_missing = np.array([text in MISSING_AMONG_NUMBERS for text in cells.texts], bool)
        unknown = (positions < 0) & ~marks_missing
        if (positions < 0).any():
            problem = (
                f"{cells.place(cells.first(unknown if unknown.any() else positions < 0))} is not "
                f"one of its categories ({quote_all(categories)})"
            )
            if unknown.any() and not isinstance(self.options.types.get(cells.name, ""), list):
                raise ValueError(f"{problem}. Declare it in the file, or list it in `missing`.")
            self.notices.add(
                f"{problem}; such cells are read as missing.",
                topic=("unknown category", cells.name),
                n_cells=int(cells.counts[positions < 0].sum()),
            )
        return pd.Categorical.from_codes(cells.spread(positions, -1), pd.Index(categories))

    def _as_numbers(
        self, cells: Cells, plain: Floats | None, readings: Readings | None = None
    ) -> np.ndarray:
        """Convert a column that must be numeric, given whichever readings are at hand."""
        if plain is not None and self._reads_plainly(cells):
            values = plain
        else:
            cells = self._without_blank_marks(cells)
            values = self._choose_reading(cells, readings or parse_both_ways(cells.texts))
        column = cells.spread(values, np.nan)
        is_whole = ((column == column.round()) & (abs(column) < 2**53)).all()
        return column.astype(np.int64) if is_whole else column

    def _reads_plainly(self, cells: Cells) -> bool:
        dotted = next((text for text in cells.texts if "." in text), None)
        return dotted is None or self._mark(cells.name, dotted) == "."

    def _mark(self, name: str, example: str) -> str | None:
        return self.options.decimal or self.source.decimal or self.marks.of(name, example)

    def _without_blank_marks(self, cells: Cells) -> Cells:
        is_mark = np.array([text in MISSING_AMONG_NUMBERS for text in cells.texts], bool)
        if is_mark.any():
            self.notices.add(
                f"{cells.place(cells.first(is_mark))} and its like are read as missing.",
                topic=("blank marks", cells.name),
                n_cells=int(cells.counts[is_mark].sum()),
            )
        return cells.without(MISSING_AMONG_NUMBERS)

    def _choose_reading(self, cells: Cells, readings: Readings) -> Floats:
        if not readings.is_number.all():
            raise _not_a_number(cells, cells.first(~readings.is_number))
        if len(readings.units) > 1:
            raise mixed_units(cells.name, sorted(readings.units))
        for unit in readings.units:
            effect = "5% is read as 0.05" if unit == "%" else f"the sign {unit} is left out"
            self.notices.add(f"In column {cells.name!r}, {effect}.")
        differs = readings.point != readings.comma
        if not differs.any():
            return readings.point
        example = cells.first(differs)
        mark = self._mark(cells.name, cells.texts[example])
        if mark is None:
            raise ValueError(
                f"{cells.place(example)} could be {readings.point[example]:g} or "
                f"{readings.comma[example]:g}. Set `decimal` to '.' or ','."
            )
        values = readings.point if mark == "." else readings.comma
        if np.isnan(values).any():
            raise ValueError(
                f"{cells.place(cells.first(np.isnan(values)))} does not fit the column's "
                f"decimal mark, {mark!r}. Mend the cell, or set `decimal`."
            )
        if mark == "," and not self.options.decimal and self.marks.commas_are_odd():
            self.notices.add(
                f"In column {cells.name!r}, commas are read as decimal marks. "
                "If they separate answers, declare the column as text in `types`."
            )
        return values


def _asks_for_numbers(kind: ColumnType | None) -> bool:
    return kind == "number" or (isinstance(kind, list) and all(isinstance(c, Real) for c in kind))


def _not_a_number(cells: Cells, position: int) -> ValueError:
    return ValueError(
        f"{cells.place(position)} is not a number. Mend the cell, list it in `missing`, "
        "leave the row out with `skip_rows`, or declare the column's type in `types`."
    )
