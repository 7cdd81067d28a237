import subprocess

import pytest

from benchmarks.commits import Fit, compare, export, locate
from benchmarks.measure import Cost


def test_export_holds_the_commit_and_not_the_work_tree(tmp_path):
    source = tmp_path / "pgm_facets" / "__init__.py"
    source.parent.mkdir()
    source.write_text("committed")
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "first"]):
        subprocess.run([*git, *command], check=True)
    source.write_text("edited")
    folder = export("HEAD", tmp_path / "scratch", tmp_path)
    assert (folder / "pgm_facets" / "__init__.py").read_text() == "committed"


def test_times_are_averaged_over_seeds_and_ratios_geometrically():
    def fit(cpu, bic):
        return Fit(Cost(cpu, cpu, 1), bic, n_rows=100)

    a, b, mean = compare(
        {
            "a": [(fit(1, -10), fit(1, -12)), (fit(3, -10), fit(1, -14))],
            "b": [(fit(8, 0), fit(1, 5))],
        }
    )
    assert [row["times less CPU"] for row in (a, b, mean)] == ["2.0", "8.0", "4.0"]
    assert [row["times less wall"] for row in (a, b)] == ["2.00", "8.00"]
    assert [row["change a row"] for row in (a, b, mean)] == ["-0.030", "+0.050", "+0.010"]


def test_an_unknown_table_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        locate("nowhere", tmp_path)


def test_planted_tables_need_no_file(tmp_path):
    assert locate("wide", tmp_path)[0].read()[0].shape == (5_000, 100)
