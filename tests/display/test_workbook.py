import numpy as np
import pandas as pd
import pytest

from pgm_facets import Analysis, interpret
from pgm_facets.display import sheets
from tests.analysis.studies import fitted, waves
from tests.awkward_models import no_facet, odd_names

openpyxl = pytest.importorskip("openpyxl")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "facets.xlsx"


def test_the_sheets_hold_what_the_functions_give(patients, path):
    data = patients.simulate(300, seed=0).rename_axis("person")
    data["age"] = np.random.default_rng(0).normal(size=300)
    interpret.write_workbook(patients, data, path, compare=["age"])
    book = pd.read_excel(path, sheet_name=None)
    assert list(book["Facets"]["title"]) == list(interpret.facet_table(patients)["title"])
    for name, column, expected in [
        ("Profiles", "value", interpret.profiles(patients, "health", columns=["visits"])),
        ("Comparisons", "low", interpret.outcomes(patients, data, "health", ["age"])),
    ]:
        found = book[name].query("facet == 'health' and column in ['visits', 'age']")
        assert list(found[column]) == pytest.approx(list(expected[column]))
    members = book["Memberships"].set_index("person")
    assert list(members["health"]) == list(patients.predict(data)["health"])
    for (facet, cluster), shares in patients.predict_probability(data).items():
        np.testing.assert_allclose(members[f"P({facet} = {cluster})"], shares)


def test_users_text_stays_text(path):
    model = odd_names().rename({"<b>Y</b>": "=1+1"})
    labels = ["=cmd|'/c'!A1", "#N/A", "007", "a\x00\ud800b", 12345678901234567, "_x0041_"]
    interpret.write_workbook(
        model, model.simulate(6, seed=0).set_axis(pd.Index(labels, object)), path
    )
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= set("snb")
    assert [cell.value for cell in book["Memberships"]["A"][1:]] == [
        *labels[:3],
        "a\\x00\\ud800b",
        "12345678901234567",
        "_x005F_x0041_",  # which Excel shows as it was
    ]
    assert "=1+1" in [cell.value for cell in book["Facets"]["A"]]


def test_rows_beyond_the_limit_go_on_in_further_sheets(shoppers, path, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 41)
    interpret.write_workbook(shoppers, shoppers.simulate(100, seed=0), path)
    book = pd.read_excel(path, sheet_name=None)
    parts = [book[name] for name in ("Memberships", "Memberships 2", "Memberships 3")]
    assert [len(part) for part in parts] == [40, 40, 20]
    assert list(pd.concat(parts)["row"]) == list(range(100))


def test_without_a_facet_only_the_columns_are_listed(path):
    interpret.write_workbook(no_facet(), no_facet().simulate(5, seed=0), path)
    assert openpyxl.load_workbook(path).sheetnames == ["Columns"]


def test_the_banner_has_bases_percentages_and_letters(path):
    data = waves(1_000)
    model = fitted(data)
    interpret.write_workbook(model, data, path, compare=["score"])
    rows = list(openpyxl.load_workbook(path)["Banner"])
    stubs = [row[0].value for row in rows]
    assert [cell.value for cell in rows[stubs.index("Size") - 2]][1:5] == [
        "Total",
        "cool",
        None,
        "keen",
    ]
    base, _, yes = rows[stubs.index("q1") + 1 :][:3]
    expected = Analysis(model, data).banner("Y", ["q1"]).loc["q1", "yes"]
    assert (base[1].value, yes[4].number_format, yes[5].value) == (1_000, "0%", "A")
    assert 100 * yes[4].value == pytest.approx(expected["keen"])
    assert stubs[-3:] == ["score", "Base", "Mean"]
