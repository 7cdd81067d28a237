import numpy as np
import pytest
from scipy import stats

from benchmarks.independent import independent_columns
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.search.facets.columns import Column
from pgm_facets.search.facets.views import View, continuous_columns


def column(cells):
    return Column(cells, np.ones(len(cells)))


def scores_of(cells):
    return column(cells).scores(np.random.default_rng(0))


def test_a_view_has_no_shape_left_and_keeps_the_missing_cells():
    table = independent_columns(2_000)
    data = Dataset.of(learn_table(table, as_survey=True), "relative")
    view = View.of(data, range(len(data.cells)), continuous_columns(data), {}).data
    cells = dict(zip(view.coding.names, view.cells[:, view.weights[0] > 0], strict=True))
    assert {"zeros", "count", "capped"} <= view.coding.schema.states.keys()
    for name in view.coding.schema.continuous:
        assert stats.normaltest(cells[name], nan_policy="omit").pvalue > 0.05, name
    assert np.isnan(cells["patchy"]).sum() == table["patchy"].isna().sum()


def test_scores_do_not_depend_on_the_scale():
    cells = np.random.default_rng(0).normal(size=500)
    np.testing.assert_allclose(scores_of(cells), scores_of(np.exp(cells)))


def test_scores_keep_a_gap():
    rng = np.random.default_rng(0)
    is_high = rng.random(500) < 0.4
    scores = scores_of(rng.normal(size=500) + 9 * is_high)
    assert scores[is_high].mean() - scores[~is_high].mean() == pytest.approx(9, abs=1)


def test_a_heap_is_a_level_of_its_own():
    rng = np.random.default_rng(0)
    levels = column(rng.exponential(size=1_000) * (rng.random(1_000) < 0.7)).levels(6)
    assert (levels[0], levels[1]) == (0, 1)
    assert (np.diff(levels) >= 0).all()
