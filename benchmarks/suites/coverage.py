"""Whether `outcomes`, `predictors` and the intervals of `profiles` keep their promises.

Two facets, A and B, are planted, and the true tree is fitted to each table.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.selection import Selection
from benchmarks.tables import Row, Table, Target, at_most
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch, interpret

N_TABLES, N_QUICK_TABLES, N_ROWS = 250, 20, 1_000
LOYALTY = 0.8  # how often an item has its cluster's own answer


class Design(NamedTuple):
    sizes: tuple[float, ...]  # of the clusters of A
    tie: float  # how often B copies A; else it is drawn alike
    is_weighted: bool = False
    is_mixed: bool = False  # with a pouch, a skewed column behind a shape latent, and missing cells


DESIGNS = {
    "untied": Design((0.6, 0.4), 0.0),
    "tied": Design((0.6, 0.4), 0.6),
    "tied, weighted": Design((0.6, 0.4), 0.6, is_weighted=True),
    "tied, mixed, 3 clusters": Design((0.45, 0.35, 0.2), 0.6, is_mixed=True),
}


def within(share: float, low: float, high: float) -> Target:
    return Target(f"{share:.1%}", f"{low:.0%} to {high:.0%}", bool(low <= share <= high))


def draw(design: Design, rng: np.random.Generator) -> pd.DataFrame:
    """A's cluster c adds c to `score`, so a unit of `score` adds c to the log odds of c."""
    n, k = N_ROWS * (3 if design.is_weighted else 1), len(design.sizes)
    a, fresh = rng.choice(k, (2, n), p=design.sizes)
    clusters = {"A": a, "B": np.where(rng.random(n) < design.tie, a, fresh)}
    data = pd.DataFrame(
        {
            f"{facet}{item}": (own + (rng.random(n) > LOYALTY) * rng.integers(1, k, n)) % k
            for facet, own in clusters.items()
            for item in range(3)
        }
    )
    if design.is_mixed:
        data["x"], data["y"] = a + rng.normal(0, 0.7, (2, n)) + rng.normal(0, 0.7, n)
        is_high = rng.random(n) < 0.1 + 0.3 * a
        data["skewed"] = rng.normal(4 * is_high, 0.5 + 1.5 * is_high)
        data = data.mask(rng.random(data.shape) < 0.1)
    data = data.assign(
        cluster=a,
        score=rng.normal(a),
        yes=rng.random(n) < 0.2 + 0.3 * a,
        follows_b=rng.normal(2.0 * clusters["B"]),
        noise=rng.exponential(size=n),
        colour=rng.choice(list("rgby"), n, p=[0.5, 0.3, 0.17, 0.03]),
        weight=1.0,
    )
    if design.is_weighted:  # who is asked depends on the outcome, and on an item
        chance = 0.15 + 0.25 * (data["score"] > 0.5) + 0.15 * data["A0"]
        data = data.assign(weight=1 / chance)[rng.random(n) < chance]
    return data


def fit(design: Design, data: pd.DataFrame, seed: int) -> LatentTreeModel:
    """The true tree, with A's clusters named 0, 1, ... after the answer that each prefers."""
    edges: list = [("A", "B"), *((f, f"{f}{item}") for f in "AB" for item in range(3))]
    if design.is_mixed:
        edges += [("A", Pouch("x", "y")), ("A", "S"), ("S", Pouch("skewed"))]
    k, weights = len(design.sizes), data["weight"] / data["weight"].mean()
    em = LatentTreeEM({"A": k, "B": k}, n_starts=8, random_state=seed)
    model = LatentTreeModel(edges).fit(data, em, weights)
    model._set_purposes({"S": "shape"} if design.is_mixed else {})
    answers = np.arange(k) @ model.get_cpds("A0").values
    return model.rename(states={"A": answers.argsort().argsort().tolist()})


