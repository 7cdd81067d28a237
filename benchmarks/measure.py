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

from benchmarks.tables import Row, at_most

Result = TypeVar("Result")


class Cost(NamedTuple):
    """Seconds, and the process's peak resident memory so far in MB."""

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
    """Call a function. Its CPU time is that of all threads."""
    cpu, wall = time.process_time(), time.perf_counter()
    result = function(*args, **kwargs)
    return result, Cost(time.process_time() - cpu, time.perf_counter() - wall, _peak_megabytes())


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


def _peak_megabytes() -> float:
    # On Linux, getrusage starts from the peak of the parent process.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(found[1]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
