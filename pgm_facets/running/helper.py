"""Another Python process that runs jobs, as its parent sees it. `serving` is the other end.

joblib's processes do not serve here: they neither report while they climb, nor leave a share of
the jobs to a caller who would otherwise wait for them to start.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from pgm_facets.search.features import Features
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor, Outcome

# Unlike multiprocessing, this neither forks nor runs the user's script again.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from pgm_facets.running.serving import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_resting: list["Helper"] = []


class HelperLost(Exception):
    """It did not start, was killed, or could not take a job. The job can run here instead."""


class Helper:
    """It serves one search until `release`, and then waits a while for the next."""

    def __init__(self) -> None:
        self._process: Any = None
        self._features: Features | None = None  # those that it holds
        # In a frozen or embedding program, `sys.executable` would open that program again.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        if not is_python or getattr(sys, "frozen", False):
            raise HelperLost
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # an error shows when the job is run again here
                env=os.environ | _ONE_THREAD,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise HelperLost from error
        # Awaited apart from any search, so that one may end first and leave it to the next.
        self.started: Future[None] = Future()  # done even if it failed to: `run` then says so
        self._awaiting = threading.Thread(target=self._await_start, daemon=True)
        self._awaiting.start()

    @staticmethod
    def resting() -> "Helper | None":
        """One that an earlier search has released, if any is still there."""
        with suppress(IndexError):  # another thread may take the last one
            while (helper := _resting.pop())._process.poll() is not None:
                helper.close()
            return helper
        return None

    def run(self, job: Job, features: Features, monitor: Monitor) -> ClimbResult:
        """The job's result, once `started`. The best models on the way are offered to `monitor`."""
        self._send((job, None if features is self._features else features))
        self._features = features
        while isinstance(answer := self._receive(), Outcome):
            monitor.offer(answer)
        return answer

    def release(self) -> None:
        """Let it forget the rows."""
        self._send(None)
        self._features = None
        _resting.append(self)

    def kill(self) -> None:
        """From any thread. Whoever waits for it gets `HelperLost`."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill it, and close the pipes."""
        with suppress(OSError), self._process:
            self.kill()
            self._awaiting.join()

    def _await_start(self) -> None:
        with suppress(HelperLost):
            self._receive()
        self.started.set_result(None)

    def _send(self, request: Any) -> None:
        try:
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
        except Exception as error:  # a user's labels may fail to pickle in any way
            raise HelperLost from error

    def _receive(self) -> Any:
        try:
            return pickle.load(self._process.stdout)
        except Exception as error:  # and so may a stream that was cut
            raise HelperLost from error


@atexit.register
def dismiss_resting() -> None:
    """End the helpers that no search is using."""
    while helper := Helper.resting():
        helper.close()


if hasattr(os, "register_at_fork"):  # two processes must not talk to one helper
    os.register_at_fork(after_in_child=_resting.clear)
