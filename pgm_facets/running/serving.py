"""The life of a helper process: pickled jobs come in on stdin, and results go out on stdout.

It starts in about a second only as long as the search imports neither pandas nor pgmpy.
"""

import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import pgm_facets.search.facets.starts
import pgm_facets.search.rounds  # noqa: F401  (the jobs' code is loaded before it is waited for)
from pgm_facets.engine.runtime import one_blas_thread
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.kernels.notice import on_compilation
from pgm_facets.search.monitor import Monitor, Outcome

#: How long it waits for another search.
_REST_SECONDS = 60.0
_REPORT_SECONDS = 0.5


def serve() -> None:
    """Say None when ready, and serve one search after another. A request of None ends one."""
    requests: SimpleQueue = SimpleQueue()
    # If the kernels are not on disk, the parent's threads are done before they would be compiled.
    with on_compilation(_quit), one_blas_thread(), suppress(Empty):
        load_kernels()
        threading.Thread(target=_listen, args=[requests], daemon=True).start()
        _answer(None)
        while True:
            _serve_search(requests)
    _quit()


def _serve_search(requests: SimpleQueue) -> None:
    features = None
    while request := requests.get(timeout=None if features else _REST_SECONDS):
        job, new_features = request
        features = new_features or features
        _answer(job.run(features, _Reporter()))


def _listen(requests: SimpleQueue) -> None:
    """In a thread of its own, so that the end of the parent ends a running job too."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        _quit()


def _answer(answer: Any) -> None:
    pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
    sys.stdout.buffer.flush()


def _quit() -> None:
    os._exit(0)


class _Reporter(Monitor):
    """Sends the job's best model home now and then. The parent stops a job by killing it."""

    def __init__(self) -> None:
        super().__init__()
        self._sent: Outcome | None = None
        self._next_report = time.monotonic() + _REPORT_SECONDS

    def should_stop(self) -> bool:
        if self.best is not self._sent and time.monotonic() >= self._next_report:
            _answer(self.best)
            self._sent, self._next_report = self.best, time.monotonic() + _REPORT_SECONDS
        return False
