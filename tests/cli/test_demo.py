import re
from pathlib import Path

from pgm_facets.cli import demo


def test_the_demo_shows_several_facets_and_writes_a_report(command):
    result = command("demo")
    assert result.status == 0
    assert "warning" not in result.err
    titles = re.findall(r"Y\d: \d clusters by (.*)", result.out)
    topics = ("conservatism", "TV news", "education")
    assert [sum(topic in title for title in titles) for topic in topics] == [1, 1, 1]
    for_dole = re.search(r"Y1  vote = Dole: (.*)", result.out)[1]
    shares = [int(share) for share in re.findall(r"(\d+)%", for_dole)]
    assert min(shares) < 10 < 90 < max(shares)
    assert "Clinton" in Path("pgm-facets-demo.html").read_text(encoding="utf-8")


def test_find_gives_the_same_on_the_saved_table(command):
    shown = command("demo --out page.html --save-data voters.csv").out
    found = command("find voters.csv --label vote --compare vote").out
    assert shown.partition("\n\n")[2] in found
    assert Path("page.html").exists()


def test_the_report_goes_elsewhere_if_its_place_is_taken(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    Path("pgm-facets-demo.html").mkdir()
    assert demo._default_report().parent.parent == tmp_path
