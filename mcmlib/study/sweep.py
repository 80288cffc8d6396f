"""Algorithm 2, many times over, at every point of a grid."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcmlib.errors import InputError, one_of, whole_number
from mcmlib.model.scenario import Scenario
from mcmlib.model.sensor import Sensor
from mcmlib.model.vehicle import Vehicle
from mcmlib.risk.points import POINT_SETS
from mcmlib.study.progress import Progress
from mcmlib.study.run import Case, Outcome, solver_version
from mcmlib.study.store import Store
from mcmlib.study.workers import MAX_JOBS, DaskWorkers, LocalWorkers, Task, compute

MAX_ROWS = 50_000_000
_SOLVER_OPTIONS = ("n", "shifts", "growth", "max_solves")
_SCENARIO_OPTIONS = [field.name for kind in (Scenario, Vehicle, Sensor) for field in fields(kind)]
_COLUMN_OF = {"points": "point_set", "risk": "requested_risk"}
_ROW = np.dtype([(name, object if t is str else t) for name, t in Outcome.__annotations__.items()])


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Iterable],
    *,
    runs: int,
    seed: int = 0,
    store: Path | str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """One row for each of `runs` relaxed solves at every combination of the grid's values.

    `grid` maps `points`, `n`, `shifts`, `growth`, `max_solves` or any keyword of
    `Scenario.replace` to a list. Runs are kept in the folder `store` as they finish, and those
    found there are not computed again. They go to `jobs` local processes (by default one a core),
    or to the Dask `scheduler`, an address or a client. The rows are the same either way.

    The table's `attrs` hold how many runs were `computed` now, on which `processors`, by which
    `solver`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, like paper_scenario(); got {scenario!r:.80}."
        )
    runs, seed = whole_number("runs", runs, 1), whole_number("seed", seed, 0)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
    settings, solver = _settings(grid, runs), solver_version()
    cases = [_case(scenario, setting, seed, solver) for setting in settings]
    keys = [case.key for case in cases]
    shelf = None if store is None else Store(store)

    rows = np.empty((len(cases), runs), _ROW)
    missing = np.ones(rows.shape, bool)
    words: dict[str, str] = {}  # one copy of each, however many rows hold it

    def enter(position: int, outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.run < runs and missing[position, outcome.run]:
                shared = (words.setdefault(v, v) if isinstance(v, str) else v for v in outcome)
                rows[position, outcome.run], missing[position, outcome.run] = tuple(shared), False

    if shelf:
        for position, key in enumerate(keys):
            enter(position, shelf.read(key))
    wanted = int(missing.sum())
    if wanted:
        workers = LocalWorkers(jobs) if scheduler is None else DaskWorkers(scheduler)
        with closing(workers), closing(Progress(rows.size, rows.size - wanted, progress)) as meter:
            for finished in compute(workers, _tasks(cases, missing, workers.runs_per_task)):
                for position, outcomes in finished:
                    if shelf:
                        shelf.add(keys[position], outcomes)
                    enter(position, outcomes)
                meter.advance(sum(len(outcomes) for _, outcomes in finished), workers.size)

    table = _table(settings, rows)
    table.attrs.update(computed=wanted, solver=solver)
    return table


def _settings(grid: Mapping[str, Iterable], runs: int) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a dict like {{'n': [64, 128]}}; got {grid!r:.80}.")
    axes: dict[str, list] = {"points": ["lattice"]}
    total = runs
    for name, values in grid.items():
        one_of("grid parameter", name, ["points", *_SOLVER_OPTIONS, *_SCENARIO_OPTIONS])
        # A set has no order, so its rows would change places from one call to the next.
        if isinstance(values, str | Mapping | set) or not np.iterable(values):
            raise InputError(f"The grid's {name!r} must be a list of values; got {values!r:.80}.")
        axes[name] = list(values)
        if not axes[name]:
            raise InputError(f"The grid's {name!r} is empty. Give it at least one value.")
        total *= len(axes[name])
    if total > MAX_ROWS:
        raise InputError(f"This sweep has {total:,} runs; the limit is {MAX_ROWS:,}. Split it.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _case(scenario: Scenario, setting: dict[str, Any], seed: int, solver: str) -> Case:
    changes = dict(setting)
    points = one_of("point set", changes.pop("points"), POINT_SETS)
    options = {name: changes.pop(name) for name in _SOLVER_OPTIONS if name in changes}
    return Case(scenario.replace(**changes), points, options, seed, solver)


def _tasks(cases: list[Case], missing: np.ndarray, size: int) -> Iterator[Task]:
    """The cases take turns.

    So a value that the solver refuses shows at once, the time left is known early, and a change
    in the machine's load slows all cases alike.
    """
    for first in range(0, missing.shape[1], size):
        for position, case in enumerate(cases):
            if runs := (first + np.flatnonzero(missing[position, first : first + size])).tolist():
                yield Task(position, case, runs)


def _table(settings: list[dict[str, Any]], rows: np.ndarray) -> pd.DataFrame:
    columns = {
        _COLUMN_OF.get(name, name): pd.Series([setting[name] for setting in settings])
        .repeat(rows.shape[1])
        .array
        for name in settings[0]
    }
    table = pd.DataFrame(columns | {name: rows[name].ravel() for name in Outcome._fields})
    table.attrs["processors"] = sorted(table.pop("processor").unique())
    return table
