import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.discrete import TabularCPD
from scipy.stats import entropy
from sklearn.metrics import normalized_mutual_info_score

from pgm_facets import DataWarning, LatentTreeModel
from pgm_facets.interpret import best_facet, facet_nmi, feature_curves


def hard_nmi(a, b):
    return normalized_mutual_info_score(a, b, average_method="geometric")


def soft_nmi(shares, labels):
    joint = shares.groupby(np.asarray(labels)).sum().to_numpy()
    entropies = entropy(joint.sum(axis=0)), entropy(joint.sum(axis=1))
    return (sum(entropies) - entropy(joint.ravel())) / np.sqrt(np.prod(entropies))


@pytest.fixture
def rows(shoppers):
    drawn = shoppers.simulate(300, include_latents=True, seed=0)
    return drawn.rename(columns={"spend": "wealth", "taste": "habit"})


@pytest.fixture
def certain():
    """Y is a copy of u, and v = 2 never occurs."""
    model = LatentTreeModel([("Y", "u"), ("Y", "v")])
    model.add_cpds(
        TabularCPD("Y", 3, [[0.5], [0.3], [0.2]]),
        TabularCPD("u", 3, np.eye(3), ["Y"], [3]),
        TabularCPD("v", 3, [[0.5] * 3, [0.5] * 3, [0] * 3], ["Y"], [3]),
    )
    return model


def test_certain_clusters_give_the_nmi_of_scikit_learn(certain):
    data = certain.simulate(200, seed=0)
    labels = np.minimum(data.u.astype(int) + data.v.astype(int), 2)
    assert facet_nmi(certain, data, labels)["Y"] == pytest.approx(hard_nmi(labels, data.u))


def test_uncertain_rows_count_towards_every_cluster(shoppers, rows):
    shares = shoppers.predict_probability(rows)
    expected = {facet: soft_nmi(shares[facet], rows.habit) for facet in shoppers.facets}
    for labels in ("habit", rows.habit, list(rows.habit), tuple(rows.habit), rows[["habit"]]):
        assert facet_nmi(shoppers, rows, labels).to_dict() == pytest.approx(expected)
    assert best_facet(shoppers, rows, "habit") == "taste"
    assert best_facet(shoppers, rows, "wealth") == "spend"


def test_weights_count_as_repeated_rows(shoppers, rows):
    weights = np.random.default_rng(0).integers(4, size=len(rows))
    repeated = rows.loc[rows.index.repeat(weights)]
    for function in (facet_nmi, feature_curves):
        weighted = function(shoppers, rows, "habit", sample_weight=weights)
        np.testing.assert_allclose(weighted, function(shoppers, repeated, "habit"), atol=1e-12)


def test_rows_without_a_label_are_left_out_aloud(shoppers, rows):
    with pytest.warns(DataWarning, match="left out: 100 of 300"):
        found = facet_nmi(shoppers, rows, rows.habit.where(rows.index < 200))
    np.testing.assert_allclose(found, facet_nmi(shoppers, rows[:200], "habit"))


def test_a_constant_label_matches_nothing(shoppers, rows):
    assert facet_nmi(shoppers, rows, ["same"] * len(rows)).tolist() == [0, 0]


def test_feature_curves_bin_continuous_columns_and_skip_missing_cells(shoppers, rows):
    rows.loc[:49, "income"] = np.nan
    rows["age"] = np.nan
    curve = feature_curves(shoppers, rows, "wealth")["wealth"]
    bins = pd.cut(rows.income[50:], 10, labels=False)
    assert curve["income"] == pytest.approx(hard_nmi(rows.wealth[50:], bins))
    assert curve["drink"] == pytest.approx(hard_nmi(rows.wealth, rows.drink))
    assert curve["age"] == 0


def test_feature_curves_of_facets_are_soft(shoppers, rows):
    curves = feature_curves(shoppers, rows)
    assert (tuple(curves.index), tuple(curves)) == (shoppers.schema.columns, shoppers.facets)
    shares = shoppers.predict_probability(rows)["taste"]
    assert curves.loc["milk", "taste"] == pytest.approx(soft_nmi(shares, rows.milk))
    pd.testing.assert_frame_equal(feature_curves(shoppers, rows, "taste"), curves[["taste"]])
    assert list(feature_curves(shoppers, rows, rows.habit.to_numpy())) == ["label"]


def test_an_impossible_row_is_refused_unless_it_has_no_weight(certain):
    data = pd.DataFrame({"u": [0, 1, 2], "v": [0, 1, 2]}, index=["a", "b", "c"])
    with pytest.raises(ValueError, match="probability 0 to the rows 'c'"):
        facet_nmi(certain, data, "u")
    assert facet_nmi(certain, data, "u", [1, 1, 0])["Y"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("colour", "'colour' is not a column of the table"),
        ([1, 2], r"shape \(2,\); give one for each of 300 rows"),
        ([None] * 300, "No row has a label"),
    ],
)
def test_bad_labels_are_named(shoppers, rows, labels, message):
    with pytest.raises(ValueError, match=message):
        facet_nmi(shoppers, rows, labels)
