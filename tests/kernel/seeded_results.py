"""A script for test_wheel.py. It prints seeded results as JSON, to the bit; `plan` adds a plan."""

import hashlib
import json
import sys

from numba.core import event

import mcmlib as mcm
from mcmlib.control import problem


def digest(track, *numbers):
    voyage = track.voyages[0]
    return [hashlib.sha256(voyage.knots.tobytes() + voyage.rudder.tobytes()).hexdigest(), *numbers]


def refuse_to_compile_on_the_clock():
    """Once a solve is being timed, nothing may be left to compile."""
    readings = []

    class Refuse(event.Listener):
        def on_start(self, _):
            assert len(readings) % 2 == 0

        on_end = on_start

    problem._clock = lambda: readings.append(0) or 0.0
    event.register("numba:compile", Refuse())


refuse_to_compile_on_the_clock()
paper, found = mcm.paper_scenario(), {}
for points in ("lattice", "mc", "sobol"):
    for seed in (100, 114, 124):
        run = mcm.solve_relaxed(paper, points, seed)
        found[f"{points} {seed}"] = digest(run.track, run.risk, run.true_risk, run.evaluations)
if "plan" in sys.argv:
    plan = mcm.plan(paper.replace(risk=0.2), effort=0.02, progress=False)
    found["plan"] = digest(plan.track, plan.risk, plan.risk_bound)
print(json.dumps(found))
