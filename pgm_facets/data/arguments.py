"""What the arguments `categorical`, `ordinal` and `codebook` say of each column."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pgm_facets.data.codebook import MODEL, Entries, Entry
from pgm_facets.data.column_types import Choice
from pgm_facets.data.messages import quote, quote_all

# The columns that are named as ordered, each with its levels from low to high if these are given.
Orders = dict[Hashable, Sequence | None]


_NO_ENTRY = Entry()


class Wishes(NamedTuple):
    """All that the user has said of the columns."""

    choices: dict[Hashable, Choice]
    orders: Orders
    entries: Entries
    #: The columns that no guess may set aside.
    wanted: set[Hashable]

    @classmethod
    def of(
        cls, choices: dict[Hashable, Choice], orders: Orders, named: Collection[Hashable]
    ) -> Self:
        listed = (name for name, choice in choices.items() if choice == "listed")
        return cls(choices, orders, {}, {*named, *orders, *listed})

    def with_entries(self, entries: Entries) -> Self:
        """An argument that names a column goes before the type in a codebook."""
        typed = {name for name in entries if self.choices[name] == "listed" or name in self.orders}
        entries = entries | {name: replace(entries[name], type=None) for name in typed}
        modelled = {name for name, entry in entries.items() if entry.role == MODEL or entry.type}
        return self._replace(entries=entries, wanted=self.wanted | modelled)

    def entry(self, name: Hashable) -> Entry:
        return self.entries.get(name, _NO_ENTRY)

    def is_listed(self, name: Hashable) -> bool:
        """Whether the arguments settle a column's categories, so that no value is doubted."""
        return self.choices[name] == "listed" or self.orders.get(name) is not None


def named_columns(groups: Any, start_model: Any) -> list[Hashable]:
    """The columns that `FacetFinder` must model: those of its `groups` and of its start model."""
    lists = list(groups.values()) if isinstance(groups, Mapping) else groups
    # Faulty groups are refused later, and an iterator must not be used up here.
    lists = lists if isinstance(lists, Collection) else []
    names = [name for own in lists if isinstance(own, Collection) for name in own]
    names += [f"x{name}" for name in names if isinstance(name, Integral)]  # in an array
    if start_model is not None:
        names += start_model.schema.columns
    return [name for name in names if isinstance(name, Hashable)]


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
