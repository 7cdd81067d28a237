"""The cost of a call, in a process of its own."""

import os
import re
import resource
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

from benchmarks.tables import Row, at_most

Result = TypeVar("Result")


class Cost(NamedTuple):
    """Seconds, and the peak resident memory so far in MB."""

    cpu: float
    wall: float
    peak: float

    def cells(
        self,
        *,
        max_cpu: float | None = None,
        max_wall: float | None = None,
        max_peak: float | None = None,
    ) -> Row:
        """The cost columns of a table, with their targets if they have any."""
        return {
            "CPU s": at_most(self.cpu, max_cpu, ".2f") if max_cpu else f"{self.cpu:.2f}",
            "wall s": at_most(self.wall, max_wall) if max_wall else f"{self.wall:.2f}",
            "peak MB": at_most(self.peak, max_peak, ",.0f") if max_peak else f"{self.peak:,.0f}",
        }


def timed(function: Callable[..., Result], *args: Any, **kwargs: Any) -> tuple[Result, Cost]:
    """Call a function. Its cost includes all threads and worker processes."""
    cpu, wall = _cpu_seconds(), time.perf_counter()
    result = function(*args, **kwargs)
    wall = time.perf_counter() - wall
    peak = sum(map(_peak_megabytes, [psutil.Process(), *psutil.Process().children()]))
    return result, Cost(_cpu_seconds() - cpu, wall, peak)


def isolated(
    function: Callable[..., Result],
    *args: Any,
    environment: Mapping[str, str] | None = None,
    **kwargs: Any,
) -> Result:
    """Call a module-level function in a fresh interpreter, so that cases share no memory."""
    details = [*map(str, args), *(f"{name}={value}" for name, value in kwargs.items())]
    print(f"  {function.__name__}({', '.join(details)})", file=sys.stderr, flush=True)
    with ProcessPoolExecutor(1, get_context("spawn"), _prepare, (environment or {},)) as pool:
        return pool.submit(function, *args, **kwargs).result()


def _prepare(environment: Mapping[str, str]) -> None:
    os.environ.update(environment)
    warnings.simplefilter("ignore")


def _cpu_seconds() -> float:
    living = (child.cpu_times() for child in psutil.Process().children())
    ended = os.times().children_user + os.times().children_system
    return time.process_time() + ended + sum(times.user + times.system for times in living)


def _peak_megabytes(process: psutil.Process) -> float:
    # On Linux, getrusage starts from the peak of the parent process.
    status = Path(f"/proc/{process.pid}/status")
    if status.exists():
        found = re.search(r"VmHWM:\s*(\d+)", status.read_text())
        return int(found[1]) * 1024 / 1e6 if found else 0.0
    if process.pid != os.getpid():
        return process.memory_info().rss / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
