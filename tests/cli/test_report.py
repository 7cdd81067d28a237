from pathlib import Path

import pytest

from pgm_facets import LatentTreeModel, read_table
from pgm_facets.display.report import write_report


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


@pytest.mark.parametrize("name", ["model.json", "people.csv"])
def test_a_report_overwrites_no_input(name, command, people):
    result = command(f"report model.json people.csv --out {name}")
    assert result.failed_with("would overwrite an input")
