import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from benchmarks.simulations import independent_clusterings
from pgm_facets import GroupedMixtures


def test_groups_partition_the_columns_and_their_bics_add_up():
    data, _ = independent_clusterings(2, seed=0)
    model = GroupedMixtures(covariance_types="full", random_state=0).fit(data)
    assert model.subsets_ == [["Y11", "Y12", "U"], ["Y21", "Y22"]]
    assert sorted(name for group in model.groups_ for name in group) == sorted(data)
    expected = 0
    for group in model.groups_:
        theirs = GaussianMixture(1 + (group in model.subsets_), tol=1e-9, random_state=0)
        expected -= theirs.fit(data[group]).bic(data[group]) / 2
    assert model.bic_score_ == pytest.approx(expected, abs=0.01)


def test_merging_joins_columns_that_share_clusters_but_are_uncorrelated():
    rng = np.random.default_rng(0)
    corners = np.array([[-6, 0], [6, 0], [0, 9]])[np.arange(300) % 3]
    X = np.column_stack([corners, np.zeros((300, 4))]) + rng.normal(size=(300, 6))
    model = GroupedMixtures(random_state=0).fit(X)
    assert (model.subsets_, model.n_components_) == ([["x0", "x1"]], [3])
    assert "In no clustering: x2, x3, x4, x5" in model.summary()


def test_too_few_rows_for_the_family():
    with pytest.raises(ValueError, match="too few rows"):
        GroupedMixtures(covariance_types="full").fit([[0.1], [0.5], [0.7]])
