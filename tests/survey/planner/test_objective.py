import numpy as np
import pytest
import shapely

import mcmlib as mcm
from mcmlib.model.route import Route
from mcmsurvey.planner import coarse
from mcmsurvey.planner.objective import Objective, PathLimits, RiskConstraint
from mcmsurvey.planner.splines import spline_through, straight_legs
from mcmsurvey.planner.water import Water
from mcmsurvey.verdict.earlier import resumed, sorties_in

BOX, EAST = shapely.box(0, 0, 1400, 1000), shapely.box(700, 0, 1400, 1000)
PLAIN = mcm.Scenario(BOX).replace(start=(0, 0))
# They turn too tightly, graze the island, and meet each other.
WAYS = [
    np.array([(0, 0), (900, 330), (910, 350), (880, 360), (200, 800), (1250, 850)], float),
    np.array([(0, 0), (880, 300), (1200, 200), (1250, 700)], float),
]
LOG = Route.at_speed([(0, 900), (0, 0)], 2.5)
SCENARIOS = {
    "plain": PLAIN,
    "free start": mcm.Scenario(shapely.box(50, 20, 1400, 1000)),
    "island": PLAIN.replace(keep_out=shapely.Point(560, 500).buffer(60), clearance=40),
    "seabed": PLAIN.replace(zones=[mcm.Zone(EAST, weight=4, best_course_deg=20, width_deg=15)]),
    "uncertain": PLAIN.replace(
        vehicles=2,
        keep_out=shapely.Point(560, 500).buffer(60),
        uncertainty=mcm.Uncertainty(0.3, 1, 2, 9, 0.01),
    ),
    "after a log": resumed(PLAIN.replace(start=None), sorties_in(PLAIN, [LOG])),
    "fleet": PLAIN.replace(
        vehicles=[PLAIN.vehicle, mcm.Vehicle(start=(0, 0), speed=2.4, sensor=mcm.Sensor(height=14))]
    ),
}


@pytest.mark.parametrize("legs", [False, True], ids=["spline", "straight legs"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_gradient_matches_differences(name, legs):
    scenario, rng = SCENARIOS[name], np.random.default_rng(0)
    ways = WAYS[: len(scenario.vehicles)]
    shapes = [straight_legs(way, 16) if legs else spline_through(way, 40, 4) for way in ways]
    constraint = RiskConstraint(coarse.sampler(scenario, 256).draw(rng), 0.05, 150, 1000)
    objective = Objective(
        PathLimits(Water(scenario)), shapes, constraint, 4, straight_legs=legs, sharpest=1.7
    )
    control_points = objective.control_points + rng.normal(size=objective.control_points.shape)
    _, gradient = objective(control_points)
    assert objective.penalty > 1

    # A given start is held where it is.
    movable = (objective.control_points != 0).any(axis=1) | (name == "free start" and not legs)
    for _ in range(4):
        step = 1e-4 * rng.normal(size=control_points.shape) * movable[:, None]
        change = (objective(control_points + step)[0] - objective(control_points - step)[0]) / 2
        assert (gradient * step).sum() == pytest.approx(change, rel=2e-3, abs=1e-7)
