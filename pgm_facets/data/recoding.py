"""Treat a table's columns as their `Traits` say, in a fit and for all later rows alike."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets.data.cells import declared_categories, factorize, write_numbers
from pgm_facets.data.choices import is_chosen
from pgm_facets.data.schema import Traits
from pgm_facets.data.units import split_unit
from pgm_facets.data.values import State, as_number, as_state, match_states

OPTION_STATES = ("no", "yes")


def recode(frame: pd.DataFrame, traits: Mapping[Hashable, Traits]) -> pd.DataFrame:
    """A frame with its options split off, its units dropped, and its codes and blanks resolved."""
    changed = {}
    for name, own in traits.items():
        if name in frame.columns:
            column = frame[name]
            if (recoded := recode_column(column, own)) is not column:
                changed[name] = recoded
        elif own.option is not None and own.option[0] in frame.columns:
            source, separator, option = own.option
            cells = without_codes(frame[source], own.missing_codes)
            changed[name] = _option_column(cells, separator, option)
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


def wild_cells(column: pd.Series, traits: Traits) -> NDArray[np.bool_]:
    numbers = np.empty(len(column))
    write_numbers(column, numbers)
    low = -np.inf if traits.wild_below is None else traits.wild_below
    high = np.inf if traits.wild_above is None else traits.wild_above
    return (numbers < low) | (numbers > high)


def without_unit(column: pd.Series, unit: str) -> pd.Series:
    """Numbers in place of the texts that spell one in this `unit`. Other cells stay."""
    if column.dtype.kind in "iuf":
        return column

    def bare(value: object) -> object:
        text, found = split_unit(value) if isinstance(value, str) else (value, "")
        return value if found not in (unit, "") or np.isnan(as_number(text)) else as_number(text)

    positions, values = factorize(column)
    cells = np.array([*map(bare, values), np.nan], dtype=object)[positions]
    return pd.Series(cells, column.index, name=column.name).infer_objects()


def recode_column(column: pd.Series, traits: Traits) -> pd.Series:
    if traits.option is not None:  # already split off, as by `simulate`
        return column
    if traits.unit:
        column = without_unit(column, traits.unit)
    column = without_codes(column, traits.missing_codes)
    if traits.blank is not None:
        positions, values = factorize(column)
        if (positions < 0).any():
            cells = np.array([*values, traits.blank], dtype=object)[positions]
            column = pd.Series(cells, column.index, name=column.name).infer_objects()
    return column


def _option_column(cells: pd.Series, separator: str, option: str) -> pd.Series:
    positions, values = factorize(cells)
    chosen = [int(is_chosen(option, str(as_state(value)), separator)) for value in values]
    codes = np.array([*chosen, -1])[positions]
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(OPTION_STATES)), cells.index)
