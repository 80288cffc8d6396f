import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import mcmlib as mcm

SQUARE = [(500, 500), (1700, 500), (1700, 1700), (500, 1700)]
GRID = {"points": ["lattice", "mc"], "risk": [0.2]}
RUNS = 12


class Small:
    """A study of the real solver that is quick, with the rows of an undisturbed run of it."""

    scenario, grid, runs = mcm.paper_scenario(area=SQUARE), GRID, RUNS

    def __init__(self, store):
        self.store = store
        self.rows = self.sweep(store=store, jobs=1)

    def sweep(self, **options):
        return mcm.sweep(self.scenario, self.grid, **{"runs": RUNS, "progress": False} | options)

    def assert_same(self, rows):
        ours, theirs = (table.drop(columns="compute_s") for table in (rows, self.rows))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return Small(tmp_path_factory.mktemp("store"))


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
        session.communicate()


@pytest.fixture
def start_study(start, tmp_path):
    """Run the small study into tmp_path/store, from a script with no `__main__` guard."""
    script = tmp_path / "study.py"
    script.write_text(f"""
import sys
import mcmlib as mcm
from mcmlib.errors import McmError

try:
    mcm.sweep(mcm.paper_scenario(area={SQUARE}), {GRID}, runs=int(sys.argv[1]), jobs=2,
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
