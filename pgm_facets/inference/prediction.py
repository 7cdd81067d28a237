"""A tree's clusters, predictions and likelihoods for the rows of a table."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.messages import quote_all, warn
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import check_weight_type
from pgm_facets.factors.tabular import exact_table_of
from pgm_facets.inference import answers
from pgm_facets.inference.batch import Beliefs, Propagator
from pgm_facets.inference.network_batch import NetworkPropagator
from pgm_facets.inference.unanswered import answered_rows, schema_for_short, unanswered_text
from pgm_facets.models.tree import LatentTree


def propagate(
    model: LatentTree, data: Any, sample_weight: Any = None, allow_absent: bool = False
) -> tuple[Table, Beliefs]:
    """Encode the rows, and find the log-likelihood and the posteriors of each."""
    model.check_model()
    schema = schema_for_short(model.schema, data) if allow_absent else model.schema
    table = encode_table(data, schema, sample_weight)
    return table, Propagator(model).run(answers.cells_of(table), len(table.index))


def posteriors(
    model: LatentTree, data: Any, allow_absent: bool = False
) -> tuple[Table, dict[Hashable, Floats]]:
    """The encoded rows, and P(latent | row) as [n_rows, k] for every latent, in node order."""
    return _predictions(model, data, model._all_latents, allow_absent)


def _predictions(
    model: LatentTree, data: Any, names: Sequence[Hashable], allow_absent: bool
) -> tuple[Table, dict[Hashable, Floats]]:
    """Given the other columns: posteriors [row, state], and for a continuous column its means."""
    model.check_model()
    schema = schema_for_short(model.schema, data) if allow_absent else model.schema
    table = answers.encode_without(names, data, schema)
    cells, n_rows = answers.cells_of(table), len(table.index)
    log_likelihood, found = Propagator(model).run(cells, n_rows)
    answers.check_rows_possible(log_likelihood, table.index)
    if columns := [name for name in names if name not in model]:
        propagator = NetworkPropagator.for_cells(model.cpds, cells, columns)
        found |= propagator.predict(cells, n_rows, columns)[1]
    for name in set(names) - found.keys():
        found[name] = found[model._parent(name)] @ exact_table_of(model.get_cpds(name))
    return table, {name: found[name] for name in names}


def row_log_likelihoods(model: LatentTree, data: Any) -> Floats:
    """log p(row) for each row, with missing cells summed out; -inf for an impossible row."""
    return propagate(model, data)[1].log_likelihood


def weighted_log_likelihood(
    model: LatentTree, data: Any, sample_weight: Any, weight_type: str = "count"
) -> tuple[float, float]:
    """The total log-likelihood and the total weight, with the weights as `scaled_weights` has."""
    check_weight_type(weight_type)
    warn_of_latent_columns(model, data)
    total, weight, squares = answers.totals(partial(_scored, model), data, sample_weight)
    scale = weight / squares if weight_type == "survey" and weight else 1.0
    return float(total * scale), float(weight * scale)


def _scored(model: LatentTree, data: Any, sample_weight: Any) -> tuple[Floats, Floats]:
    table, beliefs = propagate(model, data, sample_weight)
    return beliefs.log_likelihood, table.weights


def warn_of_latent_columns(model: LatentTree, data: Any) -> None:
    """A tree's latents are never observed, so a column that is named like one has no effect."""
    given = answers.column_names(data)
    if named := [latent for latent in model._all_latents if latent in given]:
        warn(
            f"The columns {quote_all(named)} are ignored: in a tree, these latents are never "
            "observed. To count their cells as known states, use model.to_hybrid_network()."
        )


def predict(
    model: LatentTree,
    data: Any,
    blank_unanswered: bool = False,
    allow_absent: bool = False,
    variables: Iterable[Hashable] | None = None,
) -> pd.DataFrame:
    names = model.facets if variables is None else answers.asked(model, variables)
    if is_partitioned(data):
        options = {"blank_unanswered": blank_unanswered, "allow_absent": allow_absent}
        return answers.by_partition(predict, model, data, variables=names or None, **options)
    table, found = _predictions(model, data, names, allow_absent)
    labels, unanswered = answers.best_guesses(model, found), {}
    for facet, answered in answered_rows(model, table).items():
        if facet in labels and blank_unanswered:
            labels[facet][~answered] = np.nan
        elif facet in labels:
            unanswered[facet] = int((~answered).sum())
    if text := unanswered_text(unanswered, len(table.index)):
        advice = "The model's predict leaves them missing with blank_unanswered=True."
        warn(f"{text} Their clusters are guesses. {advice}")
    return pd.DataFrame(labels, index=table.index, copy=False)


def predict_probability(
    model: LatentTree,
    data: Any,
    flat: bool = False,
    allow_absent: bool = False,
    variables: Iterable[Hashable] | None = None,
) -> pd.DataFrame:
    names = model.facets if variables is None else answers.asked(model, variables, discrete=True)
    if is_partitioned(data):
        options = {"flat": flat, "allow_absent": allow_absent, "variables": names or None}
        return answers.by_partition(predict_probability, model, data, **options)
    table, found = _predictions(model, data, names, allow_absent)
    return answers.probability_frame(model, found, table.index, flat, "latent")
