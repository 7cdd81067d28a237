"""Which columns a model describes, and as what."""

from collections.abc import Hashable
from dataclasses import dataclass, field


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
        A phrase on how a column was treated and why, where that is worth saying. Columns that were
        set aside have a note too, and are not in `columns`.
    """

    columns: tuple[Hashable, ...]
    states: dict[Hashable, tuple] = field(default_factory=dict)
    notes: dict[Hashable, str] = field(default_factory=dict)

    @property
    def continuous(self) -> tuple[Hashable, ...]:
        """The continuous columns, in the table's order."""
        return tuple(column for column in self.columns if column not in self.states)

    @property
    def set_aside(self) -> tuple[Hashable, ...]:
        """The columns of the training table that are not modelled."""
        modelled = set(self.columns)
        return tuple(column for column in self.notes if column not in modelled)
