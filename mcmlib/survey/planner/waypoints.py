"""A plan as few straight legs, which are certified in their own right."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

from mcmlib.errors import interruptible
from mcmlib.model.mines import Points
from mcmlib.model.route import Route, as_routes
from mcmlib.risk.estimate import stream
from mcmlib.survey.planner import rough
from mcmlib.survey.planner.basis import straight_legs
from mcmlib.survey.planner.descent import FINE, goal_for, usual_price
from mcmlib.survey.planner.examiner import Certified, Examiner
from mcmlib.survey.planner.flying import Curves, length_of, routes_along
from mcmlib.survey.planner.objective import Limits, Objective
from mcmlib.survey.planner.penalties import SHARPEST
from mcmlib.survey.planner.search import Plan
from mcmlib.survey.planner.water import Water
from mcmlib.survey.verdict.safety import ROUNDING, violations

# Fewer waypoints are worth this much more time than the plan's.
_LONGER = 1.03
_HALVINGS = 7
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Waypoints:
    routes: tuple[Route, ...]
    path_time: float
    risk: float
    risk_bound: float


@interruptible()
def waypoints(plan: Plan) -> Waypoints:
    """The coarsest outline of the plan that meets its risk and limits in at most 3 % more time.

    Where none is that quick, the quickest that meets them.
    """
    scenario = plan.scenario
    limits = Limits(Water(scenario))
    examiner = Examiner(scenario, stream(plan.seed, "waypoint certificate"))
    points = rough.sampler(scenario, FINE.density).draw(stream(plan.seed, "waypoints"))
    tolerance = min(vehicle.sweep_width for vehicle in scenario.vehicles) / 12
    best: Certified | None = None
    with threadpool_limits(1):
        for _ in range(_HALVINGS):
            corners = [_outline(voyage.xy, tolerance) for voyage in plan.track.voyages]
            corners = _restored(corners, plan.path_time, limits, examiner, points)
            for way in (corners, [_run_on(xy) for xy in corners]):
                shorter_than = best.path_time if best else math.inf
                if found := examiner.examine(routes_along(scenario, way), shorter_than):
                    best = found
                    break
            if best and best.path_time <= _LONGER * plan.path_time + 1:
                break
            tolerance /= 2
    if best is None:  # the plan itself, all but exactly
        dense = [_run_on(_outline(voyage.xy, ROUNDING)) for voyage in plan.track.voyages]
        best = examiner.examine(routes_along(scenario, dense))
    if best is None:
        raise examiner.refusal("mission of straight legs")
    best = _last_turns_completed(best, examiner)
    assert isinstance(best.flown, list)
    return Waypoints(tuple(best.flown), best.path_time, *best.certificate)


def _outline(xy: np.ndarray, tolerance: float) -> np.ndarray:
    """Douglas and Peucker's outline, with any corner sharper than `SHARPEST` split in two."""
    corners = shapely.get_coordinates(
        shapely.linestrings(xy).simplify(tolerance, preserve_topology=False)
    )
    kept = [0]
    for corner in corners[1:]:
        kept.append(kept[-1] + 1 + int((xy[kept[-1] + 1 :] == corner).all(axis=1).argmax()))
    dx, dy = np.diff(xy, axis=0).T
    turned = np.append(0, np.cumsum(np.abs(np.diff(np.unwrap(np.arctan2(dy, dx))))))
    legs = np.diff(corners, axis=0)
    sharp = np.abs(np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))) > SHARPEST
    places = set(kept)
    for k in np.flatnonzero(sharp) + 1:
        around = np.searchsorted(turned, turned[kept[k]] + np.array([-1, 1]) * SHARPEST / 2)
        places = places - {kept[k]} | set(np.clip(around, kept[k - 1], kept[k + 1]).tolist())
    return xy[sorted(places)]


def _run_on(corners: np.ndarray) -> np.ndarray:
    """With a longer last leg, for the examiner to cut where the risk is met."""
    last = corners[-1] - corners[-2]
    more = (_LONGER - 1) * length_of(corners) / (np.hypot(*last) + 1e-9)
    return np.vstack([corners[:-1], corners[-1] + more * last])


def _last_turns_completed(mission: Certified, examiner: Examiner) -> Certified:
    """Where there is room, last legs long enough for a real vehicle to come onto their heading."""
    scenario, ways, extended = examiner.scenario, [], False
    for route in as_routes(mission.flown):
        legs, way = np.diff(route.xy @ [1, 1j])[-2:], route.xy.copy()
        turn = abs(np.angle(legs[-1] * legs[0].conj()))
        stretch = scenario.vehicles[route.vehicle].turn_radius * turn / (abs(legs[-1]) + 1e-9)
        if stretch > 1:
            way[-1], extended = way[-2] + stretch * (way[-1] - way[-2]), True
        ways.append(way)
    routes = routes_along(scenario, ways)
    return (extended and not violations(scenario, routes) and examiner.certify(routes)) or mission


def _restored(
    corners: Curves, seconds: float, limits: Limits, examiner: Examiner, points: Points
) -> Curves:
    """The corners moved to win back the risk, and the room, that cutting the bends has cost."""
    scenario, price, bias = limits.scenario, usual_price(limits.scenario.risk), 1.0
    chord = min(vehicle.sweep_width for vehicle in scenario.vehicles) / 50
    _, target = examiner.aim(routes_along(scenario, corners))
    for _ in range(_ROUNDS):
        goal = goal_for(points, bias * target * (1 - 0.015 * (1 - target)), price, seconds)
        shapes = [straight_legs(xy, chord) for xy in corners]
        objective = Objective(limits, shapes, goal, 40, straight_legs=True)
        corners = objective.minimised(40, 2 * chord, lambda: False)
        true, target = examiner.aim(routes_along(scenario, corners))
        price = goal.price_at(objective.risk) / seconds
        bias = min(objective.risk / max(true, 1e-12), 1.2, target**-0.5)
    return corners
