"""The cross-check that `make solvers` runs: Algorithm 2 by every solver, on the same points.

It records data/runs/solvers.csv, which appendix B shows. Ipopt makes it too slow for `make paper`.
"""

import argparse
import signal
import sys
from collections.abc import Sequence

import loky

from mcmlib.control.arguments import SOLVERS
from mcmlib.errors import McmError, whole_number
from mcmlib.interrupts import INTERRUPTED
from mcmlib.paths import Workspace
from mcmlib.study.paper import (
    CROSS_CHECK,
    CROSS_CHECK_DESIGN,
    PAIR,
    Study,
    batch_over,
    side_file,
)
from mcmlib.study.record import write_record
from mcmlib.study.waiting import SECONDS_A_RUN, duration_in_words
from mcmlib.study.workers import MAX_JOBS

RUNS = 20  # enough for a bootstrap interval, and already a processor hour of Ipopt


def cross_check(
    workspace: Workspace,
    runs: int = RUNS,
    jobs: int | None = None,
    solvers: Sequence[str] = tuple(SOLVERS),
) -> Study:
    """Say how long it will take, compute the runs that the store lacks, and record them all.

    Run k of a point set has the seed of run k in the paper's study, under every solver.
    """
    runs = whole_number("The number of runs", runs, 1)
    if jobs is not None:
        whole_number("The number of jobs", jobs, 1, MAX_JOBS)
    settings = {solver: {"solver": solver} for solver in solvers}
    batch = batch_over(workspace, CROSS_CHECK_DESIGN, settings, "solver", runs)

    stored = batch.table().solver.tolist()
    missing = {solver: len(PAIR) * runs - stored.count(solver) for solver in solvers}
    _say(_outlook(missing, jobs or loky.cpu_count()))

    batch.compute(jobs, None)
    rows = batch.table()
    about = side_file(CROSS_CHECK, CROSS_CHECK_DESIGN, runs, rows, ", ".join(solvers))
    path = workspace.runs / f"{CROSS_CHECK}.csv"
    rows, about = write_record(path, rows, about)
    _say(f"Recorded {len(rows):,} runs in {path}, of which {about['failed'] or 'none'} failed.")
    return Study(rows, False, about)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return an exit status as `mcm` would."""
    parser = argparse.ArgumentParser(
        prog="python -m mcmlib.study.solvers",
        description="Run Algorithm 2 with every solver on the same points, and record the rows.",
    )
    parser.add_argument("out", metavar="OUT", help="the folder for data/runs/ and build/store/")
    parser.add_argument(
        "--runs", metavar="N", type=int, default=RUNS, help=f"for each point set ({RUNS})"
    )
    parser.add_argument("--jobs", metavar="N", type=int, help="processes (default: one a core)")
    options = parser.parse_args(arguments)
    try:
        cross_check(Workspace(options.out), options.runs, options.jobs)
    except McmError as error:
        _say(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        _say("Interrupted. Finished runs are kept, and the same command resumes.")
        return INTERRUPTED
    return 0


def _outlook(missing: dict[str, int], workers: int) -> str:
    """How long so many runs of each solver will take."""
    seconds = sum(count * SECONDS_A_RUN[solver] for solver, count in missing.items())
    if not seconds:
        return "Every run is already in the store."
    counts = ", ".join(f"{count:,} with {solver}" for solver, count in missing.items() if count)
    return (
        f"This will take about {duration_in_words(seconds / workers)} on "
        f"{workers} {'core' if workers == 1 else 'cores'}. Runs to compute: {counts}. "
        "If it is interrupted, the same command resumes."
    )


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a polite kill ends the workers too
    sys.exit(main())
