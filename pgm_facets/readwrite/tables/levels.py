"""SPSS's levels of measurement: nominal, ordinal and scale.

SPSS calls a variable nominal or scale unless it is told otherwise. Only a file in which some
variable is ordinal shows that its author has set the levels.
"""

from collections.abc import Mapping

import pandas as pd

from pgm_facets.data.column_types import MAX_CATEGORIES, MAX_CODES
from pgm_facets.data.messages import quote_all
from pgm_facets.data.scales import MAX_STEPS
from pgm_facets.data.values import as_state
from pgm_facets.readwrite.tables.source import Notices

_MOST_RANKS = 25  # an ordinal variable with more is better modelled as a measurement

_UNHONOURED = {
    "nominal": "are declared nominal, perhaps only by default, and are kept as numbers. If they "
    "are codes, declare them categories in `types`.",
    "ordinal": "are declared ordinal, but have so many values that they are kept as numbers. To "
    "model each value, list them in `ordinal`.",
    "scale": "are declared scale, but have labels or only a few whole values, and so are modelled "
    "as categories. If they are measurements, declare them numbers in `types`, and leave them out "
    "of `categorical`.",
}


def honour_levels(
    table: pd.DataFrame, levels: Mapping[str, str], names: list[str], notices: Notices
) -> pd.DataFrame:
    """Give the columns in `names` the types that their levels call for, or say why not."""
    were_set = "ordinal" in levels.values()
    doubtful: dict[str, list[str]] = {level: [] for level in _UNHONOURED}
    typed = {}
    for name in names:
        column, level = table[name], levels.get(name)
        is_labelled = isinstance(column.dtype, pd.CategoricalDtype)
        if level not in _UNHONOURED or not (is_labelled or column.dtype.kind == "f"):
            continue
        n_values = column.nunique()
        is_whole = is_labelled or bool((column.dropna() % 1 == 0).all())
        if level == "scale":
            is_coded = is_labelled or (is_whole and n_values <= MAX_CODES)
            if is_coded and n_values > (2 if were_set else MAX_STEPS):
                doubtful[level].append(name)
        elif level == "ordinal":
            if is_labelled or n_values <= _MOST_RANKS:
                typed[name] = _as_categories(column).cat.as_ordered()
            else:
                doubtful[level].append(name)
        elif not is_labelled and is_whole:
            if were_set and n_values <= max(MAX_CODES, min(column.count() / 5, MAX_CATEGORIES)):
                typed[name] = _as_categories(column)
            elif MAX_CODES < n_values <= column.count() / 2:
                doubtful[level].append(name)
    for level, columns in doubtful.items():
        if columns:
            notices.add(f"The columns {quote_all(columns)} {_UNHONOURED[level]}")
    return pd.DataFrame(dict(table.items()) | typed) if typed else table


def _as_categories(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    return column.astype("category").cat.rename_categories(as_state)