def judge(rows: pd.DataFrame, truth: np.ndarray) -> dict[str, float]:
    """The error in the effect, as a share of it, and the share of intervals that hold the truth.

    `rows` has one for each cluster, except for a reference, whose estimate is 0.
    """
    rows, effect = rows.sort_values("cluster"), truth[-1] - truth[0]
    found, truth = np.pad(rows["estimate"], (len(truth) - len(rows), 0)), truth[-len(rows) :]
    return {
        "error": (found[-1] - found[0]) / effect - 1 if effect else np.nan,
        "covered": ((rows["low"] <= truth) & (truth <= rows["high"])).mean(),
    }


def trial(design: Design, seed: int) -> dict[tuple[str, str], dict[str, float]]:
    """How each function did with each quantity, on one table."""
    data = draw(design, np.random.default_rng(seed))
    model, weighted = fit(design, data, seed), {"sample_weight": data["weight"]}
    columns = ["score", "noise", "colour", "yes", "follows_b"]
    means = dict(list(interpret.outcomes(model, data, "A", columns, **weighted).groupby("column")))
    odds = interpret.predictors(model, data, "A", columns[:3], reference=0, **weighted)
    odds = dict(list(odds.groupby("term")))
    profile = interpret.profiles(model, "A", columns=["A0"], data=data, **weighted)
    own = profile[profile["category"] == profile["cluster"]].rename(columns={"value": "estimate"})
    shares = own.assign(estimate=own["size"], low=own["size_low"], high=own["size_high"])
    predicted = model.predict(data)["A"].to_numpy(int)
    totals = np.bincount(predicted, data["score"] * data["weight"])
    plain = totals / np.bincount(predicted, data["weight"])

    def null(rows: pd.DataFrame) -> dict[str, float]:
        return {"rejected": float(rows["p_value"].iloc[0] < 0.05)}

    c, sizes = np.arange(len(design.sizes)), np.array(design.sizes)
    via_b = 2 * (design.tie * c + (1 - design.tie) * (sizes @ c))
    return {
        ("outcomes", "mean"): judge(means["score"], c) | null(means["noise"]),
        ("outcomes", "share"): judge(means["yes"][-len(c) :], 0.2 + 0.3 * c)
        | null(means["colour"]),
        ("outcomes", "mean that follows B"): judge(means["follows_b"], via_b),
        ("predictors", "number"): judge(odds["score"], c) | null(odds["noise"]),
        ("predictors", "category"): judge(odds["colour=g"], 0 * c) | null(odds["colour=g"]),
        ("profiles", "share"): judge(own, np.full(len(c), LOYALTY)),
        ("profiles", "size"): {"covered": judge(shares, sizes)["covered"]},
        ("plain averages", "mean"): {"error": (plain[-1] - plain[0]) / c[-1] - 1},
    }


def summarize(found: pd.DataFrame) -> Row:
    """From the means over all tables, with a row for each quantity."""
    bias, covered = found["error"].abs().max(), found["covered"].dropna()
    if covered.empty:
        return {"bias": f"{bias:.1%}"}
    worst, rejected = max(covered, key=lambda share: abs(share - 0.95)), found["rejected"].mean()
    return {
        "bias": None if np.isnan(bias) else at_most(bias, 0.05, ".1%"),
        "intervals cover": within(worst, 0.92, 0.98),
        "null test rejects": None if np.isnan(rejected) else within(rejected, 0.03, 0.08),
    }


def run(selection: Selection) -> Iterator[Table]:
    if not selection.pick(["planted"], ["planted"]):
        return
    n_tables = N_QUICK_TABLES if selection.quick else N_TABLES
    for place, (name, design) in enumerate(DESIGNS.items()):
        seeds = range(place * n_tables, (place + 1) * n_tables)
        with warnings.catch_warnings(action="ignore"):
            trials = pd.concat(pd.DataFrame(trial(design, seed)).T for seed in seeds)
        by_function = trials.groupby(level=[0, 1], sort=False).mean().groupby(level=0, sort=False)
        yield Table(
            f"Planted facets: {name}",
            [{"function": function} | summarize(found) for function, found in by_function],
            f"{n_tables} tables of about {N_ROWS:,} rows. Bias, as a share of the effect, and "
            "coverage are those of the worst quantity; the tests of two null columns are pooled.",
        )
