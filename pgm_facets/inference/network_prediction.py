"""A network's predictions and likelihoods for the rows of a table."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arrays import Floats
from pgm_facets.data.encoded import Table
from pgm_facets.data.partitions import is_partitioned
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import encode_table
from pgm_facets.factors.pouch import columns_of
from pgm_facets.factors.tabular import labels_of
from pgm_facets.inference import answers
from pgm_facets.inference.network_batch import NetworkPropagator
from pgm_facets.models.network import Network


def schema_in(
    network: Network, data: Any, states: Mapping[Hashable, Sequence], allow_absent: bool = False
) -> Schema:
    """The variables to read from a table: a latent only if the table has it.

    With `allow_absent` that goes for all, unless the table has none: it is then matched by
    position, or refused.
    """
    names = network._in_table_order(network)
    whole = Schema(
        names,
        {name: tuple(own) for name, own in states.items()},
        dict(network.column_notes),
        dict(network.column_labels),
        dict(network._traits),
    )
    given = answers.column_names(data)
    present = {name for name in names if name in given or whole.source_of(name) in given}
    latents = {name for node in network.latents for name in columns_of(node)}
    needed = set() if allow_absent and present else set(names) - latents
    return answers.only(whole, present | needed)


def log_likelihood(network: Network, data: Any, sample_weight: Any) -> float:
    network.check_model()
    return float(answers.totals(partial(_scored, network), data, sample_weight)[0])


def _scored(network: Network, data: Any, sample_weight: Any) -> tuple[Floats, Floats]:
    table = encode_table(data, schema_in(network, data, network.states), sample_weight)
    cells = answers.cells_of(table)
    propagator = NetworkPropagator.for_cells(network.cpds, cells)
    return propagator.predict(cells, len(table.index))[0], table.weights


def predict(network: Network, data: Any, variables: Iterable[Hashable] | None) -> pd.DataFrame:
    names = None if variables is None else answers.asked(network, variables)
    if is_partitioned(data):
        return answers.by_partition(predict, network, data, variables=names)
    table = _encode(network, data, names or ())
    if names is None:
        return _completed(network, table)
    guesses = answers.best_guesses(network, _predictions(network, table, names))
    return pd.DataFrame(guesses, index=table.index, copy=False)


def predict_probability(
    network: Network, data: Any, variables: Iterable[Hashable] | None, flat: bool
) -> pd.DataFrame:
    if variables is None:
        network.check_model()
        read = set(schema_in(network, data, network.states, allow_absent=True).columns)
        if not (variables := [name for name in network.states if name not in read]):
            raise ValueError(
                "The table has a column for every discrete variable: name some in variables=."
            )
    names = answers.asked(network, variables, discrete=True)
    if is_partitioned(data):
        return answers.by_partition(predict_probability, network, data, variables=names, flat=flat)
    table = _encode(network, data, names)
    found = _predictions(network, table, names)
    return answers.probability_frame(network, found, table.index, flat, "variable")


def _encode(network: Network, data: Any, without: Collection[Hashable]) -> Table:
    network.check_model()
    schema = schema_in(network, data, network.states, allow_absent=True)
    return answers.encode_without(without, data, schema)


def _predictions(
    network: Network, table: Table, names: Sequence[Hashable], maximise: bool = False
) -> dict[Hashable, Floats]:
    """Posteriors [row, state] of the discrete `names`, and means [row] of the continuous ones."""
    cells = answers.cells_of(table)
    propagator = NetworkPropagator.for_cells(network.cpds, cells, names)
    columns = [name for name in names if name not in propagator.states]
    log_likelihood, found = propagator.predict(cells, len(table.index), columns, maximise)
    answers.check_rows_possible(log_likelihood, table.index)
    return {name: found[name] for name in names}


def _completed(network: Network, table: Table) -> pd.DataFrame:
    """Every variable, with what the rows lack filled in."""
    cells, states = answers.cells_of(table), network.states
    names = dict.fromkeys([*cells, *network._in_table_order(network)])
    incomplete = [name for name in names if name not in cells or np.isnan(cells[name]).any()]
    found = _predictions(network, table, [n for n in incomplete if n in states], maximise=True)
    if columns := [name for name in incomplete if name not in states]:
        found |= _predictions(network, table, columns)
    guesses = answers.best_guesses(network, found)

    def column(name: Hashable) -> Any:
        if name in states:
            known = name not in guesses
            return labels_of(cells[name].astype(int), states[name]) if known else guesses[name]
        given = cells.get(name, np.nan)
        return np.where(np.isnan(given), guesses.get(name, np.nan), given)

    return pd.DataFrame({name: column(name) for name in names}, index=table.index, copy=False)
