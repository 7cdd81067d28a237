"""What becomes of the columns that are made from others, and what the user is told of them."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from pgm_facets.data.column_types import TO_MODEL
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import abridge, name_columns, quote, warn
from pgm_facets.data.names import may_be_weights
from pgm_facets.data.redundancy import Finding, find_redundant
from pgm_facets.data.reshaping import RANKS_PULL_APART
from pgm_facets.data.rows import NOT_INDEPENDENT
from pgm_facets.data.schema import Schema
from pgm_facets.data.treatments import TO_WEIGH, average_one

_CAVEATS = {
    "unit": f"A key may be an ID. {NOT_INDEPENDENT}",
    "share": "The other shares still pull against each other, which can pass for a facet.",
}


def without_redundant(table: Table, wanted: Collection[Hashable], *, as_survey: bool) -> Table:
    """Name the columns that the others make needless. In a survey, set them aside too."""
    schema = table.schema
    # The options of one question stay together, and so do dummies that were asked for.
    kept = {
        name
        for name in schema.columns
        if schema.source_of(name) != name
        or not set(wanted).isdisjoint((name, *schema.sources_of([name])))
    }
    found = find_redundant(
        schema, table.cells, np.flatnonzero(table.weights), kept if as_survey else ()
    )
    for name, finding in found.items():
        if finding.kind == "rank" and name not in kept:
            warn(
                f"Each row ranks the {name_columns([*finding.others, name])}. {RANKS_PULL_APART} "
                "Drop them if that is not wanted."
            )
    found = {name: finding for name, finding in found.items() if finding.kind != "rank"}
    # FacetFinder lets a copy follow its original, where it does no harm and can still be imputed.
    aside = {name: own for name, own in found.items() if as_survey and own.kind != "copy"}
    left = {name: own for name, own in found.items() if name not in aside}
    cure = "They count twice and may form a facet; drop them if that is not wanted."
    _say(
        table, left, "kept", "Each follows its original, and makes no facet." if as_survey else cure
    )
    _say(table, aside, "set aside", TO_MODEL)
    notes = {name: f"{schema.notes[name]}; {finding}" for name, finding in left.items()}
    schema = replace(schema, notes=schema.notes | notes)
    cells = table.cells[[name not in aside for name in schema.columns]] if aside else table.cells
    return replace(table, schema=_without(schema, aside), cells=cells)


def _say(table: Table, found: dict[Hashable, Finding], fate: str, cure: str) -> None:
    by_caveat = defaultdict(list)
    for name, finding in found.items():
        caveat = _CAVEATS.get(finding.kind, "")
        if _may_weigh(table, name, finding):
            caveat = f"It may be a survey weight. {TO_WEIGH}"
        by_caveat[caveat].append(f"{quote(name)} ({finding})")
    for caveat, findings in by_caveat.items():
        warn(f"Redundant columns are {fate}: {abridge(findings, '; ')}. {cure} {caveat}".strip())


def _may_weigh(table: Table, name: Hashable, finding: Finding) -> bool:
    """Whether a column is positive, is made from categories, and is named or scaled as a weight."""
    states, cells = table.schema.states, table.cells[table.schema.columns.index(name)]
    if name in states or any(other not in states for other in finding.others):
        return False
    return bool(np.nanmin(cells) > 0) and (may_be_weights(name) or average_one(pd.Series(cells)))


def _without(schema: Schema, found: dict[Hashable, Finding]) -> Schema:
    notes = dict(schema.notes)
    for name, finding in found.items():
        sources = schema.sources_of([name])
        if name not in sources:  # it was folded from dummies, and never in the user's table
            del notes[name]
        notes |= dict.fromkeys(sources, f"set aside: {finding}")

    def rest(by_column: dict) -> dict:
        return {name: value for name, value in by_column.items() if name not in found}

    columns = tuple(name for name in schema.columns if name not in found)
    return Schema(columns, rest(schema.states), notes, rest(schema.labels), rest(schema.traits))
