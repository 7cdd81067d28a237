"""What the arguments `categorical` and `ordinal` say of each column."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pgm_facets.data.column_types import Choice
from pgm_facets.data.messages import quote, quote_all

# The columns that are named as ordered, each with its levels from low to high if these are given.
Orders = dict[Hashable, Sequence | None]


def read_categorical(
    categorical: Any, frame: pd.DataFrame, by_position: bool
) -> dict[Hashable, Choice]:
    if isinstance(categorical, str) and categorical == "auto":
        return dict.fromkeys(frame.columns, "auto")
    expected = "'auto' or a list of column names"
    listed = set(_named("categorical", categorical, expected, frame, by_position))
    return {name: "listed" if name in listed else "unlisted" for name in frame.columns}


def read_ordinal(ordinal: Any, frame: pd.DataFrame, by_position: bool) -> Orders:
    if ordinal is None:
        return {}
    expected = "a list of column names, or a dict of their levels from low to high"
    names = _named("ordinal", ordinal, expected, frame, by_position)
    if not isinstance(ordinal, Mapping):
        return dict.fromkeys(names)
    orders: Orders = {}
    for name, levels in zip(names, ordinal.values(), strict=True):
        if levels is not None and not is_list_like(levels, allow_sets=False):
            raise ValueError(
                f"ordinal must give column {quote(name)} a list of its levels from low to high, "
                f"got {quote(levels)}."
            )
        orders[name] = None if levels is None else list(levels)
    return orders


def _named(
    argument: str, value: Any, expected: str, frame: pd.DataFrame, by_position: bool
) -> list[Hashable]:
    """The column that each entry of an argument stands for."""
    entries = list(value) if is_list_like(value) else None
    if entries is None or any(
        isinstance(entry, bool | np.bool_) or not isinstance(entry, Hashable) for entry in entries
    ):
        raise ValueError(f"{argument} must be {expected}, got {quote(value)}.")
    names = frame.columns.tolist()
    positions = dict(enumerate(names)) if by_position else {}
    listed, known = [positions.get(entry, entry) for entry in entries], set(names)
    if unknown := [name for name in dict.fromkeys(listed) if name not in known]:
        raise ValueError(
            f"{argument} names columns that the table lacks: {quote_all(unknown)}. "
            f"Its columns are {quote_all(names)}."
        )
    return listed
