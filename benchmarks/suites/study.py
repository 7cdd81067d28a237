"""Whether `Analysis` keeps its promises on groups, under real designs and with break-offs.

One facet is planted in three waves whose sizes differ, and the true tree is fitted to each table.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.selection import Selection
from benchmarks.suites.coverage import within
from benchmarks.tables import Row, Table, at_least, at_most
from pgm_facets import Analysis, LatentTreeEM, LatentTreeModel, Pouch

N_TABLES, N_QUICK_TABLES, N_ROWS = 200, 20, 3_000
N_UNITS, N_STRATA = 60, 6
#: [wave, cluster], by the number of clusters.
SIZES = {
    2: np.array([[0.7, 0.3], [0.6, 0.4], [0.45, 0.55]]),
    3: np.array([[0.5, 0.3, 0.2], [0.4, 0.35, 0.25], [0.3, 0.35, 0.35]]),
}
LOYALTY, DRIFT = 0.8, 0.15  # how often an item has its cluster's own answer; and its fall in wave 3
LIKENESS = 10  # of a unit's sizes to its stratum's: the clusters' intraclass correlation is 1/11


class Design(NamedTuple):
    n_clusters: int = 2
    n_items: int = 5
    has_units: bool = False
    has_strata: bool = False  # which differ in their sizes, and are sampled at different rates
    break_off: float = 0.0  # the share that leaves after the first item, and so has no outcome
    is_mixed: bool = False  # with a pouch, and cells missing at random


DESIGNS = {
    "break-offs": Design(n_items=4, break_off=0.3),
    "clustered": Design(has_units=True),
    "stratified, clustered, break-offs": Design(3, 5, True, True, 0.3),
    "stratified, mixed columns": Design(3, 4, has_strata=True, is_mixed=True),
}


def draw(design: Design, rng: np.random.Generator, drift: float = 0.0) -> pd.DataFrame:
    """Cluster c adds c to `score`. The last item drifts."""
    k = design.n_clusters
    unit, wave = np.arange(N_ROWS) % N_UNITS, rng.integers(3, size=N_ROWS)
    stratum = unit % N_STRATA
    sizes = np.tile(SIZES[k], (N_UNITS, 1, 1))  # [unit, wave, cluster]
    weight = np.ones(N_ROWS)
    if design.has_strata:  # weighted, the leanings cancel
        is_odd = np.arange(N_UNITS) % N_STRATA % 2
        sizes += np.where(is_odd, -0.05, 0.15)[:, None, None] * (np.eye(k)[0] - np.eye(k)[-1])
        weight = np.where(stratum % 2, 3.0, 1.0)
    if design.has_units:
        sizes = np.array([[rng.dirichlet(LIKENESS * own) for own in waves] for waves in sizes])
    cluster = (rng.random(N_ROWS)[:, None] > sizes[unit, wave].cumsum(axis=1)).sum(axis=1)
    data = pd.DataFrame({f"q{i}": _answers(cluster, k, rng) for i in range(design.n_items)})
    last = data.columns[-1]
    # In wave 3, the share of the answer 0 falls by `drift`.
    chance = drift / (data[last][wave == 2] == 0).mean()
    data.loc[(wave == 2) & (data[last] == 0) & (rng.random(N_ROWS) < chance), last] = 1
    if design.is_mixed:
        data["x"], data["y"] = (
            cluster + rng.normal(0, 0.7, (2, N_ROWS)) + rng.normal(0, 0.7, N_ROWS)
        )
        data = data.mask(rng.random(data.shape) < 0.1)
    shared = rng.normal(0, 0.5 * design.has_units, N_UNITS)[unit]
    data = data.assign(
        score=rng.normal(cluster + shared), yes=1.0 * (rng.random(N_ROWS) < 0.2 + 0.3 * cluster)
    )
    data.loc[rng.random(N_ROWS) < design.break_off, data.columns[1:]] = np.nan
    return data.assign(
        wave=wave + 1, unit=unit, stratum=stratum, weight=weight, coin=rng.random(N_ROWS) < 0.5
    )


def _answers(cluster: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    return 1.0 * ((cluster + (rng.random(N_ROWS) > LOYALTY) * rng.integers(1, k, N_ROWS)) % k)


def analyse(design: Design, data: pd.DataFrame, seed: int) -> Analysis:
    """With the clusters named 0, 1, ... after the answer that each prefers."""
    leaves: list = [f"q{i}" for i in range(design.n_items)] + [Pouch("x", "y")] * design.is_mixed
    em = LatentTreeEM({"Y": design.n_clusters}, n_starts=4, random_state=seed)
    model = LatentTreeModel([("Y", leaf) for leaf in leaves])
    model.fit(data, em, data["weight"] / data["weight"].mean())
    answers = np.arange(design.n_clusters) @ model.get_cpds("q0").values
    return Analysis(
        model.rename(states={"Y": answers.argsort().argsort().tolist()}),
        data,
        sample_weight="weight",
        strata="stratum" if design.has_strata else None,
        psu="unit" if design.has_units else None,
    )


def trial(design: Design, seed: int) -> dict[str, object]:
    rng, c = np.random.default_rng(seed), np.arange(design.n_clusters)
    analysis = analyse(design, draw(design, rng), seed)
    sizes = analysis.sizes("Y", by="wave").sort_values(["group", "cluster"])
    means = analysis.outcomes("Y", ["score", "yes"]).sort_values(["column", "cluster"])
    truths = SIZES[design.n_clusters].ravel(), np.r_[c, 0.2 + 0.3 * c]
    found = {}
    for name, table, truth in zip(("sizes", "outcomes"), (sizes, means), truths, strict=True):
        found[name] = table["estimate"].to_numpy()
        found[f"{name} covered"] = ((table["low"] <= truth) & (truth <= table["high"])).to_numpy()
    drifted = analyse(design, draw(design, rng, DRIFT), seed).invariance("Y", "wave")
    return found | {
        "no change": analysis.sizes("Y", by="coin")["p_value"].iloc[0] < 0.05,
        "no drift": (analysis.invariance("Y", "wave")["p_value"] < 0.05).mean(),
        "named first": drifted["column"].iloc[0] == f"q{design.n_items - 1}",
    }


def summarize(design: Design, trials: list[dict]) -> Row:
    mean = {name: np.mean([each[name] for each in trials], axis=0) for name in trials[0]}
    means = mean["outcomes"].reshape(2, -1)
    effects = (means[:, -1] - means[:, 0]) / (design.n_clusters - 1) / [1, 0.3]
    size_bias = np.abs(mean["sizes"] / SIZES[design.n_clusters].ravel() - 1).max()
    by_outcome = mean["outcomes covered"].reshape(2, -1).mean(axis=1)
    return {
        "sizes: bias": at_most(size_bias, 0.05, ".1%"),
        "sizes: cover": within(mean["sizes covered"].mean(), 0.92, 0.98),
        "outcomes: bias": at_most(np.abs(effects - 1).max(), 0.05, ".1%"),
        "outcomes: cover": within(max(by_outcome, key=lambda x: abs(x - 0.95)), 0.92, 0.98),
        "no change is flagged": f"{mean['no change']:.1%}",
        "no drift is flagged": within(mean["no drift"], 0.03, 0.08),
        "drift is named first": at_least(mean["named first"], 0.9, ".1%"),
    }


def run(selection: Selection) -> Iterator[Table]:
    if not selection.pick(["planted"], ["planted"]):
        return
    n_tables, rows = N_QUICK_TABLES if selection.quick else N_TABLES, []
    for place, (name, design) in enumerate(DESIGNS.items()):
        seeds = range(place * n_tables, (place + 1) * n_tables)
        with warnings.catch_warnings(action="ignore"):
            rows.append({"sample": name} | summarize(design, [trial(design, s) for s in seeds]))
    yield Table(
        "Groups, designs and break-offs",
        rows,
        f"{n_tables} tables of {N_ROWS:,} rows each, and as many in which one item drifts by "
        f"{100 * DRIFT:.0f} points in one wave. Bias is that of the worst size or effect, as a "
        "share of it. Tests are at the 5% level.",
    )
