"""Whether a track keeps off what is forbidden, and its vehicles apart."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, Route, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track

# Files round positions to about a millimetre, and a start may lie on the outline.
ROUNDING = 0.005
_SHARED = 0.2  # starts within this share of the separation are one start


class Approach(NamedTuple):
    distance: float
    time: float
    vehicles: tuple[int, int]
    parted: bool  # False if the mission ended while they were still leaving a shared start


def violations(scenario: Scenario, flown: Flown) -> tuple[str, ...]:
    """A sentence for each rule that is broken."""
    routes = _routes(flown)
    found = [sentence for route in routes for sentence in _trespasses(scenario, route)]
    for approach in _approaches(scenario, routes):
        if approach.parted and approach.distance < scenario.separation - ROUNDING:
            first, second = approach.vehicles
            found.append(
                f"Vehicles {first + 1} and {second + 1} are {approach.distance:.1f} m apart at "
                f"{approach.time:.0f} s; the separation is {scenario.separation:g} m."
            )
    return tuple(dict.fromkeys(found))


def closest_approach(scenario: Scenario, flown: Flown) -> float | None:
    """The least distance between two vehicles that have left their shared start."""
    return min((a.distance for a in _approaches(scenario, _routes(flown))), default=None)


def parting_speed(scenario: Scenario) -> float:
    """How fast planned vehicles draw apart from a shared start, at least."""
    return min(v.speed for v in scenario.vehicles) / max(len(scenario.vehicles), 4)


def _routes(flown: Flown) -> list[Route]:
    """With legs that stray from a track's arcs by less than ROUNDING."""
    if not isinstance(flown, Track):
        return as_routes(flown)
    routes = []
    for number, voyage in enumerate(flown.voyages):
        vehicle = voyage.vehicle
        states = voyage.states((4 * ROUNDING * vehicle.turn_radius) ** 0.5 / vehicle.speed)
        routes.append(Route(states.xy, states.t, number))
    return routes


def _trespasses(scenario: Scenario, route: Route) -> list[str]:
    forbidden = [("a hole or keep-out zone", scenario.obstacles)]
    line = shapely.linestrings(route.xy) if len(route.xy) > 1 else shapely.points(route.xy[0])
    filled = scenario.stay_inside and shapely.union(scenario.area.shape, scenario.obstacles)
    for name, inside in (("area", filled), ("fence", scenario.fence)):
        if inside:
            everywhere = shapely.union(line.envelope, inside.envelope).envelope
            outside = everywhere.buffer(2 * scenario.clearance + 10).difference(inside)
            forbidden.append((f"what lies outside the {name}", outside))
    found = []
    for name, shape in forbidden:
        if shape.is_empty:
            continue
        shapely.prepare(shape)
        who = f"Vehicle {route.vehicle + 1}"
        if shape.intersects(line) and (inland := shape.buffer(-ROUNDING)).intersects(line):
            where = scenario.area.describe(shapely.get_coordinates(line.intersection(inland))[0])
            found.append(f"{who} enters {name} at {where}.")
        elif shapely.dwithin(shape, line, max(scenario.clearance - ROUNDING, 0)):
            nearest = shapely.shortest_line(line, shape)
            if nearest.length < scenario.clearance - ROUNDING:
                found.append(
                    f"{who} passes {name} at {nearest.length:.1f} m, at "
                    f"{scenario.area.describe(nearest.coords[0])}; the clearance is "
                    f"{scenario.clearance:g} m."
                )
    return found


def _approaches(scenario: Scenario, routes: list[Route]) -> list[Approach]:
    whole: dict[int, Route] = {}
    for number in sorted({route.vehicle for route in routes}):
        own = sorted((r for r in routes if r.vehicle == number), key=lambda r: r.t[0])
        whole[number] = Route(np.vstack([r.xy for r in own]), np.hstack([r.t for r in own]), number)
    return [_approach(scenario, *pair) for pair in combinations(whole.values(), 2)]


def _approach(scenario: Scenario, one: Route, other: Route) -> Approach:
    """Exact between the routes' times, where both move in straight lines."""
    times = np.union1d(one.t, other.t)
    # Vehicles that start together are excused until they first part, but not for ever.
    excused_until = times[0] + 3 * scenario.separation / parting_speed(scenario)
    times = np.union1d(times, [min(excused_until, times[-1])])
    apart = one.position(times) - other.position(times)
    parted = (np.hypot(*apart.T) >= scenario.separation) | (times >= excused_until)
    first = int(parted.argmax()) if parted.any() else len(times) - 1
    pair = (one.vehicle, other.vehicle)
    # Starts that are near but not shared excuse that gap, and no closing in on each other.
    gap, closing = float(np.hypot(*apart[0])), _nearest(times[: first + 1], apart[: first + 1])
    if gap > _SHARED * scenario.separation and closing[0] < gap / 2:
        return Approach(*_nearest(times, apart), pair, True)
    return Approach(*_nearest(times[first:], apart[first:]), pair, bool(parted.any()))


def _nearest(times: Array, apart: Array) -> tuple[float, float]:
    """The least length of an offset that changes linearly between these times, and when."""
    moves, spans = np.diff(apart, axis=0, append=apart[-1:]), np.diff(times, append=times[-1])
    share = np.clip(-(apart * moves).sum(axis=1) / ((moves**2).sum(axis=1) + 1e-18), 0, 1)
    distances = np.hypot(*(apart + share[:, None] * moves).T)
    k = distances.argmin()
    return float(distances[k]), float(times[k] + share[k] * spans[k])
