import numpy as np
import pandas as pd
import pytest

from pgm_facets import DataWarning, LatentTreeEM, LatentTreeModel, Pouch, interpret
from pgm_facets.data.schema import Traits


def with_gaps(data, share):
    return data.mask(np.random.default_rng(0).random(data.shape) < share)


def test_only_the_gaps_of_modelled_columns_change(patients):
    data = with_gaps(patients.simulate(300, seed=0).assign(note="x"), 0.2).set_axis(
        range(300, 0, -1)
    )
    first, second = interpret.imputations(patients, data, 2)
    pd.testing.assert_frame_equal(first.mask(data.isna()), data)
    assert first.drop(columns="note").notna().all(axis=None)
    assert first["note"].equals(data["note"])
    assert not first.equals(second)
    assert first.equals(interpret.imputations(patients, data, 1)[0])


def test_draws_keep_spreads_and_relations(patients, shoppers):
    for model in patients, shoppers:
        data = model.simulate(6_000, seed=0)
        (filled,) = interpret.imputations(model, with_gaps(data, 0.4), 1)
        truth, found = (pd.get_dummies(table, dtype=float) for table in (data, filled))
        assert (found.std() / truth.std()).to_numpy() == pytest.approx(1, abs=0.07)
        assert found.corr().to_numpy() == pytest.approx(truth.corr().to_numpy(), abs=0.07)


@pytest.mark.parametrize("weight_type", ["survey", "count"])
def test_copies_differ_by_what_is_unknown_of_the_parameters(weight_type):
    data = pd.DataFrame({"x": np.random.default_rng(0).normal(size=40)}).reindex(range(800))
    model = LatentTreeModel([("Y", Pouch("x"))]).fit(data, LatentTreeEM({"Y": 1}))
    copies = interpret.imputations(model, data, 100, weight_type=weight_type)
    assert np.std([copy["x"].mean() for copy in copies]) == pytest.approx(data["x"].sem(), rel=0.25)


def test_whole_and_bounded_columns_stay_so(patients):
    patients._traits["visits"] = Traits(is_whole=True, lowest=0, highest=15)
    data = patients.simulate(500, seed=0)
    data["visits"] = data["visits"].round().clip(0, 15).astype("Int64")
    (filled,) = interpret.imputations(patients, with_gaps(data, 0.5), 1)
    assert filled["visits"].dtype == "Int64"
    assert (filled["visits"].min(), filled["visits"].max()) == (0, 15)


def test_a_heap_far_narrower_than_its_column_stays_a_heap(patients):
    patients.get_cpds("visits").covariances[0] = 1e-6
    data = patients.simulate(2_000, seed=0)
    (filled,) = interpret.imputations(patients, data.assign(visits=data["visits"][::2]), 1)
    found, truth = ((abs(table["visits"][1::2] - 1) < 0.01).mean() for table in (filled, data))
    assert found == pytest.approx(truth, abs=0.06)


def test_a_few_new_rows_cannot_stand_in_for_the_training_table(patients):
    with pytest.warns(DataWarning, match="10 rows are too few"):
        interpret.imputations(patients, with_gaps(patients.simulate(10, seed=0), 0.1), 1)


def test_a_complete_table_is_copied_and_a_bad_count_is_named(patients):
    data = patients.simulate(20, seed=0)
    assert [copy.equals(data) for copy in interpret.imputations(patients, data, 2)] == [True] * 2
    with pytest.raises(ValueError, match="n_imputations must be"):
        interpret.imputations(patients, data, 0)
