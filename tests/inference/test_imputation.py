import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_wine

from pgm_facets import EAST, ConditionalGaussianCPD, HuginPropagation, Pouch
from pgm_facets.data.schema import Traits
from tests import oracles
from tests.oracles import model_on, random_model, rows_with_missing_cells, small_model


@pytest.mark.parametrize("seed", range(8))
def test_cells_get_their_posterior_mean_or_mode(seed):
    model = random_model(seed, n_latents=2, n_leaves=4)
    rows = rows_with_missing_cells(model, 6, seed)
    filled, inference = model.impute(rows), HuginPropagation(model)
    pd.testing.assert_frame_equal(filled.mask(rows.isna()), rows)
    for i, row in enumerate(rows.to_dict("records")):
        for column in rows.columns[rows.iloc[i].isna()]:
            if column in model.states:
                mode = oracles.posterior(model, [column], row).argmax()
                assert filled[column][i] == model.states[column][mode]
            else:
                assert filled[column][i] == pytest.approx(inference.query([column], row).mean()[0])


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer])
def test_a_learned_model_beats_column_means(load):
    truth = load(as_frame=True).data
    rows = truth.mask(np.random.default_rng(0).random(truth.shape) < 0.2)
    model = EAST(effort=1, random_state=0, n_jobs=1, show_progress=False).fit(rows).model_

    def squared_error(filled):
        return np.sum(((filled - truth) / truth.std()).to_numpy() ** 2)

    assert squared_error(model.impute(rows)) < 0.8 * squared_error(rows.fillna(rows.mean()))


def test_the_table_keeps_its_layout_and_types():
    rows = pd.DataFrame(
        {
            "note": ["kept", None],
            "v": pd.array([None, 2], dtype="Int8"),
            "u": pd.array(["yes", None], dtype="string"),
            "a": np.array([np.nan, 1], dtype="float32"),
            "b": [1, 2],
            "c": pd.array([0.5, None], dtype="Float64"),
        },
        index=["r", "r"],
    )
    before = rows.copy()
    filled = small_model().impute(rows)
    pd.testing.assert_frame_equal(rows, before)
    pd.testing.assert_series_equal(filled.dtypes, rows.dtypes)
    assert filled.index.equals(rows.index)
    assert filled.columns[filled.isna().any()].tolist() == ["note"]


def test_a_column_that_cannot_hold_its_filling_gets_a_type_that_can():
    model = small_model()
    rows = model.simulate(2, seed=0).assign(
        u=np.nan, c=pd.array([1, None], dtype="Int64"), v=pd.Categorical([None, None], [9])
    )
    filled = model.impute(rows)
    assert set(filled["u"]) <= {"no", "yes"}
    assert set(filled["v"]) <= {1, 2, 3}
    assert filled["c"][0] == 1
    assert filled["c"][1] % 1


def test_a_new_category_stays_and_states_are_spelled_as_in_the_column():
    model = small_model()
    rows = model.simulate(4, seed=0).assign(u=["YES", "NO", "perhaps", None])
    with pytest.warns(UserWarning, match="perhaps"):
        filled = model.impute(rows)
    assert list(filled["u"][:3]) == ["YES", "NO", "perhaps"]
    assert filled["u"][3] in ("YES", "NO")


def test_means_stay_in_bounds_and_given_cells_stay_as_they_are():
    model = model_on({"Y": None, Pouch("a", "b"): "Y"}, {"Y": [0]})
    model.add_cpds(ConditionalGaussianCPD(["a", "b"], [[0, 1]], [[[1, 0.5], [0.5, 1]]], ["Y"]))
    model._traits = {"b": Traits(is_whole=True, lowest=0, highest=5)}
    rows = pd.DataFrame({"a": [-10, 1, 10, 0], "b": [np.nan, np.nan, np.nan, -3]})
    assert model.impute(rows)["b"].tolist() == pytest.approx([0, 1.5, 5, -3])
