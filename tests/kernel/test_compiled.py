import json
import os
import subprocess
import sys

import pytest
from llvmlite.binding import get_host_cpu_features

RUNS = """
import hashlib, json, sys
import mcmlib as mcm

def digest(track, *numbers):
    voyage = track.voyages[0]
    return [hashlib.sha256(voyage.knots.tobytes() + voyage.rudder.tobytes()).hexdigest(), *numbers]

def watch_the_clock():
    # Once a solve is being timed, nothing is left to compile.
    from mcmlib.control import problem
    from numba.core import event

    class Refuse(event.Listener):
        def on_start(self, _):
            assert len(readings) % 2 == 0
        on_end = on_start

    readings = []
    problem._clock = lambda: readings.append(0) or 0.0
    event.register("numba:compile", Refuse())

watch_the_clock()
paper, found = mcm.paper_scenario(), {}
for points in ("lattice", "mc", "sobol"):
    for seed in (100, 114, 124):
        s = mcm.solve_relaxed(paper, points, seed)
        found[f"{points} {seed}"] = digest(s.track, s.risk, s.true_risk, s.evaluations)
if sys.argv[1:]:
    plan = mcm.plan(paper.replace(risk=0.2), effort=0.02, progress=False)
    found["plan"] = digest(plan.track, plan.risk, plan.risk_bound)
print(json.dumps(found))
"""


def runs(*arguments, **settings):
    command, environment = [sys.executable, "-c", RUNS, *arguments], os.environ | settings
    return json.loads(subprocess.check_output(command, env=environment, timeout=900))


@pytest.mark.slow
def test_a_seed_gives_the_same_bits_with_an_empty_a_warm_or_no_cache_and_any_threads(tmp_path):
    def cached():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    empty = runs("plan", NUMBA_CACHE_DIR=str(tmp_path), OMP_NUM_THREADS="2")
    written = cached()
    assert runs("plan", NUMBA_CACHE_DIR=str(tmp_path), OMP_NUM_THREADS="1") == empty
    assert written and cached() == written

    # This locator finds no place for a file's cache, as all do where nothing is writable. Where the
    # processor has AVX-512, the same compile shows that code for one without it gives the same.
    settings = {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    if get_host_cpu_features().get("avx512f"):
        settings |= {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assert runs(**settings) | {"plan": empty["plan"]} == empty
