"""How a table is treated, written as a codebook."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pgm_facets.data import codebook as book
from pgm_facets.data.cells import factorize, holds_numbers, observed_numbers
from pgm_facets.data.column_types import ROW_WEIGHTS
from pgm_facets.data.messages import abridge
from pgm_facets.data.schema import CATEGORICAL, CONTINUOUS, Schema, Traits
from pgm_facets.data.values import as_state, sorted_states

_MOST_SHOWN = 25  # values
_PLAIN_REASONS = {
    CONTINUOUS: "continuous: numbers that are no codes",
    CATEGORICAL: "categorical: answers with no known order, or only two",
}


def write_codebook(
    frame: pd.DataFrame, schema: Schema, labels: dict[Hashable, str]
) -> pd.DataFrame:
    """A row for each column of a training table, which says how `schema` treats it."""
    made_from = {source: name for name in schema.columns for source in schema.sources_of([name])}
    rows = []
    for name, column in frame.items():
        note = schema.notes[name]
        row = {"column": str(name), "label": labels.get(name, ""), "values": _values(column)}
        if name in made_from:
            row |= {"role": book.MODEL, **_treatment(schema, name, made_from[name])}
        else:
            row["role"] = book.WEIGHT if note == ROW_WEIGHTS.note else book.IGNORE
        kind, *remarks = note.split("; ")
        kind = _PLAIN_REASONS.get(kind, kind) if not remarks else kind
        if row.get("missing") and " taken as " not in note:
            remarks.append("no cell holds its missing codes, but later ones may")
        rows.append(row | {"why": "; ".join([kind, *remarks])})
    return pd.DataFrame(rows, columns=list(book.FIELDS)).fillna("")


def _treatment(schema: Schema, source: Hashable, name: Hashable) -> dict[str, str]:
    """The cells of a column `source`, which is modelled as the column `name`."""
    traits = schema.traits_of(name)
    missing = [*traits.missing_codes, *([book.UNOPENED] if traits.unasked else [])]
    levels = schema.states.get(name, ())[: traits.n_levels] if source == name else ()
    return {
        "type": _type(schema, name, traits),
        "order": book.write_list(levels),
        "missing": book.write_list(missing),
        "join": book.write_joins(traits.joins),
        "range": _range(traits.wild_below, traits.wild_above),
    }


def _type(schema: Schema, name: Hashable, traits: Traits) -> str:
    if traits.dummies:
        return f"{book.DUMMY} {name}"
    if traits.option is not None:
        return book.RANKING if traits.ranking else book.CHOICES
    if traits.blank is not None:
        return book.TICK_BOX
    if name not in schema.states:
        return CONTINUOUS
    return book.ORDINAL if traits.n_levels else CATEGORICAL


def _range(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"up to {as_state(high)}"
    return f"from {as_state(low)}" if high is None else f"{as_state(low)} to {as_state(high)}"


def _values(column: pd.Series) -> str:
    """What a column holds, ready to be copied into `order`, `missing` or `join`."""
    if holds_numbers(column) and len(numbers := np.unique(observed_numbers(column))) > _MOST_SHOWN:
        return f"{len(numbers):,} numbers from {numbers[0]:.6g} to {numbers[-1]:.6g}"
    states = sorted_states(factorize(column)[1])
    if len(states) <= _MOST_SHOWN:
        return book.write_list(states)
    return abridge((str(state)[:40] for state in states), " | ", most=5)
