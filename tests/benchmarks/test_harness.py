import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import normalized_mutual_info_score

from benchmarks.measure import isolated
from benchmarks.nmi import soft_nmi
from benchmarks.others import sweep
from benchmarks.selection import Selection
from benchmarks.suites import rules
from benchmarks.tables import Table, above, at_least, at_most
from pgm_facets.search.facets import constants


def test_table_shows_each_figure_beside_its_target():
    table = Table("T", [{"a": at_least(3, 2), "b": 0.5}, {"a": at_most(3, 2), "c": "x"}])
    assert str(table).splitlines()[2:] == [
        "| a | b | c |",
        "| --- | --- | --- |",
        "| 3.0 (≥ 2.0: met) | 0.500 |  |",
        "| 3.0 (≤ 2.0: **missed**) |  | x |",
    ]
    assert [target.met for target in table.targets] == [True, False]


@pytest.mark.parametrize("compare", [above, at_least, at_most])
def test_nan_meets_no_target(compare):
    assert not compare(math.nan, 0).met


def test_selection():
    names, folder = ["small", "large"], Path()
    assert Selection(folder).pick(names, quick=["small"]) == names
    assert Selection(folder, quick=True).pick(names, quick=["small"]) == ["small"]
    assert Selection(folder, True, ("large", "other")).pick(names, quick=["small"]) == ["large"]


def test_a_case_has_its_own_environment():
    assert isolated(os.getenv, "FACETS_CASE", environment={"FACETS_CASE": "1"}) == "1"
    assert "FACETS_CASE" not in os.environ


def test_soft_nmi_of_hard_clusters_is_scikit_learns():
    labels, clusters = np.random.default_rng(0).integers(3, size=(2, 40))
    expected = normalized_mutual_info_score(labels, clusters, average_method="geometric")
    assert soft_nmi(np.eye(3)[clusters], pd.Series(labels)) == pytest.approx(expected)


def test_sweep_passes_a_dip_and_ends_after_three_failures():
    bics = [0, 5, 4, 3, 6, 1, 1, 1, 9]
    assert sweep(lambda k: (bics[k - 1], k), most=9) == (6, 5)
    assert sweep(lambda k: (bics[k - 1], k), most=4) == (5, 2)


def test_every_rule_of_the_finder_can_be_switched_off():
    assert set(rules.OFF) == {name for name in vars(constants) if name.isupper()}
