"""GeoJSON, and the features in any shapely geometry.

GDAL reads GeoJSON too, but fetches what a `crs` member links to; shapely refuses the open and
mixed-altitude rings that people save. So the nested lists are walked here.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from mcmlib import InputError
from mcmsurvey.read.crs import stated_crs
from mcmsurvey.read.limits import limit_rings
from mcmsurvey.read.notation.times import CALENDAR, parse_times
from mcmsurvey.read.records import (
    Column,
    Drawing,
    Feature,
    Logged,
    Trust,
    fixes,
    gathered,
    positions,
)
from mcmsurvey.read.source import Format, Source, laid_out_as


def read_geojson(source: Source) -> Drawing:
    """Every shape, in the system of a legacy `crs` member if there is one."""
    document = source.json
    with laid_out_as("GeoJSON"):
        features = gathered(_features(document, {}), source.as_track)
        member = document.get("crs")
        if not member:
            return Drawing(features, units="degrees by default")
        if isinstance(member, dict):
            about = member["properties"]
            member = f"EPSG:{float(about['code']):.0f}" if "code" in about else about.get("name")
        if not member:
            raise InputError("Its crs is a link, which is not followed. Remove it and give --crs.")
        return Drawing(features, stated_crs(member))


def features_in(geometry: shapely.Geometry | None, properties: dict[str, Any]) -> Iterator[Feature]:
    """The polygons, lines and points of a shapely geometry, each with these properties."""
    if geometry is None or geometry.is_empty:
        return
    if isinstance(geometry, shapely.GeometryCollection):
        for member in geometry.geoms:
            yield from features_in(member, properties)
        return
    parts = [part for part in shapely.get_parts(geometry) if not part.is_empty]
    for place, part in enumerate(parts):
        with laid_out_as("geometry"):
            for feature in _features(part.__geo_interface__, properties):
                yield replace(feature, continues=True) if place else feature


def _features(node: dict, properties: dict[str, Any]) -> Iterator[Feature]:
    """The shapes in a GeoJSON object of any type, with the properties of their feature."""
    kind = node["type"].strip().lower()
    if kind == "feature":
        if node["geometry"] is not None:
            yield from _features(node["geometry"], dict(node.get("properties") or {}))
    elif kind in ("featurecollection", "geometrycollection"):
        for member in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _features(member, properties)
    elif re.fullmatch("(multi)?(polygon|linestring|point)", kind):
        parts = node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]
        first = next((place for place, part in enumerate(parts) if part), 0)
        for place, part in enumerate(parts):
            if not part:
                continue
            if kind.endswith("polygon"):
                limit_rings(len(part))
                yield Feature("polygon", [positions(ring) for ring in part], properties)
            elif kind.endswith("linestring"):
                clocks = _clocks(part, properties, place if kind.startswith("multi") else None)
                yield Feature(
                    "log" if clocks else "line",
                    [fixes(part)],
                    properties,
                    Logged(clocks),
                    name=_name(properties),
                    continues=place > first,
                )
            else:
                yield Feature("point", [fixes([part])], properties)
    else:
        raise InputError(f"{node['type']!r:.40} is no GeoJSON type. Export the file as GeoJSON.")


def _name(properties: dict[str, Any]) -> str:
    """A line's name. If no property is called so, its first few texts stand for one."""
    for key in ("name", "title", "label"):
        if properties.get(key) not in (None, ""):
            return str(properties[key]).removesuffix(".0")
    texts = [value for value in properties.values() if isinstance(value, str)]
    return " ".join([text for text in texts if text[:1].isalpha()][:3])


def _clocks(line: list, properties: dict[str, Any], part: int | None) -> list[Column]:
    """Times for a line's positions: in a list among its properties, or as their fourth numbers."""
    nested = properties.get("coordinateproperties")
    lists = properties | (nested if isinstance(nested, dict) else {})
    found = {
        name: times for name, times in lists.items() if "time" in name and isinstance(times, list)
    }
    if part is not None:
        found = {name: times[part] for name, times in found.items() if part < len(times)}
    if all(isinstance(row, list) and len(row) > 3 for row in line):
        found["the fourth number"] = [row[3] for row in line]
    clocks = []
    for name, times in found.items():
        if isinstance(times, list) and len(times) == len(line):
            if any(isinstance(time, str) for time in times):
                clocks.append(Column(name, parse_times([str(time or "") for time in times])))
            elif name in lists or float(times[0] or 0) > CALENDAR:
                clocks.append(
                    Column(name, np.array(times, float), (1, 1e-3, 1e-6, 1e-9), Trust.LIKELY)
                )
    return clocks


def _is_geojson(source: Source) -> bool:
    return source.has_key("type") and not source.has_key("filetype")


FORMATS = [Format("GeoJSON", (".geojson", ".json"), read_geojson, _is_geojson)]
