import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris
from sklearn.mixture import GaussianMixture

from pgm_facets import ConditionalGaussianCPD, HuginPropagation, Pouch
from tests import oracles
from tests.oracles import model_on, random_model, rows_with_missing_cells, small_model


@pytest.mark.parametrize("seed", range(12))
def test_rows_with_missing_cells_equal_enumeration(seed):
    model = random_model(seed, n_latents=1 + seed % 3)
    rows = rows_with_missing_cells(model, 5, seed)
    probabilities, labels = model.predict_probability(rows), model.predict(rows)
    for latent in model.facets:
        expected = [oracles.posterior(model, [latent], row) for row in rows.to_dict("records")]
        np.testing.assert_allclose(probabilities[latent], expected, atol=1e-10)
        assert list(labels[latent]) == list(probabilities[latent].idxmax(axis=1))
    assert model.log_likelihood(rows) == pytest.approx(oracles.log_likelihoods(model, rows).sum())


def test_one_pouch_is_a_gaussian_mixture():
    X = load_iris().data
    theirs = GaussianMixture(3, random_state=0).fit(X)
    pouch = Pouch("x0", "x1", "x2", "x3")
    model = model_on({"Y": None, pouch: "Y"}, {"Y": [0, 1, 2]})
    model.get_cpds("Y").values[:] = theirs.weights_
    model.add_cpds(ConditionalGaussianCPD(pouch, theirs.means_, theirs.covariances_, ["Y"]))
    assert model.bic_score(X) == pytest.approx(-theirs.bic(X) / 2)
    np.testing.assert_allclose(model.predict_probability(X), theirs.predict_proba(X), atol=1e-10)


def test_weights_count_as_repeated_rows():
    model, weights = small_model(), [3, 0, 1, 2]
    rows = model.simulate(4, seed=0)
    repeated = rows.loc[rows.index.repeat(weights)]
    assert model.bic_score(rows, weights) == pytest.approx(model.bic_score(repeated))
    assert model.log_likelihood(rows, weights) == pytest.approx(model.log_likelihood(repeated))


@pytest.mark.filterwarnings("error")
def test_the_index_is_kept_and_columns_are_found_by_name():
    model = small_model().rename({"Y1": "Z"}, states={"Y1": ["tall", "short"]})
    rows = model.simulate(3, seed=0).set_axis(["r", "r", "q"])
    probabilities = model.predict_probability(rows.iloc[:, ::-1].assign(extra=1))
    pd.testing.assert_frame_equal(probabilities, model.predict_probability(rows))
    assert list(probabilities.index) == list(model.predict(rows).index) == ["r", "r", "q"]
    assert probabilities.columns.names == ["latent", "state"]
    assert list(probabilities["Z"]) == list(model.predict(rows)["Z"].cat.categories)
    assert probabilities["Z", "tall"].shape == (3,)
    assert model.predict(rows[:0]).shape == (0, 2)


def test_an_empty_row_gets_the_prior():
    model = small_model()
    empty = pd.DataFrame(np.nan, index=[0], columns=model.schema.columns)
    assert model.log_likelihood(empty) == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(
        model.predict_probability(empty)["Y1"], [model.get_cpds("Y1").values]
    )


def test_an_impossible_row_is_named():
    model = small_model()
    model.get_cpds("u").values[:] = [[1, 1], [0, 0]]
    rows = model.simulate(2, seed=0).assign(u=["no", "yes"]).set_axis(["fine", "odd"])
    with pytest.raises(ValueError, match=r"impossible.*: 'odd'\."):
        model.predict(rows)
    assert model.log_likelihood(rows) == -np.inf
    assert model.log_likelihood(rows, [1, 0]) == pytest.approx(model.log_likelihood(rows[:1]))


def test_flat_probabilities_of_a_dask_frame_go_to_parquet(tmp_path):
    dd = pytest.importorskip("dask.dataframe")
    model = small_model()
    rows = model.simulate(20, seed=0)
    lazy = model.predict_probability(dd.from_pandas(rows, npartitions=2), flat=True)
    lazy.to_parquet(tmp_path, compute_kwargs={"scheduler": "synchronous"})
    written = pd.read_parquet(tmp_path)
    assert list(written) == ["Y1_C1", "Y1_C2", "Y2_C1", "Y2_C2", "Y2_C3"]
    np.testing.assert_allclose(written, model.predict_probability(rows))
    with pytest.raises(ValueError, match="both be called 'Y1_1'"):
        model.rename(states={"Y1": [1, "1"]}).predict_probability(rows, flat=True)


@pytest.mark.filterwarnings("ignore:Of 6 rows")
def test_any_variable_is_predicted_from_the_other_columns():
    model, names = small_model(), ["v", "Y1", "a"]
    rows = rows_with_missing_cells(model, 6, 0)
    rest = rows.drop(columns=["v", "a"])
    guesses = model.predict(rest, variables=names)
    shares = model.predict_probability(rest.assign(a=np.nan), variables=names[:2])
    assert list(guesses) == names
    for at, row in enumerate(rest.to_dict("records")):
        np.testing.assert_allclose(shares["v"].iloc[at], oracles.posterior(model, ["v"], row))
        assert guesses["a"][at] == pytest.approx(HuginPropagation(model).query("a", row).mean()[0])
    assert list(guesses["v"]) == list(shares["v"].idxmax(axis=1))
    for whole in (rows, rows.to_numpy()):  # their own cells give nothing away
        pd.testing.assert_frame_equal(model.predict(whole, variables=names), guesses)
    assert len(model.predict(rows, variables=model.schema.columns).drop_duplicates()) == 1
    with pytest.raises(ValueError, match="'a' is continuous"):
        model.predict_probability(rows, variables=["a"])
    with pytest.raises(ValueError, match="'w' is not in the model"):
        model.predict(rows, variables=["w"])
