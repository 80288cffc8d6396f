"""The text of a survey's track and mission files. No text of the user's goes into any of them."""

import json
from collections.abc import Sequence
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np

from mcmlib import Vehicle
from mcmlib.errors import whole_number
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmlib.model.route import Route
from mcmlib.model.track import Track
from mcmsurvey.read.formats.autopilots import CHANGE_SPEED, WAYPOINT
from mcmsurvey.read.formats.bhv import LONGEST_LINE
from mcmsurvey.read.formats.fences import Fence
from mcmsurvey.read.moos_frame import MoosFrame
from mcmsurvey.read.notes import note
from mcmsurvey.verdict.follower import Helm, lead_for

_DECIMALS = 8  # of a degree: a millimetre
_ABSOLUTE, _NO_POSITION, _ABOVE_HOME = 0, 2, 3  # MAVLink's frames
_ARDUPILOT, _SURFACE_BOAT = 3, 11  # MAVLink's MAV_AUTOPILOT and MAV_TYPE
_SMALL_BOARD_ITEMS = 308  # with home, from ArduPilot's StorageManager.cpp; a Pixhawk holds 655
_OTHER_ITEMS = 2  # home and the speed
_POINTS_IN_A_LINE = LONGEST_LINE // 32  # none takes more characters


def check_max_items(max_items: int) -> int:
    """`max_items`, if it leaves room for one leg."""
    return whole_number("The number of items that a mission may hold", max_items, _OTHER_ITEMS + 2)


