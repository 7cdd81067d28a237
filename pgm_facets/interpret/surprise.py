"""The rows that a model expects least, and the cells that make them so."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, logsumexp

from pgm_facets._arrays import Floats
from pgm_facets.data.fallback import SURVEY
from pgm_facets.data.table import encode_table
from pgm_facets.engine.runtime import seed_sequence
from pgm_facets.factors.conditional_gaussian import ConditionalGaussianCPD
from pgm_facets.factors.gaussian import condition
from pgm_facets.factors.tabular import conditional, table_of
from pgm_facets.inference.batch import Propagator
from pgm_facets.inference.imputation import _missing_patterns
from pgm_facets.inference.sampling import simulate
from pgm_facets.interpret.arguments import check_model
from pgm_facets.interpret.sample import Sample
from pgm_facets.models.tree import LatentTree

_FEWEST_DRAWS, _MOST_DRAWS = 256, 8192  # for each pattern of missing cells
_BATCH_CELLS = 1 << 22
_LEAST_SKEW = 0.05  # the formula divides by it


def unusual_rows(
    model: LatentTree,
    data: Any,
    *,
    sample_weight: Any = None,
    weight_type: str = SURVEY,
    random_state: Any = 0,
) -> pd.DataFrame:
    """The rows by falling surprise, each with the cell most at odds with the rest of it.

    A row's likelihood is compared with those of rows drawn from the model that lack the same
    cells, so that neither missing cells nor units move a row up or down the list.

    Parameters
    ----------
    model : LatentTreeModel
    data : DataFrame or 2-D array
        Any rows with the model's columns.
    sample_weight : array-like of shape (n_rows,), optional
        Rows of weight 0 are left out. Other weights make no row more or less unusual.
    weight_type : {"survey", "count"}, default="survey"
    random_state : int, numpy random generator or None, default=0

    Returns
    -------
    pandas.DataFrame
        With the index of `data`, least expected row first, and:

        - ``surprise``: a normal score. If the model is true, about 1 row in 40 is above 2 and 1 in
          700 above 3. It is 0 for an empty row, and infinite for an impossible one.
        - ``column``: the one most to blame; None for an empty row.
        - ``value``: that cell, and ``expected``: its mean or most probable category, given the
          rest of the row.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret
    >>> iris = load_iris(as_frame=True).data
    >>> model = LatentTreeModel([("kind", Pouch(iris.columns))])
    >>> model = model.fit(iris, LatentTreeEM(random_state=0))
    >>> iris.loc[7, "petal width (cm)"] = 2.0  # it was 0.2
    >>> interpret.unusual_rows(model, iris)["column"].head(1).to_dict()
    {7: 'petal width (cm)'}
    """
    check_model(model)
    return find_unusual_rows(model, data, sample_weight, weight_type, random_state, None)[0]


def find_unusual_rows(
    model: LatentTree,
    data: Any,
    sample_weight: Any,
    weight_type: str,
    random_state: Any,
    most: int | None,
) -> tuple[pd.DataFrame, Floats]:
    """The first `most` rows of `unusual_rows`, and the surprise of all. Blame is the slow part."""
    rng = np.random.default_rng(seed_sequence(random_state))
    model = _keeping_wild_cells(model)
    sample = Sample.of(model, data, sample_weight, weight_type)
    propagator = Propagator(model)
    surprise = _surprise(model, propagator, sample, rng)
    rows = np.argsort(-surprise, kind="stable")[:most]
    cells = {column: values[rows] for column, values in sample.cells.items()}
    blamed = _blame(model, propagator, cells, sample.frame.iloc[rows])
    table = pd.DataFrame(blamed, sample.table.index[rows], dtype=object)
    table.insert(0, "surprise", surprise[rows])
    return table, surprise


def _keeping_wild_cells(model: LatentTree) -> LatentTree:
    """Elsewhere a cell that seems mistyped counts as missing. Here it is what is looked for."""
    model = model.copy()
    for column, traits in model._traits.items():
        model._traits[column] = replace(traits, wild_below=None, wild_above=None)
    return model


def _surprise(
    model: LatentTree, propagator: Propagator, sample: Sample, rng: np.random.Generator
) -> Floats:
    """-log p(row) as a normal score, by a gamma with the draws' three moments."""
    names, missing = sample.table.schema.columns, np.isnan(sample.table.cells)
    patterns, pattern_of = np.unique(missing, axis=1, return_inverse=True)  # [column, pattern]
    n_draws = int(np.clip(_BATCH_CELLS // patterns.size, _FEWEST_DRAWS, _MOST_DRAWS))
    draws = encode_table(simulate(model, n_draws, None, False, rng), sample.table.schema).cells
    moments = []
    for batch in np.array_split(patterns, -(-patterns.size * n_draws // _BATCH_CELLS), axis=1):
        cells = np.where(batch[:, :, None], np.nan, draws[:, None]).reshape(len(names), -1)
        beliefs = propagator.run(dict(zip(names, cells, strict=True)), cells.shape[1])
        losses = -beliefs.log_likelihood.reshape(-1, n_draws)
        mean, spread = losses.mean(axis=1), np.maximum(losses.std(axis=1), 1e-6)
        moments.append([mean, spread, np.mean(((losses.T - mean) / spread) ** 3, axis=0)])
    mean, spread, skew = np.hstack(moments)[:, pattern_of.ravel()]
    skew = np.maximum(skew, _LEAST_SKEW)
    z = (-propagator.run(sample.cells, missing.shape[1]).log_likelihood - mean) / spread
    scores = 6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6  # Wilson and Hilferty (1931)
    return np.where(missing.all(axis=0), 0.0, scores)


def _blame(
    model: LatentTree, propagator: Propagator, cells: dict[Hashable, Floats], frame: pd.DataFrame
) -> dict[str, np.ndarray]:
    """Each row's cell that lies furthest in the tail of its distribution given the others."""
    n_rows, schema = len(frame), model.schema
    least = np.full(n_rows, np.inf)
    found = {field: np.full(n_rows, None) for field in ("column", "value", "expected")}
    for column, posterior in _given_the_rest(model, propagator, cells):
        cpd = model.get_cpds(column)
        # Where the rest is impossible by itself, it says nothing, and another cell is to blame.
        posterior = conditional(np.nan_to_num(posterior))
        if column in schema.states:
            log_tail, modes = _judge_categories(posterior @ table_of(cpd), cells[column])
            expected = _objects(schema.states[column])[modes]
        else:
            log_tail, expected = _judge_numbers(cpd, column, posterior, cells)
        is_worst = ~np.isnan(cells[column]) & (log_tail < least)
        least[is_worst] = log_tail[is_worst]
        found["column"][is_worst] = _objects([column])
        found["value"][is_worst] = frame[column].to_numpy(dtype=object)[is_worst]
        found["expected"][is_worst] = expected[is_worst]
    return found


def _given_the_rest(
    model: LatentTree, propagator: Propagator, cells: dict[Hashable, Floats]
) -> Iterator[tuple[Hashable, Floats]]:
    """Each column, with P(its parent | the row's other cells). Few rows go many columns at once."""
    names, n_rows = list(cells), len(next(iter(cells.values())))
    step = max(1, _BATCH_CELLS // (n_rows * len(names)))
    for start in range(0, len(names), step):
        batch = names[start : start + step]
        copies = {name: np.tile(values, (len(batch), 1)) for name, values in cells.items()}
        for copy, name in enumerate(batch):
            copies[name][copy] = np.nan
        beliefs = propagator.run({c: copies[c].ravel() for c in names}, len(batch) * n_rows)
        for copy, name in enumerate(batch):
            posterior = beliefs.posteriors[model.get_cpds(name).variables[1]]
            yield name, posterior[copy * n_rows : (copy + 1) * n_rows]


def _judge_categories(shares: Floats, cells: Floats) -> tuple[Floats, np.ndarray]:
    """log P(a category that is no more probable than the cell's), and the most probable."""
    own = np.take_along_axis(shares, np.nan_to_num(cells).astype(int)[:, None], axis=1)
    with np.errstate(divide="ignore"):
        return np.log(shares.sum(axis=1, where=shares <= own)), shares.argmax(axis=1)


def _judge_numbers(
    cpd: ConditionalGaussianCPD, column: Hashable, posterior: Floats, cells: dict[Hashable, Floats]
) -> tuple[Floats, Floats]:
    """log P(a value further from its state's mean than the cell), and the mean over states."""
    place = cpd.variable.variables.index(column)
    values = np.column_stack([cells[name] for name in cpd.variable])
    hidden = np.isnan(values) | (np.arange(values.shape[1]) == place)
    means, spreads = np.empty_like(posterior), np.empty_like(posterior)
    for pattern, rows in _missing_patterns(hidden):
        given = condition(cpd.means, cpd.covariances, ~pattern, values[np.ix_(rows, ~pattern)])
        at = pattern[:place].sum()
        means[rows], spreads[rows] = given.means[:, :, at].T, given.covariances[:, at, at] ** 0.5
    distances = np.abs(np.nan_to_num(values[:, [place]]) - means) / spreads
    log_tail = logsumexp(log_ndtr(-distances), axis=1, b=2 * posterior)
    return log_tail, (posterior * means).sum(axis=1)


def _objects(values: Any) -> np.ndarray:
    """An array of the values as they are, also if they are tuples."""
    return np.fromiter(values, dtype=object)
