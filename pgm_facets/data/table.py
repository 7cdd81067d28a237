"""A user's table, typed, checked and encoded once."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats, Ints
from pgm_facets._threads import spread
from pgm_facets.data.arguments import Wishes, read_categorical, read_ordinal
from pgm_facets.data.cells import describe_cell, write_numbers, write_states
from pgm_facets.data.codebook import WEIGHT, Entries, read_entries
from pgm_facets.data.codebook_writer import write_codebook
from pgm_facets.data.declarations import Declarations, without_attrs
from pgm_facets.data.derived import without_redundant
from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import as_frame, as_weights, blank_header_rows, frame_for
from pgm_facets.data.messages import (
    abridge,
    collecting_warnings,
    name_columns,
    quote,
    quote_all,
    warn,
)
from pgm_facets.data.rows import doubt_rows, doubt_size
from pgm_facets.data.schema import Schema
from pgm_facets.data.treatments import learn_schema
from pgm_facets.data.weights import scaled_weights, warn_of_survey_weights

__all__ = ["as_frame", "encode_table", "learn_table"]

MAX_COLUMNS = 10_000
_BLOCK_ROWS = 1_024


def learn_table(
    X: Any,
    categorical: str | Iterable[Hashable] = "auto",
    sample_weight: Any = None,
    *,
    ordinal: Any = (),
    weight_type: str | None = None,
    as_survey: bool = False,
    codebook: pd.DataFrame | None = None,
    wanted: Iterable[Hashable] = (),
) -> Table:
    """Type, check and encode a training table, as docs/tables.md describes.

    Parameters
    ----------
    X : DataFrame (pandas or Polars) or 2-D array-like
    categorical : "auto" or list
        The numeric columns to treat as categorical, by name or, in an array, by position. "auto"
        picks those that hold at most ten distinct whole numbers.
    sample_weight : array-like of shape (n_rows,), optional
        Rows of weight zero are encoded, but have no say in types or categories.
    ordinal : list or dict
        The columns that are ordered. A dict gives each its levels from low to high, or None.
    weight_type : {"count", "survey"}, optional
        See `scaled_weights`. None means counts, with a warning if they do not look it.
    as_survey : bool
        Whether to find ordered columns and the bounds of continuous ones, and to act on what is
        otherwise only named: lists of choices, dummies, missing codes, wild cells, a survey's
        records, and columns that are made from others.
    codebook : DataFrame, optional
        A row for each column, which overrules the guesses.
    wanted : list
        Columns that no guess at their role may set aside.

    Warns
    -----
    DataWarning
        For columns that are set aside, repaired, redundant or doubtful, and for doubtful rows.
    """
    frame = as_frame(X)
    _check_shape(frame)
    declared = Declarations.of(frame)
    frame, n_header_rows, questions = blank_header_rows(without_attrs(frame))
    declared = declared._replace(labels=questions | declared.labels)
    weights_name = getattr(sample_weight, "name", None)
    if as_survey and weights_name in frame.columns and frame[weights_name].equals(sample_weight):
        declared = declared._replace(weight=weights_name)

    by_position = not hasattr(X, "columns")
    choices = read_categorical(categorical, frame, by_position)
    choices |= {name: "unlisted" for name in declared.continuous if name in choices}
    wishes = Wishes.of(choices, read_ordinal(ordinal, frame, by_position), set(wanted))
    training = _Training(
        frame, n_header_rows, declared, wishes, sample_weight, weight_type, as_survey, {}
    )
    return (training if codebook is None else training.following(codebook)).run()


class _Training(NamedTuple):
    """A training table, and all that is said of it."""

    frame: pd.DataFrame
    n_header_rows: int
    declared: Declarations
    wishes: Wishes
    sample_weight: Any
    weight_type: str | None
    as_survey: bool
    #: The notes of the columns whose rows in a codebook only repeat our guess.
    reasons: dict[Hashable, str]

    def run(self) -> Table:
        weights = as_weights(self.sample_weight, len(self.frame))
        weights[: self.n_header_rows] = 0
        weights = scaled_weights(weights, self.weight_type)
        rows = np.flatnonzero(weights)
        if len(rows) < 2:
            raise ValueError(
                "Found 1 sample (a row of positive weight); clustering needs at least 2."
            )
        schema, frame = learn_schema(
            self.frame,
            slice(None) if len(rows) == len(self.frame) else rows,
            self.wishes,
            self.declared,
            as_survey=self.as_survey,
            is_weighted=self.sample_weight is not None,
        )
        cells, _ = _encode(frame, schema)  # only rows of weight zero can have cells left unread
        if self.weight_type is None:
            warn_of_survey_weights(weights, cells, is_categorical=not schema.continuous)
        table = Table(schema, cells, weights, frame.index)
        table = without_redundant(table, self.wishes.wanted, as_survey=self.as_survey)
        table = replace(
            table, schema=replace(table.schema, notes=table.schema.notes | self.reasons)
        )
        doubt_rows(table)
        if self.as_survey:
            doubt_size(table)
        return table

    def following(self, codebook: pd.DataFrame) -> "_Training":
        """Under a codebook. One that only repeats our guesses changes nothing."""
        entries = read_entries(codebook, self.frame)
        return self._weighed_by(entries)._departing_by(entries)

    def _weighed_by(self, entries: Entries) -> "_Training":
        for name, entry in entries.items():
            if entry.role == WEIGHT and self.sample_weight is None:
                try:
                    below = self.frame[name].iloc[self.n_header_rows :]
                    weights = np.r_[np.zeros(self.n_header_rows), as_weights(below, len(below))]
                except ValueError as error:
                    raise entry.error(str(error)) from None
                declared = self.declared._replace(weight=name)
                return self._replace(sample_weight=weights, declared=declared)
        return self

    def _departing_by(self, entries: Entries) -> "_Training":
        reasons = self._unedited(entries)
        if len(reasons) == len(entries):
            return self
        if not self.as_survey:  # the guesses are FacetFinder's, and EAST makes its own
            if reasons:
                warn(
                    "The unedited rows of the codebook are FacetFinder's guesses, so EAST treats "
                    f"{name_columns(reasons)} as it does without one. To have it follow such a "
                    "row, empty its cell under 'why'."
                )
            entries, reasons = {n: e for n, e in entries.items() if n not in reasons}, {}
        given = {name: entry.label for name, entry in entries.items() if entry.label is not None}
        labels = {name: label for name, label in (self.declared.labels | given).items() if label}
        return self._replace(
            declared=self.declared._replace(labels=labels),
            wishes=self.wishes.with_entries(entries),
            reasons=reasons,
        )

    def _unedited(self, entries: Entries) -> dict[Hashable, str]:
        """The columns whose entries are just what we would write, each with its note."""
        if not any(entry.why for entry in entries.values()):
            return {}
        try:
            with collecting_warnings():
                schema = self._replace(as_survey=True).run().schema
            guesses = read_entries(
                write_codebook(self.frame, schema, self.declared.labels), self.frame
            )
        except (TypeError, ValueError):  # which the codebook may well cure
            return {}
        return {name: schema.notes[name] for name in entries if entries[name] == guesses[name]}


def encode_table(X: Any, schema: Schema, sample_weight: Any = None) -> Table:
    """Encode rows for an existing model.

    Parameters
    ----------
    X : DataFrame (pandas or Polars) or 2-D array-like
        Named columns may come in any order and among others. An array has the columns of the
        training table, in order.
    schema : Schema
    sample_weight : array-like of shape (n_rows,), optional

    Warns
    -----
    DataWarning
        For categories that the schema lacks, which are treated as missing.
    """
    frame = without_attrs(frame_for(X, schema))
    weights = as_weights(sample_weight, len(frame))
    cells, unread = _encode(frame, schema)
    new_categories = []
    for name, rows in unread.items():
        rows = rows[weights[rows] > 0]
        if not len(rows):
            continue
        if name not in schema.states:
            raise ValueError(
                f"{describe_cell(frame[name], rows[0])}, where the model needs a number. "
                "Correct such cells or make them missing."
            )
        values = quote_all(frame[name].iloc[rows].unique())
        new_categories.append(f"{values} in column {quote(name)} ({len(rows):,} of the rows)")
    if new_categories:
        warn(f"New categories are treated as missing: {abridge(new_categories, '; ')}.")
    return Table(schema, cells, weights, frame.index)


def _encode(frame: pd.DataFrame, schema: Schema) -> tuple[Floats, dict[Hashable, Ints]]:
    """The cells, and for each column the rows that could not be read and are NaN."""
    cells = np.empty((len(schema.columns), len(frame)))
    if _is_row_major(frame):
        frame = _transpose_into(cells, frame, schema.columns)
    names, columns = schema.columns, [frame[name] for name in schema.columns]

    def write(j: int) -> Ints:
        if names[j] in schema.states:
            return write_states(columns[j], schema.states[names[j]], cells[j])
        return write_numbers(columns[j], cells[j])

    return cells, dict(zip(names, spread(write, range(len(names)), len(frame)), strict=True))


def _is_row_major(frame: pd.DataFrame) -> bool:
    """Whether the frame views a C-ordered array of floats, which is slow to read by column."""
    is_float_array = set(frame.dtypes) in ({np.dtype("float32")}, {np.dtype("float64")})
    return is_float_array and not frame.iloc[:, 0].to_numpy().flags.contiguous


def _transpose_into(cells: Floats, frame: pd.DataFrame, names: tuple) -> pd.DataFrame:
    """Copy columns to `cells`, in blocks that fit the cache, and view them there."""
    values = frame.to_numpy()
    positions = np.array([frame.columns.get_loc(name) for name in names], dtype=np.intp)
    for start in range(0, len(frame), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        cells[:, block] = values[block, positions].T
    return pd.DataFrame(cells.T, frame.index, frame.columns[positions], copy=False)


def _check_shape(frame: pd.DataFrame) -> None:
    for size, unit, least in zip(frame.shape, ("sample", "feature"), (2, 1), strict=True):
        if size == 0:
            raise ValueError(
                f"The table is empty: found 0 {unit}(s) (shape={frame.shape}) while a minimum of "
                f"{least} is required."
            )
    if frame.shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"The table has {frame.shape[1]:,} columns; the limit is {MAX_COLUMNS:,}. Select "
            "fewer, or transpose the table if its columns are the things to cluster."
        )
    if unnamed := [j for j, name in enumerate(frame.columns) if pd.isna(name) is True]:
        raise ValueError(f"The column at position {unnamed[0]} has no name. Give it one.")
