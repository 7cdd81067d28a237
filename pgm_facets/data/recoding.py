"""Treat a table's columns as their `Traits` say, in a fit and for all later rows alike."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets.data.cells import (
    declared_categories,
    describe_cell,
    factorize,
    map_values,
    write_flags,
    write_numbers,
)
from pgm_facets.data.choices import place_of, rank_of, split_choices
from pgm_facets.data.schema import Traits
from pgm_facets.data.units import without_unit
from pgm_facets.data.values import State, as_number, as_state, match_states

OPTION_STATES = ("no", "yes")


def recode(frame: pd.DataFrame, traits: Mapping[Hashable, Traits]) -> pd.DataFrame:
    """A frame with its options split off, its dummies folded, and its cells resolved."""
    changed = {}
    unasked = {own.unasked: _are_unasked(frame, own.unasked) for own in traits.values()}
    for name, own in traits.items():
        if name in frame.columns:
            column = frame[name]
            recoded = recode_column(column, own)
            if (rows := unasked[own.unasked]) is not None:
                recoded = without_cells(recoded, rows)
            if recoded is not column:
                changed[name] = recoded
        elif own.option is not None and own.option[0] in frame.columns:
            cells = without_codes(frame[own.option[0]], own.missing_codes)
            cells = with_joined_options(cells, own.option[1], own.joins)
            changed[name] = _option_column(cells, *own.option[1:], own.ranking)
        elif own.dummies and all(dummy is None or dummy in frame for dummy, _ in own.dummies):
            changed[name] = _folded(frame, dict(own.dummies), own.missing_codes)
    return with_columns(frame, changed)


def with_columns(frame: pd.DataFrame, columns: Mapping[Hashable, pd.Series]) -> pd.DataFrame:
    """A frame with some columns replaced or added. `frame` stays as it is."""
    if not columns:
        return frame
    added = [name for name in columns if name not in frame.columns]
    parts = dict(frame.items()) | dict(columns)
    result = pd.concat(parts.values(), axis=1, ignore_index=True)
    result.columns = frame.columns.append(pd.Index(added)) if added else frame.columns
    return result


def without_cells(column: pd.Series, is_dropped: NDArray[np.bool_]) -> pd.Series:
    """The column with some cells missing, and without the categories that only those held."""
    if not is_dropped.any():
        return column
    declared = declared_categories(column)
    if declared is None:
        return column.mask(is_dropped)
    emptied = np.setdiff1d(declared.codes[is_dropped], np.append(declared.codes[~is_dropped], -1))
    kept = pd.Series(declared, column.index, name=column.name).mask(is_dropped)
    return kept.cat.remove_categories(declared.categories[emptied])


def without_codes(column: pd.Series, codes: Sequence[State]) -> pd.Series:
    return without_cells(column, holds_codes(column, codes)) if codes else column


def holds_codes(column: pd.Series, codes: Sequence[State]) -> NDArray[np.bool_]:
    """Which cells are one of the `codes`, in any spelling."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return np.isin(column.to_numpy(), [as_number(code) for code in codes])
    positions, values = factorize(column)
    is_code = ~np.isnan([match_states(values, (code,)) for code in codes]).all(axis=0)
    return np.append(is_code, False)[positions]


def holds(column: pd.Series, value: State | None) -> NDArray[np.bool_]:
    """Which cells are `value`, or are missing if it is None."""
    if value is not None:
        return holds_codes(column, [value])
    return column.isna().to_numpy() if column.dtype.kind in "iufbmM" else factorize(column)[0] < 0


def wild_cells(column: pd.Series, traits: Traits) -> NDArray[np.bool_]:
    numbers = np.empty(len(column))
    write_numbers(column, numbers)
    low = -np.inf if traits.wild_below is None else traits.wild_below
    high = np.inf if traits.wild_above is None else traits.wild_above
    return (numbers < low) | (numbers > high)


def with_joined_options(column: pd.Series, separator: str, joins: tuple) -> pd.Series:
    """A column of lists, with the other spellings of their options replaced."""

    def join(cell: object) -> str:
        options = pd.Series(split_choices(str(as_state(cell)), separator), dtype=object)
        return separator.join(map(str, _joined(options, dict(joins))))

    return map_values(column, join) if joins else column


def recode_column(column: pd.Series, traits: Traits) -> pd.Series:
    if traits.option is not None:  # already split off, as by `simulate`
        return column
    if traits.joins:
        column = _joined(column, dict(traits.joins))
    if traits.unit and column.dtype.kind not in "iuf":
        column = map_values(column, partial(_bare_number, unit=traits.unit))
    column = without_codes(column, traits.missing_codes)
    if traits.blank is not None and (factorize(column)[0] < 0).any():
        column = map_values(column, lambda value: value, traits.blank)
    return column


def _bare_number(value: object, unit: str) -> object:
    number = as_number(without_unit(value, unit)) if isinstance(value, str) else np.nan
    return value if np.isnan(number) else number


def _joined(column: pd.Series, joins: dict[State, State]) -> pd.Series:
    values, answers = factorize(column)[1], list(joins.values())
    places = zip(values, match_states(values, tuple(joins)), strict=True)
    found = {value: answers[int(place)] for value, place in places if not np.isnan(place)}
    return map_values(column, lambda value: found.get(value, value)) if found else column


def _are_unasked(frame: pd.DataFrame, signs: tuple) -> NDArray[np.bool_] | None:
    """The rows that show all the `signs` of `Traits.unasked`; None if the frame cannot tell."""
    if not signs or any(name not in frame.columns for name, _ in signs):
        return None
    return np.logical_and.reduce([holds(frame[name], value) for name, value in signs])


def _option_column(cells: pd.Series, separator: str, option: str, ranking: tuple) -> pd.Series:
    if ranking:
        return map_values(
            cells, lambda value: rank_of(option, ranking, str(as_state(value)), separator)
        )
    positions, values = factorize(cells)
    chosen = [int(place_of(option, str(as_state(value)), separator) >= 0) for value in values]
    codes = np.array([*chosen, -1])[positions]
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(OPTION_STATES)), cells.index)


def _folded(frame: pd.DataFrame, levels: dict, codes: Sequence[State]) -> pd.Series:
    """One column from dummies. A row that sets several gets a category that no model has."""
    names = [name for name in levels if name is not None]
    flags = np.empty((len(names), len(frame)))  # [dummy, row]
    for name, out in zip(names, flags, strict=True):
        column = without_codes(frame[name], codes)
        if len(unread := write_flags(column, out)):
            raise ValueError(f"{describe_cell(column, unread[0])}, but a dummy must be 0 or 1.")
    n_set = (flags == 1).sum(axis=0)
    cells = np.array([levels[name] for name in names], dtype=object)[(flags == 1).argmax(axis=0)]
    cells[n_set == 0] = levels[None]
    cells[(n_set == 0) & np.isnan(flags).any(axis=0)] = np.nan
    cells[n_set > 1] = "(several dummies set)"
    return pd.Series(cells, frame.index)
