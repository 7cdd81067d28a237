import html
import re

import numpy as np
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgm_facets import interpret
from pgm_facets.display.report.fit import measure_fit
from tests.awkward_models import one_state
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
    assert f"BIC {model.bic_score(data):,.0f} on these rows" in text
    counts = model.predict(data).apply(lambda clusters: clusters.value_counts())
    for facet, figures in interpret.facet_table(model).iterrows():
        assert f"Strength {figures.strength:.2f}, separation {figures.separation:.2f}" in text
        for cluster, size, description, _ in interpret.describe_clusters(model, facet).itertuples():
            assert f"{cluster} {size:.0%} {counts[facet][cluster]:.0f} {description}" in text
    assert f"NMI {interpret.mutual_information(model, 'Y1', 'Y2', normalized=True):.2f}" in text


def test_weights_count_in_bic_and_a_row_of_weight_zero_nowhere(words, model, data):
    weights = np.r_[np.zeros(50), np.full(150, 2.0)]
    fit = measure_fit(model, data, weights)
    assert fit.bic_score == pytest.approx(model.bic_score(data, weights))
    assert fit.members["Y1"].sum() == fit.n_rows == 150
    assert "weighted, and count as 300" in words(model, data, sample_weight=weights)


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
