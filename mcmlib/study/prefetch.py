"""The readings study, begun on the cores that the later lessons leave idle."""

import threading
from contextlib import suppress
from typing import Any

import loky

from mcmlib.errors import McmError
from mcmlib.paths import Workspace
from mcmlib.study.batch import Batch
from mcmlib.study.paper import batch_of


class Prefetch:
    """Its runs go to the store, where the notebook that needs them finds them and does the rest."""

    def __init__(self, workspace: Workspace, runs: int, jobs: int | None, scheduler: Any) -> None:
        self._workspace, self._runs = workspace, runs
        self._spare = 0 if scheduler else (jobs or loky.cpu_count()) - 1
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self) -> bool:
        """Begin if it is time, and say whether it was: the studies that it overlaps come first."""
        if self._thread or self._stop.is_set() or not self._spare:
            return False
        *earlier, readings = (
            batch_of(self._workspace, name, self._runs)
            for name in ("relaxation", "physical", "readings")
        )
        if readings.complete or not all(batch.complete for batch in earlier):
            return False
        self._thread = threading.Thread(target=self._compute, args=[readings], daemon=True)
        self._thread.start()
        return True

    def close(self) -> None:
        """End the workers. Finished runs are kept."""
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _compute(self, readings: Batch) -> None:
        with suppress(McmError):  # if the cause lasts, the notebook meets it and reports it
            readings.compute(self._spare, None, progress=False, stop=self._stop)
