"""What a user would otherwise pick, each with a bounded sweep that keeps the best BIC."""

import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax
from sklearn.mixture import GaussianMixture

from benchmarks.measure import Cost, timed
from benchmarks.nmi import soft_nmi
from benchmarks.selection import Dataset

MAX_CLUSTERS = 9  # mclust's default
N_STARTS = 3
COVARIANCES = ("full", "tied", "diag", "spherical")
DISCRETE_EM_CLUSTERS = 3  # it takes about a second per iteration, so it gets one short run
DISCRETE_EM_ITERATIONS = 20

Fit = TypeVar("Fit")


class Mixture(NamedTuple):
    """The model that a sweep chose."""

    cost: Cost
    description: str
    bic: float
    nmi: float | None
    held_out: float | None = None
    best_held_out: float | None = None  # of any model in the sweep, chosen with hindsight


def sweep(fit: Callable[[int], tuple[float, Fit]], most: int) -> tuple[float, Fit]:
    """The best (BIC, fit) for 1, 2, ... clusters, ending after three that are no better."""
    fits: list[tuple[float, Fit]] = []
    best = 0
    while len(fits) < min(most, best + 4):
        fits.append(fit(len(fits) + 1))
        best = int(np.nanargmax([bic for bic, _ in fits]))
    return fits[best]


def gaussian_mixture(dataset: Dataset) -> Mixture:
    """On standardised columns, which its k-means start and its ridge need."""
    (data, labels), test = dataset.read(), dataset.read_test()
    centre, scale = data.mean(), data.std()
    train = ((data - centre) / scale).to_numpy()
    log_jacobian = -np.log(scale).sum()  # per row, back to the data's own units

    def fit_all() -> list[GaussianMixture]:
        return [
            GaussianMixture(k, covariance_type=form, n_init=N_STARTS, random_state=0).fit(train)
            for form in COVARIANCES
            for k in range(1, MAX_CLUSTERS + 1)
        ]

    fits, cost = timed(fit_all)
    best = min(fits, key=lambda fit: fit.bic(train))
    mixture = Mixture(
        cost,
        f"{best.n_components} clusters, {best.covariance_type}",
        -best.bic(train) / 2 + len(train) * log_jacobian,
        soft_nmi(best.predict_proba(train), labels),
    )
    if test is None:
        return mixture
    rows = ((test - centre) / scale).to_numpy()
    held_out = {fit: len(rows) * (fit.score(rows) + log_jacobian) for fit in fits}
    return mixture._replace(held_out=held_out[best], best_held_out=max(held_out.values()))


def stepmix(dataset: Dataset) -> Mixture:
    """Latent classes, with the columns typed as this package types them."""
    from stepmix.stepmix import StepMix

    from pgm_facets.data.table import learn_table

    data, labels = dataset.read()
    table = learn_table(data)
    is_categorical = np.array([name in table.schema.states for name in table.schema.columns])
    suffix = "_nan" if np.isnan(table.cells).any() else ""
    blocks = {
        "categorical": table.cells[is_categorical],
        "continuous": table.cells[~is_categorical],
    }
    measurement = {
        kind: {"model": kind + suffix, "n_columns": len(block)}
        for kind, block in blocks.items()
        if len(block)
    }
    rows = np.concatenate(list(blocks.values())).T

    def fit(k: int) -> tuple[float, StepMix]:
        model = StepMix(
            k,
            measurement=measurement,
            n_init=N_STARTS,
            max_iter=300,
            abs_tol=1e-6,
            random_state=0,
            progress_bar=0,
        ).fit(rows)
        return -model.bic(rows) / 2, model

    (bic, best), cost = timed(sweep, fit, MAX_CLUSTERS)
    nmi = soft_nmi(best.predict_proba(rows), labels)
    return Mixture(cost, f"{best.n_components} clusters", float(bic), nmi)


def fit_discrete_em(data: pd.DataFrame, n_clusters: int, n_iterations: int) -> list:
    """The CPDs of pgmpy's latent class model, whose latent is Y."""
    from pgmpy.models import DiscreteBayesianNetwork
    from pgmpy.parameter_estimator import DiscreteEM

    network = DiscreteBayesianNetwork([("Y", column) for column in data], latents={"Y"})
    estimator = DiscreteEM(
        latent_card={"Y": n_clusters}, max_iter=n_iterations, atol=0, seed=0, show_progress=False
    )
    return estimator.fit(network, data).parameters_


def discrete_em(dataset: Dataset) -> Mixture:
    """It learns from the complete rows only; its BIC and NMI are computed on all."""
    data, labels = dataset.read()
    complete = data.dropna()
    fit_discrete_em(complete.head(), 2, 1)  # imports
    cpds, cost = timed(fit_discrete_em, complete, DISCRETE_EM_CLUSTERS, DISCRETE_EM_ITERATIONS)

    log_joint = np.zeros((len(data), DISCRETE_EM_CLUSTERS))
    for cpd in cpds:
        if cpd.variable == "Y":
            log_joint += np.log(cpd.values)
        else:
            codes = pd.Index(cpd.state_names[cpd.variable]).get_indexer(data[cpd.variable])
            log_joint[codes >= 0] += np.log(cpd.values[codes[codes >= 0]])
    n_parameters = sum(cpd.values.size - cpd.values[0].size for cpd in cpds)
    return Mixture(
        cost,
        f"{DISCRETE_EM_CLUSTERS} clusters, {DISCRETE_EM_ITERATIONS} iterations, no sweep",
        float(logsumexp(log_joint, axis=1).sum() - n_parameters / 2 * np.log(len(data))),
        soft_nmi(softmax(log_joint, axis=1), labels),
    )


def has_mclust() -> bool:
    if not shutil.which("Rscript"):
        return False
    return subprocess.run(["Rscript", "-e", "library(mclust)"], capture_output=True).returncode == 0


def mclust(dataset: Dataset, most: int = MAX_CLUSTERS, forms: tuple[str, ...] = ()) -> Mixture:
    """Its sweep, by default over all fourteen covariance forms, timed within R."""
    data, labels = dataset.read()
    with TemporaryDirectory() as folder:
        source, result = Path(folder, "data.csv"), Path(folder, "posteriors.csv")
        data.to_csv(source, index=False)
        script = Path(__file__).with_name("mclust.R")
        command = ["Rscript", str(script), str(source), str(result), str(most), *forms]
        form, k, bic, *cost = subprocess.check_output(command, text=True).split()
        nmi = soft_nmi(pd.read_csv(result).to_numpy(), labels)
    return Mixture(Cost(*map(float, cost)), f"{k} clusters, {form}", float(bic), nmi)
