"""Whether `FacetFinder` finds the facets that are known, and none where there are none."""

from collections.abc import Callable, Hashable, Iterator
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.independent import independent_columns, shuffled_apart, skewed_and_padded
from benchmarks.measure import isolated, timed
from benchmarks.nmi import soft_nmi
from benchmarks.ours import SEEDS, warm_up
from benchmarks.planted import plant
from benchmarks.published import PAPER_NMI
from benchmarks.selection import Dataset, Selection
from benchmarks.tables import Row, Table, at_least

_MOST_SEEDS = len(SEEDS) - 1
_BETWEEN_SEEDS = "ARI between seeds"
_EVERYDAY = ("College", "attrition", "credit_data", "NMES1988")
_NOISE = {"attrition": {"DailyRate", "HourlyRate", "MonthlyRate"}}
#: For each keyed table: the fewest and the most facets, and the least ARI with the key.
_KEYED = {"election": (2, 2, 1.0), "bfi": (5, 6, 0.78), "spi": (24, 31, 0.90)}
_LABELLED_TWICE = {"stickfigures": 0.95, "fruit": None}
_PLANTED = ((2000, 18, 3), (1000, 24, 4), (3000, 30, 3))  # rows, columns and facets
_LARGE = ((5_000, 1_000, 100), (1_000_000, 30, 5))
_ALSO_MIXED = ("vote", "credit-g", "nba")  # with the keyed and everyday ones, ten real tables


class Found(NamedTuple):
    cpu: float
    facets: list[tuple[Hashable, ...]]  # their columns
    n_clusters: list[int]
    nmi: list[float]  # of the closest facet, for each labelling

    def homes(self, columns: Any) -> list[int]:
        """A number for each column; an unrelated one shares it with no other."""
        numbers = {column: i for i, facet in enumerate(self.facets) for column in facet}
        return [numbers.get(column, -1 - i) for i, column in enumerate(columns)]


def find(data: pd.DataFrame, labels: pd.DataFrame | None = None, seed: int = 0) -> Found:
    from pgm_facets import FacetFinder

    finder, cost = timed(FacetFinder(random_state=seed, show_progress=False).fit, data)
    model, answers = finder.model_, finder.alternatives_
    posteriors = model.predict_probability(data)
    return Found(
        cost.cpu,
        list(answers.loc[answers["chosen"], "facets"].item()),
        [model.get_cardinality(facet) for facet in model.facets],
        [
            max((soft_nmi(posteriors[y].to_numpy(), classes) for y in model.facets), default=0.0)
            for _, classes in ({} if labels is None else labels).items()
        ],
    )


def _span(values: Any, style: str = "d") -> str:
    low, high = format(min(values), style), format(max(values), style)
    return low if low == high else f"{low}-{high}"


def _row(name: str, runs: list[Found], columns: Any, is_right: Callable | None = None) -> Row:
    pairs = combinations([found.homes(columns) for found in runs], 2)
    return {
        "data": name,
        "facets": _span([len(found.facets) for found in runs]),
        _BETWEEN_SEEDS: fmean(adjusted_rand_score(a, b) for a, b in pairs),
        "CPU s": f"{fmean(found.cpu for found in runs):.1f}",
        "seeds right": is_right and at_least(sum(map(is_right, runs)), _MOST_SEEDS, "d"),
    }


def _keyed(selection: Selection, name: str) -> Row:
    folder = selection.folder / "known"
    key = pd.read_csv(folder / f"{name}.groups.csv", index_col="column")["group"]
    data = pd.read_csv(folder / f"{name}.csv")[key.index]
    fewest, most, least = _KEYED[name]

    def agreement(found: Found) -> float:
        return adjusted_rand_score(key, found.homes(data))

    runs = [find(data, seed=seed) for seed in SEEDS]
    row = _row(
        name, runs, data, lambda f: fewest <= len(f.facets) <= most and agreement(f) >= least
    )
    return row | {"ARI with the key": _span(list(map(agreement, runs)), ".2f")}


def _labelled_twice(selection: Selection, name: str) -> Row:
    table = pd.read_csv(selection.folder / "known" / f"{name}.csv")
    data, least = table.iloc[:, 2:], _LABELLED_TWICE[name]
    runs = [find(data, table.iloc[:, :2], seed) for seed in SEEDS]
    by_labelling = zip(*(found.nmi for found in runs), strict=True)
    row = _row(name, runs, data, least and (lambda found: min(found.nmi) >= least))
    return row | {"NMI": " and ".join(_span(values, ".2f") for values in by_labelling)}


