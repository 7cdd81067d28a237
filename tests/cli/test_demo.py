import re
from pathlib import Path

from pgm_facets.cli import demo


def test_the_demo_finds_the_cultivars_and_writes_a_report(command):
    result = command("demo")
    assert result.status == 0
    assert "warning" not in result.err
    scores = re.findall(r"Y\d+ +(\S+)", result.out.partition("NMI with cultivar")[2])
    assert max(map(float, scores)) > 0.8
    assert "proline" in Path("pgm-facets-demo.html").read_text(encoding="utf-8")


def test_the_report_goes_elsewhere_if_its_place_is_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path("pgm-facets-demo.html").mkdir()
    assert demo._default_report().parent.parent == tmp_path
