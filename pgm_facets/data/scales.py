"""Which columns are ordered answers, and in what order; and the bounds of measurements."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.bands import rank_by_number
from pgm_facets.data.cells import declared_categories, factorize, observed_numbers
from pgm_facets.data.column_types import MAX_CODES, Choice, Treatment, choose_treatment
from pgm_facets.data.messages import quote, quote_all
from pgm_facets.data.names import is_nominal, is_percentage
from pgm_facets.data.schema import CATEGORICAL, Traits
from pgm_facets.data.values import as_number, as_state, match_states, sorted_states
from pgm_facets.data.wordings import is_no_answer, rank_by_wording

MAX_STEPS = MAX_CODES + 1  # a scale from 0 to 10


def treat_as_ordinal(
    column: pd.Series, levels: Sequence | None, by: str = "`ordinal`"
) -> Treatment:
    """Type a column that is named as ordered, perhaps with its `levels` from low to high."""
    treatment = choose_treatment(column, "listed")
    if treatment.states is None:
        return treatment
    if levels is not None:
        return _with_levels(column, treatment.states, levels, by)
    answers = _answers(treatment.states)
    order = _order_of(column, answers)
    if order is None and (declared_categories(column) is not None or _are_numbers(answers)):
        order = answers
    if order is None and len(answers) > 2:
        example = f", as in {{{quote(column.name)}: [...]}}" if by == "`ordinal`" else ""
        raise ValueError(
            f"The order of {quote_all(answers)} in column {quote(column.name)} is not known. Give "
            f"{by} the levels from low to high{example}."
        )
    return _scale(order or answers, treatment.states)


def find_scale(column: pd.Series, treatment: Treatment, choice: Choice) -> Treatment:
    """Improve the treatment of a survey's column by the order or the bounds that it shows."""
    if not treatment.modelled:
        return treatment
    if treatment.states is None:
        numbers = observed_numbers(column)
        if choice == "auto" and _is_short_run(numbers):
            states = sorted_states(map(as_number, factorize(column)[1]))
            return _scale(states, states) if len(states) > 2 else Treatment(CATEGORICAL, states)
        return treatment._replace(traits=_bounds(str(column.name), numbers))
    answers = _answers(treatment.states)
    order = _order_of(column, answers)
    is_numbered = order is not None and rank_by_number([str(answer) for answer in order])
    if is_numbered and is_nominal(column.name) and not _is_declared_ordered(column):
        return treatment  # "1. White", "2. Black"
    if order is None and choice != "listed" and _is_numbered_scale(column, answers):
        order = answers
    if order is not None:
        return _scale(order, treatment.states)
    if (order := _order_of_most(answers)) is not None:
        advice = "If they belong in it, give `ordinal` the levels from low to high."
        return _scale(order, treatment.states)._replace(advice=advice)
    return treatment


def _answers(states: tuple) -> tuple:
    return tuple(s for s in states if not (isinstance(s, str) and is_no_answer(s)))


def _are_numbers(answers: tuple) -> bool:
    return not np.isnan([as_number(answer) for answer in answers]).any()


def _is_declared_ordered(column: pd.Series) -> bool:
    return (declared := declared_categories(column)) is not None and bool(declared.ordered)


def _order_of(column: pd.Series, answers: tuple) -> tuple | None:
    """The answers from low to high, if the column's type or their words tell."""
    if len(answers) < 2:
        return None
    if _is_declared_ordered(column):
        return answers
    if _are_numbers(answers):
        return None
    texts = [str(answer) for answer in answers]
    ranks = rank_by_number(texts) or rank_by_wording(texts)
    return _between_labelled_ends(answers) if ranks is None else _by_rank(answers, ranks)


def _by_rank(answers: tuple, ranks: Sequence) -> tuple:
    return tuple(answers[i] for i in sorted(range(len(answers)), key=ranks.__getitem__))


