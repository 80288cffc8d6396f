"""Computing appendix B's runs in the background, while `make paper` runs other notebooks."""

import threading
from contextlib import suppress
from typing import Any

import loky

from mcmlib.control.arguments import DEFAULT_SOLVER
from mcmlib.errors import McmError
from mcmlib.interrupts import POLL_SECONDS
from mcmlib.paths import Workspace
from mcmlib.study.batch import Batch
from mcmlib.study.paper import APPENDIX_STUDIES, batch_of

# Appendix B's studies share runs with these, so they wait until these are in the store.
_EARLIER_STUDIES = ("relaxation", "physical")


class Prefetch:
    """Computes runs into the store, where the notebook that needs them finds them."""

    def __init__(
        self,
        workspace: Workspace,
        runs: int,
        jobs: int | None,
        scheduler: Any,
        solver: str = DEFAULT_SOLVER,
    ) -> None:
        self._workspace, self._runs, self._solver = workspace, runs, solver
        self._spare_cores = 0 if scheduler else (jobs or loky.cpu_count()) - 1
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self) -> bool:
        """Begin in the background if there is a core to spare and it is time; say if it began."""
        if self._thread or self._stop.is_set() or not self._spare_cores:
            return False
        if not all(self._batch(name).complete for name in _EARLIER_STUDIES):
            return False
        if all(self._batch(name).complete for name in APPENDIX_STUDIES):
            return False
        self._thread = threading.Thread(target=self._compute, daemon=True)
        self._thread.start()
        return True

    def close(self) -> None:
        """End the workers. Finished runs are kept."""
        self._stop.set()
        while self._thread and self._thread.is_alive():
            self._thread.join(POLL_SECONDS)

    def _batch(self, name: str) -> Batch:
        return batch_of(self._workspace, name, self._runs, self._solver)

    def _compute(self) -> None:
        with suppress(McmError):  # if the cause lasts, the notebook meets it and reports it
            for name in APPENDIX_STUDIES:
                if not self._stop.is_set():
                    batch = self._batch(name)
                    batch.compute(self._spare_cores, None, progress=False, stop=self._stop)