def mission_files(
    track: Track, routes: Sequence[Route], max_items: int, fences: Sequence[list[Fence]]
) -> dict[str, str]:
    """The text of every track and mission file, by name. Each vehicle has a route and a fence."""
    frame = track.to_frame().round({"t_s": 6, "x_m": 4, "y_m": 4})
    projection = track.projection
    for column in ("lon", "lat") if projection else ():
        frame[column] = frame[column].map(f"{{:.{_DECIMALS}f}}".format)
    files = {"track.csv": frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")}
    if projection is not None:
        files["track.geojson"] = _geojson([_lon_lat(v.xy, projection) for v in track.voyages])
        files["track.gpx"] = _gpx([_lon_lat(route.xy, projection) for route in routes])
        if not any(fences):
            note(
                "Nothing is forbidden, so the .plan holds no fence. Uploading it clears the "
                "vehicle's own fence and rally points: set them again afterwards."
            )
    fleet = zip(routes, track.voyages, fences, strict=True)
    for number, (route, voyage, fence) in enumerate(fleet, 1):
        stem = "mission" if len(routes) == 1 else f"mission-vehicle{number}"
        speed = voyage.vehicle.speed
        files[f"{stem}.bhv"] = _behaviour(route.xy, voyage.vehicle, projection)
        if projection is not None:
            for name, part in _parts(stem, _lon_lat(route.xy, projection), max_items).items():
                files[f"{name}.plan"] = _plan(part, speed, _polygons(fence, projection))
                files[f"{name}.waypoints"] = _waypoints(part, speed)
    return files


def _lon_lat(xy: Array, projection: Projection) -> Array:
    """Rows of longitude and latitude, rounded as they are written. GPX does not allow 180."""
    lon_lat = projection.to_geographic(xy).round(_DECIMALS)
    lon_lat[lon_lat[:, 0] == 180, 0] = -180
    return lon_lat


def _parts(stem: str, lon_lat: Array, max_items: int) -> dict[str, Array]:
    """Missions that fit the autopilot, each beginning where the last one ends."""
    legs = check_max_items(max_items) - _OTHER_ITEMS - 1
    parts = [lon_lat[first : first + legs + 1] for first in range(0, len(lon_lat) - 1, legs)]
    if (items := min(len(lon_lat) + _OTHER_ITEMS, max_items)) > _SMALL_BOARD_ITEMS:
        note(
            f"{stem} needs room for {items} items, and a small board holds {_SMALL_BOARD_ITEMS}. "
            f"For one of those, give --max-items {_SMALL_BOARD_ITEMS}."
        )
    if len(parts) < 2:
        return {stem: lon_lat}
    note(
        f"{stem} has {len(lon_lat)} waypoints and the autopilot holds {max_items} items, "
        f"so it is split into {len(parts)} parts. Fly them in order."
    )
    digits = len(str(len(parts)))
    return {f"{stem}-part{number:0{digits}}": part for number, part in enumerate(parts, 1)}


def _items(lon_lat: Array, speed: float) -> list[tuple[int, int, list[float]]]:
    """The frame, command and parameters of each item.

    The speed follows the first waypoint, since a boat may miss one that comes before it.
    """
    items = [(_ABOVE_HOME, WAYPOINT, [0, 0, 0, 0, lat, lon, 0]) for lon, lat in lon_lat.tolist()]
    over_ground, same_throttle = 1, -1
    items.insert(1, (_NO_POSITION, CHANGE_SPEED, [over_ground, speed, same_throttle, 0, 0, 0, 0]))
    return items


def _polygons(fence: list[Fence], projection: Projection) -> list[dict]:
    """The fence as a .plan holds it, with latitude first."""
    return [
        {"version": 1, "inclusion": inside, "polygon": _lon_lat(ring, projection)[:, ::-1].tolist()}
        for ring, inside in fence
    ]


def _plan(lon_lat: Array, speed: float, fence: list[dict]) -> str:
    """QGroundControl's .plan, with the first waypoint as its home."""
    items = [
        {
            "type": "SimpleItem",
            "doJumpId": number,
            "frame": frame,
            "command": command,
            "params": parameters,
            "autoContinue": True,
        }
        for number, (frame, command, parameters) in enumerate(_items(lon_lat, speed), 1)
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "mcmlib",
        "geoFence": {"version": 2, "circles": [], "polygons": fence},
        "rallyPoints": {"version": 2, "points": []},
        "mission": {
            "version": 2,
            "firmwareType": _ARDUPILOT,
            "vehicleType": _SURFACE_BOAT,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": 1,
            "plannedHomePosition": [*lon_lat[0, ::-1].tolist(), 0],
            "items": items,
        },
    }
    return json.dumps(plan, indent=1) + "\n"


def _waypoints(lon_lat: Array, speed: float) -> str:
    """QGC WPL 110, whose row 0 is home."""
    items = _items(lon_lat, speed)
    home = (_ABSOLUTE, *items[0][1:])
    lines = ["QGC WPL 110"]
    for index, (frame, command, parameters) in enumerate([home, *items]):
        numbers = [f"{parameter:.{_DECIMALS}f}" for parameter in parameters]
        lines.append("\t".join(map(str, [index, int(index == 0), frame, command, *numbers, 1])))
    return "\n".join(lines) + "\n"


def _gpx(routes: list[Array]) -> str:
    """GPX 1.1, with a route of (lon, lat) for each vehicle."""
    namespace = "http://www.topografix.com/GPX/1/1"
    root = ElementTree.Element("gpx", version="1.1", creator="mcmlib", xmlns=namespace)
    for number, lon_lat in enumerate(routes, 1):
        route = ElementTree.SubElement(root, "rte")
        ElementTree.SubElement(route, "name").text = f"Vehicle {number}"
        for point in lon_lat:
            lon, lat = (f"{angle:.{_DECIMALS}f}" for angle in point)
            ElementTree.SubElement(route, "rtept", lat=lat, lon=lon)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _geojson(tracks: list[Array]) -> str:
    """GeoJSON, with a feature for each vehicle's track of (lon, lat)."""
    features = []
    for number, lon_lat in enumerate(tracks, 1):
        lines = _cut_at_antimeridian(lon_lat)
        geometry: dict = {"type": "MultiLineString", "coordinates": lines}
        if len(lines) == 1:
            geometry = {"type": "LineString", "coordinates": lines[0]}
        features.append(
            {"type": "Feature", "properties": {"vehicle": number}, "geometry": geometry}
        )
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _cut_at_antimeridian(lon_lat: Array) -> list[list[list[float]]]:
    """The line in pieces that do not cross 180°, as RFC 7946 asks."""
    lines = [[lon_lat[0].tolist()]]
    for (lon, lat), (next_lon, next_lat) in pairwise(lon_lat.tolist()):
        if abs(next_lon - lon) > 180:
            edge = float(np.copysign(180, lon))
            share = (edge - lon) / (next_lon + 2 * edge - lon)
            crossing = round(lat + share * (next_lat - lat), _DECIMALS)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines


def _behaviour(xy: Array, vehicle: Vehicle, projection: Projection | None) -> str:
    """A MOOS-IvP behaviour file, with the capture rules under which the mission was certified."""
    origin = "// x and y are the area's own metres."
    if projection is not None:
        lon, lat = (round(angle, _DECIMALS) for angle in (projection.lon, projection.lat))
        frame = MoosFrame(lon, lat)
        xy = frame.to_local(projection.to_geographic(xy))
        origin = (
            f"// x and y are metres in UTM zone {frame.zone} (WGS 84), less those of the origin.\n"
            "// Put these two lines in the .moos file:\n"
            f"// LatOrigin = {lat:.{_DECIMALS}f}\n"
            f"// LongOrigin = {lon:.{_DECIMALS}f}"
        )
    # The helm joins continued lines as they are, so they break between points and have no indent.
    pairs = [f"{x:.3f},{y:.3f}" for x, y in xy]
    rows = (pairs[k : k + _POINTS_IN_A_LINE] for k in range(0, len(pairs), _POINTS_IN_A_LINE))
    points, helm = ":\\\n".join(map(":".join, rows)), Helm()
    return f"""{origin}

initialize DEPLOY = false

Behavior = BHV_Waypoint
{{
  name = mcm_survey
  pwt = 100
  condition = DEPLOY = true
  endflag = SURVEY_DONE = true
  speed = {vehicle.speed}
  capture_radius = {helm.capture_radius:g}
  slip_radius = {helm.slip_radius:g}
  capture_line = {str(helm.capture_line).lower()}
  lead = {lead_for(vehicle)}
  points = pts={{{points}}}
}}
"""
