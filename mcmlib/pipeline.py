"""Regenerate the paper: put the notebooks in a folder, run them in order, write the report."""

import hashlib
import json
import sys
import time
from contextlib import closing
from pathlib import Path

import loky

from mcmlib.control.arguments import DEFAULT_SOLVER, check_solver
from mcmlib.errors import InputError, whole_number
from mcmlib.execution import require_parameters, run_notebook
from mcmlib.paths import DATA, NOTEBOOKS, Workspace, WriteError, write_whole
from mcmlib.study.paper import expected_seconds, recorded_solver
from mcmlib.study.prefetch import Prefetch
from mcmlib.study.reproducibility import ReproducibilityCheck
from mcmlib.study.waiting import duration_in_words
from mcmlib.study.workers import MAX_JOBS, check_scheduler

# The ledger holds the digest of each notebook as it was last copied, and no result, so it is no
# part of the run store. It tells a notebook that the user has edited from one that is out of date.
_LEDGER = ".shipped.json"
_LEDGER_FORMAT = 1


def paper_command(
    directory: Path,
    runs: int,
    jobs: int | None,
    scheduler: str | None,
    solver: str = DEFAULT_SOLVER,
) -> None:
    """What `mcm paper` and `make paper` do. It ends by saying whether the record was reproduced."""
    from mcmlib.show.report import write_report  # brings in Matplotlib

    whole_number("The number of runs", runs, 1)
    if jobs is not None:
        whole_number("The number of jobs", jobs, 1, MAX_JOBS)
    check_solver(solver)
    workspace = _workspace_for(directory, solver)
    if scheduler is not None:
        check_scheduler(scheduler)
    parameters = {"RUNS": runs, "OUT": str(workspace.out), "JOBS": jobs, "SCHEDULER": scheduler}
    if solver != DEFAULT_SOLVER:
        parameters["SOLVER"] = solver
        _say_how_long(runs, jobs, solver)

    began = time.monotonic()
    notebooks = place_notebooks(workspace.out / "notebooks")
    for notebook in notebooks:
        require_parameters(notebook, parameters)
    reproducibility = ReproducibilityCheck(workspace, runs, solver)
    with closing(Prefetch(workspace, runs, jobs, scheduler, solver)) as prefetch:
        for number, notebook in enumerate(notebooks, 1):
            _say(f"[{number}/{len(notebooks)}] {notebook.stem}")
            started = time.monotonic()
            if notebook.stem == "B_readings":
                prefetch.close()
            elif prefetch.begin():
                _say("  computing the studies of appendix B meanwhile, on the other cores")
            run_notebook(notebook, workspace.build / "notebooks" / notebook.name, parameters)
            _say(f"  done in {time.monotonic() - started:.0f} s")
    report = write_report(workspace)
    _say(f"Finished in {(time.monotonic() - began) / 60:.1f} min. The report is {report}")
    print(reproducibility.verdict(), flush=True)


def _workspace_for(directory: Path, solver: str) -> Workspace:
    """The folder asked for, or one within it where this solver would replace another's results."""
    workspace = Workspace(directory)
    try:
        str(workspace.out).encode()
    except UnicodeEncodeError:  # Jupyter passes paths on as UTF-8 text
        raise InputError(
            f"The name of the output folder, {str(workspace.out)!a}, has letters that this "
            "locale cannot spell. Set PYTHONUTF8=1, or choose a folder with a plain name."
        ) from None
    if solver == DEFAULT_SOLVER:
        return workspace
    if workspace.out != DATA.parent and recorded_solver(workspace) in (None, solver):
        return workspace
    aside = Workspace(workspace.build / f"solver-{solver}")
    _say(f"Another solver's results are in {workspace.out}, so these go to {aside.out}")
    return aside


def _say_how_long(runs: int, jobs: int | None, solver: str) -> None:
    workers = jobs or loky.cpu_count()
    duration = duration_in_words(expected_seconds(runs, solver) / workers)
    _say(
        f"With {solver}, the studies take about {duration} on {workers} "
        f"{'core' if workers == 1 else 'cores'}, less any runs that are stored. "
        "Ctrl-C keeps the finished runs; fewer runs give a quicker look."
    )


def notebooks_in_order() -> list[Path]:
    """The shipped notebooks, in the order of their names: the lessons, then the appendices."""
    patterns = "[0-9][0-9]_*.ipynb", "[A-Z]_*.ipynb"
    notebooks = [path for pattern in patterns for path in sorted(NOTEBOOKS.glob(pattern))]
    if not notebooks:
        raise InputError(f"There are no notebooks in {NOTEBOOKS}. Install mcmlib again.")
    return notebooks


def place_notebooks(folder: Path) -> list[Path]:
    """Copy the shipped notebooks here, over earlier copies but never over a changed one."""
    shipped = notebooks_in_order()
    if folder.resolve() == NOTEBOOKS.resolve():
        return shipped
    placed = _read_ledger(folder / _LEDGER)
    for source in shipped:
        target, content = folder / source.name, source.read_bytes()
        present = _digest_of(target)
        if present in (None, placed.get(source.name), _digest_of(source)):
            write_whole(target, content)
            placed[source.name] = _digest_of(source)
        else:
            _say(f"Keeping your {target}. Delete it to get the shipped one back.")
    ledger = {"format": _LEDGER_FORMAT, "sha256": placed}
    write_whole(folder / _LEDGER, json.dumps(ledger, indent=2).encode())
    return [folder / source.name for source in shipped]


def _read_ledger(path: Path) -> dict[str, str | None]:
    """Without a readable ledger, every notebook that differs counts as the user's."""
    try:
        ledger = json.loads(path.read_bytes())
        return dict(ledger["sha256"]) if ledger["format"] == _LEDGER_FORMAT else {}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _digest_of(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise WriteError.at(path, error) from None


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
