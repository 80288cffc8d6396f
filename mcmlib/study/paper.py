"""The studies that the notebooks share: computed through one store, or shown as recorded."""

import datetime
import math
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd

from mcmlib import __version__
from mcmlib.errors import InputError, one_of, whole_number
from mcmlib.model.scenario import paper_scenario
from mcmlib.paths import DATA, Workspace
from mcmlib.study.batch import Batch
from mcmlib.study.record import read_record
from mcmlib.study.run import OK, SOLVER_PACKAGES, case_of, solver_version
from mcmlib.study.shipped import replace_record

SEED = 0
OURS = "ours"
PAIR = ("lattice", "mc")

# Each changes one thing from our reading, as a sweep's grid would. Ours and the euclidean one are
# the first runs of the other two studies, which the store hands back.
READINGS: dict[str, dict[str, Any]] = {
    OURS: {},
    **{f"N = {n}": {"n": n} for n in (64, 256, 512, 1024)},
    "euclidean": {"distance": "euclidean"},
    "euclidean, 0.2 scans/s": {"distance": "euclidean", "scan_rate": 0.2},
    "guess grown": {"guess": "grown"},
    "guess previous": {"guess": "previous"},
}
UNRELAXED = {f"N = {n}": {"algorithm": "naive", "n": n} for n in (128, 256, 512, 1024, 2048, 4096)}


class _Design(NamedTuple):
    distance: str
    point_sets: tuple[str, ...]
    one_run_in: int
    readings: dict[str, dict[str, Any]] | None = None


STUDIES = {
    "relaxation": _Design(
        "manhattan", ("mc", "lattice", "sobol", "sobol2", "sobol3", "triangular"), 1
    ),
    "physical": _Design("euclidean", PAIR, 5),
    "readings": _Design("manhattan", PAIR, 10, READINGS),
    "unrelaxed": _Design("manhattan", PAIR, 25, UNRELAXED),
}


@dataclass(frozen=True, eq=False)
class Study:
    """The rows of a study, and its side file."""

    rows: pd.DataFrame
    recorded: bool  # read from a file, not computed in this workspace
    about: dict[str, Any]

    @property
    def note(self) -> str:
        """One sentence that tells a reader where the rows come from."""
        failed = int(self.rows.status.ne(OK).sum())
        each = "point set and reading" if "reading" in self.rows else "point set"
        size = f"{len(self.rows):,} runs, {self.about['runs']:,} for each {each}"
        if self.recorded:
            other = self.about.get("solver") != solver_version()
            by = " by another version of the solver or its packages" if other else ""
            origin = f"This study was recorded earlier{by}, not computed now"
        else:
            origin = "This study was computed here, each run once and then kept in build/"
        return f"{origin}: {size}, of which {failed or 'none'} failed."


def paper_study(
    workspace: Workspace,
    runs: int | None,
    *,
    name: str = "relaxation",
    point_sets: Iterable[str] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Study:
    """The study `name` with `runs` runs a point set, or as recorded if `runs` is None.

    "relaxation" is the paper's. "physical" has the euclidean distance and a fifth of the runs.
    "readings" has a tenth under each of `READINGS`, and "unrelaxed", which is Algorithm 1 on ever
    more points, a 25th at each N.
    `point_sets` picks the rows to return: a study is always computed and recorded whole.
    """
    design = STUDIES[one_of("study", name, STUDIES)]
    wanted = design.point_sets if point_sets is None else point_sets
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for point_set in wanted:
        one_of(f"point set of the {name} study", point_set, design.point_sets)
    if not wanted:
        raise InputError("point_sets is empty. Name at least one, or leave it out for all.")
    path = workspace.runs / f"{name}.csv"
    if runs is None:
        rows, about = read_record(path if path.exists() else DATA / "runs" / path.name)
    else:
        batch = batch_of(workspace, name, runs)
        batch.compute(jobs, scheduler)
        rows = batch.table()
        rows, about = replace_record(path, rows, _about(name, batch.runs, rows))
    picked = pd.concat(
        [rows[rows.point_set == s] for s in dict.fromkeys(wanted)], ignore_index=True
    )
    return Study(picked, runs is None, about)


def batch_of(workspace: Workspace, name: str, runs: int) -> Batch:
    """The runs that `make paper RUNS=runs` asks of this study, with those already in the store."""
    design, solver = STUDIES[name], solver_version()
    scenario = paper_scenario(distance=design.distance)
    cases, labels = [], []
    for reading, changes in (design.readings or {OURS: {}}).items():
        for points in design.point_sets:
            cases.append(case_of(scenario, {"points": points, **changes}, SEED, solver))
            labels.append(({"reading": reading} if design.readings else {}) | {"point_set": points})
    each = math.ceil(whole_number("runs", runs, 1) / design.one_run_in)
    return Batch(cases, labels, each, workspace.build / "store")


def _about(name: str, runs: int, rows: pd.DataFrame) -> dict[str, Any]:
    design = STUDIES[name]
    versions = {"mcmlib": __version__, "python": platform.python_version()}
    return {
        "name": name,
        "distance": design.distance,
        "point_sets": list(design.point_sets),
        **({"readings": design.readings} if design.readings else {}),
        "runs": runs,
        "failed": int(rows.status.ne(OK).sum()),
        "seed": SEED,
        "date": datetime.date.today().isoformat(),
        "hardware": ", ".join(rows.attrs["processors"]),
        "versions": versions | {package: version(package) for package in SOLVER_PACKAGES},
        "solver": rows.attrs["solver"],
    }
