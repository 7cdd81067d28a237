import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pgm_facets import EAST, LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.sources import Partitioned

pytestmark = pytest.mark.filterwarnings("ignore::pgm_facets.DataWarning")


def two_groups(n_rows=600):
    rng = np.random.default_rng(0)
    truth = rng.integers(2, size=n_rows)
    cells = 40 + 16 * truth[:, None] + rng.normal(0, 4, (n_rows, 2))
    return pd.DataFrame(cells, columns=["a", "b"]), truth


def spread_of(values, bound="relative"):
    return Dataset.of(learn_table(pd.DataFrame({"x": values}), []), bound).coding.spreads[0]


@pytest.mark.parametrize(
    "shape",
    [
        lambda rng, n: rng.lognormal(0, 1.5, n),
        lambda rng, n: rng.standard_t(3, n),
        lambda rng, n: rng.poisson(0.3, n),
        lambda rng, n: rng.lognormal(5, 1, n) * (rng.random(n) < 0.05),
        lambda rng, n: rng.normal(100, 2, n) * (rng.random(n) < 0.6),
        lambda rng, n: rng.normal(0, 1, n) + 50 * (rng.random(n) < 0.4),
    ],
    ids=["skewed", "heavy tails", "counts", "nearly all zero", "zero or much", "two far modes"],
)
def test_an_ordinary_column_keeps_its_standard_deviation(shape):
    values = shape(np.random.default_rng(0), 2000)
    assert spread_of(values) == pytest.approx(values.std())


@pytest.mark.parametrize("wild", [[5000], [-999, 500, 1e9], [999] * 100])
def test_wild_cells_have_no_say_in_the_spread(wild):
    tame = two_groups()[0]["a"].to_numpy()
    assert spread_of(np.r_[tame, wild]) == pytest.approx(tame.std())
    assert spread_of(np.r_[tame, wild], "published") == pytest.approx(np.r_[tame, wild].std())


@pytest.mark.parametrize("factor", [100, 1e5, 1e9])
def test_mistyped_cells_leave_the_clusters_in_place(factor):
    rows, truth = two_groups()
    rows.loc[3, "a"] *= factor
    rows.loc[8, "b"] *= factor
    em = LatentTreeEM({"Y": 4}, random_state=0)
    given = LatentTreeModel([("Y", Pouch("a", "b"))]).fit(rows, em)
    assert em.log_likelihood_ == pytest.approx(given.log_likelihood(rows), abs=0.01)
    for model in (given, EAST(random_state=0, n_jobs=1, show_progress=False).fit(rows).model_):
        clusters = model.predict(rows)
        assert max(adjusted_rand_score(truth, clusters[facet]) for facet in clusters) > 0.8


def test_partitions_find_the_same_wild_cells(monkeypatch):
    dd = pytest.importorskip("dask.dataframe")
    monkeypatch.setattr("pgm_facets.engine.dataset.ROWS_FOR_FENCES", 100)
    rows = two_groups()[0]
    rows.loc[:49, "a"] = 999  # most of the first partition
    table = learn_table(rows)
    parts = Partitioned(dd.from_pandas(rows, npartitions=10), table.schema, None, "relative")
    np.testing.assert_allclose(parts.coding.spreads, Dataset.of(table, "relative").coding.spreads)
    assert parts.coding.spreads[0] == pytest.approx(rows["a"][50:].std(ddof=0))
