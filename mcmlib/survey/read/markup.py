"""KML and GPX. Only the document itself is read: links in it are never followed."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from mcmlib.errors import InputError
from mcmlib.survey.read.drawing import WGS84, Drawing, Feature, Kind, positions
from mcmlib.survey.read.spelling import parse_number, parse_times
from mcmlib.survey.read.text import laid_out_as, note


def read_markup(root: Element) -> Drawing:
    if root.tag == "gpx":
        with laid_out_as("GPX"):
            return Drawing(_gpx_features(root), WGS84)
    if root.find(".//networklink") is not None:
        note("Its network links are not followed. Save what they show into the file itself.")
    with laid_out_as("KML"):
        return Drawing(_kml_features(root, {}), WGS84)


def _kml_features(node: Element, properties: dict[str, str]) -> list[Feature]:
    if node.tag == "placemark":
        values = [(data, data.findtext("value")) for data in node.iter("data")]
        values += [(data, data.text) for data in node.iter("simpledata")]
        properties = {data.get("name", "").strip().lower(): text or "" for data, text in values}
    if node.tag == "polygon":
        outlines = node.findall("outerboundaryis/linearring")
        holes = node.findall("innerboundaryis/linearring")
        if len(outlines) != 1 or node.find("innerboundaryis/coordinates") is not None:
            raise InputError(
                "A Polygon's boundary has no LinearRing around its coordinates. "
                "Add it, or export the file again."
            )
        return [Feature("polygon", [_kml_points(ring) for ring in outlines + holes], properties)]
    kinds: dict[str, Kind] = {"linearring": "polygon", "linestring": "line", "point": "point"}
    if node.tag in kinds:
        return [Feature(kinds[node.tag], [_kml_points(node)], properties)]
    return [feature for child in node for feature in _kml_features(child, properties)]


def _kml_points(node: Element) -> np.ndarray:
    text = " ".join(node.findtext("coordinates", "").split())
    rows = [position.split(",") for position in re.sub(" ?, ?", ",", text).split()]
    for row in rows:
        if len(row) not in (2, 3):
            raise InputError(
                f"{','.join(row)!r:.60} is not a KML position. "
                "Write lon,lat or lon,lat,altitude with decimal points, and spaces between them."
            )
    return positions([(parse_number(row[0], "."), parse_number(row[1], ".")) for row in rows])


def _gpx_features(root: Element) -> list[Feature]:
    logs = [_gpx_line("log", s, "trkpt", t) for t in root.iter("trk") for s in t.iter("trkseg")]
    routes = [_gpx_line("line", route, "rtept", route) for route in root.iter("rte")]
    logs, routes = ([line for line in lines if len(line.rings[0])] for lines in (logs, routes))
    if logs and routes:
        note("It holds a logged track and a planned route. Only the log is read.")
    return logs or routes


def _gpx_line(kind: Kind, parent: Element, tag: str, named: Element) -> Feature:
    points = parent.findall(tag)
    places = [{key.lower(): value for key, value in point.attrib.items()} for point in points]
    lon_lat = positions([[parse_number(place[key]) for key in ("lon", "lat")] for place in places])
    times, courses = (
        np.array([point.findtext(path, "").strip() for point in points], object)
        for path in ("time", ".//course")
    )
    vehicle = re.fullmatch(r"vehicle (\d{1,3})", named.findtext("name", "").strip().lower())
    feature = Feature(kind, [lon_lat], {"vehicle": vehicle[1]} if vehicle else {})
    if len(courses) and all(courses):
        feature = replace(feature, courses_deg=np.array([parse_number(c) for c in courses]))
    # A route's times say when its points were drawn.
    timed = times != ""
    if kind == "log" and timed.any():
        seconds = np.full(len(times), np.nan)
        seconds[timed] = parse_times(times[timed].tolist())
        feature = replace(feature, times=seconds)
    return feature
