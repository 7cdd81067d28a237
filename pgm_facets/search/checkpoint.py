"""Saves the best model so far while a search runs."""

import os
import time
from pathlib import Path

from pgm_facets.estimators.dataset import Dataset
from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.search.monitor import Outcome
from pgm_facets.search.naming import named_model

_LEAST_PAUSE = 1.0  # seconds
_PAUSE_PER_SECOND_SAVING = 10.0


class Checkpoint:
    """An ordinary model file, replaced atomically, and seldom enough not to slow the search."""

    def __init__(self, path: str | os.PathLike, data: Dataset) -> None:
        self.path, self._data = Path(path), data
        self._pending: Outcome | None = None
        self._next_save = 0.0

    def load(self) -> LatentTreeModel | None:
        """The model that an earlier run left, if any."""
        return LatentTreeModel.load(self.path) if self.path.exists() else None

    def update(self, outcome: Outcome | None = None) -> None:
        """Note a better model, and save the latest if one is due."""
        self._pending = outcome or self._pending
        started = time.monotonic()
        if self._pending is not None and started >= self._next_save:
            named_model(self._pending.tree, self._data).save(self.path)
            now, self._pending = time.monotonic(), None
            self._next_save = now + max(_LEAST_PAUSE, _PAUSE_PER_SECOND_SAVING * (now - started))
