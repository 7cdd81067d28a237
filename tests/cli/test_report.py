from pathlib import Path

import pandas as pd
import pytest

from pgm_facets import LatentTreeModel, Pouch, read_table
from pgm_facets.display.report import write_report
from tests.oracles import model_on


@pytest.fixture
def fitted(command, people):
    people.assign(n=[1, 3] * 100).to_csv("people.csv", index=False)
    flags = "--weights n --label group --effort 1"
    assert command(f"fit people.csv --out model.json --report fit.html {flags}").status == 0


def test_fit_report_and_python_write_the_same_page(command, fitted):
    assert command("report model.json people.csv --out report.html --weights n").status == 0
    data = read_table("people.csv")
    write_report(LatentTreeModel.load("model.json"), data, "python.html", sample_weight=data["n"])
    pages = [Path(f"{name}.html").read_bytes() for name in ("fit", "report", "python")]
    assert b"height" in pages[0]
    assert pages[0] == pages[1] == pages[2]


def test_held_out_columns_are_compared_in_the_page_and_the_workbook(command, fitted):
    flags = "--compare group n --categorical n --workbook out.xlsx --fit-tables --show-values"
    result = command(f"report model.json people.csv --out report.html {flags} --missing mass=0")
    assert result.status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("tall", "Adjusted BIC", "Expected"))
    sheets = pd.read_excel("out.xlsx", sheet_name=None)
    tall = sheets["Comparisons"].query("facet == 'Y1' and category == 'tall'")
    assert sorted(tall["estimate"]) == pytest.approx([0, 1], abs=0.01)
    assert len(sheets["Memberships"]) == 200


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--compare gruop", "gruop"),
        ("--workbook out.csv", "must end in .xlsx"),
        ("--workbook people.csv", "would overwrite an input"),
        ("--categorical n", "not among those of --compare"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(command, people, flags, message):
    model_on({"Y": None, Pouch("mass"): "Y"}, {"Y": "ab"}).save("model.json")
    assert command(f"report model.json people.csv --out page.html {flags}").failed_with(message)
    assert not Path("page.html").exists()


@pytest.mark.parametrize("name", ["model.json", "people.csv"])
def test_a_report_overwrites_no_input(name, command, people):
    result = command(f"report model.json people.csv --out {name}")
    assert result.failed_with("would overwrite an input")
