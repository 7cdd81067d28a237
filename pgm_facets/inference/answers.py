"""What predictions for many rows have in common, whether a tree or a network makes them."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all
from pgm_facets.data.partitions import add_up, is_partitioned, map_weighted, without_rows
from pgm_facets.data.schema import Schema, Traits
from pgm_facets.data.table import encode_table
from pgm_facets.factors.pouch import columns_of
from pgm_facets.factors.tabular import labels_of
from pgm_facets.models.directed_model import DirectedModel


def asked(
    model: DirectedModel, variables: Iterable[Hashable], discrete: bool = False
) -> tuple[Hashable, ...]:
    """The `variables` of a prediction, checked, and with pouches as their columns."""
    names = tuple(dict.fromkeys(c for name in model._listed(variables) for c in columns_of(name)))
    if not names:
        raise ValueError("variables must name at least one variable.")
    for name in names:
        if model._is_continuous(model._node_of(name)) and discrete:
            raise ValueError(
                f"{name!r} is continuous, so it has no states. predict gives its mean, and "
                "HuginPropagation its whole distribution."
            )
    return names


def column_names(data: Any) -> Collection[Hashable]:
    """The names of a table's columns; none for an array."""
    return set(getattr(data, "column_names" if hasattr(data, "to_batches") else "columns", ()))


def only(schema: Schema, columns: Collection[Hashable]) -> Schema:
    """The schema of some of the columns."""
    states = {name: own for name, own in schema.states.items() if name in columns}
    return replace(
        schema, columns=tuple(filter(columns.__contains__, schema.columns)), states=states
    )


def encode_without(names: Collection[Hashable], data: Any, schema: Schema) -> Table:
    """Encode all columns but `names`, which a table with named columns may then lack."""
    rest = only(schema, set(schema.columns).difference(names))
    is_named = hasattr(data, "columns") and not isinstance(data.columns, pd.RangeIndex)
    if is_named or rest.columns == schema.columns:
        return encode_table(data, rest)
    table = encode_table(data, schema)
    return replace(table, schema=rest, cells=table.cells[[c not in names for c in schema.columns]])


def cells_of(table: Table) -> dict[Hashable, Floats]:
    return dict(zip(table.schema.columns, table.cells, strict=True))


def check_rows_possible(log_likelihood: Floats, index: pd.Index) -> None:
    if len(impossible := np.flatnonzero(~np.isfinite(log_likelihood))):
        raise impossible_rows(index[impossible], "refit the model with fit")


def impossible_rows(labels: pd.Index, advice: str) -> ValueError:
    return ValueError(
        f"These rows are impossible, since the model gives them probability 0: "
        f"{quote_all(labels)}. Correct them, or {advice}."
    )


def totals(score: Callable, data: Any, sample_weight: Any) -> Floats:
    """The sums of weighted log-likelihoods, of weights and of their squares, also over Dask.

    `score(frame, sample_weight)` gives each row's log-likelihood and weight.
    """
    if not is_partitioned(data):
        return _totals(score, data, sample_weight)
    _totals(score, without_rows(data), None)  # a bad model or column fails here, not remotely
    return add_up(map_weighted(partial(_totals, score), data, sample_weight))


def _totals(score: Callable, data: Any, sample_weight: Any) -> Floats:
    log_likelihood, weights = score(data, sample_weight)
    counted = weights > 0  # an impossible row of weight zero must not give 0 * -inf
    return np.array([weights[counted] @ log_likelihood[counted], weights.sum(), weights @ weights])


def by_partition(function: Callable, model: DirectedModel, data: Any, **options: Any) -> Any:
    """A lazy Dask DataFrame, which later changes to the model do not affect."""
    apply = partial(function, model.copy(), **options)
    return data.map_partitions(apply, meta=apply(without_rows(data)))


def best_guesses(model: DirectedModel, found: Mapping[Hashable, Floats]) -> dict[Hashable, Any]:
    """From posteriors [row, state] their modes; from means [row], those within known bounds."""
    states = model.states
    return {
        name: labels_of(values.argmax(axis=1), states[name])
        if name in states
        else values.clip(*model._traits.get(name, Traits()).bounds)
        for name, values in found.items()
    }


def probability_frame(
    model: DirectedModel, found: Mapping[Hashable, Floats], index: pd.Index, flat: bool, level: str
) -> pd.DataFrame:
    """Posteriors side by side. `level` names the upper level of the columns, unless `flat`."""
    states = model.states
    pairs = [(name, state) for name in found for state in states[name]]
    blocks = [np.empty((0, len(index))), *(shares.T for shares in found.values())]
    columns = _flat_columns(pairs) if flat else _nested_columns(pairs, level)
    return pd.DataFrame(np.concatenate(blocks).T, index, columns, copy=False)


def _flat_columns(pairs: list[tuple]) -> pd.Index:
    columns = pd.Index([f"{name}_{state}" for name, state in pairs], dtype=str)
    if columns.has_duplicates:
        name = columns[columns.duplicated()][0]
        raise ValueError(f"Two clusters would both be called {name!r}. Change one with rename.")
    return columns


def _nested_columns(pairs: list[tuple], level: str) -> pd.MultiIndex:
    # Levels in order of appearance keep the codes sorted, which pandas needs for quick look-ups.
    frame = pd.DataFrame(pairs, columns=[level, "state"], dtype=object)
    codes, levels = zip(*(pd.factorize(frame[name]) for name in frame), strict=True)
    return pd.MultiIndex([each.infer_objects() for each in levels], codes, names=list(frame))
