"""Saves the best model so far while a search runs."""

import logging
import os
import time
from collections.abc import Callable
from pathlib import Path

from pgm_facets.models.latent_tree import LatentTreeModel
from pgm_facets.readwrite.atomic import check_writable
from pgm_facets.readwrite.model_files import check_model_suffix
from pgm_facets.search.monitor import Outcome

_LEAST_PAUSE = 1.0  # seconds
_PAUSE_PER_SECOND_SAVING = 10.0


class Checkpoint:
    """An ordinary model file, replaced atomically, and seldom enough not to slow the search."""

    def __init__(self, path: str | os.PathLike) -> None:
        """Refuse a path that cannot be written, before any work is done."""
        check_model_suffix(path)
        check_writable(path)
        self._path = Path(path).absolute()
        self._saved: Outcome | None = None
        self._next_save = 0.0
        self._failing = False

    def load(self) -> LatentTreeModel | None:
        """The model that an earlier run left, if any."""
        return LatentTreeModel.load(self._path) if self._path.exists() else None

    def update(self, best: Outcome | None, as_model: Callable[[Outcome], LatentTreeModel]) -> None:
        """Save `best` if it is new and a save is due."""
        started = time.monotonic()
        if best is None or best is self._saved or started < self._next_save:
            return
        if self.save(as_model(best)):
            self._saved = best
        now = time.monotonic()
        self._next_save = now + max(_LEAST_PAUSE, _PAUSE_PER_SECOND_SAVING * (now - started))

    def save(self, model: LatentTreeModel) -> bool:
        """Whether it worked. A full disk must not cost the search, so a failure is only logged."""
        try:
            model.save(self._path)
        except (OSError, ValueError) as error:
            if not self._failing:
                logging.getLogger(__name__).warning("The checkpoint was not saved. %s", error)
            self._failing = True
        else:
            self._failing = False
        return not self._failing
