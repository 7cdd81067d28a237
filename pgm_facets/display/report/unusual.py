"""The rows that the report names as unusual."""

import numbers
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pgm_facets.interpret.study import Study
from pgm_facets.interpret.surprise import find_unusual_rows

SURPRISING = 3.0
_MOST_SHOWN = 10
#: A wider table has more patterns of missing cells, and each is simulated. This bounds the rows
#: that are examined, times the square of the number of columns.
_MOST_WORK = 300_000_000
_MOST_COLUMNS = 500


class Oddity(NamedTuple):
    number: int  # from 1
    surprise: float
    column: Hashable
    values: tuple[str, str, str] | None  # on request: the row's label, the cell, what was expected


class Unusual(NamedTuple):
    rows: list[Oddity]
    n_surprising: int
    n_by_chance: float
    n_examined: int | None  # if only the least likely rows were


def find_unusual(study: Study, show_values: bool) -> Unusual | None:
    """The most surprising rows; None if the table is too wide to look."""
    n_columns = len(study.table.cells)
    if n_columns > _MOST_COLUMNS:
        return None
    counted = np.flatnonzero(study.table.weights)
    least_likely = np.argsort(study.beliefs.log_likelihood[counted], kind="stable")
    examined = np.sort(counted[least_likely[: _MOST_WORK // n_columns**2]])
    rows = study.anonymous.iloc[examined]
    table, surprises = find_unusual_rows(study.model, rows, None, "count", 0, _MOST_SHOWN)
    found = []
    for number, surprise, column, value, expected in table.itertuples():
        values = str(study.table.index[number - 1]), _text(value, 10), _text(expected, 3)
        if column is not None:
            found.append(Oddity(number, surprise, column, values if show_values else None))
    return Unusual(
        found,
        int((surprises > SURPRISING).sum()),
        len(counted) * ndtr(-SURPRISING),
        len(examined) if len(examined) < len(counted) else None,
    )


def _text(value: object, digits: int) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return (
            f"{float(value):.{digits}g}"
            if abs(float(value)) < 10**digits
            else f"{float(value):.0f}"
        )
    return str(value)
