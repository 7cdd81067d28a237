from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from benchmarks.simulations import independent_clusterings
from pgm_facets import IndependentClusterings, VariableSelectionMixture
from pgm_facets.data.table import learn_table
from pgm_facets.mixtures.rows import DistinctRows
from pgm_facets.mixtures.stepwise import regression_bic


def least_squares_bic(y, predictors):
    fit = sm.OLS(y, np.column_stack([np.ones(len(y)), predictors])).fit()
    return fit.llf - (predictors.shape[1] + 2) / 2 * np.log(len(y))


@pytest.mark.parametrize("seed", range(5))
def test_regression_finds_the_best_subset_of_predictors(seed):
    X = np.random.default_rng(seed).normal(size=(150, 6))
    X[:, 4] += 2 * (X[:, 0] + X[:, 1])  # enters first, and has to leave again
    X[:, 5] += 3 * (X[:, 0] + X[:, 1])
    subsets = [list(s) for size in range(6) for s in combinations(range(5), size)]
    expected = max(least_squares_bic(X[:, 5], X[:, subset]) for subset in subsets)
    rows = DistinctRows.of(learn_table(X))
    assert regression_bic(rows, 5, range(5)) - 150 * np.log(X[:, 5].std()) == pytest.approx(
        expected
    )


def test_noise_and_redundant_columns_are_left_out():
    data, labels = independent_clusterings(2, seed=0)
    data = data[["W1", "U", "Y11", "Y12"]]
    model = VariableSelectionMixture(random_state=0).fit(data)
    assert model.selected_ == ["Y11", "Y12"]
    assert adjusted_rand_score(labels[0], model.labels_) > 0.95
    assert model.history_["accepted"].tolist()[-2:] == [False, False]

    pair = data[model.selected_].to_numpy()
    theirs = GaussianMixture(2, covariance_type=model.covariance_type_, tol=1e-9).fit(pair)
    rest = least_squares_bic(data["W1"], pair[:, :0]) + least_squares_bic(data["U"], pair[:, :1])
    assert model.bic_score_ == pytest.approx(rest - theirs.bic(pair) / 2, abs=0.01)
    order = np.argsort(-theirs.weights_)
    assert model.means_.to_numpy() == pytest.approx(theirs.means_[order], abs=1e-3)
    assert model.covariances_ == pytest.approx(theirs.covariances_[order], abs=1e-3)


def test_a_column_that_entered_first_is_removed_once_it_is_redundant():
    rng = np.random.default_rng(0)
    groups = rng.integers(2, size=(600, 1))
    pair = 5 * groups + rng.normal(size=(600, 2)) @ [[1, -0.8], [0, 0.6]] * (1 + groups)
    X = np.column_stack([pair.sum(axis=1) + rng.normal(size=600), pair])
    model = VariableSelectionMixture(random_state=0).fit(X)
    assert model.history_["column"][0] == "x0"
    assert model.selected_ == ["x1", "x2"]


def test_a_given_number_of_clusters_is_kept():
    iris = load_iris()
    model = VariableSelectionMixture(n_components=3, random_state=0).fit(iris.data)
    assert adjusted_rand_score(iris.target, model.labels_) > 0.85
    noise = np.random.default_rng(0).normal(size=(100, 3))
    assert VariableSelectionMixture(n_components=2, random_state=0).fit(noise).n_components_ == 2
    with pytest.raises(ValueError, match="No column supports 9 clusters"):
        VariableSelectionMixture(n_components=9).fit(noise[:5])


@pytest.mark.parametrize(("experiment", "n_clusterings"), [(1, 3), (2, 2)])
def test_the_papers_experiments(experiment, n_clusterings):
    truth = [[f"Y{t}1", f"Y{t}2"] for t in range(1, n_clusterings + 1)]
    samples = [independent_clusterings(experiment, seed).data for seed in range(10)]
    found = [IndependentClusterings(random_state=0).fit(data).subsets_ for data in samples]
    assert sum(sorted(subsets) == truth for subsets in found) >= 8


def test_many_noise_columns_form_no_clustering():
    data, _ = independent_clusterings(2, seed=0, n_noise=49)
    model = IndependentClusterings(random_state=0).fit(data)
    assert model.subsets_ == [["Y11", "Y12"], ["Y21", "Y22"]]
    assert model.selected_ == ["Y11", "Y12", "Y21", "Y22"]
    assert model.scores_["extended_bic_score"].idxmax() == 2
    assert model.bic_score_ == model.scores_["bic_score"][2]


def test_independent_clusterings_are_not_fused_into_their_product():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 2)) + 10 * rng.integers(2, size=(400, 2))
    assert VariableSelectionMixture(random_state=0).fit(X).n_components_ == 4
    assert IndependentClusterings(random_state=0).fit(X).n_components_ == [2, 2]
