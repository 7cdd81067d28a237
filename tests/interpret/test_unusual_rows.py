import numpy as np
import pandas as pd
import pytest

from pgm_facets import interpret
from pgm_facets.data.schema import Traits
from pgm_facets.factors.tabular import tabular_cpd


def test_a_cell_at_odds_with_its_row_is_named_with_the_value_expected(shoppers):
    data = shoppers.simulate(300, seed=0).rename(index="p{}".format)
    data.loc["p7"] = pd.Series({"income": 5000, "basket": 5, "age": 40, "drink": "tea", "milk": 1})
    table = interpret.unusual_rows(shoppers, data)
    assert list(table) == ["surprise", "column", "value", "expected"]
    assert sorted(table.index) == sorted(data.index)
    assert table["surprise"].is_monotonic_decreasing
    assert table.index[0] == "p7"
    assert table.loc["p7", ["column", "value"]].tolist() == ["basket", 5]
    expected = shoppers.impute(data.assign(basket=np.nan)).loc["p7", "basket"]
    assert table.loc["p7", "expected"] == pytest.approx(expected)


def test_a_category_can_be_to_blame(patients):
    row = {"pain": "no", "pills": "yes", "visits": 0.5, "owner": "yes", "region": "north"}
    data = pd.DataFrame([row | {"income": 50, "savings": 20, "height": 170}])
    found = interpret.unusual_rows(patients, data).iloc[0]
    assert found[["column", "value", "expected"]].tolist() == ["pills", "yes", "no"]


def test_a_cell_that_the_fit_took_for_mistyped_comes_first(patients):
    patients._traits["height"] = Traits(wild_above=1000)
    data = patients.simulate(50, seed=0)
    data.loc[9, "height"] = 17_000
    table = interpret.unusual_rows(patients, data)
    assert (table.index[0], table["column"][9]) == (9, "height")
    assert patients._traits["height"].wild_above == 1000


def test_rows_with_missing_cells_are_no_more_or_less_unusual(patients):
    data = patients.simulate(6_000, seed=0)
    is_gappy = data.index % 2 == 0
    gaps = (np.random.default_rng(0).random(data.shape) < 0.5) & is_gappy[:, None]
    surprise = interpret.unusual_rows(patients, data.mask(gaps))["surprise"].sort_index()
    for scores in surprise[is_gappy], surprise[~is_gappy]:
        assert scores.mean() == pytest.approx(0, abs=0.1)
        assert (scores > 1.645).mean() == pytest.approx(0.05, abs=0.015)


def test_empty_impossible_and_weightless_rows(shoppers):
    states = shoppers.states
    shoppers.add_cpds(tabular_cpd("drink", "taste", np.array([[1, 0, 0], [0, 1, 0.0]]), states))
    data = shoppers.simulate(5, seed=0).astype({"drink": object})
    data.loc[1], data.loc[2, "drink"] = np.nan, "water"
    table = interpret.unusual_rows(shoppers, data, sample_weight=[1, 1, 1, 0, 9])
    assert sorted(table.index) == [0, 1, 2, 4]
    assert table.loc[1].tolist() == [0, None, None, None]
    assert table.loc[2, ["surprise", "column"]].tolist() == [np.inf, "drink"]
    with pytest.raises(ValueError, match="no rows"):
        interpret.unusual_rows(shoppers, data[:0])
