"""How a job gets to another process, and runs there."""

import pickle
from typing import Any

from joblib import delayed

from pgm_facets._threads import one_blas_thread
from pgm_facets.engine.warm_up import load_kernels
from pgm_facets.running.signals import stopping_on_ctrl_c
from pgm_facets.search.jobs import ClimbResult, Job
from pgm_facets.search.monitor import Monitor


def run_elsewhere(job: Job, parcel: bytes, monitor: Monitor) -> ClimbResult | None:
    """Run in another process, on pickled `Features`.

    joblib and Dask would deliver arrays read-only, and the kernels are not compiled for those.
    """
    load_kernels()
    with one_blas_thread(), stopping_on_ctrl_c(monitor):  # a terminal signals workers too
        return job.run(pickle.loads(parcel), monitor)


class Link:
    """The way to other processes. With this plain one, the rows go along with every job."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    def send(self, parcel: bytes) -> Any:
        """What stands for the pickled rows in a task."""
        return parcel

    def task(self, job: Job, sent: Any) -> tuple:
        """The call for joblib."""
        return delayed(run_elsewhere)(job, sent, self.monitor)

    def close(self) -> None:
        """Release whatever the other processes hold for this search."""
