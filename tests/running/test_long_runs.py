"""Searches that are cut short, by the clock and by real signals."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from sklearn.exceptions import ConvergenceWarning

from benchmarks.planted import plant
from pgm_facets import LatentTreeModel
from pgm_facets.search.portfolio import Portfolio
from tests.tables import assert_same_model, assert_sound, east, two_facets, wait_until

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

LONG_SEARCH = """
import signal, sys, threading
import joblib
from benchmarks.planted import plant
from pgm_facets import EAST

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
checkpoint, backend, n_jobs = sys.argv[1:]
search = EAST(effort=5, random_state=0, n_jobs=int(n_jobs), checkpoint=checkpoint)
with joblib.parallel_config(**{"backend": backend} if backend else {}):
    search.fit(plant(2800, 40, 6).data)
for thread in threading.enumerate():
    if thread.name == "QueueFeederThread":  # loky's, which it tells to end but does not wait for
        thread.join(5)
print(search.stopped_early_, search.history_["bic_score"].iloc[-1], threading.active_count())
"""


@pytest.fixture(scope="module")
def table():
    """The table of `LONG_SEARCH`."""
    return plant(2800, 40, 6).data


@contextmanager
def long_search(checkpoint, backend, n_jobs):
    """A search in a process group of its own, once it has replaced its first checkpoint."""
    command = [sys.executable, "-c", LONG_SEARCH, checkpoint, backend, str(n_jobs)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    root, versions = Path(__file__).parents[2], set()
    with subprocess.Popen(command, cwd=root, start_new_session=True, **pipes) as process:

        def has_progressed():
            assert process.poll() is None, process.stderr.read()
            if checkpoint.exists():
                versions.add(checkpoint.read_bytes())
            return len(versions) > (backend != "loky")  # processes report only as jobs end

        try:
            wait_until(has_progressed)
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@posix_only
@pytest.mark.parametrize(("backend", "n_jobs"), [("", 1), ("", 2), ("threading", 2), ("loky", 2)])
def test_ctrl_c_keeps_the_best_model(backend, n_jobs, table, tmp_path):
    checkpoint = tmp_path / "best.json"
    with long_search(checkpoint, backend, n_jobs) as process:
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "cut short (interrupted)" in errors
    reason, bic_score, n_threads = output.split()
    assert reason == "interrupted"
    assert LatentTreeModel.load(checkpoint).bic_score(table) == pytest.approx(float(bic_score))
    assert backend == "loky" or n_threads == "1"


@posix_only
def test_a_killed_search_resumes_from_its_checkpoint(table, tmp_path):
    checkpoint = tmp_path / "best.json"
    with long_search(checkpoint, "threading", 2) as process:
        process.kill()
        process.wait()
    reached = LatentTreeModel.load(checkpoint).bic_score(table)
    with pytest.warns(ConvergenceWarning):
        at_once = east(checkpoint=checkpoint, max_time=1e-6).fit(table)
    assert at_once.model_.bic_score(table) >= reached - 0.02
    finished = east(checkpoint=checkpoint, effort=1).fit(table)
    assert finished.stopped_early_ is None
    assert finished.model_.bic_score(table) >= at_once.model_.bic_score(table) - 0.02
    assert_same_model(LatentTreeModel.load(checkpoint), finished.model_)


@pytest.mark.parametrize("max_time", [1e-6, 0.5])
@pytest.mark.parametrize(("n_rows", "n_columns"), [(3000, 40), (30_000, 12)])
def test_max_time_keeps_a_sound_model(max_time, n_rows, n_columns):
    table, before = plant(n_rows, n_columns, 3).data, set(threading.enumerate())
    with pytest.warns(ConvergenceWarning, match="cut short .max_time"):
        search = east(effort=5, n_jobs=2, max_time=max_time).fit(table)
    assert set(threading.enumerate()) <= before
    assert search.stopped_early_ == f"max_time of {max_time:g} s reached"
    assert_sound(search, table)


def test_the_best_model_is_saved_though_no_better_one_follows(tmp_path, monkeypatch):
    table, checkpoint, search = two_facets(), tmp_path / "best.json", Portfolio.search

    def then_stalling(*arguments, **options):
        best = search(*arguments, **options)
        wait_until(checkpoint.exists)
        expected = pytest.approx(best.bic_score)
        wait_until(lambda: LatentTreeModel.load(checkpoint).bic_score(table) == expected)
        return best

    monkeypatch.setattr(Portfolio, "search", then_stalling)
    assert east(checkpoint=checkpoint).fit(table).stopped_early_ is None
    assert list(tmp_path.iterdir()) == [checkpoint]


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent/best.json", "folder does not exist"), ("best.txt", "must end in .json")],
)
def test_a_bad_path_is_refused_before_the_search(name, message, tmp_path, monkeypatch):
    monkeypatch.delattr(Portfolio, "search")
    with pytest.raises((OSError, ValueError), match=message):
        east(checkpoint=tmp_path / name).fit(two_facets())


def test_a_file_that_is_no_checkpoint_of_this_table_is_left_whole(tmp_path):
    table, checkpoint = two_facets(), tmp_path / "best.json"
    east(effort=1, checkpoint=checkpoint).fit(table.drop(columns="a"))
    for content in (checkpoint.read_text(), '{"shopping": ["eggs"]}'):
        checkpoint.write_text(content)
        with pytest.raises(ValueError, match=r"best\.json"):
            east(checkpoint=checkpoint).fit(table)
        assert checkpoint.read_text() == content


def test_a_checkpoint_that_fails_later_does_not_cost_the_model(tmp_path, monkeypatch, caplog):
    table, folder, search = two_facets(), tmp_path / "removable", Portfolio.search
    folder.mkdir()

    def without_the_folder(*arguments, **options):
        folder.rename(tmp_path / "elsewhere")
        return search(*arguments, **options)

    monkeypatch.setattr(Portfolio, "search", without_the_folder)
    assert_sound(east(checkpoint=folder / "best.json").fit(table), table)
    assert caplog.text.count("The checkpoint was not saved") == 1


def test_signal_handlers_are_as_they_were():
    def own(*_):
        raise SystemExit

    previous = signal.getsignal(signal.SIGINT)
    try:
        for handler in (signal.default_int_handler, own):
            signal.signal(signal.SIGINT, handler)
            east(effort=1).fit(two_facets())
            assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, previous)
