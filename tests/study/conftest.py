"""A small real study, a made-up solver, and studies in processes of their own."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import psutil
import pytest

import mcmlib as mcm
from mcmlib.study.run import Outcome, solve_runs

GRID = {"points": ["lattice", "mc"], "risk": [0.06]}
RUNS = 8


class Small:
    """A study of the real solver that is quick, with the rows of an undisturbed run of it."""

    scenario, grid, runs = mcm.paper_scenario(), GRID, RUNS

    def __init__(self, store):
        self.store = store
        self.rows = self.sweep(store=store, jobs=1)

    def sweep(self, **options):
        return mcm.sweep(self.scenario, self.grid, **{"runs": RUNS, "progress": False} | options)

    def assert_same(self, rows):
        ours, theirs = (table.drop(columns="compute_s") for table in (rows, self.rows))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.fixture(scope="session")
def solving_here():
    """A context in which runs are real but use no workers, for fixtures that outlive a test."""

    @contextmanager
    def context():
        with pytest.MonkeyPatch.context() as monkeypatch:
            without_workers(monkeypatch, solve_runs)
            yield

    return context


@pytest.fixture(scope="session")
def small(tmp_path_factory, solving_here):
    with solving_here():
        return Small(tmp_path_factory.mktemp("store"))


def without_workers(monkeypatch, work):
    def submit(self, task):
        future = Future()
        future.set_result(work(task.case, task.runs, task.points))
        return future

    monkeypatch.setattr("mcmlib.study.workers.LocalWorkers.submit", submit)


@pytest.fixture
def in_process(monkeypatch):
    """Real runs, without the seconds that workers take to start."""
    without_workers(monkeypatch, solve_runs)


class MadeUp:
    """Stands for the solver. Another `processor` gives other runs of the same distribution."""

    processor, longer = 0, 1.0

    def __init__(self):
        self.asked = []

    def __call__(self, case, runs, points):
        self.asked += [(case.key, run) for run in runs]
        return [self.outcome(case, run) for run in runs]

    def outcome(self, case, run):
        seed = case.seed_of(run)
        noise = np.random.default_rng([seed, self.processor]).lognormal(0, 0.1, 5)
        naive, risk, solves, seconds, path = (noise * [0.08, 0.03, 5, 0.1, 3000]).tolist()
        path *= self.longer if case.points == "sobol" else 1
        measured = naive, risk, risk, round(solves), seconds, path
        return Outcome(run, seed, *measured, "ok", "abacus", round(100 * solves))


@pytest.fixture
def solver(monkeypatch):
    without_workers(monkeypatch, made_up := MadeUp())
    return made_up


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        give_up = time.monotonic() + 180
        while not (result := condition()):
            assert time.monotonic() < give_up, "It never happened."
            time.sleep(0.02)
        return result

    return wait


class Session(subprocess.Popen):
    """A Python process in a session of its own, in which whatever it starts can be found."""

    def __init__(self, *arguments, stderr=subprocess.PIPE):
        super().__init__(
            [sys.executable, *map(str, arguments)],
            stderr=stderr,
            text=True,
            start_new_session=True,
            # Started in the background, the tests would hand down a deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def members(self):
        found = []
        for process in psutil.process_iter():
            with suppress(OSError, psutil.Error):
                if os.getsid(process.pid) == self.pid and process.status() != "zombie":
                    found.append(process)
        return found


@pytest.fixture
def start():
    sessions = []

    def start_one(*arguments, **options):
        sessions.append(Session(*arguments, **options))
        return sessions[-1]

    yield start_one
    for session in sessions:
        for process in session.members():
            with suppress(psutil.Error):
                process.kill()
        session.communicate(timeout=60)


@pytest.fixture
def start_study(start, tmp_path):
    """Run the small study into tmp_path/store, from a script with no `__main__` guard."""
    script = tmp_path / "study.py"
    script.write_text(f"""
import sys
import mcmlib as mcm
from mcmlib.errors import McmError

try:
    mcm.sweep(mcm.paper_scenario(), {GRID}, runs=int(sys.argv[1]), jobs=2,
              store={str(tmp_path / "store")!r}, scheduler=(sys.argv[2:] or [None])[0])
except McmError as error:
    sys.exit(str(error))
except KeyboardInterrupt:
    sys.exit(130)
""")
    return lambda *arguments: start(script, *arguments)


@pytest.fixture
def stored(tmp_path):
    """How many whole lines tmp_path/store holds."""
    return lambda: sum(f.read_bytes().count(b"\n") for f in tmp_path.glob("store/*/*/*.runs"))
