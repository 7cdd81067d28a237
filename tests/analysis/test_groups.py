import numpy as np
import pandas as pd
import pytest

from pgm_facets import Analysis, DataWarning, LatentTreeEM, interpret
from tests.analysis.studies import ITEMS, fitted, items_model, waves
from tests.interpret.planted import fitted as fitted_pair
from tests.interpret.planted import refitted, tied_facets


@pytest.fixture(scope="module")
def data():
    return waves(4_000)


@pytest.fixture(scope="module")
def model(data):
    return fitted(data)


def test_sizes_by_wave_do_not_shrink_towards_the_pooled_ones(model, data):
    table = Analysis(model, data).sizes("Y", by="wave")
    assert table[["group", "cluster"]].to_numpy().tolist() == [
        [wave, cluster] for wave in (1, 2) for cluster in ("cool", "keen")
    ]
    keen = table[1::2]
    assert keen["estimate"].to_numpy() == pytest.approx(
        data.groupby("wave")["keen"].mean(), abs=0.02
    )
    assert keen["change"].tolist() == pytest.approx([0, 0.3], abs=0.04)
    assert keen["n_rows"].tolist() == data.groupby("wave").size().tolist()
    assert max(table["p_value"][0], table["change_p_value"][3]) < 1e-6


def test_a_groups_sizes_maximise_its_likelihood(model, data):
    second, candidates, scores = data[data["wave"] == 2], np.linspace(0.55, 0.65, 21), []
    for share in candidates:
        moved = model.copy()
        moved.get_cpds("Y").values[:] = 1 - share, share
        scores.append(moved.log_likelihood(second))
    found = Analysis(model, data).sizes("Y", by="wave")["estimate"][3]
    assert found == pytest.approx(candidates[np.argmax(scores)], abs=0.003)


def test_the_errors_match_a_jackknife_that_refits_the_model():
    items = ITEMS[:3]
    counts = waves(3_000, items=items).value_counts([*items, "wave"])
    data, weights = counts.index.to_frame(index=False), counts.to_numpy(float)
    model = refitted(items_model(items=items), data, weights)

    def table(weights):
        moved = refitted(model, data, weights)
        return Analysis(moved, data, sample_weight=weights, weight_type="count").sizes(
            "Y", by="wave"
        )

    found = table(weights)
    shifts = [
        table(weights + row)[["estimate", "change"]] - found[["estimate", "change"]]
        for row in np.eye(len(data))
    ]
    expected = np.sqrt(np.tensordot(weights, np.square(shifts), 1))
    assert found[["std_error", "change_std_error"]].to_numpy() == pytest.approx(expected, rel=0.02)


def test_a_tied_facet_that_changes_is_no_change_in_this_one():
    data = tied_facets(6_000, seed=0)
    says_yes = data[["b1", "b2", "b3"]].sum(axis=1) >= 2
    # Within each true cluster of A, half of the rows are in the group, whatever they say of B.
    group = says_yes.groupby(data["true_a"]).rank(method="first", pct=True) > 0.5
    table = Analysis(fitted_pair(data), data).sizes("A", by=group)
    assert abs(table["change"][3]) < 0.03


def test_a_change_in_a_facet_that_shares_the_columns_is_neither_change_nor_drift(crabs):
    rows = crabs.simulate(3_000, include_latents=True, seed=0)
    is_late = np.random.default_rng(0).random(len(rows)) < 0.1 + 0.4 * rows["size"].cat.codes
    analysis = Analysis(crabs, rows.drop(columns=list(crabs.latents)))
    assert analysis.sizes("size", by=is_late)["p_value"][0] < 1e-9
    for facet in ("species", "sex"):
        table = analysis.sizes(facet, by=is_late)
        truth = pd.crosstab(is_late, rows[facet], normalize="index").to_numpy().ravel()
        assert table["estimate"].to_numpy() == pytest.approx(truth, abs=0.03)
        assert table["p_value"][0] > 0.01
        assert analysis.invariance(facet, is_late)["p_value"].min() > 0.002


