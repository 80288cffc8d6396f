"""The safety rules: clearance from what is forbidden, and separation between vehicles.

Under an `Uncertainty` the clearance grows by three standard deviations of the vehicle's position,
and the separation by three of the gap between two.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib import Scenario, Vehicle
from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, Route, as_routes, distance_along, interpolate
from mcmlib.model.track import Track

# Metres by which a limit may be passed: files round positions to about a millimetre, and a start
# may lie on the outline.
ROUNDING = 0.005
_SHARED_START = 0.2  # starts within this share of the separation are one start
# A limit that grows with the distance run is tested at this many places in each sweep width of
# track, which is about one a metre for the paper's sonar, and at no more than this many in all.
_SAMPLES, _MOST_SAMPLES = 800, 10**6
_MOST_MEASURED = 200  # of the samples that are too near, to find the worst for the message
_LEGS_AT_ONCE = 64  # overlaying a line costs the square of the times that it crosses itself


class Approach(NamedTuple):
    """A close approach of two vehicles, in metres and seconds."""

    distance: float
    time: float
    vehicles: tuple[int, int]
    needed: float  # the separation then, as it has grown
    parted: bool  # False if the mission ended while they were still leaving a shared start


def violations(scenario: Scenario, flown: Flown) -> tuple[str, ...]:
    """A sentence for each rule that this very track breaks."""
    routes = _routes(flown)
    return *clearance_violations(scenario, routes), *separation_violations(scenario, routes)


def clearance_violations(scenario: Scenario, routes: list[Route]) -> list[str]:
    """A sentence for each route that enters what is forbidden, or passes too near it."""
    found = [sentence for route in routes for sentence in _trespasses(scenario, route)]
    if scenario.uncertain and not found:
        found = [sentence for whole in _joined(routes) for sentence in _too_near(scenario, whole)]
    return list(dict.fromkeys(found))


def separation_violations(scenario: Scenario, routes: list[Route]) -> list[str]:
    """A sentence for each pair of vehicles that come nearer than the separation."""
    found = []
    for approach in _approaches(scenario, routes, beyond_separation=True):
        if approach.parted and approach.distance < approach.needed - ROUNDING:
            first, second = approach.vehicles
            found.append(
                f"Vehicles {first + 1} and {second + 1} are {approach.distance:.1f} m apart at "
                f"{approach.time:.0f} s; the separation is "
                f"{_grown_words(scenario.separation, approach.needed)}."
            )
    return found


def untimed_separation_violations(
    scenario: Scenario, routes: list[Route], since: float
) -> list[str]:
    """The same for two vehicles whose timing is unknown from this second on.

    Their tracks from there must then keep the separation from each other everywhere.
    """
    one, other = pair = _joined(routes)
    lines = [
        shapely.linestrings(route.position(np.append([since, since], route.t[route.t > since])))
        for route in pair
    ]
    shapely.prepare(lines[0])
    nearest = shapely.shortest_line(*lines)
    (needed,) = _separation(scenario, one, other, np.array([max(one.t[-1], other.t[-1])]))
    if nearest.length >= needed - ROUNDING:
        return []
    return [
        f"Vehicles {one.vehicle + 1} and {other.vehicle + 1} may be {nearest.length:.1f} m apart "
        f"at {scenario.area.describe(nearest.coords[0])}, on a lap that is not simulated; the "
        f"separation is {_grown_words(scenario.separation, needed)}."
    ]


def closest_approach(scenario: Scenario, flown: Flown) -> float | None:
    """The least distance between two vehicles that have left their shared start; None for one."""
    approaches = _approaches(scenario, _routes(flown), beyond_separation=False)
    return min((approach.distance for approach in approaches), default=None)


def is_confined(scenario: Scenario) -> bool:
    """Whether any water is forbidden."""
    return bool(scenario.stay_inside or scenario.obstacles or scenario.fence)


def by_vehicle(routes: Sequence[Route]) -> list[list[Route]]:
    """The routes of each vehicle that has any, in order of time."""
    in_order = sorted(routes, key=lambda route: route.t[0])
    numbers = sorted({route.vehicle for route in routes})
    return [[route for route in in_order if route.vehicle == number] for number in numbers]


def parting_speed(scenario: Scenario) -> float:
    """The least speed in m/s at which planned vehicles draw apart from a shared start."""
    return min(v.speed for v in scenario.vehicles) / max(len(scenario.vehicles), 4)


def clearance_words(scenario: Scenario, grown: float) -> str:
    """The clearance for a message, once the position error has grown it to this many metres."""
    return _grown_words(scenario.clearance, grown)


def _grown_words(asked: float, grown: float) -> str:
    if grown <= asked:
        return f"{asked:g} m"
    return f"{asked:g} m, and {grown - asked:.1f} m more for the uncertain position"


def _routes(flown: Flown) -> list[Route]:
    """As routes, whose legs leave a smooth track's arcs by less than ROUNDING."""
    if not isinstance(flown, Track):
        return as_routes(flown)
    routes = []
    for number, voyage in enumerate(flown.voyages):
        chord = (4 * ROUNDING * voyage.vehicle.turn_radius) ** 0.5
        states = voyage.states(chord / voyage.vehicle.speed)
        routes.append(Route(states.xy, states.t, number))
    return routes


