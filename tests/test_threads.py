import threading

import numpy as np
import pytest

from benchmarks.planted import plant
from pgm_facets._lazy import cached
from pgm_facets._threads import allowing_threads, spread
from pgm_facets.engine import moments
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
