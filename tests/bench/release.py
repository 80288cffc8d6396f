"""The paper's study against the same study at the first release, side by side."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tests.bench.row import Row

_COMMIT = "fdfe88d"
_ROOT = Path(__file__).parents[2]
_RUNS, _ROUNDS = 100, 2  # for each point set in each round
_STUDY = """
import sys, time
import mcmlib as mcm

mcm.solve_naive(mcm.paper_scenario()).true_risk  # compiles
sets = ["mc", "lattice", "sobol", "sobol2", "sobol3", "triangular"]
runs, seed = map(int, sys.argv[1:])
began = time.perf_counter()
mcm.sweep(mcm.paper_scenario(), {"points": sets}, runs=runs, seed=seed, progress=False)
print(time.perf_counter() - began)
"""


def release() -> Iterator[Row]:
    """The two take turns. Checks, true risks and the start of the workers are included."""
    with tempfile.TemporaryDirectory() as earlier:
        try:
            export = ["git", "archive", _COMMIT, "mcmlib", "data"]
            archive = subprocess.check_output(export, cwd=_ROOT, stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):
            print(f"The release is skipped: git has no commit {_COMMIT} here.", file=sys.stderr)
            return
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rounds = [(_seconds(earlier, seed), _seconds(str(_ROOT), seed)) for seed in range(_ROUNDS)]
    then, now = map(sum, zip(*rounds, strict=True))
    yield Row(
        f"The study against commit {_COMMIT}: speed", then / now, "×",
        f"{6 * _RUNS * _ROUNDS:,} runs in {now:.0f} s against {then:.0f} s", at_least=2,
    )  # fmt: skip


def _seconds(source: str, seed: int) -> float:
    command = [sys.executable, "-c", _STUDY, str(_RUNS), str(seed)]
    environment = os.environ | {"PYTHONPATH": source}
    return float(subprocess.check_output(command, cwd=source, env=environment))
