"""GPX: tracks as logs, and routes as planned lines."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from mcmlib.survey.read.notation.numbers import parse_number
from mcmlib.survey.read.notation.times import parse_times
from mcmlib.survey.read.notes import note
from mcmlib.survey.read.records import WGS84, Drawing, Feature, Kind, positions
from mcmlib.survey.read.source import Format, Source, laid_out_as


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


def read_gpx(source: Source) -> Drawing:
    with laid_out_as("GPX"):
        return Drawing(_gpx_features(source.xml), WGS84)


FORMATS = [Format("GPX", (".gpx",), read_gpx, lambda source: source.root_tag == "gpx")]
