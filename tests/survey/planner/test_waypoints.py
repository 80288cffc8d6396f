"""Missions keep the risk and the limits under a follower that shares no code with ours."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

import mcmlib as mcm
from mcmlib.model.route import Route
from mcmsurvey.planner import waypoints as module
from mcmsurvey.planner.waypoints import waypoints

BOX = shapely.box(0, 0, 1400, 1000)
PLAIN = mcm.Scenario(BOX).replace(start=(0, 0))
CASES = {
    "pier": PLAIN.replace(keep_out=shapely.box(690, -200, 710, 700), clearance=10),
    "fenced": mcm.Scenario(BOX, fence=shapely.box(-100, 200, 1100, 800), clearance=10, risk=0.1),
    "pair": PLAIN.replace(vehicles=2, separation=80),
    "no slack": mcm.paper_scenario(distance="euclidean", risk=0.9),
}


def quick(scenario):
    return mcm.plan(scenario, effort=0.04, progress=False)


def steered(mission, vehicle, step=0.1):
    """Straight for each waypoint until it is abeam, with a plain proportional rudder."""
    way = mission.xy @ [1, 1j]
    places, heading, rate = [way[0]], np.angle(way[1] - way[0]), 0.0
    for last, target in pairwise(way):
        while ((target - places[-1]) / (target - last)).real > 0 and abs(target - places[-1]) > 2:
            error = np.angle((target - places[-1]) * np.exp(-1j * heading))
            command = np.clip(error / 2, -vehicle.max_turn_rate, vehicle.max_turn_rate)
            rate += (command - rate) * step / vehicle.nomoto_time
            heading += rate * step
            places.append(places[-1] + vehicle.speed * step * np.exp(1j * heading))
    xy = np.column_stack([np.real(places), np.imag(places)])
    kept = np.append(np.arange(0, len(xy) - 1, 10), len(xy) - 1)
    return Route(xy[kept], step * kept, mission.vehicle)


@pytest.mark.parametrize("name", CASES)
def test_a_mission_passes_as_legs_and_as_flown(name):
    scenario = CASES[name]
    plan = quick(scenario)
    mission = waypoints(plan)
    assert max(mission.risk_bound, mission.flown.risk_bound) <= scenario.risk
    assert mission.flown.path_time <= 1.05 * plan.path_time
    assert [tuple(r.xy[0]) for r in mission.routes] == [v.start for v in plan.track.voyages]
    assert max(len(route.xy) for route in mission.routes) <= 50
    for routes in (mission.routes, list(map(steered, mission.routes, scenario.vehicles))):
        assert mcm.true_risk(scenario, routes, seed=7) <= scenario.risk
        lines = [shapely.LineString(route.xy) for route in routes]
        for shore in filter(None, (scenario.keep_out, scenario.fence and scenario.fence.boundary)):
            assert shapely.distance(lines, shore).min() >= scenario.clearance
        if len(routes) > 1:
            times = np.arange(120, mission.path_time)
            assert np.hypot(*(routes[0].position(times) - routes[1].position(times)).T).min() > 80


def test_no_mission_is_better_than_one_that_breaks_a_limit(monkeypatch):
    plan = quick(mcm.Scenario(shapely.box(0, 0, 120, 40)).replace(start=(-300, 20)))
    monkeypatch.setattr(module.safety, "violations", lambda *given: ("Vehicle 1 is aground.",))
    monkeypatch.setattr(module, "_LEVELS", 1)
    with pytest.raises(mcm.RiskNotMetError, match="Vehicle 1 is aground"):
        waypoints(plan)
