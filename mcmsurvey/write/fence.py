"""What a scenario forbids, as a geofence that an autopilot can hold."""

import shapely
from shapely import Polygon

from mcmlib import Scenario
from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmsurvey.read.formats.fences import Fence
from mcmsurvey.read.notes import note
from mcmsurvey.verdict.safety import is_confined

_CORNERS = 70  # a shore is simplified to this many, which a Pixhawk holds with room to spare
# ArduPilot Rover's room for fences, from its StorageManager.cpp: 51 corners in one polygon on a
# small board, and 83 on a Pixhawk.
_SMALL_BOARD_BYTES = 416
_BYTES_IN_ALL, _BYTES_A_POLYGON, _BYTES_A_CORNER = 5, 2, 8
_FINEST, _COARSER = 0.1, 1.4  # the first tolerance in metres, and the factor to each next one
_FENCE_MARGIN = 2.0  # m that ArduPilot keeps from a fence by default


def fence_round(scenario: Scenario, ways: list[Array], swing: float = 0.0) -> list[Fence]:
    """The shores of the water in which these lines lie; nothing if nothing is forbidden.

    Inclusion fences intersect, so there is one at most, and other waters are left out. A note says
    if the fence would not fit a small board, or lies nearer to the lines than the vehicle's
    `swing`, the metres by which it leaves its legs.
    """
    if not is_confined(scenario):
        return []
    lines = shapely.multilinestrings([shapely.linestrings(way) for way in ways])
    held = shapely.GeometryCollection([lines, scenario.obstacles, scenario.area.shape])
    sea = held.envelope.buffer(held.envelope.length, join_style="mitre")
    water = scenario.seabed if scenario.stay_inside else sea.difference(scenario.obstacles)
    if scenario.fence is not None:
        water = water.intersection(scenario.fence)
    exact = _body(water, lines)
    # In open water the outer ring is only the box that stands for the sea, and is not written.
    in_open_water = scenario.fence is None and exact.exterior.dwithin(sea.exterior, 0)
    body = _simplified(exact, lines, _CORNERS + 4 if in_open_water else _CORNERS)
    fences = [
        Fence(shapely.get_coordinates(ring)[:-1], inclusion=k == 0)
        for k, ring in enumerate(shapely.get_rings(body))
        if k or not in_open_water
    ]
    _note_size(fences)
    if fences:
        _note_room(scenario, fences, lines, swing, simplified=body is not exact)
    return fences


def _simplified(exact: Polygon, lines: shapely.Geometry, corners: int) -> Polygon:
    """The water with no more corners than this, or with as few as leave the lines inside it."""
    body, tolerance = exact, _FINEST
    while _corners(body) > corners:
        # Drawn in by as much as it was simplified, so that nothing forbidden becomes allowed.
        coarse = exact.simplify(tolerance).buffer(-tolerance, join_style="mitre")
        if not coarse.contains(lines):
            break
        body = min(body, _body(coarse, lines), key=_corners)
        tolerance *= _COARSER
    return body


def _note_size(fences: list[Fence]) -> None:
    corners = sum(len(fence.ring) for fence in fences)
    size = _BYTES_IN_ALL + _BYTES_A_POLYGON * len(fences) + _BYTES_A_CORNER * corners
    if size > _SMALL_BOARD_BYTES:
        mend = "plan with more clearance, or " if corners > _CORNERS else ""
        note(
            f"The fence has {corners} corners. A small board holds at most 51 and a Pixhawk 83, "
            f"and no polygon may have over 255. If its upload fails, {mend}give outlines with "
            "fewer corners."
        )


def _note_room(
    scenario: Scenario, fences: list[Fence], lines: shapely.Geometry, swing: float, simplified: bool
) -> None:
    rings = shapely.GeometryCollection([shapely.linearrings(fence.ring) for fence in fences])
    gap = shapely.shortest_line(lines, rings)
    if gap.length < max(swing, _FENCE_MARGIN):
        note(
            f"The {'simplified ' if simplified else ''}fence lies only {gap.length:.1f} m from the "
            f"track at {scenario.area.describe(gap.coords[0])}. The vehicle swings up to "
            f"{swing:.1f} m off its legs, so one that steers otherwise may breach it, and by "
            "default it then goes straight home. Plan with more clearance, or set FENCE_ACTION."
        )


def _body(water: shapely.Geometry, lines: shapely.Geometry) -> Polygon:
    """The piece of this water that the lines are in."""
    middle = shapely.line_interpolate_point(lines.geoms[0], 0.5, normalized=True)
    return min(polygons_of(water).geoms, key=middle.distance)


def _corners(body: Polygon) -> int:
    return int(shapely.get_num_coordinates(body)) - 1 - len(body.interiors)
