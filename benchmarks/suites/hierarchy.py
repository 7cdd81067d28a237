"""HierarchicalPPCA, beside PCA followed by a Gaussian mixture (Su and Dy, 2004, section 4)."""

from collections.abc import Iterator

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, fowlkes_mallows_score, normalized_mutual_info_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from benchmarks.measure import isolated, timed
from benchmarks.others import sweep
from benchmarks.selection import Selection
from benchmarks.simulations import load_kernels, pancakes
from benchmarks.tables import Row, Table, at_least

N_SEEDS = 10
GAPS = (5, 4, 3)  # the first has a target; the others show where ICL gives up


def toy_row(gap: int) -> Row:
    from pgm_facets import HierarchicalPPCA

    n_right, agreements = 0, []
    for seed in range(N_SEEDS):
        data, labels = pancakes(seed, gap=gap)
        model = HierarchicalPPCA(random_state=seed).fit(data)
        n_right += model.hierarchy_.groupby("level").size().tolist() == [1, 2, 3]
        agreements.append(adjusted_rand_score(labels, model.labels_))
    return {
        "gap": gap,
        "two clusters, then three, then no more": at_least(n_right, N_SEEDS, "d")
        if gap == GAPS[0]
        else n_right,
        "mean ARI at the last level": float(np.mean(agreements)),
    }


def pca_then_mixture(cells: np.ndarray, max_clusters: int) -> np.ndarray:
    scores = PCA(max(2, PCA(0.9).fit(cells).n_components_)).fit_transform(cells)

    def fit(k: int) -> tuple[float, GaussianMixture]:
        mixture = GaussianMixture(k, n_init=3, random_state=0).fit(scores)
        return -mixture.bic(scores), mixture

    return sweep(fit, max_clusters)[1].predict(scores)


def compare(selection: Selection, name: str) -> list[Row]:
    from pgm_facets import HierarchicalPPCA

    load_kernels(HierarchicalPPCA)
    standardize = name != "digits"  # pixels share a unit
    data, labels = selection.labelled(name).read() if standardize else load_digits(return_X_y=True)
    cells, most = np.asarray(data), 2 * len(set(labels))
    model = HierarchicalPPCA(max_clusters=most, standardize=standardize, random_state=0)
    results = {
        "HierarchicalPPCA": timed(model.fit_predict, cells),
        "PCA, GaussianMixture": timed(pca_then_mixture, scale(cells, with_std=standardize), most),
    }
    return [
        {
            "data": name,
            "method": method,
            "clusters": len(set(found)),
            "NMI": normalized_mutual_info_score(labels, found, average_method="geometric"),
            "Fowlkes-Mallows": fowlkes_mallows_score(labels, found),
            "CPU s": f"{cost.cpu:.2f}",
        }
        for method, (found, cost) in results.items()
    ]


def run(selection: Selection) -> Iterator[Table]:
    gaps = GAPS if selection.pick(["pancakes"], quick=["pancakes"]) else ()
    yield Table(
        "Hierarchical PPCA: three Gaussians, of which two overlap",
        [isolated(toy_row, gap) for gap in gaps],
        f"{N_SEEDS} samples of 450 rows in three columns. Two flat clusters lie over each other, "
        "with a gap between their means of so many standard deviations; the third is far off.",
    )
    names = selection.pick(["wine", "glass", "image", "digits"], quick=["wine", "glass"])
    yield Table(
        "Hierarchical PPCA, beside one global PCA",
        [row for name in names for row in isolated(compare, selection, name)],
        "Hard clusters against the class, seed 0. Both keep 90% of the variance, and may use twice "
        "as many clusters as there are classes. scikit-learn's mixture has full covariances and "
        "three starts, and is chosen by BIC. Columns are standardised, except digits' pixels.",
    )
