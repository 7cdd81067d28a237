import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.interpret import bootstrap, stability
from tests.tables import finder

QUICK = {"effort": 1, "show_progress": False}


@pytest.fixture(scope="module")
def real_and_accident():
    """Two clusters along a, b and c, and two more fitted to the noise in x, y and z."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(300, 6)), columns=list("abcxyz"))
    rows[list("abc")] += 2.5 * rng.integers(2, size=(300, 1))
    edges = [("real" if name in "abc" else "accident", Pouch(name)) for name in rows]
    model = LatentTreeModel([*edges, ("real", "accident")])
    return model.fit(rows, LatentTreeEM(random_state=0)), rows


def test_a_real_facet_comes_back_and_an_accident_does_not(real_and_accident):
    table = stability(*real_and_accident, n_resamples=8, **QUICK)
    assert table.together["real"] > 0.8
    assert not table.together["accident"] > 0.5
    assert table.agreement["real"] > 0.85
    assert table.agreement["accident"] < 0.4
    assert table.agreement_low["accident"] < table.agreement["accident"]
    assert (table.n_clusters["real"], table.refit_clusters["real"]) == (2, 2)


def test_the_seed_alone_decides_the_result(real_and_accident):
    def run(**options):
        return stability(*real_and_accident, n_resamples=3, **QUICK, **options)

    expected = run(n_jobs=1)
    pd.testing.assert_frame_equal(run(), expected)
    pd.testing.assert_frame_equal(run(n_jobs=2), expected)
    assert not run(random_state=1).equals(expected)
    distributed = pytest.importorskip("distributed")
    cluster = {"processes": False, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(**cluster), joblib.parallel_config(backend="dask"):
        pd.testing.assert_frame_equal(run(), expected)


@pytest.mark.filterwarnings("error")
def test_columns_keep_their_types_even_where_a_sample_makes_them_constant(monkeypatch):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"few": rng.integers(3, size=60), "many": np.arange(60) % 12})
    rows["rare"], rows["spike"] = ["yes"] + ["no"] * 59, [0.5] + [0.0] * 59
    leaves = Pouch("few"), "many", "rare", Pouch("spike")
    model = LatentTreeModel([("Y", leaf) for leaf in leaves])
    model.fit(rows, LatentTreeEM(random_state=0))
    refits, name = [], bootstrap.named_model
    monkeypatch.setattr(bootstrap, "named_model", lambda *a: refits.append(name(*a)) or refits[-1])
    assert stability(model, rows, n_resamples=6, **QUICK).agreement.between(-1, 1).all()
    assert [refit.schema.states for refit in refits] == [model.schema.states] * 6
    assert all(set(refit.schema.columns) == set(rows) for refit in refits)


def test_a_sample_draws_as_many_rows_as_the_weights_count():
    table = learn_table(np.array([[0.5], [1.5], [2.5]]), sample_weight=[300, 0, 700])
    data, rng = Dataset.of(table, "relative"), np.random.default_rng(0)
    samples = [bootstrap.resample(data, rng) for _ in range(500)]
    shares = [sample.weights[0, 0] / sample.total_weight for sample in samples]
    assert np.mean(shares) == pytest.approx(0.3, abs=0.003)
    assert np.std(shares) == pytest.approx(np.sqrt(0.3 * 0.7 / 1000), rel=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_the_weighted_rand_index_is_that_of_repeated_rows(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(rng.integers(1, 4, size=(2, 1)), size=(2, 12))
    weights = rng.integers(4, size=12)
    expected = adjusted_rand_score(a.repeat(weights), b.repeat(weights))
    assert bootstrap.adjusted_rand(a, b, weights) == pytest.approx(expected)


@pytest.mark.parametrize("option", [{"n_resamples": 0}, {"effort": 9}, {"covariance_bound": "x"}])
def test_bad_options_are_named(real_and_accident, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        stability(*real_and_accident, **option)


def skewed_rows(rng):
    """Two clusters along a, b and c, beside columns whose shapes EAST would cut into clusters."""
    rows = pd.DataFrame(np.exp(rng.normal(size=(400, 5))), columns=list("abcxy"))
    rows[list("abc")] *= 1 + 40 * rng.integers(2, size=(400, 1))
    return rows


def test_a_found_model_is_searched_for_as_it_was_found(tmp_path):
    rows = skewed_rows(np.random.default_rng(0))
    finder().fit(rows).model_.save(tmp_path / "model.json")
    table = stability(LatentTreeModel.load(tmp_path / "model.json"), rows, n_resamples=5, **QUICK)
    assert table[["together", "n_clusters", "refit_clusters"]].to_numpy().tolist() == [[1, 2, 2]]
    assert table.agreement.item() > 0.9


def test_the_refits_keep_the_groups_and_the_meaning_of_the_weights():
    rng = np.random.default_rng(0)
    rows, weights = skewed_rows(rng), rng.uniform(1, 2, 400)
    with pytest.warns(UserWarning, match="no more than chance"):
        model = finder(groups=[["x", "y"]]).fit(rows, sample_weight=weights).model_
    small, large = (
        stability(model, rows, sample_weight=weights * scale, n_resamples=3, **QUICK)
        for scale in (1, 4096)
    )
    pd.testing.assert_frame_equal(small, large)
    assert small.refit_clusters["Y2"] == 2
    assert small.agreement["Y1"] > 0.9 > small.agreement["Y2"]


def test_a_model_without_facets_has_an_empty_table():
    rows = skewed_rows(np.random.default_rng(0))[["a", "x", "y"]].rank()
    with pytest.warns(UserWarning, match="no cluster structure"):
        model = finder().fit(rows + np.random.default_rng(0).random(rows.shape)).model_
    assert stability(model, rows, n_resamples=2, **QUICK).empty
