"""Groups, designs, names and files for a client, from the shell."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pgm_facets import Analysis, FacetFinder, LatentTreeModel
from tests.analysis.studies import ITEMS, fitted, waves

REPORT = "report model.json rows.csv --out page.html"


@pytest.fixture
def rows(tmp_path):
    rows = waves(1_200).drop(columns="keen")
    rows["q4"] = rows["q4"].mask((rows["wave"] == 2) & (rows.index % 2 == 0), "yes")
    rows = rows.assign(
        id=rows.index + 100, town=rows.index % 40, area=rows.index % 4, race=rows.index % 3
    )
    rows.loc[:49, ITEMS] = None
    fitted(rows).save(tmp_path / "model.json")
    rows.to_csv(tmp_path / "rows.csv", index=False)
    return rows


def test_waves_and_a_design_reach_the_screen_the_page_and_the_workbook(command, rows):
    flags = "--by wave --strata area --psu town --compare race --workbook out.xlsx"
    result = command(f"{REPORT} {flags} --typing-tool tool.xlsx --typing-columns 2")
    assert result.status == 0
    assert "the sizes differ (p < 0.001)" in result.out
    assert re.search(r"q4 drifts: yes \+\d+ points in 2", result.out)
    assert "A typing tool for Y of 2 columns" in result.out
    page = Path("page.html").read_text(encoding="utf-8")
    assert "40 sampling units in 4 strata" in page
    assert "50 of the rows have none of its columns" in page
    analysis = Analysis(LatentTreeModel.load("model.json"), rows, strata="area", psu="town")
    book = pd.read_excel("out.xlsx", sheet_name=None)
    np.testing.assert_allclose(book["Groups"]["low"], analysis.sizes("Y", "wave")["low"])
    assert book["Drift"].loc[0, ["column", "drifts"]].tolist() == ["q4", True]
    assert book["Comparisons"]["category"].unique().tolist() == [0, 1, 2]
    assert book["Memberships"]["Y"].isna().sum() == 50


def test_find_holds_these_columns_out(command, rows):
    flags = "--by wave --psu town --ignore id area race score --effort 1 --jobs 1"
    result = command(f"find rows.csv {flags} --clusters out.sav")
    assert result.status == 0
    assert sorted(LatentTreeModel.load("rows-model.json").schema.columns) == ITEMS
    assert "Cluster sizes by wave" in result.out
    assert Path("out.sav").exists()


def test_a_compared_column_that_the_fit_would_not_order_gets_shares(command, rows):
    Path("codebook.csv").write_text("column,type\narea,categorical\n")
    rows.assign(plan=np.resize([1, 2, 50], len(rows)), age=rows["area"]).to_csv(
        "rows.csv", index=False
    )
    flags = "--columns q1 q2 q3 --compare race area plan age --codebook codebook.csv"
    printed = command(f"find rows.csv {flags} --effort 1 --jobs 1").out
    assert re.findall(r"Y1  (mean \w+|\w+ =)", printed) == [
        "race =",
        "area =",
        "plan =",
        "mean age",
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strata town --psu area", "but a unit lies in one stratum"),
        ("--strata town --psu town", "has only one sampling unit"),
        ("--by score", "Cut it into bands"),
        ("--psu twon", "twon"),
        ("--clusters out.xlsx", "end its name in .csv, or .sav"),
        ("--typing-facet Y1", "needs --typing-tool"),
    ],
)
def test_a_mistake_is_named_before_the_search(command, rows, flags, message, monkeypatch):
    monkeypatch.setattr(FacetFinder, "fit", lambda *_, **__: pytest.fail("The search began."))
    assert command(f"find rows.csv {flags}").failed_with(message)


def test_spss_gets_codes_labels_and_blanks(command, rows):
    pyreadstat = pytest.importorskip("pyreadstat")
    command("rename model.json 'Y=My view' 'Y.keen==très keen' --out model.json")
    rows.assign(by="007").to_csv("rows.csv", index=False)
    result = command("predict model.json rows.csv --out out.sav --keep id by --probabilities")
    assert "50 for 'My view'. Their clusters are left blank." in result.err
    table, meta = pyreadstat.read_sav("out.sav")
    assert list(table) == ["id", "v_by", "My_view", "P_My_view_cool", "P_My_view_très_keen"]
    assert meta.variable_value_labels == {"My_view": {1: "cool", 2: "=très keen"}}
    assert meta.column_labels[2].startswith("My view: q")
    assert (table["id"].tolist(), table["v_by"][0]) == (rows["id"].tolist(), "007")
    analysis = Analysis(LatentTreeModel.load("model.json"), rows.set_index("id"))
    np.testing.assert_array_equal(
        table["My_view"].fillna(0), analysis.predict()["My view"].cat.codes + 1
    )
    analysis.write_spss("python.sav")
    pd.testing.assert_frame_equal(pyreadstat.read_sav("python.sav")[0], table[["id", "My_view"]])


def test_predict_takes_a_short_questionnaire_on_request(command, rows):
    rows[["q1", "q3"]][50:].rename(columns=str.upper).to_csv("short.csv", index=False)
    assert command("predict model.json short.csv --out out.csv").status == 1
    result = command("predict model.json short.csv --out out.csv --allow-absent --probabilities")
    assert "from 2 of the model's 4 columns" in result.err
    expected = LatentTreeModel.load("model.json").predict(rows[50:].assign(q2=None, q4=None))
    assert pd.read_csv("out.csv")["Y"].tolist() == expected["Y"].tolist()


@pytest.mark.parametrize("name", ["names.csv", "names.xlsx"])
def test_names_are_filled_into_a_list(command, rows, name):
    assert command(f"rename model.json --list {name}").status == 0
    assert command(f"rename model.json --list {name}").failed_with("would replace")
    assert command(f"rename model.json --names {name} --out new.json").failed_with("name is empty")
    is_csv = name.endswith("csv")
    table = (pd.read_csv if is_csv else pd.read_excel)(name).assign(name=["Mood", None, "NA"])
    (table.to_csv if is_csv else table.to_excel)(name, index=False)
    assert command(f"rename model.json --names {name} --out new.json").status == 0
    assert LatentTreeModel.load("new.json").states["Mood"] == ["cool", "NA"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Y9=Mood --out new.json", "The model has 'Y', 'Y.cool', 'Y.keen'"),
        ("Y.cool=keen --out new.json", "different state names"),
        ("Y=q1 --out new.json", "'q1' is taken"),
        ("Y=Mood", "Give either new names and --out"),
        ("--names rows.csv --out new.json", "needs the columns facet, cluster and name"),
    ],
)
def test_a_bad_name_is_refused(command, rows, words, message):
    assert command(f"rename model.json {words}").failed_with(message)
    assert not Path("new.json").exists()
