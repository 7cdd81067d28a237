import numpy as np
import pytest
from scipy.cluster.hierarchy import cut_tree, linkage

from pgm_facets.kernels import splits
from pgm_facets.kernels.pouch_scores import second_moments


def cut(features, weights, how, seed):
    draws = np.random.default_rng(seed).random(splits.N_DRAWS + len(features))
    return splits.cut(features, weights[None], how, draws)[0] == 1


@pytest.fixture
def rows():
    """Five features of one cause in unlike units. The last rows are wild, and have no weight."""
    rng = np.random.default_rng(0)
    features = (rng.normal(size=320) + 0.3 * rng.normal(size=(5, 320))) * np.arange(1, 6)[:, None]
    weights = rng.uniform(0.5, 1.5, 320)
    features[:, 300:], weights[300:] = 1e6, 0
    return features + 7, weights


def standardized(features, weights):
    centred = features - np.average(features, 1, weights)[:, None]
    return centred / np.sqrt(np.average(centred**2, 1, weights) + 1e-3)[:, None]


@pytest.mark.parametrize("seed", range(3))
def test_the_main_axis_is_the_first_principal_component(rows, seed):
    z = standardized(*rows)[:, :300]
    scores = np.linalg.eigh(np.cov(z, aweights=rows[1][:300]))[1][:, -1] @ z
    agreement = np.mean(cut(*rows, splits.MAIN_AXIS, seed)[:300] == (scores > 0))
    assert max(agreement, 1 - agreement) > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_outliers_are_the_farthest_from_the_centre(rows, seed):
    side, distances = cut(*rows, splits.FROM_CENTRE, seed), (standardized(*rows) ** 2).sum(axis=0)
    assert distances[side].min() > distances[~side].max()
    assert 0 < np.average(side, weights=rows[1]) < 0.6


@pytest.mark.parametrize("seed", range(3))
def test_a_neighbourhood_is_a_ball_around_one_row(rows, seed):
    side, z = cut(*rows, splits.AROUND_ROW, seed), standardized(*rows)
    distances = ((z[:, :300, None] - z[:, None]) ** 2).sum(axis=0)
    assert (distances[:, ~side].max(axis=1) < distances[:, side].min(axis=1)).any()


def test_a_heap_is_cut_off_by_itself():
    values = np.r_[np.zeros(80), np.random.default_rng(0).normal(size=80)]
    sides = [cut(values[None], np.ones(160), splits.ONE_FEATURE, seed) for seed in range(12)]
    is_heap = [np.array_equal(side, values == 0) for side in sides]
    assert any(is_heap)
    assert not all(is_heap)
    for side in np.array(sides)[~np.array(is_heap)]:
        assert np.array_equal(side, values >= values[side].min())


def test_seeds_fall_in_groups_that_lie_apart():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=96)
    features = 1000.0 * np.eye(3)[:, groups] + rng.normal(size=(3, 96))
    parts = splits.scatter(features, np.ones((1, 96)), rng.random(3), -4.0)
    assert (np.sort(parts, axis=0).T == [-4, -4, 0]).all()
    assert (
        len(set(zip(groups, parts.argmax(axis=0), strict=True))) == 3 == len(set(parts.argmax(0)))
    )


@pytest.mark.parametrize("n_groups", [1, 2, 4, 7])
def test_states_merge_as_by_scipys_ward(n_groups):
    rng = np.random.default_rng(n_groups)
    profiles, counts = rng.normal(size=(7, 3)), rng.integers(1, 5, 7)
    expected = cut_tree(linkage(profiles.repeat(counts, axis=0), "ward"), n_groups).ravel()
    transition = splits.merge_by_ward(profiles, counts / counts.sum(), n_groups)
    assert np.array_equal(transition, np.eye(n_groups)[expected[counts.cumsum() - 1]])


def test_second_moments_are_weighted_means_of_products():
    rng = np.random.default_rng(0)
    cells, weights = rng.normal(size=(5, 608)), rng.random((3, 608))
    cells[1, ::7] = np.nan
    z = np.vstack([np.ones(608), np.nan_to_num(cells[[4, 1, 2]])])
    expected = np.einsum("sr,ar,br->sab", weights / weights.sum(axis=1)[:, None], z, z)
    np.testing.assert_allclose(second_moments(cells, np.array([4, 1, 2]), weights), expected)
