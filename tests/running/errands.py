"""Stand-ins for jobs, in a module that a helper process can import in no time."""

import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

from pgm_facets.search.monitor import Outcome


class Errand(NamedTuple):
    """Says where it ran. At home it first waits until another has set out elsewhere."""

    flag: Path
    home: int
    away: str = "return"  # what it does elsewhere: also "die", "raise" or "stall"

    def run(self, features, monitor):
        if os.getpid() == self.home:
            give_up = time.monotonic() + 60
            while not (self.flag.exists() or monitor.should_stop() or time.monotonic() > give_up):
                time.sleep(0.01)
        else:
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
