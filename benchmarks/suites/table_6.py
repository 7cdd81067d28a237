"""The whole of Table 6 of Poon et al. (2013), with this package's implementations."""

from collections.abc import Iterator
from statistics import fmean

import pandas as pd

from benchmarks import others
from benchmarks.measure import isolated, timed
from benchmarks.nmi import soft_nmi
from benchmarks.ours import one_latent, search, warm_up
from benchmarks.published import TABLE_6, TABLE_6_METHODS
from benchmarks.selection import Dataset, Selection
from benchmarks.simulations import load_kernels
from benchmarks.tables import Row, Table

MAX_CLUSTERS = 20  # the paper's, for GS, LFJ and mclust
# With all fourteen of its forms, mclust takes longer on zernike than the rest of the suite.
MCLUST_FORMS = ("EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "EEV", "VEV", "VVV")


def plain_mixture(dataset: Dataset) -> tuple[float, float]:
    """One latent over one pouch, with the paper's settings for EM."""
    from pgm_facets import LatentTreeEM

    warm_up()
    data, labels = dataset.read()
    em = LatentTreeEM(
        latent_card={"Y": labels.nunique()},
        covariance_bound="published",
        n_starts=64,
        tol=0.01,
        random_state=0,
    )
    model = one_latent(data, one_pouch=True)
    cost = timed(model.fit, data, estimator=em)[1]
    return soft_nmi(model.predict_probability(data).to_numpy(), labels), cost.cpu


def flat_method(dataset: Dataset, method: str) -> tuple[float, float]:
    from pgm_facets import FeatureSaliencyMixture, GroupedMixtures, VariableSelectionMixture

    data, labels = dataset.read()
    estimator = {
        "GS": GroupedMixtures(max_components=MAX_CLUSTERS),
        "CVS": VariableSelectionMixture(n_components=labels.nunique()),
        "LFJ": FeatureSaliencyMixture(max_components=MAX_CLUSTERS),
    }[method].set_params(random_state=0)
    load_kernels(type(estimator))
    cost = timed(estimator.fit, data)[1]
    found = estimator.predict_proba(data)
    if isinstance(found, pd.DataFrame):
        return max(soft_nmi(found[name].to_numpy(), labels) for name in estimator.labels_), cost.cpu
    return soft_nmi(found, labels), cost.cpu


def measure(datasets: list[Dataset], method: str) -> list[tuple[float, float]]:
    """NMI and CPU seconds on each data set."""
    if method == "PLTM":
        return [(found.nmi, found.cost.cpu) for found in map(search, datasets)]
    if method == "mclust":
        fits = (others.mclust(dataset, MAX_CLUSTERS, MCLUST_FORMS) for dataset in datasets)
        return [(found.nmi, found.cost.cpu) for found in fits]
    if method == "PGMM":
        return [plain_mixture(dataset) for dataset in datasets]
    return [flat_method(dataset, method) for dataset in datasets]


def run(selection: Selection) -> Iterator[Table]:
    names = selection.pick(TABLE_6, quick=("glass", "wine", "iris"))
    if not names:
        return
    datasets = [selection.labelled(name) for name in names]
    scores: list[Row] = [{"data": name} for name in (*names, "mean")]
    times: list[Row] = [{"data": name} for name in (*names, "all")]
    has_mclust = others.has_mclust()
    for column, method in enumerate(TABLE_6_METHODS):
        if method not in (selection.methods or TABLE_6_METHODS):
            continue
        if method == "mclust" and not has_mclust:
            continue
        # PLTM isolates its own runs, and shares them with other suites.
        found = (
            measure(datasets, method) if method == "PLTM" else isolated(measure, datasets, method)
        )
        ours, seconds = zip(*found, strict=True)
        theirs = [TABLE_6[name][column] for name in names]
        for row, nmi, paper in zip(
            scores, [*ours, fmean(ours)], [*theirs, fmean(theirs)], strict=True
        ):
            row[method] = f"{nmi:.2f} ({paper:.2f})"
        for row, cpu in zip(times, [*seconds, sum(seconds)], strict=True):
            row[method] = f"{cpu:.2f}"
    yield Table(
        "Poon et al. (2013), Table 6, by method",
        scores,
        "NMI with the class, seed 0; in brackets, the paper's mean of ten runs. PLTM and GS are "
        "scored by their closest clustering. CVS and PGMM are given the number of classes; GS, "
        f"LFJ and mclust may use {MAX_CLUSTERS} clusters. mclust tries {', '.join(MCLUST_FORMS)}."
        + ("" if has_mclust else " Not installed: mclust."),
    )
    yield Table("CPU seconds for Table 6", times)