def _joined(routes: list[Route]) -> list[Route]:
    """One route for each vehicle, straight across any gaps."""
    return [
        Route(np.vstack([r.xy for r in own]), np.hstack([r.t for r in own]), own[0].vehicle)
        for own in by_vehicle(routes)
    ]


def _forbidden(scenario: Scenario, line: shapely.Geometry) -> list[tuple[str, shapely.Geometry]]:
    """Each kind of forbidden water by name, drawn far enough out to hold this line."""
    forbidden = [("a hole or keep-out zone", scenario.obstacles)]
    filled = scenario.stay_inside and shapely.union(scenario.area.shape, scenario.obstacles)
    for name, inside in (("area", filled), ("fence", scenario.fence)):
        if inside:
            everywhere = shapely.union(line.envelope, inside.envelope).envelope
            outside = everywhere.buffer(2 * scenario.clearance + 10).difference(inside)
            forbidden.append((f"what lies outside the {name}", outside))
    forbidden = [(name, shape) for name, shape in forbidden if not shape.is_empty]
    shapely.prepare([shape for _, shape in forbidden])
    return forbidden


def _line(xy: Array) -> shapely.Geometry:
    return shapely.linestrings(xy) if len(xy) > 1 else shapely.points(xy[0])


def _trespasses(scenario: Scenario, route: Route) -> list[str]:
    """Where the route enters each kind of forbidden water, or else breaks the stated clearance."""
    line, who, found = _line(route.xy), f"Vehicle {route.vehicle + 1}", []
    for name, shape in _forbidden(scenario, line):
        if shape.intersects(line) and (entry := _entry(route.xy, shape)) is not None:
            found.append(f"{who} enters {name} at {scenario.area.describe(entry)}.")
        elif shapely.dwithin(shape, line, max(scenario.clearance - ROUNDING, 0)):
            nearest = shapely.shortest_line(shape, line)
            if nearest.length < scenario.clearance - ROUNDING:
                found.append(
                    f"{who} passes {name} at {nearest.length:.1f} m, at "
                    f"{scenario.area.describe(nearest.coords[1])}; the clearance is "
                    f"{scenario.clearance:g} m."
                )
    return found


def _entry(xy: Array, shape: shapely.Geometry) -> Array | None:
    """Where the line through these points first lies over ROUNDING deep in the shape."""
    for first in range(0, max(len(xy) - 1, 1), _LEGS_AT_ONCE):
        line = _line(xy[first : first + _LEGS_AT_ONCE + 1])
        if not shape.intersects(line):
            continue
        for piece in shapely.get_parts(line.intersection(shape)):
            # Only the shape's nearest part is shrunk: all of a detailed one would take gigabytes.
            near = shape.intersection(piece.buffer(10 * ROUNDING, quad_segs=1))
            if not (inland := piece.intersection(near.buffer(-ROUNDING))).is_empty:
                return shapely.get_coordinates(inland)[0]
    return None


