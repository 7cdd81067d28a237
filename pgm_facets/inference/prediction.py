"""Clusters, likelihoods and missing cells for the rows of a table."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all, warn
from pgm_facets.data.partitions import add_up, is_partitioned, map_weighted, without_rows
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import check_weight_type
from pgm_facets.factors.tabular import labels_of
from pgm_facets.inference.batch import Beliefs, Propagator
from pgm_facets.inference.unanswered import answered_rows, schema_for_short, unanswered_text
from pgm_facets.models.tree import LatentTree


def propagate(
    model: LatentTree, data: Any, sample_weight: Any = None, allow_absent: bool = False
) -> tuple[Table, Beliefs]:
    """Encode the rows, and find the log-likelihood and the posteriors of each."""
    model.check_model()
    schema = schema_for_short(model.schema, data) if allow_absent else model.schema
    table = encode_table(data, schema, sample_weight)
    cells = dict(zip(table.schema.columns, table.cells, strict=True))
    return table, Propagator(model).run(cells, len(table.index))


def posteriors(
    model: LatentTree, data: Any, allow_absent: bool = False
) -> tuple[Table, dict[Hashable, Floats]]:
    """The encoded rows, and P(latent | row) as [n_rows, k] for every latent, in node order."""
    table, beliefs = propagate(model, data, None, allow_absent)
    impossible = np.flatnonzero(~np.isfinite(beliefs.log_likelihood))
    if len(impossible):
        raise ValueError(
            f"These rows are impossible, since the model gives them probability 0: "
            f"{quote_all(table.index[impossible])}. Correct them, or refit the model with fit."
        )
    return table, beliefs.posteriors


def row_log_likelihoods(model: LatentTree, data: Any) -> Floats:
    """log p(row) for each row, with missing cells summed out; -inf for an impossible row."""
    return propagate(model, data)[1].log_likelihood


def weighted_log_likelihood(
    model: LatentTree, data: Any, sample_weight: Any, weight_type: str = "count"
) -> tuple[float, float]:
    """The total log-likelihood and the total weight, with the weights as `scaled_weights` has."""
    check_weight_type(weight_type)
    if is_partitioned(data):
        _totals(model, without_rows(data), None)  # a bad model or column fails here, not remotely
        total, weight, squares = add_up(map_weighted(partial(_totals, model), data, sample_weight))
    else:
        total, weight, squares = _totals(model, data, sample_weight)
    scale = weight / squares if weight_type == "survey" and weight else 1.0
    return float(total * scale), float(weight * scale)


def _totals(model: LatentTree, data: Any, sample_weight: Any) -> Floats:
    table, beliefs = propagate(model, data, sample_weight)
    counted = table.weights > 0  # an impossible row of weight zero must not give 0 * -inf
    total = table.weights[counted] @ beliefs.log_likelihood[counted]
    return np.array([total, table.weights.sum(), table.weights @ table.weights])


def _by_partition(function: Callable, model: LatentTree, data: Any) -> Any:
    """A lazy Dask DataFrame, which later changes to the model do not affect."""
    apply = partial(function, model.copy())
    return data.map_partitions(apply, meta=apply(without_rows(data)))


def predict(
    model: LatentTree, data: Any, blank_unanswered: bool = False, allow_absent: bool = False
) -> pd.DataFrame:
    if is_partitioned(data):
        options = {"blank_unanswered": blank_unanswered, "allow_absent": allow_absent}
        return _by_partition(partial(predict, **options), model, data)
    table, by_latent = posteriors(model, data, allow_absent)
    states, labels, unanswered = model.states, {}, {}
    for facet, answered in answered_rows(model, table).items():
        codes = by_latent[facet].argmax(axis=1)
        if blank_unanswered:
            codes[~answered] = -1
        else:
            unanswered[facet] = int((~answered).sum())
        labels[facet] = labels_of(codes, states[facet])
    if text := unanswered_text(unanswered, len(table.index)):
        warn(f"{text} Their clusters are guesses; blank_unanswered=True leaves them missing.")
    return pd.DataFrame(labels, index=table.index, copy=False)


def predict_probability(
    model: LatentTree, data: Any, flat: bool = False, allow_absent: bool = False
) -> pd.DataFrame:
    if is_partitioned(data):
        apply = partial(predict_probability, flat=flat, allow_absent=allow_absent)
        return _by_partition(apply, model, data)
    table, by_latent = posteriors(model, data, allow_absent)
    states = model.states
    pairs = [(facet, state) for facet in model.facets for state in states[facet]]
    blocks = [np.empty((0, len(table.index))), *(by_latent[facet].T for facet in model.facets)]
    columns = _flat_columns(pairs) if flat else _nested_columns(pairs)
    return pd.DataFrame(np.concatenate(blocks).T, table.index, columns, copy=False)


def _flat_columns(pairs: list[tuple]) -> pd.Index:
    columns = pd.Index([f"{facet}_{state}" for facet, state in pairs], dtype=str)
    if columns.has_duplicates:
        name = columns[columns.duplicated()][0]
        raise ValueError(f"Two clusters would both be called {name!r}. Change one with rename.")
    return columns


def _nested_columns(pairs: list[tuple]) -> pd.MultiIndex:
    # Levels in order of appearance keep the codes sorted, which pandas needs for quick look-ups.
    frame = pd.DataFrame(pairs, columns=["latent", "state"], dtype=object)
    codes, levels = zip(*(pd.factorize(frame[level]) for level in frame), strict=True)
    return pd.MultiIndex([level.infer_objects() for level in levels], codes, names=list(frame))
