"""Jobs in real helper processes, and what happens when there can be none."""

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
from pgm_facets.running import crew
from pgm_facets.running.crew import Crew
from pgm_facets.running.helper import Helper, dismiss_resting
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
from pgm_facets.running.crew import Crew, Features, Monitor

data = Dataset.of(learn_table(np.random.default_rng(0).random((1000, 30))), "relative")
jobs = [Errand(pathlib.Path(sys.argv[1]), os.getpid(), "stall")] * 2
list(Crew(2, may_hire=True).run(jobs, Features(data), Monitor()))
"""


def features_of(n_rows, n_columns):
    return Features(Dataset.of(learn_table(plant(n_rows, n_columns, 2).data), "relative"))


@pytest.fixture(scope="module")
def features():
    load_kernels()  # a helper will not compile them
    return features_of(1000, 30)


@pytest.fixture(autouse=True)
def _no_helper_to_begin_with():
    dismiss_resting()


@pytest.fixture
def errands(tmp_path):
    return lambda away="return", flag="flag": [Errand(tmp_path / flag, HOME, away)] * 2


def run(jobs, features, monitor=None):
    with closing(Crew(2, may_hire=True)) as two:
        return list(two.run(jobs, features, monitor or Monitor()))


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        # Linux calls it a zombie while its other threads still end, and its parent sees it alive.
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    return True


def test_a_helper_takes_a_job_without_the_heavy_imports_and_leaves_no_thread(features, errands):
    before = set(threading.enumerate())
    first, second = run(errands(), features)
    assert first["pid"] == HOME != second["pid"]
    assert second["sum"] == first["sum"]
    assert not second["heavy"]
    assert set(threading.enumerate()) <= before


def test_the_next_search_finds_the_helper_and_sends_its_own_rows(features, errands):
    helper = run(errands(), features)[1]["pid"]
    taller = features_of(3500, 10)
    second = run(errands(flag="another"), taller)[1]
    assert (second["pid"], second["sum"]) == (helper, taller.data.cells.sum())
    dismiss_resting()
    assert has_ended(helper)


def test_a_search_that_ends_before_its_helper_has_started_leaves_it_to_the_next(
    features, errands, tmp_path
):
    (tmp_path / "flag").touch()
    children = set(psutil.Process().children())
    run(errands(), features)
    (helper,) = set(psutil.Process().children()) - children
    assert run(errands(flag="another"), features)[1]["pid"] == helper.pid


def test_a_resting_helper_that_has_died_is_replaced(features, errands):
    helper = run(errands(), features)[1]["pid"]
    psutil.Process(helper).kill()
    wait_until(lambda: has_ended(helper))
    assert run(errands(flag="another"), features)[1]["pid"] not in (HOME, helper)


@pytest.mark.parametrize(("n_rows", "n_columns"), [(100, 6), (3500, 10)])
def test_none_is_started_for_a_quick_search_or_for_many_rows(n_rows, n_columns, errands, tmp_path):
    (tmp_path / "flag").touch()
    children = set(psutil.Process().children())
    with closing(Crew(2, may_hire=True)) as two:
        done = list(two.run(errands(), features_of(n_rows, n_columns), Monitor()))
        assert set(psutil.Process().children()) <= children
    assert [each["pid"] for each in done] == [HOME, HOME]


@pytest.mark.usefixtures("features")
def test_a_long_search_of_a_small_table_gets_one(errands):
    assert run(errands(), features_of(100, 6))[1]["pid"] != HOME


@pytest.mark.parametrize("away", ["die", "raise"])
def test_a_job_that_fails_there_is_run_again_here(away, features, errands):
    assert [each["pid"] for each in run(errands(away), features)] == [HOME, HOME]
    assert Helper.resting() is None


@pytest.mark.parametrize("obstacle", ["frozen", "embedded", "missing", "no kernels", "no pickle"])
def test_threads_stand_in_where_no_helper_can(obstacle, features, monkeypatch, tmp_path):
    if obstacle == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    elif obstacle == "no kernels":
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    elif obstacle != "no pickle":
        name = "qgis" if obstacle == "embedded" else "python"
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    both = threading.Barrier(2, timeout=120)

    class Meeting:  # a local class cannot be pickled
        def run(self, *_):
            return both.wait()

    assert sorted(run([Meeting()] * 2, features)) == [0, 1]
    assert not list(tmp_path.rglob("*.nbc"))


def test_its_best_model_so_far_arrives_and_a_stop_ends_it(features, errands):
    class StopsAtTheFirstModel(Monitor):
        def should_stop(self):
            return self.best is not None

    monitor = StopsAtTheFirstModel()
    run(errands("stall"), features, monitor)
    assert monitor.best.bic_score == -1.0
    assert Helper.resting() is None


@pytest.mark.usefixtures("features")
def test_a_helper_ends_with_its_parent_even_in_a_job(tmp_path):
    command = [sys.executable, "-c", STALLING_PARENT, tmp_path / "flag"]
    with subprocess.Popen(command, cwd=Path(__file__).parent) as parent:
        try:
            wait_until(lambda: (tmp_path / "flag").exists() or parent.poll() is not None)
            helpers = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    assert helpers
    wait_until(lambda: all(has_ended(helper.pid) for helper in helpers))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_leaves_its_parents_helper_alone(features, errands):
    helper = run(errands(), features)[1]["pid"]
    if not (child := os.fork()):
        os._exit(Helper.resting() is not None)
    assert os.waitpid(child, 0)[1] == 0
    assert run(errands(flag="another"), features)[1]["pid"] == helper


@pytest.mark.parametrize("search", [east, finder])
def test_the_model_is_the_same_with_a_helper(search, features, errands, monkeypatch):
    table, answers, ask = plant(600, 12, 3).data, [], Helper.run
    run(errands(), features)  # so that one is ready
    monkeypatch.setattr(Helper, "run", lambda *given: answers.append(ask(*given)) or answers[-1])
    helped, alone = (search(effort=3, n_jobs=n_jobs).fit(table) for n_jobs in (2, 1))
    assert answers
    assert_same_model(helped.model_, alone.model_)
    pd.testing.assert_frame_equal(helped.history_, alone.history_, check_exact=True)


def test_joblibs_configuration_can_forbid_them(monkeypatch):
    monkeypatch.delattr(crew, "Helper")
    with joblib.parallel_config(backend="threading"):
        assert east(effort=1, n_jobs=2).fit(plant(2600, 10, 2).data).stopped_early_ is None
