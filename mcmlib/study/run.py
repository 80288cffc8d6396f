"""One run of a study: what decides it, and what is kept of it."""

import dataclasses
import hashlib
import json
import math
import platform
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from mcmlib.control.arguments import check_guess, check_scenario
from mcmlib.errors import InputError, McmError, SolveError, one_of
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import stream
from mcmlib.risk.points import POINT_SETS, draw

OK = "ok"
DEFAULT_POINTS = 128  # the `n` of solve_relaxed
SOLVER_PACKAGES = ("casadi", "numba", "numpy", "qmcpy", "scipy", "shapely")
SOLVER_OPTIONS = ("algorithm", "n", "shifts", "guess", "growth", "max_solves")
_SOLVER_SOURCES = (
    *(f"{f}/**/*.py" for f in ("model", "kernel", "risk", "control")),
    "study/run.py",
)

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
    evaluations: int | None = None  # None in a store of format 1
    points: str = ""  # the digest of the points, if a function gave them


@dataclass(frozen=True)
class Case:
    """One point of a sweep's grid. With a run's number it decides that run."""

    scenario: Scenario
    points: str
    options: dict[str, Any]  # any of SOLVER_OPTIONS
    seed: int
    solver: str
    function: Callable | None = None  # the point set, if it is the user's; `points` is its name

    @property
    def key(self) -> str:
        """What a function does is not in it, but in each of its runs: see `points_of`."""
        described = vars(self) | {"function": self.function is not None}
        return _digest(json.dumps(described, default=_describe, sort_keys=True))

    def seed_of(self, run: int) -> int:
        """Independent between point sets; shared between scenarios, which sharpens their contrast.

        48 bits: too many to collide, and few enough to survive as a float in a spreadsheet.
        """
        return int(_digest(f"{self.seed} {self.points} {run}")[:12], 16)

    def points_of(self, run: int) -> Array:
        """The unit points that the function gives this run, as the solver would draw them.

        They are all that a run takes from the function. So workers are sent these and not the
        function, and a stored run stands for as long as they do, whatever has been edited.
        """
        n, shifts = self.options.get("n", DEFAULT_POINTS), self.options.get("shifts", 1)
        domain, rng = Quadrilateral.of(self.scenario.area), stream(self.seed_of(run), "solver")
        return draw(self.function, domain, n, rng, shifts).unit  # type: ignore[arg-type, union-attr]


def case_of(scenario: Scenario, setting: Mapping[str, Any], seed: int, solver: str) -> Case:
    """The case at this `setting` of a grid: `points`, solver options, changes to the scenario."""
    changes = dict(setting)
    points = changes.pop("points")
    options = {name: changes.pop(name) for name in SOLVER_OPTIONS if name in changes}
    one_of("algorithm", options.get("algorithm", "relaxed"), ("relaxed", "naive"))
    check_guess(options.get("guess", "fixed"))
    scenario = check_scenario(scenario.replace(**changes))
    function = points if callable(points) else None
    return Case(scenario, name_of(points), options, seed, solver, function)


def name_of(points: Any) -> str:
    """What the rows call a point set."""
    if not callable(points):
        return one_of("point set", points, POINT_SETS)
    named = points if hasattr(points, "__name__") else getattr(points, "func", points)  # a partial
    return str(getattr(named, "__name__", type(named).__name__))


def digest_of_points(unit: Array) -> str:
    return _digest(np.asarray(unit, "<f8").tobytes().hex())


def solver_sources() -> list[Path]:
    package = Path(__file__).resolve().parents[1]
    return [file for pattern in _SOLVER_SOURCES for file in sorted(package.glob(pattern))]


def solver_version() -> str:
    """A digest of the sources and packages that decide a run, as they are on disk now."""
    sources = [file.read_text(encoding="utf-8") for file in solver_sources()]
    return _digest(json.dumps([sources, [version(name) for name in SOLVER_PACKAGES]]))


_loaded_version = cache(solver_version)


def solve_runs(
    case: Case, runs: Sequence[int], points: Mapping[int, Array] | None = None
) -> list[Outcome]:
    """The task that a worker is sent, with each run's `points` if a function gave them."""
    with _solver_lock:
        if _loaded_version() != case.solver:
            raise StudyError(
                "A worker has another solver than this process, so its runs would not be the "
                f"ones asked for. Give it the same mcmlib, {', '.join(SOLVER_PACKAGES)}, "
                "restart it, and run again."
            )
        return [_solve(case, run, points[run] if points else None) for run in runs]


def _solve(case: Case, run: int, unit: Array | None) -> Outcome:
    from mcmlib.control.relaxation import solve_naive, solve_relaxed  # only workers need CasADi

    seed, options = case.seed_of(run), dict(case.options)
    solve: Callable[..., Any] = solve_relaxed
    if options.pop("algorithm", "relaxed") == "naive":
        solve = solve_naive
        options = {name: options[name] for name in options.keys() - {"growth", "max_solves"}}
    points: Any = case.points
    if unit is not None:
        shifts = iter(np.split(unit, options.get("shifts", 1)))
        points = lambda n, rng: next(shifts)  # noqa: E731
    try:
        found = solve(case.scenario, points, seed, **options)
    except SolveError as error:
        steps, status, evaluations = error.steps, error.status, error.evaluations
        risk = true_risk = compute_s = path_time_s = math.nan
    else:
        steps, status, evaluations = found.steps, OK, found.evaluations
        risk, true_risk = found.risk, found.true_risk
        compute_s, path_time_s = found.compute_time, found.path_time
    naive_risk = steps[0].risk if steps else math.nan
    measured = naive_risk, risk, true_risk, len(steps), compute_s, path_time_s
    drawn = "" if unit is None else digest_of_points(unit)
    return Outcome(run, seed, *measured, status, _processor(), int(evaluations), drawn)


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
    raise InputError(f"The grid's solver options must be numbers or names; got {value!r:.80}.")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
