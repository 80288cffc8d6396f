"""Cached runs of a study: those in the run store are read, and the rest are computed."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from mcmlib.errors import whole_number
from mcmlib.study.progress import Progress
from mcmlib.study.record import COLUMNS
from mcmlib.study.run import Case, Outcome, digest_of_points
from mcmlib.study.store import Store
from mcmlib.study.workers import MAX_JOBS, DaskWorkers, LocalWorkers, Task, compute

_KEPT = {name: kind for name, kind in COLUMNS.items() if name != "point_set"} | {"processor": str}
_ROW = np.dtype([(name, object if kind is str else kind) for name, kind in _KEPT.items()])


class Batch:
    """`runs` runs of each case. A case's `labels` are the first columns of its rows."""

    def __init__(
        self, cases: list[Case], labels: list[dict[str, Any]], runs: int, store: Path | str | None
    ) -> None:
        self.runs, self._cases, self._labels = runs, cases, labels
        self._keys = [case.key for case in cases]
        self._store = None if store is None else Store(store)
        self._rows = np.zeros((len(cases), runs), _ROW)
        self._missing = np.ones(self._rows.shape, bool)
        self._words: dict[str, str] = {}  # one copy of each, however many rows hold it
        self._computed = 0
        if self._store:
            for position, key in enumerate(self._keys):
                self._enter(position, self._still_valid(cases[position], self._store.read(key)))

    def finished(self) -> set[tuple[str, int]]:
        """The key and number of each run that is done: a run of two studies has the same."""
        return {(self._keys[position], run) for position, run in np.argwhere(~self._missing)}

    @property
    def complete(self) -> bool:
        """Whether every run is done."""
        return not self._missing.any()

    def compute(
        self, jobs: int | None, scheduler: Any, progress: bool = True, stop: Event | None = None
    ) -> None:
        """Compute the missing runs and store each as it comes, until `stop` is set."""
        jobs = None if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
        total, wanted = self._rows.size, int(self._missing.sum())
        if not wanted:
            return
        workers = LocalWorkers(jobs) if scheduler is None else DaskWorkers(scheduler)
        with closing(workers), closing(Progress(total, total - wanted, progress)) as meter:
            for finished in compute(workers, self._tasks(workers.runs_per_task(wanted))):
                for position, outcomes in finished:
                    if self._store:
                        self._store.add(self._keys[position], outcomes)
                    self._enter(position, outcomes)
                    self._computed += len(outcomes)
                meter.advance(sum(len(outcomes) for _, outcomes in finished), workers.size)
                if stop and stop.is_set():
                    break

    def table(self) -> pd.DataFrame:
        """One row for each run that is done, case by case."""
        done = ~self._missing
        columns = {
            name: pd.Series([labels[name] for labels in self._labels]).repeat(done.sum(1)).array
            for name in self._labels[0]
        }
        table = pd.DataFrame(columns | {name: self._rows[name][done] for name in _KEPT})
        processors = sorted(table.pop("processor").unique())
        table.attrs.update(
            processors=processors, computed=self._computed, solver=self._cases[0].solver_version
        )
        return table

    def _still_valid(self, case: Case, stored: Iterable[Outcome]) -> Iterator[Outcome]:
        """A run on a function's points stands only if the function still gives those points."""
        digest = cache(lambda run: digest_of_points(case.points_of(run)))
        for outcome in stored:
            asked = outcome.run < self.runs and outcome.evaluations is not None
            if asked and (case.function is None or outcome.points == digest(outcome.run)):
                yield outcome

    def _enter(self, position: int, outcomes: Iterable[Outcome]) -> None:
        """Fill in the rows of these runs of one case. Of a run stored twice, the first counts."""
        for outcome in outcomes:
            if self._missing[position, outcome.run]:
                values = (getattr(outcome, name) for name in _KEPT)
                shared = (self._words.setdefault(v, v) if isinstance(v, str) else v for v in values)
                self._rows[position, outcome.run] = tuple(shared)
                self._missing[position, outcome.run] = False

    def _tasks(self, size: int) -> Iterator[Task]:
        """The missing runs, in tasks of up to `size`. The cases take turns.

        So a value that the solver refuses shows at once, the time left is known early, and a change
        in the machine's load slows all cases alike.
        """
        for first in range(0, self.runs, size):
            for position, case in enumerate(self._cases):
                missing = np.flatnonzero(self._missing[position, first : first + size])
                if runs := (first + missing).tolist():
                    yield Task.of(position, case, runs)
