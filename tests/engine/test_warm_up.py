"""What is compiled before a search, and the second process that helps."""

import subprocess
import sys
from pathlib import Path

import pytest

from pgm_facets.engine import warm_up

SEARCHES = """
import numpy as np
from benchmarks.planted import plant
from pgm_facets import EAST, FacetFinder
from pgm_facets.engine.warm_up import _calls, load_kernels

load_kernels()
table = plant(400, 12, 3).data
table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
for search in (EAST(effort=1, smoothing="auto"), FacetFinder()):
    search.set_params(random_state=0, n_jobs=1, show_progress=False).fit(table).predict(table)
print(*(len(kernel.signatures) for kernel in _calls()))
"""


def test_the_kernels_are_warmed_up_for_the_very_types_that_a_search_passes():
    root = Path(__file__).parents[2]
    counts = subprocess.check_output([sys.executable, "-c", SEARCHES], cwd=root, text=True)
    assert set(counts.split()) == {"1"}


@pytest.fixture
def no_second_process_yet(monkeypatch):
    warm_up.load_kernels()
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    warm_up._second_process.cache_clear()
    yield
    warm_up._second_process.cache_clear()


@pytest.mark.usefixtures("no_second_process_yet")
def test_the_second_process_is_started_only_on_need_and_gets_through_its_list(monkeypatch):
    warm_up.start_compiling()
    assert not warm_up._second_process.cache_info().currsize
    monkeypatch.setattr(warm_up, "load_compiled_kernels", lambda: False)
    warm_up.start_compiling()
    assert warm_up._second_process.cache_info().currsize
    assert warm_up._second_process().wait() == 0


@pytest.mark.usefixtures("no_second_process_yet")
def test_a_second_process_that_hangs_is_not_waited_for_and_is_ended(monkeypatch, capsys):
    monkeypatch.setattr(warm_up, "load_compiled_kernels", lambda: False)
    monkeypatch.setattr(warm_up, "_SECOND_PROCESS", "import time; time.sleep(600)")
    warm_up.load_kernels.__wrapped__()
    assert warm_up._second_process().returncode is not None
    assert capsys.readouterr().err.endswith(" 100%\n")
