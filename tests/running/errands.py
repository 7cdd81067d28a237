"""Stand-ins for jobs, in a module that a worker process can import in no time."""

import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

from pgm_facets.search.monitor import Outcome


class Errand(NamedTuple):
    """Says where it ran."""

    flag: Path  # touched once it runs in another process
    home: int
    away: str = "return"  # what it does there: also "die", "raise" or "stall"

    def run(self, features, monitor):
        if os.getpid() != self.home:
            self.flag.touch()
            self._misbehave(monitor)
        heavy = {"pandas", "pgmpy", "sklearn"} & sys.modules.keys()
        return {"pid": os.getpid(), "heavy": heavy, "sum": features.data.cells.sum()}

    def _misbehave(self, monitor):
        if self.away == "die":
            os._exit(1)
        if self.away == "raise":
            raise MemoryError
        if self.away == "stall":
            monitor.offer(Outcome(None, -1.0, 1.0, []))
            while not monitor.should_stop():
                time.sleep(0.01)
