"""Fill the missing cells of a table from the posterior."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.cells import factorize
from pgm_facets.data.frames import frame_for
from pgm_facets.data.values import match_states
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import condition
from pgm_facets.factors.tabular import table_of
from pgm_facets.inference.prediction import posteriors
from pgm_facets.models.tree import LatentTree


def impute(model: LatentTree, data: Any) -> pd.DataFrame:
    table, by_latent = posteriors(model, data)
    cells = dict(zip(table.schema.columns, table.cells, strict=True))
    frame = frame_for(data, table.schema).copy()

    filled: dict[Hashable, pd.Series] = {}
    for pouch in model.pouches:
        values = np.column_stack([cells[column] for column in pouch])
        missing = np.isnan(values)
        _fill_means(values, model.get_cpds(pouch), by_latent[model._parent(pouch)])
        for i in np.flatnonzero(missing.any(axis=0)):
            column, rows = pouch.variables[i], missing[:, i]
            values[rows, i] = values[rows, i].clip(*table.schema.traits_of(column).bounds)
            filled[column] = _with_numbers(frame[column], values[:, i])
    for column, states in table.schema.states.items():
        if np.isnan(cells[column]).any():
            shares = by_latent[model._parent(column)] @ table_of(model.get_cpds(column))
            filled[column] = _with_states(frame[column], states, shares.argmax(axis=1))
    for column, series in filled.items():
        frame[column] = series.array
    return frame


def _fill_means(values: Floats, cpd: ConditionalGaussianCPD, posterior: Floats) -> None:
    """Replace each NaN in `values[n_rows, p]` by its mean under the `posterior[n_rows, k]`."""
    for hidden, rows in _missing_patterns(np.isnan(values)):
        means, _ = condition(cpd.means, cpd.covariances, ~hidden, values[np.ix_(rows, ~hidden)])
        values[np.ix_(rows, hidden)] = np.einsum("nk,knh->nh", posterior[rows], means)


def _missing_patterns(missing: NDArray[np.bool_]) -> Iterator[tuple[NDArray[np.bool_], Ints]]:
    """Each set of columns that some rows lack, with those rows."""
    incomplete = np.flatnonzero(missing.any(axis=1))
    packed = pd.DataFrame(np.packbits(missing[incomplete], axis=1))
    for members in packed.groupby(list(packed.columns)).indices.values():
        yield missing[incomplete[members[0]]], incomplete[members]


def _with_numbers(column: pd.Series, values: Floats) -> pd.Series:
    """A column of floats keeps its dtype; any other cannot hold a mean, and becomes float."""
    return pd.Series(values, dtype=column.dtype if column.dtype.kind == "f" else float)


def _with_states(column: pd.Series, states: tuple, modes: Ints) -> pd.Series:
    """Fill the empty cells, spelling each state as the column does. New categories stay."""
    codes, values = factorize(column)
    spellings = np.array(states, dtype=object)
    for value, position in reversed(list(zip(values, match_states(values, states), strict=True))):
        if not np.isnan(position):
            spellings[int(position)] = value
    empty = codes < 0
    cells = column.to_numpy(dtype=object, copy=True)
    cells[empty] = spellings[modes[empty]]

    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = dict.fromkeys([*dtype.categories, *pd.unique(cells[empty])])
        dtype = pd.CategoricalDtype(list(categories), dtype.ordered)
    result = pd.Series(cells, dtype=object)
    try:
        typed = result.astype(dtype)
    except (
        TypeError,
        ValueError,
        NotImplementedError,
    ):  # an all-NaN float column, filled with text
        return result.infer_objects()
    return typed if (typed.to_numpy(dtype=object) == cells).all() else result.infer_objects()