def _everyday(selection: Selection, name: str) -> Row:
    data = pd.read_csv(selection.folder / "everyday" / f"{name}.csv")

    def is_right(found: Found) -> bool:
        return 2 <= len(found.facets) <= 6 and all(
            map(_NOISE.get(name, set()).isdisjoint, found.facets)
        )

    row = _row(name, [find(data, seed=seed) for seed in SEEDS], data, is_right)
    shuffled = (find(shuffled_apart(data, seed), seed=seed).facets for seed in SEEDS)
    return row | {
        "facets once shuffled": ", ".join({"+".join(f) for fs in shuffled for f in fs}) or "none"
    }


def _with_class(dataset: Dataset) -> Row:
    data, classes = dataset.read()
    runs = [find(data, pd.DataFrame(classes), seed) for seed in SEEDS]
    return _row(str(dataset), runs, data) | {"NMI": fmean(found.nmi[0] for found in runs)}


def _independent(n_rows: int) -> Row:
    runs = [find(independent_columns(n_rows, seed), seed=seed) for seed in SEEDS]
    n_right = sum(not found.facets for found in runs)
    return {
        "data": f"independent, {n_rows:,} x 16",
        "tables right": at_least(n_right, _MOST_SEEDS, "d"),
    }


def _planted(n_rows: int, n_columns: int, n_facets: int) -> Row:
    n_right = 0
    for seed in SEEDS:
        planted = plant(n_rows, n_columns, n_facets, seed)
        found = find(skewed_and_padded(planted.data, seed), seed=seed)
        homes = pd.Series(planted.facet_of)
        truth = {frozenset(homes.index[homes == y]): k for y, k in enumerate(planted.n_states)}
        n_right += dict(zip(map(frozenset, found.facets), found.n_clusters, strict=True)) == truth
    name = f"{n_facets} planted facets, {n_rows:,} x {n_columns + 6}"
    return {"data": name, "tables right": at_least(n_right, _MOST_SEEDS, "d")}


def _large(n_rows: int, n_columns: int, n_facets: int) -> Row:
    planted = plant(n_rows, n_columns, n_facets, 0)
    found = find(planted.data)
    truth = [planted.facet_of[column] for column in planted.data]
    return {
        "data": f"{n_rows:,} x {n_columns:,}",
        "facets found": f"{len(found.facets)} of {n_facets}",
        "grouping ARI": at_least(
            adjusted_rand_score(truth, found.homes(planted.data)), 0.95, ".3f"
        ),
        "CPU s": found.cpu,
    }


def _tables(selection: Selection) -> list[Table]:
    warm_up()
    known = [_keyed(selection, name) for name in selection.pick(_KEYED, ["election"])]
    everyday = [_everyday(selection, name) for name in selection.pick(_EVERYDAY, ["College"])]
    everyday += [_with_class(selection.labelled(name)) for name in selection.pick(_ALSO_MIXED)]
    if len(real := known + everyday) == len(_KEYED) + len(_EVERYDAY) + len(_ALSO_MIXED):
        mean = at_least(fmean(row[_BETWEEN_SEEDS] for row in real), 0.85, ".3f")
        everyday.append({"data": "mean, with the keyed tables", _BETWEEN_SEEDS: mean})
    known += [_labelled_twice(selection, x) for x in selection.pick(_LABELLED_TWICE, ["fruit"])]
    made = [_independent(n) for n in (300, 3_000, 30_000) if selection.pick(["independent"])]
    made += [_planted(*shape) for shape in _PLANTED if selection.pick(["planted"])]
    large = [_large(*shape) for shape in _LARGE if selection.pick(["planted"])]
    names = selection.pick(PAPER_NMI, ["wine", "iris"])
    classed = [_with_class(selection.labelled(name)) for name in names]
    if len(classed) == len(PAPER_NMI):
        mean = at_least(float(np.mean([row["NMI"] for row in classed])), 0.58, ".3f")
        classed.append({"data": "mean", "NMI": mean})
    return [
        Table("FacetFinder on known facets", known, "Defaults and five seeds, here and below."),
        Table("FacetFinder on everyday tables", everyday, "Right is 2 to 6 facets, none of noise."),
        Table(
            "FacetFinder on made tables",
            made,
            "Right is no facet, or the planted columns and numbers of clusters exactly. Planted "
            "tables have their continuous columns exponentiated, and six unrelated ones added.",
        ),
        Table("FacetFinder on the tables of Poon et al. (2013)", classed),
        Table("FacetFinder on large planted trees", large, "Seed 0."),
    ]


def run(selection: Selection) -> Iterator[Table]:
    yield from isolated(_tables, selection)
