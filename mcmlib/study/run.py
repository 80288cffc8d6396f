"""One run of a study: what decides it, how it is computed, and what is kept of it.

This file is part of the solver's version (see `solver_version`), so any edit of it makes every
stored run stale.
"""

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

from mcmlib.control.arguments import (
    DEFAULT_POINTS,
    DEFAULT_SOLVER,
    check_guess,
    check_scenario,
    check_solver,
)
from mcmlib.errors import InputError, McmError, SolveError, one_of
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import stream
from mcmlib.risk.points import POINT_SETS, draw

OK = "ok"  # the status of a run that gave a track
SOLVE_LIMIT = "solve_limit"  # every solve gave a track, but the last allowed still failed its check
SOLVER_PACKAGES = ("casadi", "numba", "numpy", "qmcpy", "scipy", "shapely")
SOLVER_OPTIONS = ("algorithm", "solver", "n", "shifts", "guess", "growth", "max_solves")

# Algorithm 2, Algorithm 1, and the loop that halves the requested risk until the check passes.
ALGORITHMS = ("relaxed", "naive", "tightened")

# All that a run executes. Nothing of mcmsurvey is here, so an edit there keeps the stored runs.
_SOLVER_SOURCES = (
    "model/**/*.py",
    "kernel/**/*.py",
    "risk/**/*.py",
    "control/**/*.py",
    "study/run.py",
)

# A process has one solver with one set of buffers, and a Dask worker may have several threads.
_solver_lock = threading.Lock()


class StudyError(McmError, RuntimeError):
    """A study could not go on. The runs that it stored are kept."""


class Outcome(NamedTuple):
    """A finished run, as a line of the store holds it. Risks are fractions, and times seconds.

    What a failed run did not reach is NaN, and `status` is the cause.
    """

    run: int
    seed: int
    naive_risk: float  # the check after the first solve
    risk: float  # the check after the last solve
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
    """One point of a sweep's grid. Together with a run's number it decides that run."""

    scenario: Scenario
    points: str
    options: dict[str, Any]  # any of SOLVER_OPTIONS
    seed: int  # of the whole study
    solver_version: str
    function: Callable | None = None  # the point set, if it is the user's; `points` is its name

    @property
    def solver_name(self) -> str:
        """The solver that the options ask for: "warm_sqp", "sqp" or "ipopt"."""
        return self.options.get("solver", DEFAULT_SOLVER)

    @property
    def key(self) -> str:
        """The digest under which the store keeps this case's runs.

        It does not cover what a user's function does. Each run carries a digest of the points
        that the function gave it: see `points_of`.
        """
        described = vars(self) | {"function": self.function is not None}
        return _digest(json.dumps(described, default=_as_json, sort_keys=True))

    def seed_of(self, run: int) -> int:
        """The seed of a run, from the study's seed, the point set and the run's number.

        Point sets are thus independent, while cases that differ in anything else use common
        random numbers, which sharpens their comparison. A seed has 48 bits: too many to collide,
        and few enough to survive as a float in a spreadsheet.
        """
        return int(_digest(f"{self.seed} {self.points} {run}")[:12], 16)

    def points_of(self, run: int) -> Array:
        """The (shifts · n, 2) points in the unit square that the user's function gives this run.

        They are all that a run takes from the function. So workers are sent these and not the
        function, and a stored run stands for as long as they do, whatever has been edited.
        """
        assert self.function is not None
        n = self.options.get("n", DEFAULT_POINTS)
        shifts = self.options.get("shifts", 1)
        domain = Quadrilateral.of(self.scenario.area)
        rng = stream(self.seed_of(run), "solver")
        return draw(self.function, domain, n, rng, shifts).unit  # type: ignore[union-attr]


def case_of(scenario: Scenario, setting: Mapping[str, Any], seed: int, solver_version: str) -> Case:
    """The case at one `setting` of a grid: `points`, solver options and changes to the scenario.

    Raises:
        InputError: A name is unknown, or the paper's algorithms do not take the scenario.
    """
    changes = dict(setting)
    points = changes.pop("points")
    options = {name: changes.pop(name) for name in SOLVER_OPTIONS if name in changes}
    one_of("algorithm", options.get("algorithm", "relaxed"), ALGORITHMS)
    check_guess(options.get("guess", "fixed"))
    if check_solver(options.get("solver", DEFAULT_SOLVER)) == DEFAULT_SOLVER:
        options.pop("solver", None)  # named or not, the default has one key and shares its runs
    scenario = check_scenario(scenario.replace(**changes))
    function = points if callable(points) else None
    return Case(scenario, name_of(points), options, seed, solver_version, function)


