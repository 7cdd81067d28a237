"""Held-out columns compared across every facet, with what speaks against trusting the figures."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd

from pgm_facets.data.messages import DataWarning, warn
from pgm_facets.display.rows import Rows
from pgm_facets.interpret.comparison import outcomes
from pgm_facets.interpret.outside import read_outside
from pgm_facets.models.tree import LatentTree


class Comparison(NamedTuple):
    tables: list[pd.DataFrame]  # of `outcomes`, one for each column that could be compared
    cautions: list[str]


class Remembered(list):
    """Columns to compare that keep their results, for several outputs on one model and table."""

    def __init__(self, columns: Iterable[Hashable]) -> None:
        super().__init__(columns)
        self.by_facet: dict[Hashable, Comparison] = {}


def compare_facets(
    model: LatentTree, rows: Rows, facets: Sequence[Hashable], columns: Iterable[Hashable]
) -> dict[Hashable, Comparison]:
    """A column that no facet could use is an error. One that some facet cannot is a caution."""
    found = columns.by_facet if isinstance(columns, Remembered) else {}
    columns = [columns] if isinstance(columns, str) else list(columns)
    if not columns:
        return {}
    with _collected([]):  # each facet repeats these warnings
        outside = read_outside(model, rows.frame[rows.weights > 0], columns, ())
    names = [column.name for column in outside]
    # The mean of two codes says less than the share of one.
    coded = [name for name in names if rows.frame[name].nunique() == 2]
    for facet in [facet for facet in facets if facet not in found]:
        cautions: list[str] = []
        with _collected(cautions):
            tables = _each_that_works(
                lambda some, facet=facet: outcomes(
                    model, rows.frame, facet, some, categorical=coded, **rows.weighting
                ),
                names,
            )
        found[facet] = Comparison(tables, list(dict.fromkeys(cautions)))
    for caution in dict.fromkeys(text for each in found.values() for text in each.cautions):
        warn(caution)
    return {facet: found[facet] for facet in facets}


def _each_that_works(compare: Callable[..., pd.DataFrame], names: list) -> list[pd.DataFrame]:
    try:
        table = compare(names)
    except ValueError as error:
        if len(names) > 1:
            return [table for name in names for table in _each_that_works(compare, [name])]
        warn(str(error))
        return []
    return [part for _, part in table.groupby(pd.factorize(table["column"])[0])]


@contextmanager
def _collected(messages: list[str]) -> Iterator[None]:
    """Hold back warnings, and add the text of each `DataWarning` to `messages`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    messages += [str(each.message) for each in caught if issubclass(each.category, DataWarning)]
