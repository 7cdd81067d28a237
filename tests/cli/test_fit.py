import re
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest

from pgm_facets import EAST, LatentTreeModel
from pgm_facets.search.portfolio import Portfolio

FIT = "fit people.csv --out model.json --effort 1"


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(EAST, "fit", lambda *_, **__: pytest.fail("The search began."))


def fitted_schema():
    return LatentTreeModel.load("model.json").schema


def test_facets_and_their_agreement_with_the_label_are_printed(command, people):
    result = command(f"{FIT} --label group")
    assert result.status == 0
    assert fitted_schema().columns == ("height", "mass", "rooms")
    assert "Y1: 2 clusters" in result.out
    assert float(re.search(r"NMI with group.*\n +Y1 +(\S+)", result.out)[1]) > 0.99


def test_the_model_is_the_one_that_python_gives(command, people):
    people["n"] = [1, 3] * 100
    people.to_csv("people.csv", index=False)
    command(f"{FIT} --weights n --ignore group --seed 7 --covariance-bound published --jobs 1")
    search = EAST(effort=1, random_state=7, covariance_bound="published", show_progress=False)
    search.fit(people[["height", "mass", "rooms"]], sample_weight=people["n"])
    search.model_.save("python.json")
    assert Path("model.json").read_text() == Path("python.json").read_text()


def test_ordinal_and_smoothing_reach_the_search(command, people):
    command(f"{FIT} --ordinal rooms group=tall,small --smoothing 2")
    ordinal = {"rooms": None, "group": ["tall", "small"]}
    search = EAST(ordinal=ordinal, smoothing=2, effort=1, random_state=0, show_progress=False)
    search.fit(people).model_.save("python.json")
    assert Path("model.json").read_text() == Path("python.json").read_text()
    assert fitted_schema().notes["rooms"].startswith("ordinal")


@pytest.mark.parametrize(
    ("flags", "categorical"),
    [
        ("", {"rooms", "floor"}),
        ("--categorical", set()),
        ("--categorical floor", {"floor"}),
        ("--types rooms=number", {"floor"}),
    ],
)
def test_which_numbers_are_categories(flags, categorical, command, people):
    people.assign(floor=[0, 1, 2, 3] * 50).to_csv("people.csv", index=False)
    command(f"{FIT} --columns height rooms floor --label group {flags}")
    assert fitted_schema().columns == ("height", "rooms", "floor")
    assert set(fitted_schema().states) == categorical


def test_an_arff_files_types_win(command, people):
    header = "@relation r\n@attribute rooms numeric\n@attribute group {tall,NA,small}\n@data\n"
    Path("people.arff").write_text(header + people.iloc[:, 2:].to_csv(index=False, header=False))
    result = command("fit people.arff --out model.json --effort 1")
    assert fitted_schema().states == {"group": ("tall", "NA", "small")}
    assert re.search("warning: .*as the file declares: 'rooms'.*--categorical", result.err)


def test_the_readers_flags(command, people):
    people.loc[0, "height"] = people.loc[1, "mass"] = -99
    people.loc[2, "rooms"] = 0
    text = people.to_csv(index=False, sep=":", decimal=",").replace("\n", "\ncm:kg::\n", 1)
    Path("people.csv").write_text("Café\n" + text, encoding="cp1252")
    result = command(
        f"{FIT} --delimiter : --decimal , --encoding cp1252 --header-row 2 --skip-rows 3 "
        "--missing -99 rooms=0 --ignore group"
    )
    assert "warning" not in result.err
    assert (
        "report need --header-row, --skip-rows, --delimiter, --decimal, --encoding too"
        in result.err
    )
    assert fitted_schema().states == {"rooms": (1, 2, 3, 4)}
    assert LatentTreeModel.load("model.json").simulate(500, seed=0)["height"].min() > 100


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out nowhere/model.json", "its folder does not exist"),
        ("--out .", "it is a folder"),
        ("--out model.txt", "must end in .json or .bif"),
        ("--out people.csv", "would overwrite an input"),
        ("--out link.json", "would overwrite an input"),
        ("--report ./people.csv", "would overwrite an input"),
        ("--report nowhere/report.html", "its folder does not exist"),
        ("--checkpoint model.json", "would overwrite the file of --out"),
        ("--checkpoint state.txt", "must end in .json or .bif"),
        ("--label Group", "no column 'Group'. Did you mean 'group'?"),
        ("--weights group", "people.csv: Column 'group', row 2: 'tall' is not a number"),
    ],
)
def test_mistakes_are_refused_before_the_search(flags, message, command, people, no_search):
    Path("link.json").symlink_to("people.csv")
    assert command(f"{FIT} {flags}").failed_with(message)
    pd.testing.assert_frame_equal(pd.read_csv("people.csv"), people)


