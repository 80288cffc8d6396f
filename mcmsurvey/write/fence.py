"""What a scenario forbids, as a fence that an autopilot can hold."""

import shapely
from shapely import Polygon

from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmlib.model.scenario import Scenario
from mcmsurvey.read.formats.fences import Fence
from mcmsurvey.read.notes import note

_CORNERS = 70  # about what ArduPilot holds without a memory card
_FINEST = 0.1  # m


def fence_round(scenario: Scenario, ways: list[Array]) -> list[Fence]:
    """The shores of the water in which these lines lie; nothing if nothing is forbidden.

    Inclusion fences intersect, so there is one at most, and other waters are left out.
    """
    if not (scenario.stay_inside or scenario.obstacles or scenario.fence):
        return []
    lines = shapely.multilinestrings([shapely.linestrings(way) for way in ways])
    held = shapely.GeometryCollection([lines, scenario.obstacles, scenario.area.shape])
    sea = held.envelope.buffer(held.envelope.length, join_style="mitre")
    water = scenario.seabed if scenario.stay_inside else sea.difference(scenario.obstacles)
    if scenario.fence is not None:
        water = water.intersection(scenario.fence)
    exact = _body(water, lines)
    at_sea = scenario.fence is None and exact.exterior.dwithin(sea.exterior, 0)
    body, tolerance = exact, _FINEST
    while _corners(body) - 4 * at_sea > _CORNERS:
        # Drawn in by as much as it was simplified, so that nothing forbidden becomes allowed.
        coarse = exact.simplify(tolerance).buffer(-tolerance, join_style="mitre")
        if not coarse.contains(lines):
            note(
                f"The fence has {_corners(body) - 4 * at_sea} corners, and a small autopilot holds "
                f"about {_CORNERS}. If its upload fails, plan with more clearance."
            )
            break
        body, tolerance = min(body, _body(coarse, lines), key=_corners), 1.4 * tolerance
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(body)]
    return [Fence(ring, inclusion=k == 0) for k, ring in enumerate(rings)][int(at_sea) :]


def _body(water: shapely.Geometry, lines: shapely.Geometry) -> Polygon:
    middle = shapely.line_interpolate_point(lines.geoms[0], 0.5, normalized=True)
    return min(polygons_of(water).geoms, key=middle.distance)


def _corners(body: Polygon) -> int:
    return int(shapely.get_num_coordinates(body)) - 1 - len(body.interiors)
