import re
from pathlib import Path

import pytest

from pgm_facets import HybridBayesianNetwork, LatentTreeModel
from pgm_facets.readwrite import bif, model_json, network_json

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_pgmpy_page_runs():
    names = {}
    exec("\n".join(blocks("pgmpy.md", "python")), names)
    assert names["network"].states["height"] == ["up_to_170", "from_170_to_180", "above_180"]
    assert names["edited"].bic_score(names["data"]) < names["model"].bic_score(names["data"])


@pytest.mark.parametrize(("file_format", "language"), [(model_json, "json"), (bif, "text")])
def test_the_sample_files_are_what_we_write(file_format, language):
    samples = [text for text in blocks("model-files.md", language) if "{" in text]
    assert samples
    for text in samples:
        assert file_format.dumps(file_format.loads(text, LatentTreeModel)) == text


def test_the_networks_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("networks.md", "python")), names)
    assert (names["seen"].item(), names["done"].item()) == pytest.approx((59.8, 61))
    assert names["em"].converged_
    (text,) = blocks("networks.md", "json")
    assert network_json.dumps(network_json.loads(text, HybridBayesianNetwork)) == text