def name_of(points: Any) -> str:
    """What the rows call a point set: its name, or that of its function or class."""
    if not callable(points):
        return one_of("point set", points, POINT_SETS)
    if not hasattr(points, "__name__"):
        points = getattr(points, "func", points)  # the function inside a `functools.partial`
    return str(getattr(points, "__name__", type(points).__name__))


def digest_of_points(unit: Array) -> str:
    """A digest of every bit of these points."""
    return _digest(np.asarray(unit, "<f8").tobytes().hex())


def solver_sources() -> list[Path]:
    """The source files that decide a run."""
    package = Path(__file__).resolve().parents[1]
    return [file for pattern in _SOLVER_SOURCES for file in sorted(package.glob(pattern))]


def solver_version() -> str:
    """A digest of the sources and packages that decide a run, as they are on disk now.

    It is the same for all three solvers. Stored files hold it under the key `solver`.
    """
    sources = [file.read_text(encoding="utf-8") for file in solver_sources()]
    versions = [version(name) for name in SOLVER_PACKAGES]
    return _digest(json.dumps([sources, versions]))


# A worker keeps the code that it first loaded, whatever is edited on disk after that.
_loaded_version = cache(solver_version)


def solve_runs(
    case: Case, runs: Sequence[int], points: Mapping[int, Array] | None = None
) -> list[Outcome]:
    """Compute these runs of a case: the task that a worker is sent.

    `points` has each run's points, if a user's function gave them.

    Raises:
        StudyError: This process has another version of the solver than the case asks for.
    """
    with _solver_lock:
        if _loaded_version() != case.solver_version:
            raise StudyError(
                "A worker has another solver version than this process, so its runs would not be "
                f"the ones asked for. Give it the same mcmlib, {', '.join(SOLVER_PACKAGES)}, "
                "restart it, and run again."
            )
        return [_solve(case, run, points[run] if points else None) for run in runs]


def _solve(case: Case, run: int, unit: Array | None) -> Outcome:
    """One run, on the points `unit` if they are given. A run that gives no track is an outcome."""
    solve, options = _algorithm(case.options)
    seed = case.seed_of(run)
    points = case.points if unit is None else _replay(unit, options.get("shifts", 1))
    try:
        found = solve(case.scenario, points, seed, **options)
    except SolveError as error:
        steps, status, evaluations = error.steps, error.status, error.evaluations
        risk = true_risk = compute_s = path_time_s = math.nan
    else:
        steps, status, evaluations = found.steps, OK, found.evaluations
        risk, true_risk = found.risk, found.true_risk
        compute_s, path_time_s = found.compute_time, found.path_time
    return Outcome(
        run=run,
        seed=seed,
        naive_risk=steps[0].risk if steps else math.nan,
        risk=risk,
        true_risk=true_risk,
        solves=len(steps),
        compute_s=compute_s,
        path_time_s=path_time_s,
        status=status,
        processor=_processor(),
        evaluations=int(evaluations),
        points="" if unit is None else digest_of_points(unit),
    )


def _algorithm(options: Mapping[str, Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function that these options ask for, and those of them that it takes."""
    # These bring in CasADi, which only a worker needs.
    from mcmlib.control.relaxation import solve_naive, solve_relaxed
    from mcmlib.control.tightening import solve_tightened

    algorithms: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
        "relaxed": (solve_relaxed, ("algorithm",)),
        "naive": (solve_naive, ("algorithm", "growth", "max_solves")),
        "tightened": (solve_tightened, ("algorithm", "growth")),
    }
    solve, not_taken = algorithms[options.get("algorithm", "relaxed")]
    return solve, {name: value for name, value in options.items() if name not in not_taken}


def _replay(unit: Array, shifts: int) -> Callable[[int, np.random.Generator], Array]:
    """A point set that hands out points already drawn, one shift at each call."""
    remaining = iter(np.split(unit, shifts))
    return lambda n, rng: next(remaining)


@cache
def _processor() -> str:
    """The processor's model and the operating system, such as "AMD EPYC (Linux)"."""
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        model = next(line for line in lines if line.startswith("model name"))
        name = model.partition(":")[2]
    return f"{name.strip()} ({platform.system()})"


def _as_json(value: Any) -> Any:
    """A part of a case that JSON does not know, in a form that loses nothing."""
    if isinstance(value, shapely.Geometry):
        return shapely.to_wkb(value, hex=True, byte_order=1)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(f"The grid's solver options must be numbers or names; got {value!r:.80}.")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
