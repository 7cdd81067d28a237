"""Runs of this package that several suites share.

The package is imported inside the functions, which run in the cases' own processes.
"""

from collections.abc import Callable, Hashable
from functools import cache
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from benchmarks.measure import Cost, isolated, timed
from benchmarks.nmi import soft_nmi
from benchmarks.planted import Planted, plant
from benchmarks.selection import Dataset

if TYPE_CHECKING:
    from pgm_facets import EAST, LatentTreeModel

Result = TypeVar("Result")
SEEDS = (0, 1, 2, 3, 4)


class Search(NamedTuple):
    """What one search found on a data set."""

    cost: Cost
    bic: float
    n_states: tuple[int, ...]  # by facet
    nmi: float | None  # of the facet that is closest to the class
    held_out: float | None
    set_aside: tuple[Hashable, ...]
    made_categorical: tuple[Hashable, ...]  # numeric columns
    structure: frozenset[str]  # the edges


class Recovery(NamedTuple):
    """How much of a planted tree one search found."""

    cost: Cost
    n_facets: int
    grouping_ari: float
    same_tree: bool  # columns, edges between facets and numbers of clusters
    same_pouches: bool
    stopped_early: bool
    prediction: Cost


def warmed(function: Callable[..., Result], *args: Any, **kwargs: Any) -> Result:
    """Like `isolated`, with the kernels on disk first: compiling them would raise the peak."""
    _compile()
    return isolated(function, *args, **kwargs)


@cache
def _compile() -> None:
    isolated(warm_up)


def warm_up() -> Cost:
    """Load every kernel, with a small search on mixed columns with missing cells."""
    data = plant(120, 6, 1).data
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    search = _east(random_state=0)
    return timed(lambda: search.fit(data).model_.predict(data))[1]


@cache
def search(dataset: Dataset, **options: Any) -> Search:
    """One search with seed 0, run once however many suites ask for it."""
    return search_seeds(dataset, (0,), **options)[0]


@cache
def search_often(dataset: Dataset, **options: Any) -> tuple[Search, list[Search]]:
    """The mean of the searches with each of `SEEDS`, and those searches."""
    runs = search_seeds(dataset, SEEDS, **options)
    scores = {
        name: fmean(getattr(run, name) for run in runs)
        for name in ("bic", "nmi", "held_out")
        if getattr(runs[0], name) is not None
    }
    cost = Cost(*(fmean(values) for values in zip(*(run.cost for run in runs), strict=True)))
    return runs[0]._replace(cost=cost, **scores), runs


def search_seeds(dataset: Dataset, seeds: tuple[int, ...], **options: Any) -> list[Search]:
    """One search for each seed. `options` go to EAST."""
    return warmed(run_searches, dataset, seeds, **options)


def run_searches(dataset: Dataset, seeds: tuple[int, ...], **options: Any) -> list[Search]:
    warm_up()
    (data, labels), test = dataset.read(), dataset.read_test()
    searches = []
    for seed in seeds:
        fitted, cost = timed(_east(random_state=seed, **options).fit, data)
        model = fitted.model_
        schema = model.schema
        searches.append(
            Search(
                cost,
                float(model.bic_score(data)),
                tuple(model.get_cardinality(facet) for facet in model.facets),
                None if labels is None else _best_nmi(model, data, labels),
                None if test is None else float(model.log_likelihood(test)),
                tuple(column for column in data if column not in schema.columns),
                tuple(column for column in schema.states if data[column].dtype.kind in "iuf"),
                frozenset(map(str, model.edges)),
            )
        )
    return searches


def recover(n_rows: int, n_columns: int, n_facets: int, **options: Any) -> Recovery:
    """Search a planted table, and compare the result with the truth."""
    warm_up()
    planted = plant(n_rows, n_columns, n_facets)
    fitted, cost = timed(_east(random_state=0, **options).fit, planted.data)
    model = fitted.model_
    groups = _columns_by_facet(model)
    pouches = {frozenset(pouch.variables) for pouch in model.pouches if len(pouch.variables) > 1}
    return Recovery(
        cost,
        len(groups),
        planted.grouping_ari(groups.values()),
        _is_planted_tree(model, planted),
        pouches == set(planted.pouches),
        fitted.stopped_early_ is not None,
        timed(model.predict, planted.data)[1],
    )


def one_latent(data: pd.DataFrame, one_pouch: bool = False) -> "LatentTreeModel":
    """The structure of a plain mixture: full covariance if `one_pouch`, else diagonal."""
    from pgm_facets import LatentTreeModel, Pouch

    continuous = list(data.select_dtypes("number"))
    groups = [continuous] if one_pouch else [[column] for column in continuous]
    leaves = [*map(Pouch, groups), *data.columns.drop(continuous)]
    return LatentTreeModel([("Y", leaf) for leaf in leaves], latents=["Y"])


def _east(**options: Any) -> "EAST":
    from pgm_facets import EAST

    return EAST(show_progress=False, **options)


def _best_nmi(model: "LatentTreeModel", data: pd.DataFrame, labels: pd.Series) -> float:
    posteriors = model.predict_probability(data)
    return max(soft_nmi(posteriors[facet].to_numpy(), labels) or 0 for facet in model.facets)


def _columns_by_facet(model: "LatentTreeModel") -> dict[Hashable, frozenset[Hashable]]:
    facets = set(model.facets)
    return {
        facet: frozenset(
            column
            for leaf in set(model.successors(facet)) - facets
            for column in getattr(leaf, "variables", (leaf,))
        )
        for facet in model.facets
    }


def _is_planted_tree(model: "LatentTreeModel", planted: Planted) -> bool:
    """Facets are known by their columns, and edges have no direction."""
    found = _columns_by_facet(model)
    true = [
        frozenset(column for column, own in planted.facet_of.items() if own == facet)
        for facet in range(len(planted.n_states))
    ]
    found_sizes = {columns: model.get_cardinality(facet) for facet, columns in found.items()}
    found_edges = {frozenset((found[a], found[b])) for a, b in model.edges if b in found}
    true_edges = {frozenset((true[a], true[b])) for a, b in planted.edges}
    return found_sizes == dict(zip(true, planted.n_states, strict=True)) and (
        found_edges == true_edges
    )