def test_an_item_that_drifts_is_named_first_with_its_size(data):
    rng = np.random.default_rng(0)
    turns = (data["wave"] == 2) & (rng.random(len(data)) < 0.15 / 0.44)  # 44% say no
    drifted = data.assign(q3=data["q3"].mask(turns, "yes"))
    table = Analysis(fitted(drifted), drifted).invariance("Y", "wave")
    assert table.loc[0, ["column", "group", "category"]].tolist() == ["q3", 2, "yes"]
    assert table["difference"][0] == pytest.approx(0.15, abs=0.04)
    assert table["effect"].is_monotonic_decreasing
    assert table["p_value"][0] < 1e-9


def test_a_change_of_sizes_alone_is_no_drift(model, data):
    table = Analysis(model, data).invariance("Y", "wave")
    assert sorted(table["column"]) == ITEMS
    assert table["p_value"].min() > 0.01
    assert table["effect"].max() < 0.04


def test_a_measurement_that_drifts_in_a_pouch_is_named(shoppers):
    rows = shoppers.simulate(1_500, seed=0).assign(late=np.arange(1_500) % 2 == 1)
    rows["basket"] += 2 * rows["late"]
    table = Analysis(shoppers.fit(rows, LatentTreeEM(warm_start=True)), rows).invariance(
        "spend", "late"
    )
    assert table.loc[0, ["column", "group", "category"]].tolist() == ["basket", True, None]
    assert table["difference"][0] == pytest.approx(2, abs=0.4)


def test_profiles_of_a_new_wave_are_its_own(model):
    wave = waves(3_000, shares=[0.8], seed=1)
    wave["q1"] = wave["q1"].mask(wave.index % 2 == 0, "yes")
    table = interpret.profiles(model, "Y", columns=["q1"], data=wave).query("category == 'yes'")
    assert table["value"].tolist() == pytest.approx([0.6, 0.9], abs=0.05)
    assert table["overall"].iloc[0] == pytest.approx((wave["q1"] == "yes").mean(), abs=0.03)
    assert table["size"].iloc[1] > 0.75
    assert ((table["size_low"] < table["size"]) & (table["size"] < table["size_high"])).all()


def test_a_subgroup_may_lack_a_measurement(shoppers):
    rows = shoppers.simulate(400, seed=0).assign(basket=np.nan, age=30.0)
    table = Analysis(shoppers, rows).sizes("spend")
    assert (abs(table["estimate"] - [0.5, 0.4, 0.1]) < 3 * table["std_error"]).all()
    assert table["std_error"].max() < 0.04


def test_what_a_group_cannot_tell_is_missing_and_said(model, data):
    rows = data.assign(q4=data["q4"].mask(data["wave"] == 2))
    rows.loc[:99, ITEMS], rows.loc[:99, "wave"] = None, 3
    with pytest.warns(DataWarning, match="to tell its sizes in 3"):
        sizes = Analysis(model, rows).sizes("Y", by="wave")
    assert sizes["estimate"].isna().tolist() == [False] * 4 + [True] * 2
    drift = Analysis(model, rows).invariance("Y", "wave").set_index("column")
    assert drift["p_value"].isna().tolist() == [False, False, False, True]
    assert drift.index[-1] == "q4"


@pytest.mark.parametrize(
    "labels",
    [
        [2, 10],
        ["Never", "Always"],
        ["wave 9", "wave 10"],
        list(pd.to_datetime(["2023-12-01", "2024-01-01"])),
        pd.Categorical(["z", "a"], ["z", "unused", "a"]),
    ],
)
def test_groups_come_in_their_own_order(model, data, labels):
    rows = data[:400].sort_values("wave", ascending=False)
    by = pd.Series(labels).iloc[rows["wave"] - 1]
    assert Analysis(model, rows).sizes("Y", by=by)["group"][::2].tolist() == list(labels)


def test_rows_without_a_group_are_counted(model, data):
    with pytest.warns(DataWarning, match="100 of 4,000 rows have no 'wave'"):
        table = Analysis(model, data.assign(wave=data["wave"][100:])).sizes("Y", by="wave")
    assert table["n_rows"][::2].sum() == 3_900


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("wvae", "by names 'wvae', which is no column"),
        ("score", "'score' has 4,000. Cut it into bands"),
        ([1] * 4_000, "from 2 to 60 groups"),
        ([1, 2], "one label for each of 4,000 rows"),
    ],
)
def test_bad_groups_are_named(model, data, by, message):
    with pytest.raises(ValueError, match=message):
        Analysis(model, data).sizes("Y", by=by)
