import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from pgm_facets import interpret


def test_a_true_model_leaves_nothing_also_in_a_pouch_or_behind_a_shape(shoppers, patients):
    for model in shoppers, patients:
        data = model.simulate(20_000, seed=0)
        table = interpret.residuals(
            model, data.mask(np.random.default_rng(0).random(data.shape) < 0.1)
        )
        assert len(table) == data.shape[1] * (data.shape[1] - 1) // 2
        assert table["residual"].max() < 0.03
        assert table["p_value"].min() > 0.001


def test_a_pair_that_the_model_misses_comes_first(patients):
    data = patients.simulate(2_000, seed=0)
    data["height"] += 4 * (data["region"] == "west")
    table = interpret.residuals(patients, data)
    assert {table["column"][0], table["other"][0]} == {"height", "region"}
    assert table["residual"][0] > 0.1 > table["residual"][1]
    assert table["residual"].is_monotonic_decreasing


def test_a_wrong_correlation_in_a_pouch_counts_but_a_wrong_shape_does_not(shoppers):
    data = shoppers.simulate(3_000, seed=0)
    skewed = interpret.residuals(shoppers, data.assign(income=data["income"] ** 3 / 1e7))
    pd.testing.assert_frame_equal(skewed, interpret.residuals(shoppers, data))
    shoppers.get_cpds("income").covariances *= [[1, -1], [-1, 1]]
    worst = interpret.residuals(shoppers, data).iloc[0]
    assert (worst["column"], worst["other"]) == ("income", "basket")
    assert worst["p_value"] < 1e-6


def test_where_the_model_has_independence_it_is_the_g_test(patients):
    data, counts = patients.simulate(300, seed=0), np.arange(300) % 3
    rows = data.loc[data.index.repeat(counts)].reset_index()
    oracle = chi2_contingency(pd.crosstab(rows["pain"], rows["region"]), lambda_=0)

    def pair(**weighting):
        table = interpret.residuals(patients, data, **weighting)
        return table.set_index(["column", "other"]).loc["pain", "region"]

    counted = pair(sample_weight=counts, weight_type="count")
    assert counted[["chi_square", "p_value", "df"]].tolist() == pytest.approx(oracle[:3])
    assert pair(sample_weight=100 * counts)["n_rows"] == pytest.approx(300**2 / 500)


def test_empty_and_constant_columns_have_no_residual(patients):
    data = patients.simulate(200, seed=0).assign(height=np.nan, income=1.0, pain="no")
    table = interpret.residuals(patients, data)
    idle = table[table[["column", "other"]].isin(["height", "income", "pain"]).any(axis=1)]
    assert idle[["residual", "df", "p_value"]].eq([0, 0, 1]).all(axis=None)
