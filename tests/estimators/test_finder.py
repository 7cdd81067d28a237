"""What a facet is."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine
from sklearn.metrics import adjusted_rand_score

from benchmarks.independent import independent_columns, shuffled_apart, skewed_and_padded
from benchmarks.planted import plant
from pgm_facets import LatentTreeEM, LatentTreeModel, interpret
from tests.tables import assert_same_model, columns_by_facet, east, finder, two_facets


def no_facet(table):
    with pytest.warns(UserWarning, match="no cluster structure") as caught:
        search = finder().fit(table)
    assert caught
    assert search.model_.facets == ()
    return search


def items(rng, trait, prefix, count, noise=1.0):
    """Answers from 1 to 5 that rise with a trait."""
    cuts = [-1.5, -0.5, 0.5, 1.5]
    return {
        f"{prefix}{i}": 1 + np.digitize(trait + noise * rng.normal(size=len(trait)), cuts)
        for i in range(count)
    }


@pytest.mark.parametrize("n_rows", [300, 3_000])
def test_independent_columns_have_no_facet(n_rows):
    table = independent_columns(n_rows)
    search = no_facet(table)
    assert search.predict(table).shape == (n_rows, 0)
    assert search.alternatives_.query("chosen")["n_facets"].item() == 0


def test_a_real_table_shuffled_apart_has_no_facet():
    no_facet(shuffled_apart(load_wine(as_frame=True).data))


def test_shapes_are_modelled_on_the_columns_own_scale():
    table, later = (
        independent_columns(2_000, seed)[["skewed", "count", "zeros"]] for seed in (0, 1)
    )
    search = no_facet(table)
    assert search.score(later) > east().fit(table).score(later) - 0.05
    drawn = search.model_.simulate(5_000, seed=0)
    assert (drawn >= 0).all(axis=None)
    assert (drawn["count"] % 1 == 0).all()
    np.testing.assert_allclose(
        drawn["skewed"].quantile([0.25, 0.5, 0.9]),
        table["skewed"].quantile([0.25, 0.5, 0.9]),
        rtol=0.1,
    )


def test_a_true_gap_in_one_column_is_a_facet():
    rng = np.random.default_rng(0)
    is_high = rng.random(1_000) < 0.3
    table = independent_columns(1_000).assign(gap=np.exp(rng.normal(size=1_000) / 4 + 2 * is_high))
    model = finder().fit(table).model_
    assert columns_by_facet(model) == {frozenset(["gap"]): 2}
    assert adjusted_rand_score(model.predict(table)["Y1"], is_high) > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_tree_is_found_under_skew_and_beside_noise(seed):
    planted = plant(1_500, 18, 3, seed)
    table, homes = skewed_and_padded(planted.data, seed), pd.Series(planted.facet_of)
    search = finder().fit(table)
    model = search.model_
    truth = {frozenset(homes.index[homes == y]): k for y, k in enumerate(planted.n_states)}
    assert columns_by_facet(model) == truth
    assert len(model.latents) > len(model.facets) + 1  # shapes, and the unrelated columns' hub
    assert search.history_["bic_score"].iloc[-1] == pytest.approx(model.bic_score(table))


def test_weak_yes_no_items_keep_their_groups():
    rng = np.random.default_rng(0)
    causes = rng.random((4, 1_500)) < 0.5
    chances = {
        f"{name}{i}": 0.27 + 0.46 * z
        for name, z in zip("abcd", causes, strict=True)
        for i in range(4)
    }
    table = pd.DataFrame({name: rng.random(1_500) < chance for name, chance in chances.items()})
    expected = {frozenset(f"{name}{i}" for i in range(4)): 2 for name in "abcd"}
    assert columns_by_facet(finder().fit(table).model_) == expected


def test_many_items_of_one_class_are_one_facet():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.05, 0.5, (2, 60))[rng.integers(2, size=250)]
    model = finder().fit(pd.DataFrame(rng.random((250, 60)) < chances)).model_
    assert list(columns_by_facet(model).values()) == [2]


def test_two_clusterings_under_a_shared_gradient_are_not_crossed():
    rng = np.random.default_rng(0)
    poses, light = rng.integers(3, size=(2, 600)), rng.normal(size=600)
    table = pd.DataFrame(
        {
            f"{half}{i}": 40 * (pose == i % 3) * (i < 18) + 2 * light + pose + rng.normal(size=600)
            for half, pose in zip("ab", poses, strict=True)
            for i in range(36)
        }
    )
    labels = finder().fit(table).predict(table).T
    for pose in poses:
        assert max(adjusted_rand_score(pose, found) for found in labels) == 1


def test_tied_traits_are_few_levels_from_low_to_high():
    rng = np.random.default_rng(0)
    first, second = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 2_000).T
    table = pd.DataFrame(items(rng, first, "a", 6, noise=0.8) | items(rng, second, "b", 4))
    model = finder().fit(table).model_
    found = columns_by_facet(model)
    assert list(found) == [frozenset(table.filter(like=prefix)) for prefix in "ab"]
    assert all(3 <= n_clusters <= 5 for n_clusters in found.values())
    assert table["a0"].groupby(model.predict(table)["Y1"]).mean().is_monotonic_increasing
    assert list(interpret.facet_table(model).sort_values("explained").index) == ["Y2", "Y1"]


@pytest.mark.parametrize("make", [east, finder])
def test_an_item_that_favours_both_ends_gets_a_free_table(make):
    rng = np.random.default_rng(0)
    is_keen = rng.random(1_500) < 0.5
    both_ends = np.where(is_keen, rng.choice([1, 5], 1_500), rng.choice([2, 3, 4], 1_500))
    table = pd.DataFrame(items(rng, 2.0 * is_keen - 1, "a", 4) | {"ends": both_ends})
    model = make(ordinal=list(table)).fit(table).model_
    assert columns_by_facet(model) == {frozenset(table): 2}
    assert [name for name in table if not model.schema.traits_of(name).is_ordinal] == ["ends"]


@pytest.mark.parametrize(("load", "least"), [(load_wine, 0.9), (load_iris, 0.75)])
def test_groups_of_measurements_are_found(load, least):
    table, classes = load(return_X_y=True, as_frame=True)
    assert interpret.facet_nmi(finder().fit(table).model_, table, classes).max() > least


def test_a_small_cluster_stays_if_it_stands_apart():
    rng = np.random.default_rng(0)
    kind = rng.choice(3, 3_000, p=[0.55, 0.438, 0.012])
    table = pd.DataFrame(
        {name: np.array([0, 4, 30])[kind] + rng.normal(size=3_000) for name in "abcd"}
    )
    assert adjusted_rand_score(finder().fit(table).predict(table)[:, 0], kind) > 0.99
    assert columns_by_facet(finder(min_cluster_size=0.05).fit(table).model_) == {
        frozenset("abcd"): 2
    }


@pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")
@pytest.mark.parametrize("make", [east, finder])
@pytest.mark.parametrize("n_declared", [50, 100])
def test_a_column_of_many_categories_costs_the_others_nothing(make, n_declared):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(items(rng, np.repeat([-0.9, 0.9], 100), "q", 4))
    used = rng.integers(50 if n_declared == 50 else 2, size=200)
    model = make().fit(table.assign(region=pd.Categorical(used, range(n_declared)))).model_
    assert columns_by_facet(model) == {frozenset(table): 2}


def test_the_scale_of_survey_weights_does_not_matter():
    table = two_facets()
    weights = np.random.default_rng(0).uniform(0.5, 2, len(table))
    small, large = (finder().fit(table, sample_weight=weights * f).model_ for f in (1, 4096))
    assert_same_model(small, large)


def test_counts_are_repeated_rows():
    table, counts = two_facets(100), np.random.default_rng(0).integers(1, 4, 100)
    counted = finder(weight_type="count").fit(table, sample_weight=counts).model_
    assert_same_model(counted, finder().fit(table.loc[table.index.repeat(counts)]).model_, 1e-6)


def test_the_model_saves_and_refits_with_its_shapes(tmp_path):
    table = skewed_and_padded(plant(600, 8, 1).data)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
    model = finder().fit(table).model_
    for name in ("model.json", "model.bif"):
        model.save(tmp_path / name)
        loaded = LatentTreeModel.load(tmp_path / name)
        assert loaded.facets == model.facets
        assert loaded.bic_score(table) == pytest.approx(model.bic_score(table))
    refitted = model.copy().fit(table, LatentTreeEM(warm_start=True))
    assert refitted.log_likelihood(table) >= model.log_likelihood(table)
    assert not model.impute(table).isna().any(axis=None)


def test_a_column_in_other_units_makes_no_facet_and_stays_with_its_original():
    rng = np.random.default_rng(0)
    trait, minutes = np.repeat([-1.0, 1.0], 1_000), rng.normal(200, 50, 2_000).round(1)
    related = items(rng, trait, "q", 4) | {"log_wage": trait + rng.normal(size=2_000)}
    related["wage"] = np.exp(related["log_wage"])
    table = pd.DataFrame(related | {"minutes": minutes, "charge": (0.17 * minutes).round(2)})
    model = finder().fit(table).model_
    assert columns_by_facet(model) == {frozenset(related): 2}
    filled = model.impute(table.assign(charge=np.nan))
    assert np.corrcoef(filled["charge"], table["charge"])[0, 1] > 0.99
    assert len(finder(n_facets=4).fit(table).model_.facets) == 4


@pytest.mark.parametrize("seed", range(3))
def test_many_independent_columns_on_few_rows_have_no_facet(seed):
    no_facet(pd.DataFrame(np.random.default_rng(seed).random((60, 100)) < 0.3))


@pytest.mark.parametrize("n_rows", [45, 400])
def test_nearly_collinear_columns_are_a_gradient_and_not_unrelated(n_rows):
    rng = np.random.default_rng(0)
    ratings = rng.normal(size=(n_rows, 1)) + 0.03 * rng.normal(size=(n_rows, 8))
    table = pd.DataFrame(ratings).add_prefix("x")
    assert list(columns_by_facet(finder().fit(table).model_)) == [frozenset(table)]


@pytest.mark.parametrize("name", ["normal", "count", "rating", "yes", "region"])
def test_a_single_column_without_a_gap_has_no_facet(name):
    no_facet(independent_columns(300)[[name]])


def test_a_start_whose_every_column_is_idle_ends_without_a_facet():
    table = pd.DataFrame(np.random.default_rng(0).integers(2, size=(5_000, 6))).add_prefix("x")
    start = LatentTreeModel([("A", "B"), *zip("AAABBB", table, strict=True)])
    start.fit(table, LatentTreeEM(n_starts=1, max_iter=5, random_state=0))
    with pytest.warns(UserWarning, match="no cluster structure"):
        assert finder(start_model=start).fit(table).model_.facets == ()
