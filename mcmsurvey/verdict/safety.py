"""Whether a track keeps off what is forbidden, and its vehicles apart.

Under an `Uncertainty` the clearance grows by three standard deviations of the vehicle's position,
and the separation by three of the gap between two.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, Route, as_routes, distance_along, interpolate
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.model.vehicle import Vehicle

# Files round positions to about a millimetre, and a start may lie on the outline.
ROUNDING = 0.005
_SHARED = 0.2  # starts within this share of the separation are one start
_LOOKS, _MOST_LOOKS = 800, 10**6  # in a sweep width of track, and in all


class Approach(NamedTuple):
    distance: float
    time: float
    vehicles: tuple[int, int]
    needed: float  # the separation then, as it has grown
    parted: bool  # False if the mission ended while they were still leaving a shared start


def violations(scenario: Scenario, flown: Flown) -> tuple[str, ...]:
    """A sentence for each rule that is broken."""
    routes = _routes(flown)
    found = [sentence for route in routes for sentence in _trespasses(scenario, route)]
    if scenario.uncertain and not found:
        found = [sentence for way in _whole(routes) for sentence in _too_near(scenario, way)]
    for approach in _approaches(scenario, routes, tightest=True):
        if approach.parted and approach.distance < approach.needed - ROUNDING:
            first, second = approach.vehicles
            found.append(
                f"Vehicles {first + 1} and {second + 1} are {approach.distance:.1f} m apart at "
                f"{approach.time:.0f} s; the separation is "
                f"{_grown_words(scenario.separation, approach.needed)}."
            )
    return tuple(dict.fromkeys(found))


def closest_approach(scenario: Scenario, flown: Flown) -> float | None:
    """The least distance between two vehicles that have left their shared start."""
    return min((a.distance for a in _approaches(scenario, _routes(flown))), default=None)


def parting_speed(scenario: Scenario) -> float:
    """How fast planned vehicles draw apart from a shared start, at least."""
    return min(v.speed for v in scenario.vehicles) / max(len(scenario.vehicles), 4)


def clearance_words(scenario: Scenario, grown: float) -> str:
    return _grown_words(scenario.clearance, grown)


def _grown_words(asked: float, grown: float) -> str:
    more = f", and {grown - asked:.1f} m more for the uncertain position"
    return f"{asked:g} m" + more * bool(grown > asked)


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


def _forbidden(scenario: Scenario, line: shapely.Geometry) -> list[tuple[str, shapely.Geometry]]:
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


def _trespasses(scenario: Scenario, route: Route) -> list[str]:
    line = shapely.linestrings(route.xy) if len(route.xy) > 1 else shapely.points(route.xy[0])
    found = []
    for name, shape in _forbidden(scenario, line):
        who = f"Vehicle {route.vehicle + 1}"
        if shape.intersects(line) and (entry := _entry(line, shape)) is not None:
            where = scenario.area.describe(entry)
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


def _entry(line: shapely.Geometry, shape: shapely.Geometry) -> Array | None:
    """Where the line first lies over ROUNDING deep in the shape."""
    for piece in shapely.get_parts(line.intersection(shape)):
        # Only the shape's nearest part is shrunk: all of a detailed one would take gigabytes.
        near = shape.intersection(piece.buffer(10 * ROUNDING, quad_segs=1))
        if not (inland := piece.intersection(near.buffer(-ROUNDING))).is_empty:
            return shapely.get_coordinates(inland)[0]
    return None


def _too_near(scenario: Scenario, route: Route) -> list[str]:
    """Where the grown clearance is broken worst."""
    vehicle, along = scenario.vehicles[route.vehicle], distance_along(route.xy)
    runs = np.union1d(along, _steps(along[-1], vehicle))
    xy, needed = interpolate(runs, along, route.xy), vehicle.uncertainty.astray(runs)
    needed += scenario.clearance
    found = []
    for name, shape in _forbidden(scenario, shapely.box(*xy.min(axis=0), *xy.max(axis=0))):
        places = shapely.points(xy)
        near = np.flatnonzero(
            shapely.dwithin(shape, places, needed - ROUNDING) & (needed > ROUNDING)
        )
        if len(near):
            near = near[:: len(near) // 200 + 1]
            distances = shapely.distance(shape, places[near])
            worst = (distances - needed[near]).argmin()
            found.append(
                f"Vehicle {route.vehicle + 1} passes {name} at {distances[worst]:.1f} m, at "
                f"{scenario.area.describe(xy[near[worst]])}; the clearance is "
                f"{clearance_words(scenario, needed[near[worst]])}."
            )
    return found


def _steps(length: float, vehicle: Vehicle) -> Array:
    """Distances run, close enough together for a limit that changes with them."""
    return np.linspace(0, length, min(int(_LOOKS * length / vehicle.sweep_width), _MOST_LOOKS) + 2)


def _whole(routes: list[Route]) -> list[Route]:
    """One route for each vehicle, straight across any gaps."""
    whole = []
    for number in sorted({route.vehicle for route in routes}):
        own = sorted((r for r in routes if r.vehicle == number), key=lambda r: r.t[0])
        whole.append(Route(np.vstack([r.xy for r in own]), np.hstack([r.t for r in own]), number))
    return whole


def _approaches(scenario: Scenario, routes: list[Route], tightest: bool = False) -> list[Approach]:
    return [_approach(scenario, *pair, tightest) for pair in combinations(_whole(routes), 2)]


def _approach(scenario: Scenario, one: Route, other: Route, tightest: bool) -> Approach:
    """Where two vehicles are closest, or with `tightest` least far beyond the separation.

    Exact between the routes' times, where both move in straight lines.
    """
    times, pair = np.union1d(one.t, other.t), (one.vehicle, other.vehicle)

    def needed_at(times: Array) -> Array:
        astray = [
            scenario.vehicles[r.vehicle].uncertainty.astray(
                np.interp(times, r.t, distance_along(r.xy))
            )
            for r in (one, other)
            if scenario.uncertain
        ]
        return scenario.separation + (np.hypot(*astray) if astray else np.zeros(len(times)))

    if scenario.uncertain:
        vehicle = scenario.vehicles[one.vehicle]
        times = np.union1d(
            times, times[0] + _steps(np.ptp(times) * vehicle.speed, vehicle) / vehicle.speed
        )
    # Vehicles that start together are excused until they first part, but not for ever.
    excused_until = times[0] + 3 * needed_at(times[:1])[0] / parting_speed(scenario)
    times = np.union1d(times, [min(excused_until, times[-1])])
    apart, needed = one.position(times) - other.position(times), needed_at(times)
    parted = (np.hypot(*apart.T) >= needed) | (times >= excused_until)
    first = int(parted.argmax()) if parted.any() else len(times) - 1
    # Starts that are near but not shared excuse that gap, and no closing in on each other.
    gap, closing = np.hypot(*apart[0]), _least(times[: first + 1], apart[: first + 1])[0].min()
    if closed_in := gap > _SHARED * needed[0] and closing < gap / 2:
        first = 0
    distances, moments = _least(times[first:], apart[first:])
    needed = needed_at(moments)
    k = (distances - tightest * needed).argmin()
    counts = bool(closed_in or parted.any())
    return Approach(float(distances[k]), float(moments[k]), pair, float(needed[k]), counts)


def _least(times: Array, apart: Array) -> tuple[Array, Array]:
    """From each time to the next, the least length of an offset that changes linearly, and when."""
    moves, spans = np.diff(apart, axis=0, append=apart[-1:]), np.diff(times, append=times[-1])
    share = np.clip(-(apart * moves).sum(axis=1) / ((moves**2).sum(axis=1) + 1e-18), 0, 1)
    return np.hypot(*(apart + share[:, None] * moves).T), times + share * spans
