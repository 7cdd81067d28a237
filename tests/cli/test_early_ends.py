"""Commands that are interrupted, run out of time, or cannot print."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pgm_facets import LatentTreeModel

FILES = ["people-model.json", "people-clusters.csv", "people-report.html"]

pytestmark = pytest.mark.usefixtures("people")


def ctrl_c(*_, **__):
    raise KeyboardInterrupt


def stale(result):
    return [name for name in FILES if f"warning: {name} is stale" in result.err]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("pgm_facets.models.latent_tree.LatentTreeModel.save", []),  # the old set is whole
        ("pgm_facets.cli.find.write_clusters", FILES[1:]),
        ("pgm_facets.cli.find.save_findings", FILES[2:]),
    ],
)
def test_ctrl_c_names_the_old_files_that_it_leaves_among_new_ones(
    step, expected, command, monkeypatch
):
    for name in FILES:
        Path(name).write_text("old")
    monkeypatch.setattr(step, ctrl_c)
    result = command("find people.csv --overwrite")
    assert result.status == 130
    assert stale(result) == expected
    assert [name for name in FILES if Path(name).read_text() == "old"] == (expected or FILES)


def test_a_file_that_fails_is_stale_and_one_that_never_was_is_not(command, monkeypatch):
    monkeypatch.setattr("pgm_facets.cli.find.write_clusters", lambda *_, **__: 1 / 0)
    assert stale(command("find people.csv")) == []
    Path(FILES[1]).write_text("old")
    result = command("find people.csv --overwrite")
    assert (result.status, stale(result)) == (1, [FILES[1]])


def test_a_search_cut_short_is_marked_in_the_summary_the_report_and_the_model(command):
    mark = "The search was cut short (max_time of 1e-06 s reached)"
    assert mark in command("find people.csv --max-time 1e-6 --checkpoint best.json").out
    assert mark in Path("people-report.html").read_text(encoding="utf-8")
    assert mark in LatentTreeModel.load("people-model.json").summary()

    resumed = command("find people.csv --overwrite --checkpoint best.json")
    assert "cut short" not in resumed.out + Path("people-report.html").read_text(encoding="utf-8")
    assert "stopped_early" not in Path("people-model.json").read_text(encoding="utf-8")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("errors_too", [False, True])
def test_a_full_disk_behind_the_output_does_not_cost_the_files(errors_too, tmp_path):
    paths = [str(Path(__file__).parents[2]), *sys.path]
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [sys.executable, "-m", "pgm_facets", "find", "people.csv"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
            stdout=full,
            stderr=full if errors_too else subprocess.PIPE,
            text=True,
        )
    assert result.returncode == 1
    assert all((tmp_path / name).stat().st_size for name in FILES)
    assert errors_too or result.stderr.endswith("incomplete: No space left on device.\n")
