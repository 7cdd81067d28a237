"""What the caller may say about a file, and the checks on it."""

import difflib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pgm_facets.data.messages import quote_all

KINDS = ("number", "category", "text")

# One of KINDS, or the categories themselves.
ColumnType = str | Sequence[Any]
MissingCodes = str | float | Iterable[str | float]


@dataclass(frozen=True)
class Fitted:
    """How a model reads one of its columns: as this type, with the missing codes of its fit."""

    kind: ColumnType
    missing: Sequence[str | float] = ()


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_table`, which describes them."""

    columns: Sequence[str] | None = None
    ignore: Sequence[str] = ()
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    missing: Mapping[Any, MissingCodes] = field(default_factory=dict)  # key None: every column
    header_row: int | None = None
    skip_rows: Collection[int] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(f"`delimiter` must be one character, not {self.delimiter!r}.")
        if self.header_row is not None and self.header_row < 0:
            raise ValueError("`header_row` counts from 1; 0 means that there is no header.")
        for name, kind in self.types.items():
            if isinstance(kind, str) and kind not in KINDS:
                raise ValueError(
                    f"`types` gives column {name!r} the unknown type {kind!r}; "
                    f"choose from {', '.join(KINDS)}."
                )

    def choose(self, names: Sequence[str]) -> list[str]:
        """Return the wanted columns among a file's `names`, checking every name given."""
        wanted = names if self.columns is None else as_list(self.columns)
        ignored = as_list(self.ignore)
        coded = [name for name in self.missing if name is not None]
        require_columns([*wanted, *ignored, *self.types, *coded], names)
        chosen = [name for name in dict.fromkeys(wanted) if name not in ignored]
        if not chosen:
            raise ValueError("No column is left to read; check `columns` and `ignore`.")
        return chosen

    def missing_codes(self, name: str) -> list[str | float]:
        return as_list(self.missing.get(None, ())) + as_list(self.missing.get(name, ()))


def as_list(one_or_many: Any) -> list[Any]:
    is_many = isinstance(one_or_many, Iterable) and not isinstance(one_or_many, str)
    return list(one_or_many) if is_many else [one_or_many]


def require_columns(wanted: Iterable[Hashable], names: Sequence[str]) -> None:
    """Refuse a name that the file lacks, and suggest the one that may be meant."""
    present = set(names)
    absent = [name for name in dict.fromkeys(wanted) if name not in present]
    if not absent:
        return
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(str(absent[0]).lower(), by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[close[0]]!r}?" if close else f"It has {quote_all(names)}."
    raise ValueError(f"The table has no column {quote_all(absent)}. {hint}")
