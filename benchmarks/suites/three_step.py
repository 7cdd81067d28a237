"""`outcomes`, `predictors` and `fit_table` on the ANES 2000 election study, and beside StepMix."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from benchmarks.selection import Dataset, Selection
from benchmarks.tables import Row, Table, at_most, holds
from pgm_facets import FacetFinder, LatentTreeEM, LatentTreeModel, interpret

N_ITEMS = 12  # six traits of Gore, and the same six of Bush
MOST_CLUSTERS = 4
OUTSIDE = ["PARTY", "AGE", "EDUC"]


def beside_stepmix(data: pd.DataFrame) -> list[Row]:
    """The largest difference in each kind of figure, for one facet of all the items."""
    from stepmix.stepmix import StepMix

    data = data.dropna(subset=[*data.columns[:N_ITEMS], *OUTSIDE])
    items = data.iloc[:, :N_ITEMS].apply(lambda item: pd.factorize(item, sort=True)[0])
    outside = data[OUTSIDE].astype(float)
    model = LatentTreeModel([("Y", item) for item in items])
    model.fit(items, LatentTreeEM({"Y": 3}, tol=1e-8, random_state=0))

    def peer(k: int, y: pd.DataFrame | None = None, **options: object) -> StepMix:
        search = {"n_init": 10, "abs_tol": 1e-10, "random_state": 0, "progress_bar": 0}
        return StepMix(k, measurement="categorical", **search, **options).fit(items, y)

    table = interpret.fit_table(model, items, "Y", range(2, MOST_CLUSTERS + 1))
    peers = [peer(k) for k in table.index]
    pairs = {
        "log-likelihood": (table["log_likelihood"], [p.score(items) * len(items) for p in peers]),
        "parameters": (table["n_parameters"], [p.n_parameters for p in peers]),
        "AIC": (table["aic"], [p.aic(items) for p in peers]),
        "BIC": (table["bic"], [p.bic(items) for p in peers]),
        "entropy": (table["entropy"], [p.relative_entropy(items) for p in peers]),
    }

    bch, both = {"n_steps": 3, "correction": "BCH"}, items.join(outside)
    compared = peer(3, outside, **bch)
    overlap = model.predict_probability(items).to_numpy().T @ compared.predict_proba_class(items)
    order = linear_sum_assignment(overlap, maximize=True)[1]
    means = compared.get_parameters()["structural"]["means"][order].T
    pairs["BCH means"] = (interpret.outcomes(model, both, "Y", OUTSIDE)["estimate"], means.ravel())
    newton = {"method": "newton-raphson", "max_iter": 50, "lr": 1.0}
    regressed = peer(3, outside, structural="covariate", structural_params=newton, **bch)
    beta = regressed.get_parameters()["structural"]["beta"][order]  # [cluster, term]
    log_odds = interpret.predictors(model, both, "Y", OUTSIDE)["estimate"]
    pairs["BCH log odds"] = (log_odds, (beta[1:] - beta[0]).T.ravel())

    allowed = {"log-likelihood": 0.5, "parameters": 0, "AIC": 1, "BIC": 1}
    return [
        {
            "figure": name,
            "largest difference": at_most(
                np.abs(np.subtract(*pair)).max(), allowed.get(name, 0.01), ".4f"
            ),
        }
        for name, pair in pairs.items()
    ]


def party_by_candidate(data: pd.DataFrame) -> list[Row]:
    """PARTY runs from 1, a strong Democrat, to 7, a strong Republican."""
    model = FacetFinder(random_state=0, show_progress=False).fit(data.iloc[:, :N_ITEMS]).model_
    rows: list[Row] = []
    for candidate, item, sign in ("Gore", "LEADG", 1), ("Bush", "LEADB", -1):
        facet = model._facets_of(item)[0]
        profile = interpret.profiles(model, facet, columns=[item])
        answers = profile["category"].map(model.states[item].index)  # from "Extremely well" down
        coldness = (profile["value"] * answers).groupby(profile["cluster"]).sum()
        party = interpret.outcomes(model, data, facet, ["PARTY"]).set_index("cluster")
        warm, cold = party.loc[coldness.idxmin()], party.loc[coldness.idxmax()]
        shown = "{estimate:.2f} ({low:.2f} to {high:.2f})"
        rows.append(
            {"candidate": candidate, "facet": facet, "clusters": len(party)}
            | {"PARTY, warmest": shown.format(**warm), "PARTY, coldest": shown.format(**cold)}
            | {"along party lines": holds(sign * (cold["estimate"] - warm["estimate"]) > 0)}
        )
    return rows


def run(selection: Selection) -> Iterator[Table]:
    if not selection.pick(["election"], ["election"]):
        return
    data, _ = Dataset(selection.folder / "known" / "election.csv").read()
    with warnings.catch_warnings(action="ignore"):
        yield Table("PARTY and the two candidates' facets", party_by_candidate(data))
        if find_spec("stepmix"):
            note = f"Complete rows; indices for 2 to {MOST_CLUSTERS} clusters, estimates for 3."
            yield Table("One facet beside StepMix", beside_stepmix(data), note)
