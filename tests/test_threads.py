import os
import subprocess
import sys
import threading
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.planted import plant
from pgm_facets import _threads
from pgm_facets._lazy import cached
from pgm_facets._threads import allowing_threads, ignoring_warnings, one_blas_thread, spread
from pgm_facets.data.messages import DataWarning, collecting_warnings, warn
from pgm_facets.engine import moments
from pgm_facets.running.cores import Cores
from pgm_facets.search.monitor import Monitor
from tests.tables import assert_same_model, east, finder

MANY_ROWS = 10**6


def threads_of(n_rows):
    return set(spread(lambda _: threading.current_thread(), range(4), n_rows))


def test_work_is_spread_only_if_that_is_allowed_and_worth_it():
    here, before = {threading.current_thread()}, set(threading.enumerate())
    assert threads_of(MANY_ROWS) == here
    with allowing_threads(2):
        assert threads_of(10) == here
        assert not threads_of(MANY_ROWS) & here
        assert all(len(own) == 1 for own in spread(threads_of, [MANY_ROWS] * 2, MANY_ROWS))
    assert set(threading.enumerate()) <= before


def test_the_first_error_in_order_is_raised():
    with allowing_threads(3), pytest.raises(ValueError, match="'b'"):
        list(spread(int, ["1", "b", "c"], MANY_ROWS))


def test_two_threads_compute_cached_attributes_at_once():
    both = threading.Barrier(2, timeout=60)

    class Meeting:
        @cached
        def place(self):
            return both.wait()

    meetings = [Meeting(), Meeting()]
    with allowing_threads(2):
        places = list(spread(lambda meeting: meeting.place, meetings, MANY_ROWS))
    assert sorted(places) == [0, 1]
    assert [meeting.place for meeting in meetings] == places


@pytest.mark.parametrize("search", [east, finder])
def test_a_table_of_many_rows_gives_one_model_on_any_number_of_cores(search, monkeypatch):
    monkeypatch.setattr(moments, "_BLOCK_CELLS", 20_000)  # so that there are several blocks
    table = plant(9000, 8, 2).data
    numbers = table.select_dtypes("number")
    table[numbers.columns] = np.exp(numbers / numbers.std())
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.03)
    assert_same_model(*(search(effort=1, n_jobs=n_jobs).fit(table).model_ for n_jobs in (1, 3)))


def test_overlapping_limits_hold_until_the_last_ends_and_are_then_lifted():
    """The first thread leaves while the second is at work, and lives on, as in a user's pool."""
    code = """
import scipy.linalg
from concurrent.futures import ThreadPoolExecutor
from pgm_facets._threads import one_blas_thread
from threadpoolctl import threadpool_info

count = lambda: print(max(pool["num_threads"] for pool in threadpool_info()))
(first, its), (second, theirs) = [(ThreadPoolExecutor(1), one_blas_thread()) for _ in range(2)]
second.submit(count).result()
first.submit(its.__enter__).result()
second.submit(theirs.__enter__).result()
first.submit(its.__exit__, None, None, None).result()
second.submit(count).result()
second.submit(theirs.__exit__, None, None, None).result()
first.submit(count).result()
second.submit(count).result()
"""
    two = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "2")
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | two, text=True)
    before, during, *after = output.split()
    assert (during, after) == ("1", [before, before])


class PerThreadBlas(threading.local):
    """Has the two calls of Apple's Accelerate, whose setting, like MKL's, is each thread's own."""

    mode = 0

    def BLASGetThreading(self):
        return self.mode

    def BLASSetThreading(self, mode):
        self.mode = mode


def test_a_limit_for_each_thread_is_set_in_every_thread_that_computes(monkeypatch):
    blas = PerThreadBlas()
    monkeypatch.setattr(_threads, "_accelerate", lambda: blas)
    job = SimpleNamespace(run=lambda *_: blas.mode)
    data = SimpleNamespace(cells=SimpleNamespace(size=MANY_ROWS), n_padded=MANY_ROWS)
    with one_blas_thread(), allowing_threads(2):
        assert set(spread(job.run, range(4), MANY_ROWS)) == {1}
        assert set(Cores(2, False).run([job] * 4, SimpleNamespace(data=data), Monitor())) == {1}
    assert blas.mode == 0


def test_ignoring_a_library_s_warnings_leaves_the_filters_as_another_thread_set_them():
    with warnings.catch_warnings(record=True) as caught:
        with ignoring_warnings("Noise"):
            warnings.filterwarnings("error", "Meanwhile")
            warnings.warn("Noise 1", stacklevel=1)
            warnings.warn("News", stacklevel=1)
        warnings.warn("Noise 2", stacklevel=1)
        with pytest.raises(UserWarning):
            warnings.warn("Meanwhile", stacklevel=1)
    assert [str(each.message) for each in caught] == ["News", "Noise 2"]


def test_warnings_collected_in_one_thread_are_still_heard_from_another():
    with pytest.warns(DataWarning) as heard, collecting_warnings() as collected:  # noqa: PT031
        warn("here")
        other = threading.Thread(target=warn, args=["there"])
        other.start()
        other.join()
    assert (collected, [str(each.message) for each in heard]) == (["here"], ["there"])
