import pickle
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from pgm_facets import EAST, Analysis, DataWarning, LatentTreeEM, LatentTreeModel, interpret
from pgm_facets.interpret import influence
from tests.analysis.studies import ITEMS, fitted, items_model, schools, waves
from tests.awkward_models import SCRIPT, no_facet, odd_names
from tests.tables import finder


@pytest.fixture(scope="module")
def data():
    rows = waves(600)
    return rows.assign(q1=rows["q1"][20:], w=np.random.default_rng(0).uniform(500, 1500, 600))


@pytest.fixture(scope="module")
def model(data):
    return fitted(data)


def test_it_offers_what_interpret_offers():
    assert set(interpret.__all__) - set(dir(Analysis)) == {"plot_history"}  # which is of a search


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("outcomes", ("Y", ["score", "keen"])),
        ("predictors", ("Y", ["score"])),
        ("fit_table", ("Y", 2)),
        ("residuals", ()),
        ("unusual_rows", ()),
        ("feature_curves", ()),
        ("facet_nmi", ("keen",)),
        ("imputations", (1,)),
    ],
)
def test_a_method_gives_what_its_function_gives(model, data, name, arguments):
    found = getattr(Analysis(model, data, sample_weight="w"), name)(*arguments)
    expected = getattr(interpret, name)(model, data, *arguments, sample_weight=data["w"])
    if isinstance(found, list):
        (found,), (expected,) = found, expected
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected))


def test_a_refit_keeps_the_rows_and_their_design():
    analysis = Analysis(*schools(), psu="school").refit_facet("Y", 2)
    assert len(analysis.sizes("Y")) == 2
    assert "40 sampling units" in repr(analysis)


def test_the_influences_are_found_once(model, data, monkeypatch, tmp_path):
    monkeypatch.setattr(influence, "Jackknife", made := Mock(wraps=influence.Jackknife))
    analysis = Analysis(model, data)
    analysis.sizes("Y", "wave")
    analysis.profiles("Y")
    analysis.banner("Y", ["q2", "score"])
    analysis.write_report(tmp_path / "report.html", compare=["score"], by="wave")
    assert made.call_count == 1


def test_later_edits_do_not_reach_it_and_it_can_be_pickled(model, data):
    edited, rows = model.copy(), data.copy()
    analysis, expected = Analysis(edited, rows), Analysis(model, data).outcomes("Y", ["score"])
    edited.get_cpds("q2").values[:] = 0.5
    rows.loc[:, "score"] = 0.0
    pd.testing.assert_frame_equal(analysis.outcomes("Y", ["score"]), expected)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(analysis)).sizes("Y"), analysis.sizes("Y")
    )


def test_it_shows_itself_with_the_rows_sizes_and_names_as_text(model):
    analysis = Analysis(model, waves(2_000, shares=[0.9]))
    assert f"keen {analysis.sizes('Y')['estimate'][1]:.0%}" in repr(analysis)
    page = Analysis(odd_names(), odd_names().simulate(30, seed=0))._repr_html_()
    assert "&lt;b&gt;Y" in page
    assert SCRIPT not in page
    assert "by 0 facets" in repr(Analysis(no_facet(), no_facet().simulate(5, seed=0)))


def test_rows_without_an_answer_have_no_cluster(model, data):
    rows = data.copy()
    rows.loc[:199, ITEMS] = None
    analysis = Analysis(model, rows)
    assert analysis.predict()["Y"].isna().tolist() == [True] * 200 + [False] * 400
    with pytest.warns(DataWarning, match="Of 600 rows, .* 200 for 'Y'"):
        assert model.predict(rows)["Y"].notna().all()
    pd.testing.assert_frame_equal(model.predict(rows, blank_unanswered=True), analysis.predict())
    pd.testing.assert_frame_equal(
        analysis.classification("Y"), Analysis(model, data[200:]).classification("Y")
    )


def test_the_classification_table_averages_the_probabilities_of_the_placed_rows(model, data):
    table = Analysis(model, data).classification("Y")
    by_cluster = model.predict_probability(data)["Y"].groupby(
        model.predict(data)["Y"], observed=True
    )
    np.testing.assert_allclose(table[["cool", "keen"]], by_cluster.mean())
    assert table["n_rows"].tolist() == by_cluster.size().tolist()


def test_a_short_questionnaire_is_taken_only_on_request(model, data):
    short = data[["q2", "q3"]]
    with pytest.raises(ValueError, match="lacks columns"):
        model.predict(short)
    expected = model.predict(short.assign(q1=np.nan, q4=np.nan))
    pd.testing.assert_frame_equal(model.predict(short, allow_absent=True), expected)
    with pytest.raises(ValueError, match="none of the model's columns"):
        model.predict(data[["score"]], allow_absent=True)


