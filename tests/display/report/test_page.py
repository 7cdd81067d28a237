import html
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import Analysis, DataWarning, interpret
from pgm_facets.factors.tabular import tabular_cpd
from pgm_facets.interpret import bootstrap
from tests.analysis.studies import ITEMS, fitted, items_model, waves
from tests.awkward_models import no_facet, one_state, survey
from tests.oracles import small_model


@pytest.fixture
def model():
    return small_model()


@pytest.fixture
def data(model):
    return model.simulate(200, seed=0)


@pytest.fixture
def words(tmp_path):
    """Write a report, and return its text without markup."""

    def write(model, data, **options):
        interpret.write_report(model, data, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        text = re.sub("<.*?>", " ", re.sub("</?(bdi|wbr).*?>", "", page.partition("<body>")[2]))
        return " ".join(html.unescape(text).split())

    return write


def test_it_gives_the_same_figures_as_the_tables(words, model, data):
    text = words(model, data)
    assert "2 facets in 200 rows and 5 columns" in text
    assert f"BIC score {model.bic_score(data):,.0f} on these rows" in text
    counts = model.predict(data).apply(lambda clusters: clusters.value_counts())
    for facet, figures in interpret.facet_table(model).iterrows():
        assert f"Strength {figures.strength:.2f}, separation {figures.separation:.2f}" in text
        assert f"{figures.title} {figures.n_clusters}" in text
        assert f"explains {figures.explained:.0%} of the table" in text
        for cluster in Analysis(model, data).describe_clusters(facet).itertuples():
            count = counts[facet][cluster.Index]
            assert f"{cluster.Index} {cluster.size:.0%} {count:.0f} " in text
            assert cluster.title in text
    assert f"NMI {interpret.mutual_information(model, 'Y1', 'Y2', normalized=True):.2f}" in text


def test_weights_count_in_bic_and_a_row_of_weight_zero_nowhere(words, model, data):
    weights = np.r_[np.zeros(50), np.full(150, 2.0)]
    text = words(model, data, sample_weight=weights, weight_type="count")
    assert f"BIC score {model.bic_score(data, weights):,.0f} on" in text
    assert f"{-2 * model.bic_score(data, weights):,.0f} (lower is better)" in text
    assert "in 150 rows" in text
    assert "weighted, and count as 300" in text
    text = words(model, data, sample_weight=1000 * weights)
    assert f"BIC score {model.bic_score(data[50:]):,.0f} on" in text


def test_it_says_how_each_column_was_treated(words, model, data):
    model.column_notes = {"id": "set aside: a row counter", "v": "categorical: 3 whole numbers"}
    data.loc[:49, "a"] = np.nan
    text = words(model, data)
    assert "3 continuous, 2 categorical, 1 set aside" in text
    assert "id set aside: a row counter" in text
    assert "v Y2 none categorical: 3 whole numbers 1, 2, 3" in text
    assert "a Y1 25% continuous" in text


def test_one_state_is_called_no_cluster_structure(words):
    model = one_state()
    assert "No cluster structure in 9 rows and 2 columns" in words(model, model.simulate(9, seed=0))


def test_without_a_facet_there_is_nothing_to_compare_or_refit(words):
    model = no_facet()
    data = model.simulate(30, seed=0).assign(age=np.arange(30.0) ** 0.5)
    text = words(model, data, compare=["age"], fit_tables=True, stability=True)
    assert "There is no facet" in text
    assert "Unrelated to any facet: a, u." in text


def test_other_latents_are_hidden_and_what_is_left_out_is_said(words, patients):
    patients.column_notes = {"id": "set aside: an ID"}
    text = words(patients, patients.simulate(100, seed=0))
    assert not re.search(r"\b(S1|U)\b", text)
    assert "Unrelated to any facet: region, height. Set aside: id" in text
    assert "visits health none continuous" in text


def test_questions_are_shown_and_a_scale_runs_from_low_to_high(words):
    text = words(survey(), survey().simulate(100, seed=0))
    assert re.search(r"All 100% C2 \d+% C3 \d+% C1 \d+%", text)
    assert "trust I trust my neighbours. Neutral Disagree Neutral Agree" in text


@pytest.fixture
def shopped(shoppers):
    rows = shoppers.simulate(400, include_latents=True, seed=0)
    noise = np.random.default_rng(0).normal(size=400)
    rows["trips"], rows["card"] = 3 * rows["spend"].cat.codes + noise, 1 + (noise > 0)
    return rows.drop(columns=list(shoppers.facets))


def test_comparisons_are_those_of_outcomes(words, shoppers, shopped):
    text = words(shoppers, shopped, compare=["trips", "card"])
    means = interpret.outcomes(shoppers, shopped, "spend", ["trips"]).itertuples()
    cells = " ".join(f"{m.estimate:.2f} {m.low:.2f} to {m.high:.2f}" for m in means)
    assert f"trips p < 0.001 {cells}" in text
    share = interpret.outcomes(shoppers, shopped, "spend", ["card"], categorical=["card"]).iloc[3]
    interval = f"{100 * share.low:.0f} to {share.high:.0%}"
    assert f"card = 2 p = {share.p_value:.2f} {share.estimate:.0%} {interval}" in text


def test_what_speaks_against_a_comparison_is_on_the_page(words, shoppers, shopped):
    shopped["rare"] = shopped["trips"].where(shopped["income"] < 1500)
    with pytest.warns(DataWarning):
        text = words(shoppers, shopped, compare=["age", "rare", "trips"])
    assert "itself clustered on 'age'" in text
    assert "Column 'rare' is seen in no row" in text
    assert text.count("trips") == 2
    with pytest.raises(ValueError, match="lacks the columns 'tripz'"):
        words(shoppers, shopped, compare=["tripz"])


def test_a_rows_values_and_label_are_shown_only_on_request(words, shoppers, shopped, tmp_path):
    shopped.index = [f"person-{i}" for i in range(400)]
    shopped["drink"] = shopped["drink"].astype(object)
    shopped.loc["person-6", "age"], shopped.loc["person-9", "drink"] = 987.125, "absinthe"
    with pytest.warns(DataWarning, match="absinthe"):
        assert re.search(r"at odds 7 [\d.]+ age", words(shoppers, shopped, compare=["trips"]))
    assert not re.search(r"person-|987\.1|absinthe", (tmp_path / "report.html").read_text("utf-8"))
    with pytest.warns(DataWarning, match="absinthe"):
        text = words(shoppers, shopped, show_values=True)
    assert re.search(r"7 person-6 [\d.]+ age 987.125 40", text)


def test_fit_tables_stability_and_other_answers_come_on_request(
    words, shoppers, shopped, monkeypatch
):
    assert "How firm" not in words(shoppers, shopped)
    quick = partial(bootstrap.tabulate_stability, n_resamples=1, effort=1, n_jobs=1)
    monkeypatch.setattr(bootstrap, "tabulate_stability", quick)
    answers = pd.DataFrame(
        [(1, 0.3, False, [("income", "basket")]), (2, 0.58, True, [("income",), ("drink",)])],
        columns=["n_facets", "explained", "chosen", "facets"],
    )
    text = words(shoppers, shopped, fit_tables=True, stability=True, alternatives=answers)
    assert "1 30% income, basket 2 58% income drink" in text
    line = interpret.fit_table(shoppers, shopped, "spend").loc[2]
    assert f"2 {line.log_likelihood:,.0f} {line.n_parameters:.0f} {line.aic:,.0f}" in text
    trust = Analysis(shoppers, shopped).stability(show_progress=False).loc["spend"]
    assert f"spend {trust.together:.0%} {trust.agreement:.2f}" in text
    with pytest.raises(ValueError, match="alternatives must be"):
        words(shoppers, shopped, alternatives=answers[["chosen"]])


def test_impossible_rows_are_counted(words, model, data):
    names = {name: model.states[name] for name in ("u", "Y1")}
    model.add_cpds(TabularCPD("u", 2, [[1, 1], [0, 0]], ["Y1"], [2], state_names=names))
    assert f"probability 0 to {(data['u'] == 'yes').sum()} rows" in words(model, data)


def test_the_same_input_gives_the_same_bytes(tmp_path, model, data):
    for name in "ab":
        interpret.write_report(model, data, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_a_failure_names_its_cause_and_keeps_the_old_report(tmp_path, model, data):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(ValueError, match="'a'"):
        interpret.write_report(model, data.drop(columns="a"), path)
    with pytest.raises(ValueError, match="row"):
        interpret.write_report(model, data.iloc[:0], path)
    with pytest.raises(FileNotFoundError, match="folder"):
        interpret.write_report(model, data, tmp_path / "nowhere" / "report.html")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_small_facet_profiles_its_weak_columns_too(words, shoppers):
    table = np.array([[0.45, 0.55], [0.55, 0.45]])
    shoppers.add_cpds(tabular_cpd("milk", "taste", table, shoppers.states))
    assert re.search(
        r"milk =\s1 \d+% (55% 45%|45% 55%)", words(shoppers, shoppers.simulate(50, seed=0))
    )


def test_the_sizes_are_those_of_the_rows_and_not_of_the_training_sample(words):
    model, wave = items_model(), waves(2_000, shares=[0.85])
    size, count = (
        Analysis(model, wave).sizes("Y")["estimate"][1],
        (model.predict(wave)["Y"] == "keen").sum(),
    )
    assert size == pytest.approx(0.85, abs=0.03)
    text = words(model, wave)
    assert f"keen {size:.0%} {count:,} 50%" in text
    assert "differ from the model's" in text
    assert "differ from the model's" not in words(fitted(wave), wave)


def test_certainty_is_of_the_rows_that_answered(words):
    model, rows = items_model(), waves(400)
    certainty = model.predict_probability(rows[200:]).max(axis=1).mean()
    rows.loc[:199, ITEMS] = None
    assert f"The others are placed with {certainty:.0%} certainty" in words(model, rows)
    assert "No row has any of its columns" in words(model, rows[:200])
