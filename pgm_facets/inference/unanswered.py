"""Rows that have none of a facet's columns, and tables that lack some columns altogether.

Such a row's most probable cluster comes from other facets at best, and is mostly the largest one.
"""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets.data.encoded import Table
from pgm_facets.data.frames import as_frame
from pgm_facets.data.messages import abridge, quote, quote_all
from pgm_facets.data.schema import Schema
from pgm_facets.models.tree import LatentTree


def answered_rows(model: LatentTree, table: Table) -> dict[Hashable, NDArray[np.bool_]]:
    """For each facet, the rows that have one of its columns; any column, if it has none."""
    cells = dict(zip(table.schema.columns, table.cells, strict=True))
    own: dict[Hashable, list[Hashable]] = {facet: [] for facet in model.facets}
    for column in model.schema.columns:
        for facet in model._facets_of(column):
            own[facet].append(column)
    found = {}
    for facet, columns in own.items():
        found[facet] = np.zeros(len(table.index), bool)
        for column in filter(cells.__contains__, columns or cells):
            found[facet] |= ~np.isnan(cells[column])
            if found[facet].all():
                break
    return found


def unanswered_text(counts: Mapping[Hashable, int], n_rows: int) -> str:
    """A sentence on how many rows each facet lacks; empty if none lacks any."""
    parts = [f"{count:,} for {quote(facet)}" for facet, count in counts.items() if count]
    if not parts:
        return ""
    return f"Of {n_rows:,} rows, some have none of a facet's columns: {abridge(parts)}."


def schema_within(schema: Schema, names: Collection[Hashable]) -> Schema:
    """The schema of those columns that a short questionnaire with these `names` has."""
    kept = tuple(
        c for c in schema.columns if c in names or set(schema.sources_of([c])) <= set(names)
    )
    if not kept:
        raise ValueError(
            f"The table has none of the model's columns: {quote_all(schema.columns)}. Check "
            "their spelling."
        )
    states = {column: schema.states[column] for column in kept if column in schema.states}
    return replace(schema, columns=kept, states=states)


def schema_for_short(schema: Schema, data: Any) -> Schema:
    """As `schema_within`. The columns of an array have no names, so it needs them all."""
    if not hasattr(data, "columns") or isinstance(data.columns, pd.RangeIndex):
        return schema
    return schema_within(schema, as_frame(data).columns)
