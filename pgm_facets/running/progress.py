"""The progress bar of a search."""

import time
from collections.abc import Callable

from tqdm import tqdm

from pgm_facets.search.monitor import Monitor, Outcome


class _Bar(tqdm):
    monitor_interval = 0  # tqdm's watchdog thread would outlive the bar


class Progress:
    """Shows the share of the jobs done, or of the time used if that is more, and the best model."""

    def __init__(self, monitor: Monitor, visible: bool, describe: Callable[[Outcome], str]) -> None:
        self._describe = describe
        self._monitor, self._started, self._done = monitor, time.time(), 0.0
        layout = "Searching {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = _Bar(total=1.0, bar_format=layout, leave=False, disable=not visible)

    def advance(self, share: float) -> None:
        self._done += share

    def show(self) -> None:
        allowed = max(self._monitor.deadline - self._started, 1e-9)
        self._bar.n = min(max(self._done, (time.time() - self._started) / allowed), 1.0)
        best = self._monitor.best
        self._bar.set_postfix_str("" if best is None else self._describe(best))

    def close(self) -> None:
        self._bar.close()
