import numpy as np
import pandas as pd
import pytest

from pgm_facets import HuginPropagation
from pgm_facets.data.schema import Traits
from tests import oracles
from tests.oracles import small_model


@pytest.mark.parametrize("evidence", [{}, {"b": 1.5}, {"c": 2.0, "u": "no"}, {"Y2": "C3"}])
def test_rows_follow_the_posterior(evidence):
    model = small_model()
    rows = model.simulate(100_000, evidence=evidence, include_latents=True, seed=0)
    assert all((rows[name] == value).all() for name, value in evidence.items())
    shares = pd.crosstab(rows["Y1"], rows["v"], normalize=True, dropna=False)
    np.testing.assert_allclose(shares, oracles.posterior(model, ["Y1", "v"], evidence), atol=0.01)
    columns = [column for column in "abc" if column not in evidence]
    mixture = HuginPropagation(model).query(columns, evidence)
    np.testing.assert_allclose(rows[columns].mean(), mixture.mean(), atol=0.03)
    np.testing.assert_allclose(rows[columns].cov(), mixture.covariance(), atol=0.03, rtol=0.03)


def test_a_seed_fixes_the_rows_and_latents_are_left_out():
    rows = small_model().simulate(5, seed=1)
    pd.testing.assert_frame_equal(rows, small_model().simulate(5, seed=1))
    assert list(rows) == ["a", "b", "u", "c", "v"]
    assert list(rows["v"].cat.categories) == [1, 2, 3]
    assert small_model().simulate(0).shape == (0, 5)


def test_bad_requests_are_refused():
    model = small_model()
    model.get_cpds("u").values[:] = [[1, 1], [0, 0]]
    with pytest.raises(ValueError, match="impossible"):
        model.simulate(evidence={"u": "yes"})
    with pytest.raises(ValueError, match="n_samples"):
        model.simulate(-1)


def test_counts_are_whole_and_columns_stay_in_bounds(patients):
    free = patients.simulate(2000, seed=0, show_progress=False)
    assert free["visits"].min() < -1
    patients._traits = {"visits": Traits(is_whole=True, lowest=0), "savings": Traits(highest=20.5)}
    rows = patients.simulate(2000, seed=0)
    assert rows["visits"].tolist() == [max(round(value), 0) for value in free["visits"]]
    assert not np.signbit(rows["visits"]).any()
    assert rows["savings"].tolist() == [min(value, 20.5) for value in free["savings"]]
    assert rows["income"].equals(free["income"])
    assert patients.simulate(1, evidence={"visits": -0.5})["visits"].item() == -0.5


def test_no_seed_follows_numpys_global_one():
    model = small_model()
    np.random.seed(3)  # noqa: NPY002
    first, second = model.simulate(20), model.simulate(20)
    np.random.seed(3)  # noqa: NPY002
    assert model.simulate(20).equals(first)
    assert not second.equals(first)