@pytest.mark.parametrize(
    ("cell", "flags", "message"),
    [
        ("oops", "", "Column 'mass', row 5: 'oops' is not a number. Mend the cell, list it in --m"),
        ("inf", "", "Column 'mass' has inf in row 5"),
        ("-1", "--weights mass", "Column 'mass', row 5: a weight must be"),
        ("", "--weights mass", "Column 'mass', row 5: a weight must be"),
    ],
)
def test_a_bad_cell_is_named_and_the_old_model_stays(cell, flags, message, command, people):
    people["mass"] = people["mass"].astype(str)
    people.loc[3, "mass"] = cell
    people.to_csv("people.csv", index=False)
    Path("model.json").write_text("old")
    assert command(f"{FIT} {flags}").failed_with(message)
    assert Path("model.json").read_text() == "old"


def test_a_model_that_cannot_be_written_is_not_lost(command, people, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    people.rename(columns={"mass": 'the "mass"'}).to_csv("people.csv", index=False)
    result = command(f"{FIT} --out model.bif")
    assert result.status == 1
    spare = re.search(r"The model is saved as (.*)\.", result.err)[1]
    assert 'the "mass"' in LatentTreeModel.load(spare).schema.columns


def test_ctrl_c_keeps_the_best_model(command, people, monkeypatch):
    search = Portfolio.search

    def interrupted(*args, **kwargs):
        search(*args, **kwargs)
        raise KeyboardInterrupt

    monkeypatch.setattr(Portfolio, "search", interrupted)
    result = command(FIT)
    assert result.status == 0
    assert "warning: The search was cut short (interrupted)" in result.err
    assert LatentTreeModel.load("model.json").get_cardinality("Y1") > 1


def test_a_run_that_is_cut_short_resumes_from_its_checkpoint(command, people):
    assert "cut short" in command(f"{FIT} --checkpoint state.json --max-time 1e-9").err
    first = LatentTreeModel.load("state.json").bic_score(people)
    assert command(f"{FIT} --checkpoint state.json").status == 0
    assert LatentTreeModel.load("model.json").bic_score(people) >= first
    other_columns = command(f"{FIT} --checkpoint state.json --ignore mass group")
    assert other_columns.failed_with("The checkpoint state.json")


def test_a_cluster_does_the_work_and_gives_the_same_model(command, people):
    distributed = pytest.importorskip("distributed")
    command(f"{FIT} --out local.json")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert command(f"{FIT} --scheduler {cluster.scheduler_address}").status == 0
        assert cluster.scheduler.n_tasks > 0
    assert Path("model.json").read_text() == Path("local.json").read_text()


def test_an_absent_scheduler_is_named(command, people, monkeypatch, no_search):
    pytest.importorskip("distributed")
    monkeypatch.setattr("pgm_facets.cli.scheduler._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = command(f"{FIT} --scheduler {address}")
    assert result.failed_with(f"No Dask scheduler answers at {address}")


def test_a_scheduler_needs_the_extra(command, people, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command(f"{FIT} --scheduler unused").failed_with("[dask]")


@pytest.mark.parametrize(("name", "label"), [("vote", "Class"), ("credit-g", "class")])
def test_real_files_need_only_a_label(name, label, command, shared):
    result = command(f"fit {shared}/data/labelled/{name}.arff --label {label} --out model.json")
    assert result.status == 0
    assert f"NMI with {label}" in result.out
    assert label not in fitted_schema().columns