def _between_labelled_ends(answers: tuple) -> tuple | None:
    """The order of answers like "Left", 2, 3, 4, "Right". Their places or their words tell it."""
    between = tuple(answer for answer in answers if _are_numbers((answer,)))
    ends = tuple(answer for answer in answers if answer not in between)
    if len(ends) != 2 or len(between) < 2 or (np.diff(list(map(as_number, between))) != 1).any():
        return None
    if answers[1:-1] == between:
        return answers
    if (ranks := rank_by_wording(ends)) is None:
        return None
    low, high = _by_rank(ends, ranks)
    return low, *between, high


def _order_of_most(answers: tuple) -> tuple | None:
    """A known scale that all but one or two answers, such as "Other", form in just one way."""
    for n_others in (1, 2):
        if not 2 + 2 * n_others <= len(answers) <= MAX_STEPS or _are_numbers(answers):
            break
        orders = [
            _by_rank(most, ranks)
            for most in combinations(answers, len(answers) - n_others)
            if (ranks := rank_by_wording(list(map(str, most))))
        ]
        if orders:
            return orders[0] if len(orders) == 1 else None
    return None


def _is_numbered_scale(column: pd.Series, answers: tuple) -> bool:
    if len(answers) < 3 or not _are_numbers(answers) or is_nominal(column.name):
        return False
    is_chosen_as_nominal = declared_categories(column) is not None
    return not is_chosen_as_nominal and _are_steps(np.array([as_number(a) for a in answers]))


def _is_short_run(numbers: Floats) -> bool:
    if len(pd.unique(numbers[:200])) > MAX_STEPS:  # the first rows settle it for a measurement
        return False
    values = np.unique(numbers)
    return len(values) <= min(MAX_STEPS, len(numbers) / 4) and _are_steps(values)


def _are_steps(values: Floats) -> bool:
    """Whether sorted values are evenly spaced, up to rounding and to a few that do not occur."""
    steps = np.diff(values)
    if len(values) > MAX_STEPS or steps.min() <= 0 or steps.max() > 2 * MAX_STEPS * steps.min():
        return False
    n_steps = np.rint(steps / steps.min()).sum()
    places = (values - values[0]) / np.ptp(values) * n_steps
    return bool(n_steps < 2 * len(steps) and np.abs(places - np.rint(places)).max() < 0.05)


def _with_levels(column: pd.Series, states: tuple, levels: Sequence, by: str) -> Treatment:
    order = tuple(map(as_state, levels))
    if len(set(order)) < max(len(order), 2):
        raise ValueError(
            f"{by} must give column {quote(column.name)} two or more different levels, "
            f"got {quote_all(order)}."
        )
    places = match_states(states, order)
    others = tuple(state for state, place in zip(states, places, strict=True) if np.isnan(place))
    if len(others) == len(states):
        raise ValueError(
            f"Column {quote(column.name)} holds {quote_all(states)}, and none of the levels that "
            f"{by} gives it: {quote_all(order)}."
        )
    advice = f"If they belong in it, add them to the levels in {by}."
    return _scale(order, order + others)._replace(advice=advice if _answers(others) else "")


def _scale(levels: tuple, states: tuple) -> Treatment:
    """The treatment of `states` of which some are `levels`; the others go last."""
    others = tuple(state for state in states if state not in levels)
    if len(levels) < 2:
        return Treatment(CATEGORICAL, states)
    traits = Traits(n_levels=len(levels), is_ordinal=len(levels) > 2)
    low, high = (f"{x:.4g}" if isinstance(x, float) else quote(x) for x in (levels[0], levels[-1]))
    note = f"ordinal: from {low} to {high}"
    if others:
        note += f", with {quote_all(others)} outside the order"
    return Treatment(
        note if traits.is_ordinal or others else CATEGORICAL, levels + others, traits=traits
    )


def _bounds(name: str, numbers: Floats) -> Traits:
    is_whole = bool((numbers == np.rint(numbers)).all())
    most = numbers.max()
    if numbers.min() < 0 or len(numbers) < 20:
        return Traits(is_whole=is_whole)
    is_percent = most == 100 or (most < 100 and is_percentage(name))
    highest = 1.0 if most <= 1 else 100.0 if is_percent else None
    return Traits(is_whole=is_whole, lowest=0.0, highest=highest)