def _too_near(scenario: Scenario, route: Route) -> list[str]:
    """Where the route breaks worst the clearance that its position error has grown."""
    vehicle, along = scenario.vehicles[route.vehicle], distance_along(route.xy)
    runs = np.union1d(along, _sampled_distances(along[-1], vehicle))
    xy = interpolate(runs, along, route.xy)
    needed = scenario.clearance + vehicle.uncertainty.position_margin(runs)
    found = []
    for name, shape in _forbidden(scenario, shapely.box(*xy.min(axis=0), *xy.max(axis=0))):
        places = shapely.points(xy)
        is_near = shapely.dwithin(shape, places, needed - ROUNDING) & (needed > ROUNDING)
        if len(near := np.flatnonzero(is_near)):
            near = near[:: len(near) // _MOST_MEASURED + 1]
            distances = shapely.distance(shape, places[near])
            worst = (distances - needed[near]).argmin()
            found.append(
                f"Vehicle {route.vehicle + 1} passes {name} at {distances[worst]:.1f} m, at "
                f"{scenario.area.describe(xy[near[worst]])}; the clearance is "
                f"{clearance_words(scenario, needed[near[worst]])}."
            )
    return found


def _sampled_distances(length: float, vehicle: Vehicle) -> Array:
    """Distances run, close enough together for a limit that changes with them."""
    count = min(int(_SAMPLES * length / vehicle.sweep_width), _MOST_SAMPLES)
    return np.linspace(0, length, count + 2)


def _separation(scenario: Scenario, one: Route, other: Route, times: Array) -> Array:
    """The metres that two vehicles must keep apart at these times, with their position errors."""
    if not scenario.uncertain:
        return np.full(len(times), scenario.separation, float)
    errors = []
    for route in (one, other):
        runs = np.interp(times, route.t, distance_along(route.xy))
        errors.append(scenario.vehicles[route.vehicle].uncertainty.position_margin(runs))
    return scenario.separation + np.hypot(*errors)


def _approaches(scenario: Scenario, routes: list[Route], beyond_separation: bool) -> list[Approach]:
    pairs = combinations(_joined(routes), 2)
    return [_approach(scenario, one, other, beyond_separation) for one, other in pairs]


def _approach(scenario: Scenario, one: Route, other: Route, beyond_separation: bool) -> Approach:
    """The closest point of approach of two vehicles.

    With `beyond_separation`, it is where their distance less the required separation is least.
    It is exact between the routes' times, where both move in straight lines.
    """
    times = np.union1d(one.t, other.t)
    if scenario.uncertain:
        vehicle = scenario.vehicles[one.vehicle]
        runs = _sampled_distances(np.ptp(times) * vehicle.speed, vehicle)
        times = np.union1d(times, times[0] + runs / vehicle.speed)

    # Vehicles that start together are excused until they first part, but not for ever.
    (needed_at_first,) = _separation(scenario, one, other, times[:1])
    excused_until = times[0] + 3 * needed_at_first / parting_speed(scenario)
    times = np.union1d(times, [min(excused_until, times[-1])])
    offsets = one.position(times) - other.position(times)
    gaps = np.hypot(*offsets.T)
    parted = (gaps >= _separation(scenario, one, other, times)) | (times >= excused_until)
    first = int(parted.argmax()) if parted.any() else len(times) - 1

    # Starts that are near but not shared excuse that gap, and no closing in on each other.
    while_excused, _ = _closest_points(times[: first + 1], offsets[: first + 1])
    closed_in = gaps[0] > _SHARED_START * needed_at_first and while_excused.min() < gaps[0] / 2
    if closed_in:
        first = 0

    distances, moments = _closest_points(times[first:], offsets[first:])
    needed = _separation(scenario, one, other, moments)
    k = (distances - needed if beyond_separation else distances).argmin()
    return Approach(
        distance=float(distances[k]),
        time=float(moments[k]),
        vehicles=(one.vehicle, other.vehicle),
        needed=float(needed[k]),
        parted=bool(closed_in or parted.any()),
    )


def _closest_points(times: Array, offsets: Array) -> tuple[Array, Array]:
    """The closest point of approach from each time to the next: its distance, and its time."""
    moves = np.diff(offsets, axis=0, append=offsets[-1:])
    spans = np.diff(times, append=times[-1])
    share = np.clip(-(offsets * moves).sum(axis=1) / ((moves**2).sum(axis=1) + 1e-18), 0, 1)
    return np.hypot(*(offsets + share[:, None] * moves).T), times + share * spans
