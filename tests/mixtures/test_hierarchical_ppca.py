import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

from benchmarks.simulations import pancakes
from pgm_facets import HierarchicalPPCA
from pgm_facets.mixtures.ppca import Splitter, analyse

WINE = load_wine().data


def maximum_likelihood_pca(X, dimension):
    """scikit-learn divides by n - 1; shrinking the rows about their mean makes that n."""
    centre = X.mean(axis=0)
    return PCA(dimension).fit(centre + (X - centre) * np.sqrt(1 - 1 / len(X)))


@pytest.mark.parametrize("retained", [0.5, 0.9, 0.9999])
def test_a_single_node_is_scikit_learns_pca(retained):
    X = WINE / np.ptp(WINE, axis=0)
    model = HierarchicalPPCA(max_clusters=1, retained_variance=retained, standardize=False).fit(X)
    dimension = max(2, PCA(retained).fit(X).n_components_)
    theirs = maximum_likelihood_pca(X, dimension)
    assert model.hierarchy_["dimension"].tolist() == [dimension]
    assert model.score_samples(X) == pytest.approx(theirs.score_samples(X))

    W = theirs.components_.T * np.sqrt(theirs.explained_variance_ - theirs.noise_variance_)
    posterior_means = (X - theirs.mean_) @ theirs.get_precision() @ W
    assert model.project(X).to_numpy() == pytest.approx(posterior_means)


def test_standardised_densities_are_in_the_tables_units():
    scale = WINE.std(axis=0)
    expected = maximum_likelihood_pca(WINE / scale, 8).score(WINE / scale) - np.log(scale).sum()
    assert HierarchicalPPCA(max_clusters=1).fit(WINE).score(WINE) == pytest.approx(expected)


def test_a_split_is_a_fixed_point_of_em_and_its_gain_is_icl():
    rng = np.random.default_rng(0)
    cells, weights = (WINE / WINE.std(axis=0)).T, rng.uniform(0.2, 1, len(WINE))
    parent = analyse(cells, weights, 0.6)
    splitter = Splitter(cells, weights, parent)
    pair = splitter.best(5, rng)

    def log_joint(model):
        free = model.axes.T * (model.variances - model.noise) @ model.axes
        density = multivariate_normal(model.mean, free + model.noise * np.eye(13))
        return np.log(model.size / len(WINE)) + density.logpdf(cells.T)

    joint = np.array([log_joint(child) for child in pair.children])
    members = softmax(joint, axis=0) * weights
    for child, own in zip(pair.children, members, strict=True):
        spectrum = np.linalg.eigvalsh(np.cov(cells, aweights=own, ddof=0))[::-1]
        assert child.variances == pytest.approx(spectrum[:3], rel=0.01)
        assert child.noise == pytest.approx(spectrum[3:].mean(), rel=0.01)
    more_parameters = 13 + (13 * 3 - 3) + 1 + 1
    gain = (members * joint).sum() - weights @ log_joint(parent) - more_parameters / 2 * np.log(178)
    assert splitter.icl_gain(pair, 178) == pytest.approx(gain)


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_clusters_part_at_the_second_level(seed):
    data, labels = pancakes(seed)
    model = HierarchicalPPCA(random_state=seed).fit(data)
    assert model.hierarchy_["parent"].tolist() == [-1, 0, 0, 0, 0, 1]
    assert adjusted_rand_score(labels == 2, model.predict(data, level=1)) == 1
    assert adjusted_rand_score(labels, model.predict(data, level=2)) > 0.95
    above, below = (model.predict_proba(data, level=level) for level in (1, 2))
    assert below[:, :2].sum(axis=1) == pytest.approx(above[:, 0])
    assert below.mean(axis=0) == pytest.approx(model.hierarchy_["share"][2].to_numpy())


def test_max_clusters_keeps_the_splits_that_gain_most():
    centres = np.array([[0, 0], [0, 7], [100, 0], [100, 25]]).repeat([120, 120, 100, 100], axis=0)
    X = np.random.default_rng(0).normal(centres)
    model = HierarchicalPPCA(max_clusters=3, standardize=False, random_state=0).fit(X)
    assert np.bincount(model.labels_).tolist() == [240, 100, 100]
    assert model.set_params(max_clusters=9).fit(X).n_clusters_ == 4


def test_rows_on_a_line_are_a_spurious_cluster():
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(size=(200, 3)), np.outer(rng.normal(size=30), [1, 1, 1])])
    assert HierarchicalPPCA(random_state=0).fit(X).n_clusters_ == 1


def test_local_projections():
    data, _ = pancakes(0)
    model = HierarchicalPPCA(random_state=0).fit(data)
    own, is_last = model.project(data), model.labels_ == 2
    given = model.project(data, level=2, cluster=2)
    assert given.notna().all(axis=None)
    assert own.loc[is_last, given.columns].to_numpy() == pytest.approx(given[is_last].to_numpy())
    assert given[is_last].mean().to_numpy() == pytest.approx(0, abs=0.01)
    with pytest.raises(ValueError, match="levels 0 to 2"):
        model.predict(data, level=3)
    with pytest.raises(ValueError, match="clusters 0 to 1"):
        model.project(data, level=1, cluster=2)
