from pathlib import Path

import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.simulations import pancakes


@pytest.mark.parametrize(
    ("method", "heading"),
    [
        ("feature-saliency", "cluster"),
        ("variable-selection", "cluster"),
        ("independent-clusterings", "Y1"),
        ("grouped-mixtures", "Y1"),
        ("hierarchical-ppca", "cluster"),
    ],
)
def test_a_method_writes_its_labels_and_summary(command, people, method, heading):
    result = command(
        f"fit people.csv --method {method} --out labels.csv --summary found.txt "
        "--label group --weights rooms"
    )
    assert result.status == 0
    labels = pd.read_csv("labels.csv")
    assert labels["row"].tolist() == list(range(2, 202))
    assert adjusted_rand_score(people["group"], labels[heading]) > 0.7
    assert "high height" in result.out
    assert "NMI with group (1 is the same clustering, 0 unrelated):\n  " in result.out
    assert Path("found.txt").read_text(encoding="utf-8") == result.out


def test_a_hierarchy_has_a_column_for_each_level(command):
    data, labels = pancakes(0)
    data.assign(far=labels == 2).to_csv("toy.csv", index=False)
    result = command("fit toy.csv --method hierarchical-ppca --out labels.csv --label far")
    assert pd.read_csv("labels.csv").nunique().to_dict() == {"row": 450, "level_1": 2, "cluster": 3}
    assert "level_1  1.000" in result.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method grouped-mixtures --out labels.csv", "use EAST"),
        ("--method grouped-mixtures --out model.json", "end --out in .csv"),
        ("--method grouped-mixtures --out people.csv", "would overwrite an input"),
        ("--method grouped-mixtures --out labels.csv --effort 5", "--effort goes only with"),
        ("--method k-means --out labels.csv", "invalid choice"),
        ("--out model.json --summary found.txt", "--summary goes with another --method"),
    ],
)
def test_refusals(command, people, flags, message):
    assert command(f"fit people.csv {flags}").failed_with(message)
    assert [path.name for path in Path().iterdir()] == ["people.csv"]
