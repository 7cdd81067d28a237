"""FeatureSaliencyMixture, against section 4 of Law, Figueiredo and Jain (2004)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from benchmarks.measure import isolated, timed
from benchmarks.selection import Dataset, Selection
from benchmarks.simulations import four_gaussians, load_kernels, trunk
from benchmarks.tables import Row, Table, above, at_least, at_most, holds

N_SEEDS, N_SPLITS = 10, 20
# Table 2: the error in percent, its deviation, the clusters, and the error after post-processing.
PUBLISHED = {
    "wine": (6.61, 3.91, 3.1, 6.61),
    "wdbc": (9.55, 1.99, 5.65, 9.35),
    "image": (20.19, 1.54, 23.1, 20.28),
    "zernike": (52.09, 2.52, 11.3, 51.99),
}


def four_gaussians_row() -> Row:
    from pgm_facets import FeatureSaliencyMixture

    load_kernels(FeatureSaliencyMixture)
    fits = [
        timed(FeatureSaliencyMixture(random_state=seed).fit, four_gaussians(seed).data)
        for seed in range(N_SEEDS)
    ]
    saliency = np.array([model.saliency_ for model, _ in fits])
    noise = saliency[:, 2:].max()
    return {
        "four clusters": at_least(sum(model.n_components_ == 4 for model, _ in fits), 9, "d"),
        "lowest saliency of a real column": above(saliency[:, :2].min(), noise, ".2f"),
        "highest of a noise column": f"{noise:.2f}",
        "CPU s per fit": f"{np.mean([cost.cpu for _, cost in fits]):.2f}",
    }


def trunk_row() -> Row:
    from pgm_facets import FeatureSaliencyMixture

    load_kernels(FeatureSaliencyMixture)
    model, cost = timed(FeatureSaliencyMixture(random_state=0).fit, trunk(0).data)
    saliency = model.saliency_.to_numpy()
    return {
        "two clusters": holds(model.n_components_ == 2),
        "rank correlation of saliency and column": at_most(
            spearmanr(range(len(saliency)), saliency).statistic, -0.8, ".2f"
        ),
        "mean saliency, by five columns": ", ".join(
            f"{mean:.2f}" for mean in saliency.reshape(-1, 5).mean(axis=1)
        ),
        "CPU s": f"{cost.cpu:.1f}",
    }


def half_split(data: pd.DataFrame, classes: np.ndarray, seed: int, postprocess: str | None) -> list:
    """The test error in percent, the number of clusters, and the CPU seconds."""
    from pgm_facets import FeatureSaliencyMixture

    train, test = np.array_split(np.random.default_rng(seed).permutation(len(data)), 2)
    members = np.eye(classes.max() + 1)[classes[train]]
    model = FeatureSaliencyMixture(
        min_components=members.shape[1], postprocess=postprocess, random_state=seed
    )
    cost = timed(model.fit, data.iloc[train])[1]
    class_of = (model.predict_proba(data.iloc[train]).T @ members).argmax(axis=1)
    error = np.mean(class_of[model.predict(data.iloc[test])] != classes[test])
    return [100 * error, model.n_components_, cost.cpu]


def table_2_row(dataset: Dataset) -> Row:
    from pgm_facets import FeatureSaliencyMixture

    load_kernels(FeatureSaliencyMixture)
    data, labels = dataset.read()
    (errors, n_clusters, seconds), (sharpened, _, _) = (
        np.transpose([half_split(data, labels.factorize()[0], s, kind) for s in range(N_SPLITS)])
        for kind in (None, "clusters")
    )
    error, deviation, paper_clusters, paper_sharpened = PUBLISHED[str(dataset)]
    return {
        "data": str(dataset),
        "error %": at_most(errors.mean(), error + deviation, ".2f"),
        "deviation": f"{errors.std(ddof=1):.2f}",
        "paper": f"{error:.2f} ± {deviation:.2f}",
        "post-processed (paper)": f"{sharpened.mean():.2f} ({paper_sharpened:.2f})",
        "clusters (paper)": f"{n_clusters.mean():.1f} ({paper_clusters})",
        "CPU s per fit": f"{seconds.mean():.2f}",
    }


def run(selection: Selection) -> Iterator[Table]:
    yield Table(
        "Feature saliency: four Gaussians and eight noise columns",
        [isolated(four_gaussians_row) for _ in selection.pick(["gaussians"], quick=["gaussians"])],
        f"{N_SEEDS} samples of 800 rows, each with its own seed.",
    )
    yield Table(
        "Feature saliency: Trunk",
        [isolated(trunk_row) for _ in selection.pick(["trunk"])],
        "One sample of 10,000 rows and 20 columns of falling relevance.",
    )
    names = selection.pick(PUBLISHED, quick=["wine"])
    yield Table(
        "Feature saliency: Table 2 of Law et al. (2004)",
        [isolated(table_2_row, selection.labelled(name)) for name in names],
        f"{N_SPLITS} random halves to train on, with at least as many clusters as classes. A "
        "cluster stands for its commonest class in the training half, and the error is that of "
        "the other half. It should be at most one of the paper's deviations above the paper's.",
    )
