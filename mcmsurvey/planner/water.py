"""Where the vehicles may go, and the shortest ways round what they may not enter."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from shapely import MultiPolygon, Polygon

from mcmlib.errors import InputError, RiskNotMetError
from mcmlib.kernel.line_of_sight import Shore
from mcmlib.model.area import edges_of, polygons_of
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import cross
from mcmlib.model.scenario import Scenario
from mcmlib.model.vehicle import Vehicle
from mcmsurvey.kernel.routing import blocked_ways, min_plus
from mcmsurvey.verdict.safety import ROUNDING, clearance_words

_MOST_CORNERS = 1500  # of a router's outline


def easy_radius(vehicle: Vehicle) -> float:
    """A turn that the vehicle can follow from straight flight, its steering lag included.

    Never far below the sonar's scale: tighter turns would gain nothing, and cost fine grids.
    """
    radius = 1.1 * vehicle.turn_radius + 2 * vehicle.speed * vehicle.nomoto_time
    return max(radius, vehicle.sweep_width / 200)


def snap(xy: Array, shape: shapely.Geometry) -> Array:
    """Each point, or the nearest one of the shape."""
    snapped = np.array(xy, float).reshape(-1, 2)
    outside = ~shapely.intersects_xy(shape, *snapped.T)
    nearest = shapely.shortest_line(shapely.points(snapped[outside]), shape)
    snapped[outside] = shapely.get_coordinates(nearest)[1::2]
    return snapped


class Router:
    """Shortest ways through one body of water, `standoff` away from its shore."""

    def __init__(self, body: Polygon, standoff: float) -> None:
        # Ways run between points of `room` and must stay within `body`, which is a little larger.
        self.room = polygons_of(body.buffer(-standoff / 20, join_style="mitre"))
        shapely.prepare(self.room)
        self._shore = Shore.of(edges_of(body)[:, [2, 3, 0, 1]])
        self._capes = _reflex_corners(self.room)
        self._between, self._previous = np.empty((0, 0)), np.empty((0, 0), int)
        if len(self._capes):
            direct = self._direct(self._capes, self._capes)
            self._between, self._previous = shortest_path(direct, return_predecessors=True)

    def distances(self, xy: Array) -> Array:
        """Between all these points of the room."""
        to_capes = self._direct(xy, self._capes)
        via_capes = min_plus(min_plus(to_capes, self._between), to_capes.T.copy())
        return np.minimum(self._direct(xy, xy), via_capes)

    def through(self, waypoints: Array) -> Array:
        """The waypoints, moved into the room, with the capes to round on the way."""
        waypoints = snap(waypoints, self.room)
        if not len(self._capes):
            return waypoints
        way = [waypoints[0]]
        for here, there in pairwise(waypoints):
            if np.isinf(self._direct(here[None], there[None])[0, 0]):
                leaving, arriving = self._direct(np.array([here, there]), self._capes)
                lengths = leaving[:, None] + self._between + arriving
                first, cape = np.unravel_index(lengths.argmin(), lengths.shape)
                rounded = [cape]
                while (cape := self._previous[first, cape]) >= 0:
                    rounded.append(cape)
                way += list(self._capes[rounded[::-1]])
            way.append(there)
        return np.array(way)

    def _direct(self, these: Array, those: Array) -> Array:
        lengths = cdist(these, those)
        if len(self._capes):
            lengths[blocked_ways(np.array(these), np.array(those), self._shore)] = np.inf
        return lengths


@dataclass(frozen=True, eq=False)
class Basin:
    """One connected body of water, the vehicles that start in it, and routers through it."""

    shape: Polygon
    vehicles: tuple[int, ...]
    routers: tuple[Router, ...]


class Water:
    """The scenario's open water. Refuses a start on land and seabed that nobody can reach."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        vehicles = scenario.vehicles
        # The clearance at a start, and what drift adds to it on the way.
        self._clearance = scenario.clearance + max(v.uncertainty.astray(0) for v in vehicles)
        run = scenario.seabed.area / sum(vehicle.sweep_width for vehicle in vehicles)
        self._drifted = max(v.uncertainty.astray(run) - v.uncertainty.astray(0) for v in vehicles)
        self.confined = bool(scenario.stay_inside or scenario.obstacles or scenario.fence)
        self.shape = scenario.seabed if scenario.stay_inside else self._open_sea()
        if scenario.fence is not None:
            self.shape = self._fenced(scenario.fence)
        lengths = [min(easy_radius(v), v.sweep_width / 8) for v in scenario.vehicles]
        smooth = self.shape.simplify(min(lengths) / 60)  # a jagged shore is no narrower
        self.thickness = 2 * smooth.area / smooth.length
        # The planner keeps this much beyond the clearance, for the error of steering a curve.
        self.margin = min(*lengths, self.thickness / 2) / 12
        self.basins = self._basins()

    @cached_property
    def shore(self) -> Array:
        """Edges, as columns, with the water on their left."""
        return np.ascontiguousarray(edges_of(self.shape.simplify(self.margin / 5)).T)

    @cached_property
    def launch_area(self) -> MultiPolygon:
        """Where the planner may put a start: in the area, and clear of the shore."""
        # Simplified first, since buffering a detailed outline takes gigabytes.
        seabed, water = (s.simplify(self.margin / 5) for s in (self.scenario.seabed, self.shape))
        inset = min(self.margin, seabed.area / seabed.length / 4)
        inner = self.scenario.seabed.simplify(inset / 4).buffer(-inset).simplify(inset / 4)
        return polygons_of(inner & water.buffer(-self._clearance - 1.2 * self.margin))

    def into_launch_area(self, xy: Array) -> Array:
        """The shortest move that puts this point in the launch area."""
        return snap(xy, self.launch_area)[0] - xy

    def _open_sea(self) -> MultiPolygon:
        scenario = self.scenario
        starts = [shapely.Point(v.start) for v in scenario.vehicles if v.start]
        everything = shapely.GeometryCollection([scenario.area.shape, scenario.obstacles, *starts])
        room = max(2 * v.sensor.reach + 10 * easy_radius(v) for v in scenario.vehicles)
        sea = everything.envelope.buffer(
            room + self._clearance + 4 * self._drifted, join_style="mitre"
        )
        return polygons_of(sea.difference(scenario.obstacles))

    def _fenced(self, fence: MultiPolygon) -> MultiPolygon:
        """The water within the fence, if enough of the seabed can be seen from there."""
        scenario, water = self.scenario, polygons_of(self.shape.intersection(fence))
        if not water.intersection(scenario.seabed).area:
            raise InputError("None of the area lies within the fence. Move one of them.")
        reach = max(vehicle.sensor.reach for vehicle in scenario.vehicles)
        seen = water.simplify(reach / 100).buffer(1.02 * reach)
        unseen = sum(p.weight * p.shape.difference(seen).area for p in scenario.patches)
        unseen /= sum(p.weight * p.shape.area for p in scenario.patches)
        if unseen > scenario.risk and not scenario.earlier:
            raise RiskNotMetError(
                f"{unseen:.1%} of the mines lie beyond the sonar's reach from within the fence, so "
                f"a risk of {100 * scenario.risk:g} % cannot be met. Widen the fence, cut the area "
                "to it, or ask for a higher risk.",
                unseen,
            )
        return water

    def _basins(self) -> list[Basin]:
        scenario, bodies = self.scenario, list(self.shape.geoms)
        mined = shapely.union_all([patch.shape for patch in scenario.patches])
        shares = shapely.area(shapely.intersection(bodies, mined)) / mined.area
        homes = [
            self._body_of(vehicle, bodies) if vehicle.start else int(shares.argmax())
            for vehicle in scenario.vehicles
        ]
        for k, body in enumerate(bodies):
            if shares[k] > 1e-6 and k not in homes:
                cut_off = body.intersection(mined)
                where = scenario.area.describe(cut_off.representative_point().coords[0])
                raise InputError(
                    f"The part of the area at {where} ({cut_off.area:,.0f} m²) cannot be reached "
                    "from the start without crossing what is forbidden. Remove that part, start a "
                    "vehicle in it, or lift stay-inside or the keep-out zone in the way."
                )
        if self.launch_area.is_empty:
            raise self._no_room()
        crews = {k: tuple(n for n, home in enumerate(homes) if home == k) for k in homes}
        return [Basin(bodies[k], crew, self._routers(bodies[k], crew)) for k, crew in crews.items()]

    def _body_of(self, vehicle: Vehicle, bodies: list[Polygon]) -> int:
        scenario, point = self.scenario, shapely.Point(vehicle.start)
        clearance = scenario.clearance + vehicle.uncertainty.astray(0)
        distances = shapely.distance(bodies, point)
        where = f"The start at {scenario.area.describe(point.coords[0])}"
        mend = "Move it into the water, or leave it out and the planner chooses one."
        if any(course is not None for course in scenario.courses):
            where, mend = f"{where}, where the log ends,", "Give another with --start."
        if distances.min() > ROUNDING:
            inland = scenario.obstacles.intersects(point)
            place = "in a hole or keep-out zone" if inland else "outside the area to stay inside"
            if scenario.fence and not inland and not scenario.fence.intersects(point):
                raise InputError(f"{where} is outside the fence. Move it, or widen the fence.")
            raise InputError(f"{where} is on land: {distances.min():,.2f} m {place}. {mend}")
        if (room := self.shape.boundary.distance(point)) < clearance - ROUNDING:
            raise InputError(
                f"{where} is {room:.1f} m from what is forbidden, within the clearance of "
                f"{clearance_words(scenario, clearance)}. Move the start or lower the clearance."
            )
        return int(distances.argmin())

    def _routers(self, body: Polygon, crew: tuple[int, ...]) -> tuple[Router, ...]:
        """One that leaves room to turn and, if narrows stop that one, one that passes them."""
        vehicles, clearance = [self.scenario.vehicles[n] for n in crew], self._clearance
        standoff = min(0.8 * max(map(easy_radius, vehicles)), self.thickness / 3) + self._drifted
        start = next((shapely.Point(v.start) for v in vehicles if v.start), None)
        mined = body.intersection(self.scenario.seabed)
        found: list[tuple[Polygon, float]] = []
        while True:
            standoff = max(standoff, self.margin)
            rooms = _coarse(
                body.simplify(standoff / 8).buffer(-clearance - standoff, quad_segs=2), standoff
            )
            if rooms:
                room = min(rooms, key=lambda r: r.distance(start) if start else -r.area)
                found.append((room, standoff))
                beyond = mined.difference(room.buffer(clearance + 4 * standoff)).area
                launched = not start or room.distance(start) < 2 * standoff + clearance
                if launched and beyond <= mined.area * self.scenario.risk / 4:
                    break
            if standoff == self.margin:
                break
            standoff /= 2
        if not found:
            raise self._no_room()
        return tuple(Router(*found[k]) for k in sorted({0, len(found) - 1}))

    def _no_room(self) -> InputError:
        return InputError(
            f"A clearance of {clearance_words(self.scenario, self._clearance)} leaves no water to "
            "move in. Lower it."
        )


def _coarse(shape: shapely.Geometry, standoff: float) -> list[Polygon]:
    """The shape's polygons, with few enough corners for a router."""
    tolerance = standoff / 4
    coarse = shape.simplify(tolerance)
    while shapely.get_num_coordinates(coarse) > _MOST_CORNERS and tolerance < standoff:
        coarse = shape.simplify(tolerance := 1.4 * tolerance)
    rooms = polygons_of(coarse).geoms
    return [room for room in rooms if not room.buffer(-standoff / 10).is_empty]


def _reflex_corners(shape: MultiPolygon) -> Array:
    """The only corners at which a shortest way can bend."""
    corners = [np.empty((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        xy = shapely.get_coordinates(ring)
        legs = np.diff(xy, axis=0)
        corners.append(xy[:-1][cross(np.roll(legs, 1, axis=0), legs) < 0])
    return np.vstack(corners)
