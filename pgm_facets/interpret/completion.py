"""Multiple imputation: completed tables that differ by as much as is unknown about the cells."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgm_facets._arguments import check_count
from pgm_facets._arrays import Floats, Ints
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.frames import frame_for
from pgm_facets.data.schema import Schema
from pgm_facets.data.table import encode_table
from pgm_facets.data.weights import scaled_weights
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.fitting import Fitting
from pgm_facets.engine.runtime import one_blas_thread, seed_sequence
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.factors.gaussian import condition
from pgm_facets.inference.imputation import _missing_patterns, _with_numbers, _with_states
from pgm_facets.inference.leaves import from_moments
from pgm_facets.inference.sampling import _as_recorded
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.design import Design
from pgm_facets.interpret.reopening import reopened
from pgm_facets.models.fit_record import weight_type_of
from pgm_facets.models.tree import LatentTree

_SWEEPS, _TOLERANCE = 200, 1e-3


def imputations(
    model: LatentTree,
    data: Any,
    n_imputations: int = 20,
    *,
    sample_weight: Any = None,
    weight_type: str = SURVEY,
    random_state: Any = 0,
) -> list[pd.DataFrame]:
    """Copies of `data` with the missing cells drawn at random, for pooling by Rubin's rules.

    For each copy the parameters are refitted to a Bayesian bootstrap of the rows, so the copies
    also differ by what is unknown about the model. They keep only the relations that the model
    has: learn it from all the columns that the later analysis uses.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        The rows that the model was learned from. Columns that are not modelled stay as they are.
    n_imputations : int, default=20
    sample_weight : array-like of shape (n_rows,), optional
        For refitting. Every row is filled, once in each copy, whatever its weight.
    weight_type : {"survey", "count"}, default="survey"
        As for `outcomes`.
    random_state : int, numpy random generator or None, default=0

    Returns
    -------
    list of pandas.DataFrame
        Where the model knows that a column is whole or bounded, so are the draws.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> iris.iloc[:10, 0] = None
    >>> copies = interpret.imputations(model, iris, 3)
    >>> [int(copy.isna().sum().sum()) for copy in copies]
    [0, 0, 0]
    """
    check_model(model)
    weight_type = weight_type_of(model, weight_type)
    return complete(model, data, n_imputations, sample_weight, weight_type, None, random_state)


def complete(
    model: LatentTree,
    data: Any,
    n_imputations: int,
    sample_weight: Any,
    weight_type: str,
    design: Design | None,
    random_state: Any,
) -> list[pd.DataFrame]:
    """See `imputations`. Under a `design`, the parameters vary by a bootstrap of whole units."""
    check_count("n_imputations", n_imputations)
    rng = np.random.default_rng(seed_sequence(random_state))
    frame = frame_for(data, model.schema)
    table = encode_table(frame, model.schema, sample_weight)
    weights = scaled_weights(table.weights, weight_type)
    if not np.isnan(table.cells).any():
        return [frame.copy() for _ in range(n_imputations)]
    load_kernels()
    with one_blas_thread():
        tree, dataset = reopened(model, replace(table, weights=weights))
        rows, completed = np.arange(len(frame)), []
        for _ in range(n_imputations):
            drawn = _resampled(weights, weight_type == "survey", design, rng)
            fit = Fitting(tree, dataset.take(rows, drawn))
            fit.run(_SWEEPS, _TOLERANCE)
            cells = _in_own_units(_draw_cells(fit, rng)[:, rows], dataset)
            completed.append(_filled(frame, table.schema, table.cells, cells))
    return completed


def _resampled(
    weights: Floats, is_survey: bool, design: Design | None, rng: np.random.Generator
) -> Floats:
    if design is None:
        return weights * rng.exponential(size=len(weights)) if is_survey else rng.gamma(weights)
    drawn = weights.copy()
    drawn[weights > 0] *= design.resample(rng)
    return drawn


def _draw_cells(fit: Fitting, rng: np.random.Generator) -> Floats:
    """[column, row], complete: each row's latents from the root down, and then its cells."""
    inside, slices = fit.flat.propagate(fit.rows, messages=True).inside, fit.flat.state_slices()
    cells = fit.data.cells.copy()
    states = {None: np.zeros(cells.shape[1], int)}
    for latent, parent, table, leaves in fit.flat.split(fit.flat.parameters):
        with np.errstate(divide="ignore"):  # the links of a cross hold zeros
            states[latent] = _draw(np.log(table)[states[parent]] + inside[slices[latent]].T, rng)
        for leaf, block in leaves.items():
            own = list(leaf.columns)
            if leaf.is_pouch:
                cells[own] = _draw_pouch(cells[own].T, block, states[latent], rng).T
            else:
                missing = np.isnan(cells[own[0]])
                cells[own[0], missing] = _draw(np.log(block)[states[latent][missing]], rng)
    return cells


def _draw(log_odds: Floats, rng: np.random.Generator) -> Ints:
    return (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=1)


def _draw_pouch(values: Floats, block: Floats, states: Ints, rng: np.random.Generator) -> Floats:
    """Fill `values[row, column]`, given each row's state and its other cells."""
    for hidden, rows in _missing_patterns(np.isnan(values)):
        means, covariances = condition(*from_moments(block), ~hidden, values[np.ix_(rows, ~hidden)])
        roots, noise = np.linalg.cholesky(covariances), rng.standard_normal(means.shape[1:])
        centres = means[states[rows], np.arange(len(rows))]
        values[np.ix_(rows, hidden)] = centres + np.einsum("nij,nj->ni", roots[states[rows]], noise)
    return values


def _in_own_units(cells: Floats, data: Dataset) -> dict[Hashable, Floats]:
    coding, p = data.coding, data.coding.n_continuous
    continuous = cells[:p] * coding.spreads[:, None] + coding.origins[:, None]
    return dict(zip(coding.names, (*continuous, *cells[p:]), strict=True))


def _filled(
    frame: pd.DataFrame, schema: Schema, given: Floats, drawn: dict[Hashable, Floats]
) -> pd.DataFrame:
    filled = frame.copy()
    for column, cells in zip(schema.columns, given, strict=True):
        if not (missing := np.isnan(cells)).any():
            continue
        if column in schema.states:
            series = _with_states(frame[column], schema.states[column], drawn[column].astype(int))
        else:
            traits = schema.traits_of(column)
            series = _with_numbers(
                frame[column], np.where(missing, _as_recorded(drawn[column], traits), cells)
            )
            if traits.is_whole and frame[column].dtype.kind in "iu":
                series = series.astype(frame[column].dtype)
        filled[column] = series.array
    return filled
