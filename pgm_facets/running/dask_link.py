"""What joblib's Dask backend lacks: rows sent once, and news from the jobs while they run."""

import pickle
import time
import uuid
from collections import Counter
from contextlib import ExitStack, closing, suppress

import dask
from distributed import Client, Event, Future, Queue
from joblib import delayed

from pgm_facets._threads import ignoring_warnings
from pgm_facets.running.link import Link, run_elsewhere
from pgm_facets.running.signals import TICK_SECONDS, ticking
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor, Outcome


class DaskLink(Link):
    """Jobs run while an event on the scheduler is set, and post their news to a queue there.

    So the checkpoint stays recent, Ctrl-C frees the cluster, and no two clocks need agree.
    """

    def __init__(self, monitor: Monitor, client: Client) -> None:
        super().__init__(monitor)
        self._client, self._name = client, f"pgm-facets-{uuid.uuid4().hex}"
        self._running, self._news = Event(self._name, client), Queue(self._name, client)
        self._parcels: list[Future] = []
        self._attempts: Counter[str] = Counter()  # by job
        self._running.set()
        self._relaying = ExitStack()
        self._relaying.enter_context(ticking(self._relay))

    def send(self, parcel: bytes) -> Future:
        # Scattered data dies with the workers that hold it. The scheduler can run a task again.
        with ignoring_warnings("Sending large graph"):
            key = f"pgm-facets-rows-{uuid.uuid4().hex}"
            self._parcels.append(self._client.submit(bytes, parcel, key=key))
        return self._parcels[-1]

    def task(self, job: Job, sent: Future) -> tuple:
        return delayed(_run_on_worker)(job, sent, self._name, uuid.uuid4().hex)

    def close(self) -> None:
        self._relaying.close()
        if self._client.status == "running":
            with suppress(OSError):  # a scheduler that is gone holds nothing
                self._running.clear()
                self._news.close()
                self._client.cancel(self._parcels)  # and with them the jobs that still wait

    def _relay(self) -> None:
        try:
            for news in self._news.get(batch=True):
                if isinstance(news, str):
                    self._attempts[news] += 1
                else:
                    self.monitor.offer(pickle.loads(news))
            if self._is_hopeless():
                self.monitor.interrupt("Dask workers keep dying, perhaps for lack of memory")
            if self.monitor.should_stop():
                self._running.clear()
        except Exception:  # Dask has no one type for a lost connection
            self.monitor.interrupt("the connection to the Dask scheduler was lost")

    def _is_hopeless(self) -> bool:
        """Whether Dask is about to give up on a task, for which joblib would then wait for ever."""
        allowed = dask.config.get("distributed.scheduler.allowed-failures")
        is_last_attempt = max(self._attempts.values(), default=0) > max(allowed, 1)
        return is_last_attempt or any(parcel.status == "error" for parcel in self._parcels)


class _RemoteMonitor(Monitor):
    """A job's view of the search: it heeds the event, and posts its best model to the queue."""

    def __init__(self, running: Event, news: Queue) -> None:
        super().__init__()
        self._running, self._news = running, news
        self._posted: Outcome | None = None
        self._next_call = 0.0

    def should_stop(self) -> bool:
        if time.monotonic() >= self._next_call:
            if not self._running.is_set():
                self.interrupt()
            elif self.best is not self._posted:
                self._posted = self.best
                self._news.put(pickle.dumps(self.best))
            self._next_call = time.monotonic() + TICK_SECONDS
        return super().should_stop()


def _run_on_worker(
    job: Job, parcel: bytes | Future, name: str, job_name: str
) -> ClimbResult | None:
    if isinstance(parcel, Future):  # joblib keeps the jobs at home if the cluster has one thread
        with parcel.client.as_current():
            return _run_on_worker(job, parcel.result(), name, job_name)
    with closing(Queue(name)) as news:
        news.put(job_name)
        return run_elsewhere(job, parcel, _RemoteMonitor(Event(name), news))
