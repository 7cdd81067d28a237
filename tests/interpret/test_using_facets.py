import pytest

from pgm_facets.cli.demo import voters
from tests.models.test_documented_examples import blocks


def test_the_guide_runs():
    code = "\n".join(blocks("using-facets.md", "python"))
    names = {}
    exec(code.replace("FacetFinder(", "FacetFinder(effort=1, "), names)
    assert set(names["sizes"]["group"]) == {"under 50", "50 and over"}
    assert names["compared"]["column"].unique().tolist() == ["age", "educ"]
    assert names["odds"]["term"].unique().tolist() == ["intercept", "age", "income"]
    assert all(copy["PID"].notna().all() for copy in names["copies"])


def test_the_page_for_a_client_runs(tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat")
    monkeypatch.chdir(tmp_path)
    voters().to_csv("voters.csv", index=False)
    code, names = "\n".join(blocks("for-a-client.md", "python")), {}
    exec(code.replace("FacetFinder(", "FacetFinder(effort=1, "), names)
    assert (names["short"]["Outlook"] == names["clusters"]).mean() > 0.85
    assert {"typing-tool.xlsx", "clusters.sav"} < {path.name for path in tmp_path.iterdir()}
