"""GPX: tracks as logs, and routes as planned lines."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from mcmsurvey.read.limits import limit_positions
from mcmsurvey.read.notation.numbers import number_or_nan
from mcmsurvey.read.notation.times import parse_times
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import (
    WGS84,
    Column,
    Drawing,
    Feature,
    Logged,
    fixes,
    gathered,
)
from mcmsurvey.read.source import Format, Source, laid_out_as


def read_gpx(source: Source) -> Drawing:
    root = source.xml
    with laid_out_as("GPX"):
        logs = [
            (segment, "trkpt", track)
            for track in root.iter("trk")
            for segment in track.findall("trkseg") or [track]
        ]
        routes = [(route, "rtept", route) for route in root.iter("rte")]
        logs, routes = (
            [one for one in some if one[0].find(one[1]) is not None] for some in (logs, routes)
        )
        if logs and routes:
            note("It holds a logged track and a planned route. Only the log is read.")
        lines = (_line(parent.findall(tag), named, source) for parent, tag, named in logs or routes)
        return Drawing(gathered(lines, source.as_track), WGS84)


def _line(points: list[Element], named: Element, source: Source) -> Feature:
    limit_positions(len(points), source.as_track)
    lon_lat = fixes([_position(point) for point in points])
    vehicle = re.fullmatch(r"vehicle (\d{1,3})", named.findtext("name", "").strip().lower())
    properties = {"vehicle": vehicle[1]} if vehicle else {}
    if named.tag == "rte":  # its times say when its points were drawn
        return Feature("line", [lon_lat], properties | {"time": points[0].findtext("time", "")})
    clocks, headings = [], []
    if any(times := [point.findtext("time", "").strip() for point in points]):
        clocks.append(Column("time", parse_times(times)))
    for tag in ("heading", "course"):
        if points[0].find(f".//{tag}") is not None or points[-1].find(f".//{tag}") is not None:
            texts = (next((found.text for found in point.iter(tag)), None) for point in points)
            headings.append(Column(tag, np.array(list(map(number_or_nan, texts))), ()))
    return Feature("log", [lon_lat], properties, Logged(clocks, headings))


def _position(point: Element) -> list[float] | None:
    if point.findtext("fix", "").strip().lower() == "none":
        return None
    place = point.attrib if "lat" in point.attrib else {k.lower(): v for k, v in point.items()}
    return [number_or_nan(place.get("lon")), number_or_nan(place.get("lat"))]


FORMATS = [Format("GPX", (".gpx",), read_gpx, lambda source: source.root_tag == "gpx")]
