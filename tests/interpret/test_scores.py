import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from benchmarks.suites.scores import KINDS, keyed_sum, plant
from pgm_facets import LatentTreeEM, LatentTreeModel, Pouch
from pgm_facets.data.schema import Traits
from pgm_facets.models.graph import SHAPE, Verdict

pytestmark = pytest.mark.filterwarnings("error")


def three_levels(items, kind):
    """One facet, with no verdict, and with the leaves that suit the items."""
    edges = [("Y", Pouch(name) if kind == "normal" else name) for name in items]
    shapes = {f"S{name}": Pouch(name) for name in items if kind == "skewed"}
    model = LatentTreeModel([*(("Y", s) for s in shapes), *shapes.items()] if shapes else edges)
    model._set_purposes(dict.fromkeys(shapes, SHAPE))
    if kind == "five-point":
        model._traits = dict.fromkeys(items, Traits(n_levels=5, is_ordinal=True))
    em = LatentTreeEM({"Y": 3} | dict.fromkeys(shapes, 4), n_starts=4, random_state=0)
    return model.fit(items, em)


@pytest.mark.parametrize(("loadings", "missing"), [("equal", 0), ("equal", 0.2), ("unequal", 0.2)])
@pytest.mark.parametrize("kind", KINDS)
def test_scores_follow_a_trait_as_well_as_the_keyed_sum(kind, loadings, missing):
    gains = []
    for seed in range(3):
        items, trait = plant(kind, loadings, missing, seed)
        scores = three_levels(items, kind).predict_scores(items)["Y"]
        gains.append(abs(scores.corr(trait)) - keyed_sum(items).corr(trait))
        assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.15)
        assert scores.nunique() > 100
    # For normal items of equal loadings the sum is the best there is: weights can only add noise.
    assert np.mean(gains) > (0.01 if loadings == "unequal" else -0.001 if kind == "normal" else 0)


def test_unordered_categories_get_their_places_from_the_model(crabs):
    answers = crabs.simulate(500, seed=0)[["bold", "quick", "greedy", "shy"]]
    ordered = crabs.predict_scores(answers, allow_absent=True)["size"]
    crabs._traits = {}
    assert crabs.predict_scores(answers, allow_absent=True)["size"].corr(ordered) > 0.99


def test_one_pouch_of_all_the_items_scores_as_well_as_their_sum():
    items, trait = plant("normal", "unequal", 0.1, seed=7)
    model = three_levels(items, "normal").join_pouches(list(items))
    model.fit(items, LatentTreeEM(covariance_type="tied", warm_start=True))
    scores = model.predict_scores(items)["Y"]
    assert abs(scores.corr(trait)) > keyed_sum(items).corr(trait)
    assert scores.std() == pytest.approx(1, abs=0.1)


def test_only_gradients_are_scored_and_they_rise_with_their_levels(crabs):
    rows = crabs.simulate(500, include_latents=True, seed=0).set_axis(range(1000, 1500))
    scores = crabs.predict_scores(rows)
    assert list(scores.columns) == ["size"]
    assert scores.index.equals(rows.index)
    assert (scores["size"].groupby(rows["size"], observed=True).mean().diff()[1:] > 1).all()
    pd.testing.assert_frame_equal(crabs.reroot("sex").predict_scores(rows), scores)
    crabs._verdicts["size"] = Verdict(False)
    assert crabs.predict_scores(rows).shape == (500, 0)


def test_types_are_held_equal(crabs):
    """One species is deeper and wider in front, which a plain sum takes for size."""
    rng = np.random.default_rng(0)
    size, species = rng.normal(size=1000), rng.random(1000) < 0.4
    columns = ["length", "front", "rear", "depth"]
    cells = np.outer(size, [5, 2.5, 2, 1.6]) + np.outer(species, [0, 7, -1, 4])
    rows = pd.DataFrame(cells + rng.normal([36, 17, 14, 12], 1, cells.shape), columns=columns)
    others = crabs.simulate(1000, seed=0).drop(columns=columns)
    model = crabs.move(list(others), None)
    model.fit(rows.join(others), LatentTreeEM(warm_start=True))
    model._verdicts = {"size": Verdict(True), "species": Verdict(False)}
    scores = model.predict_scores(rows, allow_absent=True)["size"]
    plain = (rows / rows.std()).sum(axis=1)
    assert np.corrcoef(scores, size)[0, 1] > 0.97 > 0.92 > np.corrcoef(plain, size)[0, 1]
    errors = scores - size
    assert abs(errors[species].mean() - errors[~species].mean()) < 0.1


def test_a_row_without_the_facets_columns_has_no_score(crabs):
    rows = crabs.simulate(3, seed=0)
    rows.loc[0, rows.columns != "eggs"] = rows.loc[1, rows.columns != "bold"] = np.nan
    assert crabs.predict_scores(rows)["size"].isna().tolist() == [True, False, False]
    assert crabs.predict_scores(rows[["eggs"]], allow_absent=True)["size"].isna().all()
    assert crabs.predict_scores(rows[:0]).shape == (0, 1)


def test_an_answer_outside_the_scale_counts_as_missing():
    items, _ = plant("five-point", "equal", 0.1, seed=7)
    model = three_levels(items.fillna(9), "five-point")
    assert model.schema.states["q0"][-1] == 9
    pd.testing.assert_frame_equal(
        model.predict_scores(items.fillna(9)), model.predict_scores(items)
    )


def test_far_cells_keep_their_order(patients):
    patients._verdicts = {"health": Verdict(True)}
    rows = pd.DataFrame({"visits": [-50, 0, 1, 5, 30, 1e3, 1e6]})
    scores = patients.predict_scores(rows, allow_absent=True)["health"]
    assert np.isfinite(scores).all()
    assert (scores.diff()[1:] > 0).all()


def test_dask_gives_the_same_scores(crabs):
    rows = crabs.simulate(50, seed=0)
    scores = crabs.predict_scores(dd.from_pandas(rows, 3))
    pd.testing.assert_frame_equal(scores.compute(), crabs.predict_scores(rows))
