import _thread
import signal
import threading
import time
from types import SimpleNamespace

import pytest

from pgm_facets.running import workers
from pgm_facets.search.monitor import Monitor


@pytest.fixture
def default_handler():
    """A run in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("default_handler")
def test_ctrl_c_is_heard_where_it_cannot_break_a_wait():
    """As on Windows, `interrupt_main` only raises a flag, and wakes no thread from a lock."""
    were_stopped = []

    def run(features, monitor):
        deadline = time.monotonic() + 20
        while not monitor.should_stop() and time.monotonic() < deadline:
            time.sleep(0.01)
        were_stopped.append(monitor.should_stop())

    threading.Timer(0.3, _thread.interrupt_main).start()
    jobs = [SimpleNamespace(run=run)] * 5
    features = SimpleNamespace(
        data=SimpleNamespace(cells=SimpleNamespace(size=10**7), n_padded=10**6)
    )
    with pytest.raises(KeyboardInterrupt):
        workers.Workers(n_jobs=2).run(jobs, features, Monitor(), on_done=lambda: None)
    assert were_stopped
    assert all(were_stopped)
