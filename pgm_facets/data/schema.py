"""Which columns a model describes, and as what."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

CONTINUOUS = "continuous"
CATEGORICAL = "categorical"


@dataclass(frozen=True)
class Traits:
    """What is known of a column beyond its type. Fields hold what JSON can; lists are tuples."""

    #: The first so many categories form a scale, from low to high. Any others stand outside it.
    n_levels: int = 0
    #: Whether that scale is modelled with one slope for each cluster, not by a free table.
    is_ordinal: bool = False
    #: Whether a continuous column holds only whole numbers.
    is_whole: bool = False
    #: The least and the most that a continuous column can be, where it has such a bound.
    lowest: float | None = None
    highest: float | None = None
    #: The spread of a skewed column's crowded part. Its variance floor follows this, not the whole.
    finest_spread: float | None = None
    #: Cells that hold one of these are missing.
    missing_codes: tuple[str | int | float | bool, ...] = ()
    #: Numbers beyond these are taken to be mistyped, and are missing too.
    wild_below: float | None = None
    wild_above: float | None = None
    #: The unit that may follow a number, as in "39.1 mm".
    unit: str = ""
    #: The category that an empty cell stands for, in a tick box.
    blank: str | int | bool | None = None
    #: For one option of a column of several choices: that column, its separator, the option.
    option: tuple[str, str, str] | None = None
    #: If that column is a ranking, all its options. This column then holds its option's rank.
    ranking: tuple[str, ...] = ()
    #: For a column that was folded from dummies: each of them with its category. None stands for
    #: the rows in which no dummy is set.
    dummies: tuple[tuple[Any, str], ...] = ()
    #: Other spellings, each with the answer that it stands for.
    joins: tuple[tuple[str | int | float | bool, str | int | float | bool], ...] = ()
    #: Columns, each with a value or None for a blank. A row that has them all was not asked.
    unasked: tuple[tuple[Any, int | None], ...] = ()
    #: Its place in the `groups` that `FacetFinder` was given.
    group: int | None = None
    #: Whether the clusters share the covariance of the pouch that a continuous column is in.
    is_tied: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that a continuous column can be; infinite where it is free."""
        low, high = self.lowest, self.highest
        return -math.inf if low is None else low, math.inf if high is None else high


@dataclass(frozen=True)
class Schema:
    """The modelled columns of a table and their types.

    Attributes
    ----------
    columns : tuple
        Names of the modelled columns, in the table's order.
    states : dict
        The categories of each categorical column, as plain Python values. Every other column is
        continuous.
    notes : dict
        A phrase on how each column of the training table was treated, also for those that were set
        aside and are not in `columns`. The keys are in the table's order, which is how an unnamed
        array is matched to a model later. Most notes are just "continuous" or "categorical": show
        users `remarks`. A model built by hand has no notes.
    labels : dict
        The question or description of each column that has one.
    traits : dict
        The `Traits` of each column that has any; see `traits_of`.
    """

    columns: tuple[Hashable, ...]
    states: dict[Hashable, tuple] = field(default_factory=dict)
    notes: dict[Hashable, str] = field(default_factory=dict)
    labels: dict[Hashable, str] = field(default_factory=dict)
    traits: dict[Hashable, Traits] = field(default_factory=dict)

    def __setstate__(self, state: dict) -> None:
        self.__dict__.update({"labels": {}, "traits": {}} | state)  # older pickles lack these

    def traits_of(self, column: Hashable) -> Traits:
        return self.traits.get(column, Traits())

    def with_trait(self, name: str, values: Mapping[Hashable, Any]) -> "Schema":
        """A copy in which some columns have a new value of one trait."""
        changed = {c: replace(self.traits_of(c), **{name: value}) for c, value in values.items()}
        return replace(self, traits=self.traits | changed)

    def source_of(self, column: Hashable) -> Hashable:
        """The column of the training table that a modelled one was split from; usually itself."""
        option = self.traits[column].option if column in self.traits else None
        return column if option is None else option[0]

    def sources_of(self, columns: Iterable[Hashable]) -> tuple[Hashable, ...]:
        """The columns of the training table that some modelled ones were split or folded from."""
        sources = []
        for column in columns:
            dummies = self.traits[column].dummies if column in self.traits else ()
            sources += [name for name, _ in dummies if name is not None] or [self.source_of(column)]
        return tuple(dict.fromkeys(sources))

    @property
    def continuous(self) -> tuple[Hashable, ...]:
        """The continuous columns, in the table's order."""
        return tuple(column for column in self.columns if column not in self.states)

    @property
    def set_aside(self) -> tuple[Hashable, ...]:
        """The columns of the training table that are not modelled."""
        modelled = {*self.columns, *self.sources_of(self.columns)}
        return tuple(column for column in self.notes if column not in modelled)

    @property
    def remarks(self) -> dict[Hashable, str]:
        """The notes that say more than a column's type."""
        obvious = (CONTINUOUS, CATEGORICAL)
        return {column: note for column, note in self.notes.items() if note not in obvious}

    @property
    def layout(self) -> tuple[Hashable, ...]:
        """Every column of the training table, in order; `columns` if that table is not known."""
        known = all(column in self.notes for column in self.columns)
        return self.sources_of(self.notes if known else self.columns)
