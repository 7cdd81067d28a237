import pickle

import numpy as np
import pandas as pd
import pytest

from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.table import encode_table
from pgm_facets.engine.conversion import tree_of
from pgm_facets.engine.covariance_bounds import PSEUDO_ROWS
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.smoothing import smoothed, strength_of
from pgm_facets.factors.tabular import table_of


def latent_classes(rows, k, weights=None, **options):
    em = LatentTreeEM({"Y": k}, n_starts=4, random_state=0, **options)
    return LatentTreeModel([("Y", name) for name in rows]).fit(rows, em, weights), em


def sparse_answers(n_rows):
    rng = np.random.default_rng(0)
    tables = rng.dirichlet(np.ones(6), (10, 3))  # [column, cluster, category]
    clusters = rng.integers(3, size=n_rows)
    return pd.DataFrame([rng.multinomial(1, t[clusters]).argmax(axis=1) for t in tables]).T


def test_a_number_is_so_many_rows_in_each_cell(shoppers):
    rows = shoppers.simulate(200, seed=0)
    data = Dataset.of(encode_table(rows, shoppers.schema), "relative")
    tree = tree_of(shoppers, data)
    smooth, taste = smoothed(tree, data, 2), shoppers._all_latents.index("taste")
    drink = data.single_leaves[data.coding.names.index("drink")]
    posteriors = shoppers.predict_probability(rows)["taste"].to_numpy()
    seen = pd.get_dummies(rows["drink"])[shoppers.states["drink"]].to_numpy()
    counts = posteriors.T @ seen + 2 + PSEUDO_ROWS / 6
    np.testing.assert_allclose(smooth.leaves[taste][drink], counts / counts.sum(axis=1)[:, None])
    np.testing.assert_allclose(smooth.marginals[taste], posteriors.mean(axis=0), atol=1e-3)
    for leaf, block in tree.leaves[1 - taste].items():
        np.testing.assert_array_equal(smooth.leaves[1 - taste][leaf], block)
    assert smoothed(tree, data, None) is smoothed(tree, data, 0) is tree


def test_auto_predicts_better_from_few_rows():
    rows = sparse_answers(2000).astype("category")
    train, test = rows[:100], rows[100:]
    (plain, _), (smooth, em) = latent_classes(train, 3), latent_classes(train, 3, smoothing="auto")
    assert smooth.log_likelihood(test) > plain.log_likelihood(test) + 0.5 * len(test)
    assert em.log_likelihood_ == pytest.approx(smooth.log_likelihood(train))


def test_auto_holds_back_where_the_columns_agree_without_fail():
    rows = pd.DataFrame({name: np.arange(120) % 4 for name in "abcdef"})
    assert latent_classes(rows, 4, smoothing="auto")[1].smoothing_ < 0.05


def test_weights_count_as_repeated_rows():
    rows = sparse_answers(40)
    weights = np.arange(40) % 4
    model = latent_classes(rows, 5, weights)[0]
    tables = [
        encode_table(rows, model.schema, weights),
        encode_table(rows.loc[rows.index.repeat(weights)], model.schema),
    ]
    datasets = [Dataset.of(table, "relative") for table in tables]
    weighted, repeated = (strength_of(tree_of(model, data), data, "auto") for data in datasets)
    assert weighted == pytest.approx(repeated)


@pytest.mark.parametrize("smoothing", [1.5, "auto"])
def test_partitions_are_smoothed_alike(smoothing):
    dd = pytest.importorskip("dask.dataframe")
    rows = sparse_answers(300).rename(columns=str).assign(x=np.sqrt(np.arange(300)))
    model = LatentTreeModel([("Y", Pouch("x") if name == "x" else name) for name in rows])
    em = LatentTreeEM(n_starts=2, tol=1e-9, smoothing=smoothing, random_state=0)
    here, there = (model.copy().fit(x, em) for x in (rows, dd.from_pandas(rows, npartitions=2)))
    np.testing.assert_allclose(table_of(there.get_cpds("0")), table_of(here.get_cpds("0")), 1e-4)


@pytest.mark.parametrize("smoothing", [-1, np.nan, np.inf, True, "laplace", [1]])
def test_a_bad_strength_is_named(smoothing):
    with pytest.raises(ValueError, match="smoothing must be None, 'auto' or a number"):
        latent_classes(sparse_answers(20), 2, smoothing=smoothing)


def test_an_estimator_pickled_without_the_argument_does_not_smooth():
    em = LatentTreeEM()
    del em.smoothing
    assert pickle.loads(pickle.dumps(em)).get_params()["smoothing"] is None
