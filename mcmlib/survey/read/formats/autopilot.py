"""Reading the files of QGroundControl, Mission Planner and MOOS-IvP."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcmlib.errors import InputError, number
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmlib.survey.read.crs import Coordinates
from mcmlib.survey.read.notation.angles import parse_angle
from mcmlib.survey.read.notation.numbers import parse_number
from mcmlib.survey.read.notes import about, note
from mcmlib.survey.read.records import WGS84, Drawing, Feature, positions
from mcmlib.survey.read.source import Format, laid_out_as

# MAVLink's numbers.
WAYPOINT, CHANGE_SPEED = 16, 178
_GOES_SOMEWHERE = {WAYPOINT, 17, 18, 19, 21, 22, 31, 82}  # loiters, landing, take-off, spline
_LEAVES_THE_LIST = {20, 177}  # return to launch, jump
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}

Item = tuple[float, float, Sequence[Any]]  # frame, command, seven parameters


def read_plan_area(plan: dict) -> Drawing:
    """The survey polygons or, without any, the fence; and what the fence excludes."""
    with laid_out_as("QGroundControl .plan"):
        items = plan.get("mission", {}).get("items", [])
        surveys = [Feature("polygon", [_lon_lat(i["polygon"])]) for i in items if "polygon" in i]
        fence = plan.get("geofence", {})
        fences = [(part, _lon_lat(part["polygon"])) for part in fence.get("polygons", [])]
        fences += [(part, _circle(part["circle"])) for part in fence.get("circles", [])]
        inside = [Feature("polygon", [ring]) for part, ring in fences if part["inclusion"]]
        outside = [Feature("exclusion", [ring]) for part, ring in fences if not part["inclusion"]]
    if surveys and inside:
        note("The survey polygon is the area. Give --stay-inside to keep within the fence too.")
    return Drawing((surveys or inside) + outside, WGS84)


def read_plan_track(plan: dict) -> Drawing:
    with laid_out_as("QGroundControl .plan"):
        items = []
        for item in plan["mission"]["items"]:
            if item["type"].lower() == "simpleitem":
                items.append(item)
            elif "transectstylecomplexitem" in item:
                items += item["transectstylecomplexitem"]["items"]
            else:
                raise InputError(
                    f"It does not store the waypoints of its {item['complexitemtype']!r:.40} "
                    "pattern. Download the mission from the vehicle and save that."
                )
        return _mission((item["frame"], item["command"], item["params"]) for item in items)


def read_waypoints(text: str) -> Drawing:
    """QGC WPL 110."""
    if not re.match(r"(?i)\s*QGC WPL 1[12]0", text):
        raise InputError("A waypoint file begins with the line QGC WPL 110. Export it again.")
    items: list[Item] = []
    for line_number, line in _lines(text)[1:]:
        with about(f"line {line_number}"):
            cells = line.split()
            if len(cells) != 12:
                raise InputError(f"A mission item has 12 columns, not {len(cells)}. Mend it.")
            row = [np.nan if cell.lower() == "nan" else parse_number(cell) for cell in cells]
            if row[0] != 0:  # row 0 is home
                items.append((row[2], row[3], row[4:11]))
    return _mission(items)


def read_poly(text: str) -> Drawing:
    """Mission Planner's polygon: a row of latitude and longitude for each corner."""
    corners = []
    for line_number, line in _lines(text):
        with about(f"line {line_number}"):
            cells = [cell.rstrip(",") for cell in line.replace(";", " ").split()]
            if len(cells) == 1:
                cells = line.split(",")
            if len(cells) != 2:
                raise InputError(f"{line!r:.60} is not a corner. Write latitude, then longitude.")
            corners.append([parse_angle(cell)[0] for cell in cells])
    return Drawing([Feature("polygon", [_lon_lat(corners)])], WGS84)


def read_behaviour(text: str) -> Drawing:
    """MOOS-IvP waypoint behaviours, in metres about the origin that a comment states."""
    lon, lat = (re.search(rf"(?i){axis}Origin *= *(\S+)", text) for axis in ("Long", "Lat"))
    origin = None
    if lon and lat:
        place = positions([(parse_number(lon[1]), parse_number(lat[1]))])
        origin = Projection(*Coordinates(WGS84).to_lon_lat(place)[0])
    features = []
    for block in re.split(r"(?im)^[ \t]*Behavior *=", re.sub("//.*", "", text))[1:]:
        listed = re.search(r"(?im)^[ \t]*(?:points|polygon) *= *(?:pts *= *\{)?([^}\n]*)", block)
        if not listed or not block.strip().lower().startswith("bhv_waypoint"):
            continue
        with laid_out_as("MOOS-IvP points = pts={x,y:x,y}"):
            xy = positions([pair.split(",") for pair in listed[1].split(":")])
        speed = re.search(r"(?im)^[ \t]*speed *= *(\S+)", block)
        commanded = number("speed", parse_number(speed[1]), above=0) if speed else np.nan
        points = xy if origin is None else origin.to_geographic(xy)
        features.append(Feature("line", [points], speeds=np.full(len(xy), commanded)))
    return Drawing(features, WGS84) if origin else Drawing(features, units="metres")


def _mission(items: Iterable[Item]) -> Drawing:
    points, speeds, speed = [], [], np.nan
    for frame, command, parameters in items:
        if command == CHANGE_SPEED and parameters[1] > 0:
            speed = parameters[1]
        elif command in _LEAVES_THE_LIST:
            note(f"Command {command:g} (a jump or a return to launch) is not followed.")
        elif command in _GOES_SOMEWHERE and any(parameters[4:6]):  # at 0, 0 it means "here"
            if frame not in _GLOBAL_FRAMES:
                raise InputError(f"Frame {frame!r:.20} is not geographic. Use frame 0 or 3.")
            points.append(parameters[4:6])
            speeds.append(speed)
    return Drawing([Feature("line", [_lon_lat(points)], speeds=np.array(speeds, float))], WGS84)


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate((line.strip() for line in text.split("\n")), 1)
    return [(at, line) for at, line in lines if line and not line.startswith("#")]


def _lon_lat(lat_lon: Any) -> Array:
    return positions(lat_lon)[:, ::-1]


def _circle(circle: dict) -> Array:
    """A polygon just outside the circle."""
    corners = 64
    radius = number("A fence's radius", circle["radius"], above=0) / np.cos(np.pi / corners)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    centre = Projection(*_lon_lat([circle["center"]])[0])
    return positions(
        centre.to_geographic(radius * np.column_stack([np.cos(angles), np.sin(angles)]))
    )


FORMATS = [
    Format(
        ".plan",
        (".plan",),
        lambda source: (read_plan_track if source.as_track else read_plan_area)(source.json),
        lambda source: source.has_key("filetype"),
    ),
    Format(
        ".waypoints",
        (".waypoints",),
        lambda source: read_waypoints(source.text),
        lambda source: source.start.upper().startswith("QGC WPL"),
    ),
    Format(".poly", (".poly",), lambda source: read_poly(source.text)),
    Format(".bhv", (".bhv",), lambda source: read_behaviour(source.text)),
]
