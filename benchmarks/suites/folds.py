"""BIC and held-out log-likelihood on the folds of Rodriguez-Sanchez et al. (2020)."""

import math
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import isolated
from benchmarks.others import gaussian_mixture, sweep
from benchmarks.ours import Search, one_latent, search_often, warmed
from benchmarks.published import FOLDS, PLTM_EAST_MACHINE
from benchmarks.selection import Dataset, Selection
from benchmarks.tables import Row, Table, Target, above, at_least

CATEGORICAL = ("vote", "alarm", "coil_42")
CONTINUOUS = ("wine", "nba", "vehicle", "wdbc")
QUICK = ("vote", "wine")
HELD_OUT_GOALS = ("nba", "vehicle", "wdbc")
MAX_CLUSTERS = 30
BIC_ROUNDING = 0.05  # two EM runs that reach the same optimum stop this far apart


def run(selection: Selection) -> Iterator[Table]:
    yield Table(
        "Categorical folds",
        [_categorical(selection, name) for name in selection.pick(CATEGORICAL, QUICK)],
        "Default settings, means of five seeds. BIC should be within 0.1% of the best that "
        "Rodriguez-Sanchez et al. (2020) publish. Bridged Islands (BI) was timed on "
        f"{PLTM_EAST_MACHINE}.",
    )
    yield Table(
        "Continuous folds",
        [_continuous(selection, name) for name in selection.pick(CONTINUOUS, QUICK)],
        "Means of five seeds. The held-out log-likelihood should beat the published one, and every "
        "GaussianMixture in a sweep over sizes and covariance forms.",
    )
    yield Table(
        "Against one latent",
        [_one_latent(selection, name) for name in selection.pick(CATEGORICAL + CONTINUOUS, QUICK)],
        "The best plain mixture that LatentTreeEM finds, with diagonal or full covariance.",
    )


def held_out_cells(found: Search, name: str) -> Row:
    """The held-out log-likelihood, which compares only if every column is modelled as declared."""
    changed = ", ".join(map(str, found.set_aside + found.made_categorical))
    is_finite = found.held_out is not None and math.isfinite(found.held_out)
    return {
        "held-out": Target(f"{found.held_out:,.1f}", "finite", is_finite),
        "published held-out": FOLDS[name].held_out,
        "columns set aside or retyped": Target(changed or "none", "none", not changed),
    }


def best_mixture(dataset: Dataset) -> tuple[float, str]:
    """The BIC and the description of the best model with one latent."""
    from pgm_facets import LatentTreeEM

    data, _ = dataset.read()

    def fit(one_pouch: bool, k: int) -> tuple[float, str]:
        model = one_latent(data, one_pouch)
        estimator = LatentTreeEM(latent_card={"Y": k}, random_state=0)
        model.add_cpds(*estimator.fit(model, data).parameters_)
        return float(model.bic_score(data)), f"{k} clusters{', full covariance' * one_pouch}"

    forms = (False,) if data.select_dtypes("number").empty else (False, True)
    return max(sweep(partial(fit, one_pouch), MAX_CLUSTERS) for one_pouch in forms)


def _categorical(selection: Selection, name: str) -> Row:
    (found, runs), published = search_often(selection.fold(name)), FOLDS[name]
    goal = published.bic - 0.001 * abs(published.bic)
    assert published.bridged_islands_cpu
    return {
        "data": name,
        "BIC": at_least(found.bic, goal),
        "seeds at goal": f"{sum(run.bic >= goal for run in runs)} of {len(runs)}",
        "published BIC": published.bic,
        **held_out_cells(found, name),
        "held-out, smoothed": search_often(selection.fold(name), smoothing="auto")[0].held_out,
        **found.cost.cells(),
        "BI's CPU s": published.bridged_islands_cpu,
        "times less CPU": at_least(published.bridged_islands_cpu / found.cost.cpu, 20),
    }


def _continuous(selection: Selection, name: str) -> Row:
    dataset, published = selection.fold(name), FOLDS[name]
    found, mixture = search_often(dataset)[0], isolated(gaussian_mixture, dataset)
    row = {
        "data": name,
        "BIC": found.bic,
        "published BIC": published.bic,
        **held_out_cells(found, name),
        "GaussianMixture chosen by BIC": mixture.held_out,
        "best GaussianMixture": mixture.best_held_out,
        **found.cost.cells(),
    }
    if name in HELD_OUT_GOALS:
        assert found.held_out is not None
        assert mixture.best_held_out is not None
        row["held-out"] = above(found.held_out, max(published.held_out, mixture.best_held_out))
    return row


def _one_latent(selection: Selection, name: str) -> Row:
    dataset = selection.fold(name)
    found, (bic, description) = search_often(dataset)[0], warmed(best_mixture, dataset)
    return {
        "data": name,
        "facets": len(found.n_states),
        "BIC": at_least(found.bic, bic - BIC_ROUNDING),
        "one latent's BIC": bic,
        "one latent": description,
    }
