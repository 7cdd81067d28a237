"""Columns that a facet is related to after it was learned."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.cells import write_numbers, write_states
from pgm_facets.data.choices import blank_of_box
from pgm_facets.data.column_types import MAX_CODES, Treatment, choose_treatment, treat_as_box
from pgm_facets.data.messages import quote, quote_all, warn
from pgm_facets.data.names import is_nominal
from pgm_facets.data.recoding import recode_column
from pgm_facets.data.repairs import Repairs
from pgm_facets.data.scales import find_scale
from pgm_facets.data.schema import Schema, Traits
from pgm_facets.interpret.arguments import listed
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.tree import LatentTree

MAX_CATEGORIES = 100


class Outside(NamedTuple):
    """A column as numbers: itself, or an indicator for each category."""

    name: Hashable
    categories: tuple | None
    values: Floats  # [row, category]; NaN in a row where the cell is missing

    @property
    def is_seen(self) -> np.ndarray:
        return ~np.isnan(self.values[:, 0])

    @property
    def standardised(self) -> Floats:
        """`values` with 0 for a missing cell; a number also has mean 0 and spread 1."""
        seen = self.values[self.is_seen]
        if self.categories is not None or not len(seen):
            return np.nan_to_num(self.values)
        return np.nan_to_num((self.values - seen.mean()) / (seen.std() or 1.0))


def modelled_column(sample: Sample, name: Hashable) -> Outside:
    """One of the model's columns, as the model reads it."""
    cells, states = sample.cells[name], sample.table.schema.states.get(name)
    if states is None:
        return Outside(name, None, cells[:, None])
    return Outside(name, states, _indicators(cells, np.arange(len(states))))


def _indicators(cells: Floats, codes: np.ndarray) -> Floats:
    return np.where(np.isnan(cells)[:, None], np.nan, cells[:, None] == codes)


def read_outside(
    model: LatentTree, frame: pd.DataFrame, columns: Any, categorical: Iterable[Hashable]
) -> list[Outside]:
    """Numbers stay numbers unless they are listed in `categorical`, or known to have no order."""
    names, coded = listed(columns, frame.columns), listed(categorical, frame.columns)
    if not names:
        raise ValueError("columns is empty. Name at least one column of data.")
    if unknown := [name for name in dict.fromkeys(names + coded) if name not in frame.columns]:
        raise ValueError(
            f"data lacks the columns {quote_all(unknown)}. Its columns are "
            f"{quote_all(frame.columns)}."
        )
    schema = model.schema
    coded += [name for name in names if _holds_codes(frame[name], schema)]
    found = [read_column(name, frame[name], name in coded) for name in names]
    numeric = [column.name for column in found if column.categories is None]
    repairs = Repairs(frame, slice(None), as_survey=False)  # which only points them out
    repairs.drop_codes([name for name in names if name not in coded])
    repairs.drop_wild_cells(numeric)
    modelled = {*schema.columns, *schema.sources_of(schema.columns)}
    if clustered := [name for name in names if name in modelled]:
        warn(
            f"The model was itself clustered on {quote_all(clustered)}, so the differences are "
            "partly of its own making and the tests do not hold. Learn the model without such "
            "columns, or describe them with profiles."
        )
    return found


def _holds_codes(column: pd.Series, schema: Schema) -> bool:
    """Whether its numbers are surely codes: the model has them so, or the name is like "race"."""
    name = column.name
    if name in schema.columns:
        return len(schema.states.get(name, ())) > 2 and not schema.traits_of(name).n_levels
    return is_nominal(name) and is_unordered(column)


def is_unordered(column: pd.Series) -> bool:
    """Whether a fit would take it for three or more categories in no order."""
    if not (column.dtype.kind in "iuf" and 2 < column.nunique() <= MAX_CODES):
        return False
    treatment = find_scale(column, choose_treatment(column, "auto"), "auto")
    return treatment.states is not None and not treatment.traits.n_levels


def read_column(name: Hashable, column: pd.Series, is_coded: bool) -> Outside:
    column, treatment = _treated(column, is_coded)
    if not treatment.modelled:
        reason = treatment.note.removeprefix("set aside: ")
        raise ValueError(f"Column {quote(name)} cannot be used ({reason}). Leave it out.")
    cells = np.empty(len(column))
    if treatment.states is None:
        write_numbers(column, cells)
        return Outside(name, None, cells[:, None])
    write_states(column, treatment.states, cells)
    used = np.unique(cells[~np.isnan(cells)])
    if len(used) < 2:
        raise ValueError(f"Column {quote(name)} cannot be used (constant). Leave it out.")
    if len(used) > MAX_CATEGORIES:
        raise ValueError(
            f"Column {quote(name)} has {len(used):,} categories; the limit is {MAX_CATEGORIES}. "
            "Merge the rare ones."
        )
    categories = tuple(treatment.states[int(state)] for state in used)
    return Outside(name, categories, _indicators(cells, used))


def _treated(column: pd.Series, is_coded: bool) -> tuple[pd.Series, Treatment]:
    """A tick box gets its blanks filled, and a scale of answers its order."""
    if (blank := blank_of_box(column)) is not None:
        warn(f"A blank is taken to mean not ticked in column {quote(column.name)}.")
        column = recode_column(column, Traits(blank=blank))
        return column, treat_as_box(column, blank)
    treatment = choose_treatment(column, "listed" if is_coded else "unlisted")
    return column, find_scale(column, treatment, "listed") if treatment.states else treatment
