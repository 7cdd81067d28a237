import numpy as np
import pytest

from pgm_facets.display.report.scatter import HEIGHT, WIDTH, _places_of_names, scatter
from pgm_facets.interpret.arrangement import arrange
from pgm_facets.interpret.study import Study
from tests import oracles


def picture(model, data, facet, weights=None, most=500):
    study = Study(model, data, weights)
    return scatter(study, facet, arrange(study.known, facet), most)


def test_each_row_is_a_dot_of_its_cluster_and_a_scale_runs_to_the_right(shoppers):
    data = shoppers.simulate(300, seed=0)
    view = picture(shoppers, data, "spend")
    counts = shoppers.predict(data)["spend"].value_counts(sort=False)
    assert [len(dots) for dots in view.dots.values()] == list(counts)
    assert (view.across.column, view.up, view.is_sample) == ("income", None, False)
    assert view.dots[0][:, 0].mean() < view.dots[1][:, 0].mean() < view.dots[2][:, 0].min()


def test_a_tall_table_is_sampled_by_weight(shoppers):
    data = shoppers.simulate(5000, seed=0)
    weights = np.where(data["income"] > 3500, 9.0, 1.0)
    view = picture(shoppers, data, "spend", weights)
    assert sum(map(len, view.dots.values())) == 500
    assert len(view.dots[2]) / 500 == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_rows_with_missing_cells_stay_inside_the_frame(seed):
    model = oracles.random_model(seed, n_latents=2, n_leaves=6, max_states=4)
    view = picture(model, oracles.rows_with_missing_cells(model, 60, seed), "Y1")
    dots = np.vstack(list(view.dots.values()))
    assert ((dots > 0) & (dots < [WIDTH, HEIGHT])).all()


def test_there_is_no_picture_of_columns_that_are_missing(shoppers):
    data = shoppers.simulate(50, seed=0).assign(drink=np.nan, milk=np.nan)
    assert picture(shoppers, data, "taste") is None


def test_the_names_of_clusters_that_coincide_do_not():
    dots = {i: np.array([place]) for i, place in enumerate([(50, 90), (55, 92), (200, 90)])}
    assert _places_of_names(dots) == {0: (50, 90), 1: (55, 105), 2: (200, 90)}
