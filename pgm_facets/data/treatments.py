"""From a training table to its schema: set aside, repair, type, and tell the user."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import asdict, replace

import pandas as pd

from pgm_facets._arrays import Ints
from pgm_facets.data.arguments import Orders
from pgm_facets.data.column_types import (
    Choice,
    Treatment,
    choose_treatment,
    set_aside,
    treat_as_box,
)
from pgm_facets.data.declarations import Declarations
from pgm_facets.data.messages import abridge, quote_all, warn
from pgm_facets.data.repairs import Repairs
from pgm_facets.data.scales import find_scale, treat_as_ordinal
from pgm_facets.data.schema import Schema, Traits

# What Qualtrics and SurveyMonkey record of each response.
_BOOKKEEPING = {
    *("StartDate", "EndDate", "Status", "IPAddress", "Progress", "Duration (in seconds)"),
    *("Finished", "RecordedDate", "ResponseId", "RecipientLastName", "RecipientFirstName"),
    *("RecipientEmail", "ExternalReference", "LocationLatitude", "LocationLongitude"),
    *("DistributionChannel", "UserLanguage", "Duration__in_seconds_"),
    *("Respondent ID", "Collector ID", "Start Date", "End Date", "IP Address", "Email Address"),
    *("First Name", "Last Name", "Custom Data 1"),
}
_RESPONSE_IDS = {"ResponseId", "Collector ID"}


def learn_schema(
    frame: pd.DataFrame,
    rows: Ints | slice,
    choices: dict[Hashable, Choice],
    orders: Orders,
    declared: Declarations,
    *,
    as_survey: bool,
    is_weighted: bool,
) -> tuple[Schema, pd.DataFrame]:
    """The schema that the `rows` of positive weight suggest, and the frame repaired to suit it."""
    choices = choices | {name: "unlisted" for name in declared.continuous if name in choices}
    chosen = {name for name in frame if choices[name] == "listed" or orders.get(name) is not None}
    aside = _bookkeeping(frame, chosen | set(orders)) if as_survey else {}
    if declared.weight in choices:
        advice = "" if is_weighted else "To weigh the rows by it, pass it as sample_weight."
        aside[declared.weight] = set_aside("the rows' weights", advice)

    repairs = Repairs(frame, rows, as_survey)
    open_to_doubt = [name for name in frame if name not in chosen and name not in aside]
    unordered = [name for name in open_to_doubt if name not in orders]
    repairs.remember_codes(declared.missing_codes)
    repairs.drop_units(unordered)
    repairs.doubt_blank_regions(unordered)
    repairs.drop_codes(open_to_doubt)
    repairs.drop_wild_cells(open_to_doubt)
    repairs.fill_tick_boxes(unordered, declared.labels)
    repairs.split_options(unordered)

    treatments, labels = {}, dict(declared.labels)
    for name in frame:
        if name in repairs.options:
            parts = repairs.options[name]
            treatments[name] = Treatment(f"split into {len(parts)} options", modelled=False)
            for part in parts:
                treatments[part] = choose_treatment(repairs.column(part), "listed")
                if name in labels:
                    labels[part] = labels[name] + part.removeprefix(str(name))
        elif name in aside:
            treatments[name] = aside[name]
        else:
            treatment = _treat(repairs, name, choices[name], orders, as_survey)
            note = "; ".join([treatment.note, *repairs.remarks[name]])
            treatments[name] = treatment if treatment.advice else treatment._replace(note=note)
    schema = _schema_of(treatments, repairs.traits, labels)
    for message in _warnings(treatments):
        warn(message)
    return schema, repairs.frame


def _bookkeeping(frame: pd.DataFrame, wanted: set[Hashable]) -> dict[Hashable, Treatment]:
    names = [name for name in frame if name in _BOOKKEEPING and name not in wanted]
    if len(names) < 4 or _RESPONSE_IDS.isdisjoint(frame.columns):
        return {}
    return dict.fromkeys(names, set_aside("the survey tool's records", "To model one, rename it."))


def _treat(
    repairs: Repairs, name: Hashable, choice: Choice, orders: Orders, as_survey: bool
) -> Treatment:
    column = repairs.column(name)
    if name in orders:
        return treat_as_ordinal(column, orders[name])
    if (blank := repairs.traits.get(name, Traits()).blank) is not None:
        return treat_as_box(column, blank)
    treatment = choose_treatment(column, choice)
    return find_scale(column, treatment, choice) if as_survey else treatment


def _schema_of(
    treatments: dict[Hashable, Treatment],
    repaired: dict[Hashable, Traits],
    labels: dict[Hashable, str],
) -> Schema:
    columns = tuple(name for name, treatment in treatments.items() if treatment.modelled)
    if not columns:
        raise ValueError(f"No column is left to model. {abridge(_warnings(treatments), ' ')}")
    traits = {name: _merged(treatments[name].traits, repaired.get(name)) for name in columns}
    return Schema(
        columns,
        {name: treatment.states for name, treatment in treatments.items() if treatment.states},
        {name: treatment.note for name, treatment in treatments.items()},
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
