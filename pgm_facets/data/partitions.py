"""Dask DataFrames as pandas partitions. Dask is imported only once one is met."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any

import pandas as pd

_WEIGHT = "__pgm_facets_weight__"
_FAN_IN = 16


def is_partitioned(data: Any) -> bool:
    """Whether `data` is a Dask DataFrame or Series."""
    return hasattr(data, "__dask_graph__") and hasattr(data, "map_partitions")


def without_rows(data: Any) -> pd.DataFrame:
    """A pandas frame with the columns and types of a Dask one."""
    from dask.dataframe.utils import make_meta

    if data.ndim != 2:
        raise TypeError("Expected a Dask DataFrame, got a Series. Convert it with to_frame().")
    return make_meta(data)


def map_weighted(function: Callable, data: Any, sample_weight: Any) -> list:
    """The delayed ``function(frame, sample_weight=weights)`` of each partition.

    `sample_weight` is None, the name of a column, or a Dask Series on the same index.
    """
    if sample_weight is not None:
        data = data.assign(**{_WEIGHT: _as_series(sample_weight, data)})
    return map_delayed(partial(_call_weighted, function), data.to_delayed())


def map_delayed(function: Callable, parts: Sequence) -> list:
    """The delayed ``function(part)`` of each part."""
    from dask import delayed

    return [delayed(function, pure=False)(part) for part in parts]


def add_up(parts: Sequence) -> Any:
    """Compute the sum of delayed values, always in the same order, so that it rounds the same."""
    while len(parts) > 1:
        groups = [list(parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
        parts = map_delayed(partial(reduce, add), groups)
    return parts[0].compute()


def _as_series(sample_weight: Any, data: Any) -> Any:
    if is_partitioned(sample_weight) and sample_weight.ndim == 1:
        return sample_weight
    if not pd.api.types.is_hashable(sample_weight) or is_partitioned(sample_weight):
        raise TypeError(
            "With a Dask DataFrame, sample_weight must be the name of a column or a Dask Series, "
            f"not a {type(sample_weight).__name__}."
        )
    if sample_weight not in data.columns:
        raise ValueError(f"sample_weight names {sample_weight!r}, which is no column of the table.")
    return data[sample_weight]


def _call_weighted(function: Callable, frame: pd.DataFrame) -> Any:
    if _WEIGHT not in frame.columns:
        return function(frame, sample_weight=None)
    frame = frame[frame[_WEIGHT].ne(0).fillna(True)]  # one partition may well have no weight
    return function(frame.drop(columns=_WEIGHT), sample_weight=frame[_WEIGHT])
