"""From a training table to its schema: set aside, repair, type, and tell the user."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import asdict, replace

import pandas as pd

from pgm_facets._arrays import Ints
from pgm_facets.data import codebook as book
from pgm_facets.data.arguments import Wishes
from pgm_facets.data.cells import holds_numbers, observed_numbers
from pgm_facets.data.column_types import (
    ROW_WEIGHTS,
    TO_MODEL,
    Treatment,
    choose_treatment,
    set_aside,
    treat_as_box,
    treat_as_numbers,
)
from pgm_facets.data.declarations import Declarations
from pgm_facets.data.messages import abridge, name_columns, quote_all, warn
from pgm_facets.data.names import DESIGN, WEIGHTS, find_records, may_be_weights
from pgm_facets.data.repairs import Repairs
from pgm_facets.data.reshaping import fill_tick_boxes, fold_dummies, split_options
from pgm_facets.data.rows import count_ids, doubt_id
from pgm_facets.data.scales import find_scale, treat_as_ordinal
from pgm_facets.data.schema import CATEGORICAL, CONTINUOUS, Schema, Traits

TO_WEIGH = "To weigh the rows by it, pass it as sample_weight, or to --weights."

_ADVICE = {
    DESIGN: "The design bears on standard errors, not on clusters.",
    WEIGHTS: TO_WEIGH,
}


def learn_schema(
    frame: pd.DataFrame,
    rows: Ints | slice,
    wishes: Wishes,
    declared: Declarations,
    *,
    as_survey: bool,
    is_weighted: bool,
) -> tuple[Schema, pd.DataFrame]:
    """The schema that the `rows` of positive weight suggest, and the frame repaired to suit it."""
    repairs = Repairs(frame, rows, as_survey)
    aside = _find_non_answers(repairs, wishes, declared, is_weighted)
    names = [name for name in frame if name not in aside]
    repairs.remember_codes(declared.missing_codes)
    _repair(repairs, names, wishes, declared)

    treatments, labels = {}, dict(declared.labels)
    for name in frame:
        if name in aside:
            treatments[name] = aside[name]
        elif name in repairs.parts:
            treatments[name] = Treatment(repairs.remarks[name][-1], modelled=False)
            for part in repairs.parts[name]:
                treatments[part] = _treat_part(repairs, part)
                if name in labels and not repairs.traits[part].dummies:
                    labels[part] = labels[name] + part.removeprefix(str(name))
        else:
            treatment = _treat(repairs, name, wishes)
            note = "; ".join([treatment.note, *repairs.remarks[name]])
            treatments[name] = treatment if treatment.advice else treatment._replace(note=note)
    schema = _schema_of(treatments, repairs.traits, labels)
    for message in _warnings(treatments):
        warn(message)
    return schema, repairs.frame


def _find_non_answers(
    repairs: Repairs, wishes: Wishes, declared: Declarations, is_weighted: bool
) -> dict[Hashable, Treatment]:
    """The columns that are left out for their role. Outside a survey, guesses are only named."""
    names = list(repairs.frame.columns)
    aside = {
        name: Treatment("set aside: as the codebook says", modelled=False)
        for name, entry in wishes.entries.items()
        if entry.role in (book.IGNORE, book.WEIGHT)
    }
    if declared.weight in names and wishes.entry(declared.weight).role != book.MODEL:
        unused = set_aside("declared as the rows' weights", TO_WEIGH)
        aside[declared.weight] = ROW_WEIGHTS if is_weighted else aside.get(declared.weight, unused)
    reasons, by_reason = find_records(names, declared.labels), defaultdict(list)
    for name in names:
        if name in aside or name in wishes.wanted:
            continue
        column = repairs.column(name)
        doubt_id(column)
        if name in reasons:
            by_reason[reasons[name]].append(name)
        elif may_be_weights(name) and average_one(column):
            by_reason[WEIGHTS].append(name)
        elif repairs.as_survey and count_ids(column):
            by_reason["looks like an ID"].append(name)
    for reason, found in by_reason.items():
        advice = _ADVICE.get(reason, "")
        if repairs.as_survey:
            aside |= dict.fromkeys(found, set_aside(reason, f"{advice} {TO_MODEL}".strip()))
        else:
            warn(
                f"These seem to be no answers ({reason}): {name_columns(found)}. Unless they are "
                f"dropped, they may form a facet of their own. {advice}".strip()
            )
    return aside


def average_one(column: pd.Series) -> bool:
    """Whether a column holds positive fractions with a mean of 1, as survey weights often do."""
    if not holds_numbers(column) or len(numbers := observed_numbers(column)) < 30:
        return False
    return bool(numbers.min() > 0 and (numbers % 1).any() and abs(numbers.mean() - 1) < 0.01)


def _repair(
    repairs: Repairs, names: list[Hashable], wishes: Wishes, declared: Declarations
) -> None:
    """Do what the codebook says, and what the cells suggest where it says nothing."""
    entries = {name: wishes.entry(name) for name in names}
    repairs.follow(entries)
    unlisted = [name for name in names if not wishes.is_listed(name)]
    untyped = [name for name in unlisted if name not in wishes.orders and not entries[name].type]
    uncoded = [name for name in unlisted if entries[name].missing is None]

    def typed(*kinds: str) -> book.Entries:
        return {name: entry for name, entry in entries.items() if entry.type in kinds}

    repairs.drop_fillers(uncoded)
    unopened = [name for name in names if book.UNOPENED in (entries[name].missing or ())]
    repairs.drop_unopened_forms(uncoded, unopened)
    repairs.drop_units(untyped, typed(CONTINUOUS))
    repairs.doubt_blank_regions(untyped)
    repairs.drop_codes(uncoded)
    repairs.follow_ranges(entries)
    repairs.drop_wild_cells([name for name in unlisted if entries[name].limits is None])
    fill_tick_boxes(repairs, untyped, typed(book.TICK_BOX), declared.labels)
    free = [name for name in untyped if name not in wishes.wanted]
    fold_dummies(repairs, free, typed(book.DUMMY))
    split_options(repairs, untyped, typed(book.CHOICES, book.RANKING))


def _treat(repairs: Repairs, name: Hashable, wishes: Wishes) -> Treatment:
    column, choice, entry = repairs.column(name), wishes.choices[name], wishes.entry(name)
    if name in wishes.orders:
        return treat_as_ordinal(column, wishes.orders[name])
    if (blank := repairs.traits.get(name, Traits()).blank) is not None:
        return treat_as_box(column, blank)
    try:
        if entry.type is not None:
            return _treat_as_told(column, entry, repairs.as_survey)
        treatment = choose_treatment(column, choice)
        if entry.role == book.MODEL and not treatment.modelled:
            is_numeric = holds_numbers(column)
            treatment = (
                treat_as_numbers(column) if is_numeric else choose_treatment(column, "listed")
            )
    except ValueError as error:
        if not entry.row:
            raise
        raise entry.error(str(error)) from None
    return find_scale(column, treatment, choice) if repairs.as_survey else treatment


def _treat_as_told(column: pd.Series, entry: book.Entry, as_survey: bool) -> Treatment:
    if entry.type == CONTINUOUS:
        treatment = treat_as_numbers(column)
        return find_scale(column, treatment, "unlisted") if as_survey else treatment
    if entry.type == book.ORDINAL:
        return treat_as_ordinal(column, entry.order or None, "the codebook")
    treatment = choose_treatment(column, "listed")
    return treatment._replace(note=CATEGORICAL) if treatment.modelled else treatment


def _treat_part(repairs: Repairs, name: Hashable) -> Treatment:
    """Type a column that was split off, or folded."""
    column, traits = repairs.column(name), repairs.traits[name]
    if traits.ranking:
        return find_scale(column.rename(None), treat_as_numbers(column), "auto")
    treatment = choose_treatment(column, "listed")
    return (
        find_scale(column, treatment, "listed")._replace(advice="") if traits.dummies else treatment
    )


def _schema_of(
    treatments: dict[Hashable, Treatment],
    repaired: dict[Hashable, Traits],
    labels: dict[Hashable, str],
) -> Schema:
    columns = tuple(name for name, treatment in treatments.items() if treatment.modelled)
    if not columns:
        raise ValueError(f"No column is left to model. {abridge(_warnings(treatments), ' ')}")
    traits = {name: _merged(treatments[name].traits, repaired.get(name)) for name in columns}
    # A part that is not modelled was never in the user's table.
    parts = {name for name, own in repaired.items() if own.option or own.dummies} - set(columns)
    return Schema(
        columns,
        {name: treatment.states for name, treatment in treatments.items() if treatment.states},
        {name: treatment.note for name, treatment in treatments.items() if name not in parts},
        {name: labels[name] for name in columns if labels.get(name, name) != name},
        {name: own for name, own in traits.items() if own != Traits()},
    )


def _merged(traits: Traits, more: Traits | None) -> Traits:
    if more is None:
        return traits
    usual = asdict(Traits())
    return replace(traits, **{k: value for k, value in asdict(more).items() if value != usual[k]})


def _warnings(treatments: dict[Hashable, Treatment]) -> list[str]:
    """One message for each treatment that needs a warning, however many columns share it."""
    columns = defaultdict(list)
    for name, treatment in treatments.items():
        if treatment.advice:
            columns[treatment.note, treatment.advice].append(name)
    return [
        f"{'Column' if len(names) == 1 else 'Columns'} {quote_all(names)} "
        f"{'is' if len(names) == 1 else 'are'} {note}. {advice}"
        for (note, advice), names in columns.items()
    ]