@pytest.mark.parametrize("selection", ["break-off", "cluster", "answer"])
def test_the_correction_is_that_of_the_analysed_rows(selection):
    items = ITEMS[:3]
    data, rng = waves(30_000, shares=[0.5], items=items), np.random.default_rng(1)
    chance = {"break-off": 0.3, "cluster": 0.1 + 0.6 * data["keen"], "answer": data["q1"] == "no"}
    is_lost = rng.random(len(data)) < chance[selection]
    data.loc[is_lost, ["score", *(items[1:] if selection == "break-off" else ())]] = np.nan
    analysis = Analysis(fitted(data, items), data)
    assert analysis.outcomes("Y", ["score"])["estimate"].diff()[1] == pytest.approx(1, abs=0.06)
    with pytest.warns(DataWarning, match="left out"):
        assert analysis.predictors("Y", ["score"])["estimate"][1] == pytest.approx(1, abs=0.08)


def test_codes_that_a_fit_would_not_order_get_shares(model, data):
    codes = np.arange(600) % 3 + 1
    table = Analysis(model, data.assign(race=codes, visits=codes)).outcomes("Y", ["race", "visits"])
    assert table["category"][::2].tolist() == [1, 2, 3, None]


def test_a_model_remembers_that_its_weights_were_counts(tmp_path):
    rows = waves(3_000).assign(high=lambda rows: 1.0 * (rows["score"] > 0.5))
    counts = rows.value_counts([*ITEMS, "high"])
    data, weights = counts.index.to_frame(index=False), counts.to_numpy()
    items_model().fit(data, LatentTreeEM(warm_start=True), weights).save(tmp_path / "model.json")
    model = LatentTreeModel.load(tmp_path / "model.json")
    expected = interpret.outcomes(model, rows, "Y", ["high"])["std_error"]
    found = interpret.outcomes(model, data, "Y", ["high"], sample_weight=weights)["std_error"]
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    told = Analysis(model, data, sample_weight=weights, weight_type="survey").outcomes(
        "Y", ["high"]
    )
    assert (told["std_error"] > 3 * expected).all()


def test_after_survey_weights_bic_and_its_differences_have_no_scale(model, data):
    found = model.copy()
    found._finder_settings = {"weight_type": "survey"}
    edited = found.move("q4", to=None).fit(data, LatentTreeEM(warm_start=True), data["w"])
    for each in found, edited:
        assert each.bic_score(data, data["w"]) == pytest.approx(
            each.bic_score(data, data["w"] / 1e3)
        )
        assert each.bic_score(data, data["w"]) == pytest.approx(each.bic_score(data), rel=0.15)
    assert found.bic_score(data, data["w"], weight_type="count") < 900 * found.bic_score(data)


def test_a_refit_keeps_the_models_bound():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        rng.normal(size=(100, 2)) + 18 * (np.arange(100) % 2)[:, None], columns=["a", "b"]
    )
    options = {"effort": 1, "n_jobs": 1, "random_state": 0, "show_progress": False}
    model = EAST(covariance_bound="published", **options).fit(rows).model_
    expected = model.log_likelihood(rows)
    assert model.copy().fit(rows).log_likelihood(rows) == pytest.approx(expected, abs=0.1)
    refitted = interpret.refit_facet(model, rows, model.facets[0], 2)
    assert refitted.log_likelihood(rows) == pytest.approx(expected, abs=0.1)
    loose = model.copy().fit(rows, LatentTreeEM(covariance_bound="relative"))
    assert loose.log_likelihood(rows) > expected + 10


def test_the_training_rows_of_a_smoothed_model_keep_its_figures(data, tmp_path):
    rows = data[ITEMS].assign(x=data["score"].round(2))
    finder(smoothing=20.0).fit(rows, sample_weight=data["w"]).model_.save(tmp_path / "model.json")
    model = LatentTreeModel.load(tmp_path / "model.json").rename({"x": "z"})
    rows, facet, figures = rows.rename(columns={"x": "z"}), model.facets[0], ["size", "value"]
    expected = interpret.profiles(model, facet)[figures]
    found = Analysis(model, rows[::-1], sample_weight=data["w"][::-1]).profiles(facet)
    pd.testing.assert_frame_equal(found[figures], expected)
    found = Analysis(model, rows[1:], sample_weight=data["w"][1:]).profiles(facet)
    assert (found["value"] - expected["value"]).abs().max() > 0.01


def test_the_levels_of_a_gradient_do_not_slide_in_its_intervals():
    rng = np.random.default_rng(0)
    trait = rng.normal(size=1_500)
    rows = pd.DataFrame(np.rint(3 + trait + rng.normal(0, 0.8, (5, 1_500))).clip(1, 5).T)
    model = finder().fit(rows := rows.add_prefix("q")).model_
    rows["y"] = rng.normal(trait)
    cut, free = (Analysis(model, each).outcomes("Y1", ["y"]) for each in (rows, rows[1:]))
    # Over fresh tables and searches, these estimates have standard deviations of 0.05 to 0.07.
    assert cut["std_error"].between(0.045, 0.09).all()
    assert cut["std_error"].sum() < free["std_error"].sum()
