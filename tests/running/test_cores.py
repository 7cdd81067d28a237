"""Jobs in real worker processes, and what happens when there can be none."""

import os
import subprocess
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

import joblib
import pandas as pd
import psutil
import pytest
from errands import Errand

from benchmarks.planted import plant
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.running import cores
from pgm_facets.running.cores import Cores
from pgm_facets.search.features import Features
from pgm_facets.search.monitor import Monitor
from tests.tables import assert_same_model, east, finder, wait_until

HOME = os.getpid()
STALLING_PARENT = """
import os, pathlib, sys
import numpy as np
from errands import Errand
from pgm_facets.data.table import learn_table
from pgm_facets.engine.dataset import Dataset
from pgm_facets.running.cores import Cores, Features, Monitor

data = Dataset.of(learn_table(np.random.default_rng(0).random((1000, 30))), "relative")
jobs = [Errand(pathlib.Path(sys.argv[1]), os.getpid(), "stall")] * 20
list(Cores(2, may_start_processes=True).run(jobs, Features(data), Monitor()))
"""


def features_of(n_rows, n_columns):
    return Features(Dataset.of(learn_table(plant(n_rows, n_columns, 2).data), "relative"))


@pytest.fixture(scope="module")
def features():
    load_kernels()  # a worker will not compile them
    return features_of(1000, 30)


@pytest.fixture
def errands(tmp_path):
    """So many that they count as a long batch."""
    return lambda away="return": [Errand(tmp_path / "flag", HOME, away)] * 20


def run(jobs, features, monitor=None):
    with closing(Cores(2, may_start_processes=True)) as two:
        return list(two.run(jobs, features, monitor or Monitor()))


def places(results):
    return {result["pid"] for result in results}


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        # Linux calls it a zombie while its other threads still end, and its parent sees it alive.
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    return True


def test_workers_need_no_heavy_import_may_print_as_they_start_and_leave_nothing(
    features, errands, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    before = set(threading.enumerate())
    results = run(errands(), features)
    assert HOME not in places(results)
    assert all(each["sum"] == features.data.cells.sum() and not each["heavy"] for each in results)
    assert all(map(has_ended, places(results)))
    wait_until(lambda: set(threading.enumerate()) <= before)


@pytest.mark.parametrize(("n_rows", "n_columns"), [(100, 6), (3500, 10)])
def test_none_is_started_for_a_quick_search_or_for_many_rows(n_rows, n_columns, errands):
    assert places(run(errands(), features_of(n_rows, n_columns))) == {HOME}


@pytest.mark.parametrize("away", ["die", "raise"])
def test_a_job_that_fails_there_is_run_again_here(away, features, errands, tmp_path):
    assert [each["pid"] for each in run(errands(away), features)] == [HOME] * 20
    assert (tmp_path / "flag").exists()


@pytest.mark.parametrize("obstacle", ["frozen", "embedded", "no kernels", "no pickle"])
def test_threads_stand_in_where_no_process_can(obstacle, features, errands, monkeypatch, tmp_path):
    jobs = errands()
    if obstacle == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    elif obstacle == "embedded":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis"))
    elif obstacle == "no kernels":
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    else:
        jobs = [job._replace(away=threading.Lock()) for job in jobs]
    assert places(run(jobs, features)) == {HOME}
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_best_model_so_far_arrives_and_a_stop_ends_the_workers(features, errands):
    class StopsAtTheFirstModel(Monitor):
        def should_stop(self):
            return self.best is not None

    monitor = StopsAtTheFirstModel()
    assert run(errands("stall"), features, monitor) == []
    assert monitor.best.bic_score == -1.0


@pytest.mark.skipif(os.name != "posix", reason="an orphan keeps its parent's number")
@pytest.mark.usefixtures("features")
def test_workers_end_with_their_parent_even_in_a_job(tmp_path):
    command = [sys.executable, "-c", STALLING_PARENT, tmp_path / "flag"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, cwd=Path(__file__).parent, env=environment) as parent:
        try:
            wait_until(lambda: (tmp_path / "flag").exists() or parent.poll() is not None)
            workers = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    assert workers
    wait_until(lambda: all(has_ended(worker.pid) for worker in workers))


@pytest.mark.parametrize("search", [east, finder])
def test_a_long_search_moves_to_processes_and_finds_the_same_model(search, monkeypatch):
    table = plant(600, 12, 3).data
    alone = search(effort=3, n_jobs=1).fit(table)
    monkeypatch.setattr(cores, "_LONG_SEARCH", 0.0)
    monkeypatch.delattr(Cores, "_in_threads")
    shared = search(effort=3, n_jobs=2).fit(table)
    assert_same_model(shared.model_, alone.model_)
    pd.testing.assert_frame_equal(shared.history_, alone.history_, check_exact=True)


def test_joblibs_configuration_can_forbid_processes(monkeypatch):
    started = []
    monkeypatch.setattr(cores, "_LONG_SEARCH", 0.0)
    monkeypatch.setattr(cores, "Processes", started.append)
    with joblib.parallel_config(backend="threading"):
        east(effort=1, n_jobs=2).fit(plant(2600, 10, 2).data)
    assert not started
