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
from mcmlib.study.record import read_record, write_record
from mcmlib.study.run import OK, SOLVER_PACKAGES
from mcmlib.study.sweep import sweep

SEED = 0


class _Design(NamedTuple):
    distance: str
    point_sets: tuple[str, ...]
    one_run_in: int


_DESIGNS = {
    "relaxation": _Design(
        "manhattan", ("mc", "lattice", "sobol", "sobol2", "sobol3", "triangular"), 1
    ),
    "physical": _Design("euclidean", ("lattice", "mc"), 5),
}


@dataclass(frozen=True, eq=False)
class Study:
    rows: pd.DataFrame
    recorded: bool  # read from a file, not computed in this workspace
    about: dict[str, Any]

    @property
    def note(self) -> str:
        """One sentence that tells a reader where the rows come from."""
        failed = int(self.rows.status.ne(OK).sum())
        size = f"{len(self.rows):,} runs, {self.about['runs']:,} for each point set"
        if self.recorded:
            origin = f"This is the study recorded on {self.about['date']}, not computed now"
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
    `point_sets` picks the rows to return: a study is always computed and recorded whole.
    """
    design = _DESIGNS[one_of("study", name, _DESIGNS)]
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
        each = math.ceil(whole_number("runs", runs, 1) / design.one_run_in)
        rows = sweep(
            paper_scenario(distance=design.distance),
            {"points": design.point_sets},
            runs=each,
            seed=SEED,
            store=workspace.build / "store",
            jobs=jobs,
            scheduler=scheduler,
        )
        rows, about = write_record(path, rows, _about(name, each, rows))
    picked = pd.concat(
        [rows[rows.point_set == s] for s in dict.fromkeys(wanted)], ignore_index=True
    )
    return Study(picked, runs is None, about)


def _about(name: str, runs: int, rows: pd.DataFrame) -> dict[str, Any]:
    versions = {"mcmlib": __version__, "python": platform.python_version()}
    return {
        "name": name,
        "distance": _DESIGNS[name].distance,
        "point_sets": list(_DESIGNS[name].point_sets),
        "runs": runs,
        "failed": int(rows.status.ne(OK).sum()),
        "seed": SEED,
        "date": datetime.date.today().isoformat(),
        "hardware": ", ".join(rows.attrs["processors"]),
        "versions": versions | {package: version(package) for package in SOLVER_PACKAGES},
        "solver": rows.attrs["solver"],
    }
