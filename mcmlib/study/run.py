"""One run of a study: what decides it, and what is kept of it."""

import dataclasses
import hashlib
import json
import math
import platform
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from mcmlib.errors import InputError, McmError, SolveError
from mcmlib.model.scenario import Scenario

OK = "ok"
SOLVER_PACKAGES = ("casadi", "numba", "numpy", "qmcpy", "scipy", "shapely")
_SOLVER_SOURCES = ("model/*.py", "kernel/*.py", "risk/*.py", "control/*.py", "study/run.py")

# A process has one solver with one set of buffers, and a Dask worker may have several threads.
_solver_lock = threading.Lock()


class StudyError(McmError, RuntimeError):
    """A study could not go on. The runs that it stored are kept."""


class Outcome(NamedTuple):
    """A finished run. What a failed one did not reach is NaN, and `status` is the cause."""

    run: int
    seed: int
    naive_risk: float
    risk: float
    true_risk: float
    solves: int
    compute_s: float
    path_time_s: float
    status: str
    processor: str


@dataclass(frozen=True)
class Case:
    """One point of a sweep's grid. With a run's number it decides that run."""

    scenario: Scenario
    points: str
    options: dict[str, Any]  # the keywords of solve_relaxed
    seed: int
    solver: str

    @property
    def key(self) -> str:
        return _digest(json.dumps(self, default=_describe, sort_keys=True))

    def seed_of(self, run: int) -> int:
        """Independent between point sets; shared between scenarios, which sharpens their contrast.

        48 bits: too many to collide, and few enough to survive as a float in a spreadsheet.
        """
        return int(_digest(f"{self.seed} {self.points} {run}")[:12], 16)


def solver_sources() -> list[Path]:
    package = Path(__file__).resolve().parents[1]
    return [file for pattern in _SOLVER_SOURCES for file in sorted(package.glob(pattern))]


def solver_version() -> str:
    """A digest of the sources and packages that decide a run, as they are on disk now."""
    sources = [file.read_text(encoding="utf-8") for file in solver_sources()]
    return _digest(json.dumps([sources, [version(name) for name in SOLVER_PACKAGES]]))


_loaded_version = cache(solver_version)


def solve_runs(case: Case, runs: Sequence[int]) -> list[Outcome]:
    """The task that a worker is sent."""
    with _solver_lock:
        if _loaded_version() != case.solver:
            raise StudyError(
                "A worker has another solver than this process, so its runs would not be the "
                f"ones asked for. Give it the same mcmlib, {', '.join(SOLVER_PACKAGES)}, "
                "restart it, and run again."
            )
        return [_solve(case, run) for run in runs]


def _solve(case: Case, run: int) -> Outcome:
    from mcmlib.control.relaxation import solve_relaxed  # slow, and only workers need it

    seed = case.seed_of(run)
    try:
        found = solve_relaxed(case.scenario, case.points, seed, **case.options)
    except SolveError as error:
        steps, status = error.steps, error.status
        risk = true_risk = compute_s = path_time_s = math.nan
    else:
        steps, status = found.steps, OK
        risk, true_risk = found.risk, found.true_risk
        compute_s, path_time_s = found.compute_time, found.path_time
    naive_risk = steps[0].risk if steps else math.nan
    measured = naive_risk, risk, true_risk, len(steps), compute_s, path_time_s
    return Outcome(run, seed, *measured, status, _processor())


@cache
def _processor() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        name = next(line for line in lines if line.startswith("model name")).partition(":")[2]
    return f"{name.strip()} ({platform.system()})"


def _describe(value: Any) -> Any:
    if isinstance(value, shapely.Geometry):
        return shapely.to_wkb(value, hex=True, byte_order=1)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(f"The grid's solver options must be numbers; got {value!r:.80}.")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
