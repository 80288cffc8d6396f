"""GeoJSON, and the features in any shapely geometry.

GDAL reads GeoJSON too, but fetches what a `crs` member links to; shapely refuses the open and
mixed-altitude rings that people save. So the nested lists are walked here.
"""

import re
from collections.abc import Iterator
from typing import Any

import shapely

from mcmlib.errors import InputError
from mcmlib.survey.read.crs import stated_crs
from mcmlib.survey.read.records import Drawing, Feature, positions
from mcmlib.survey.read.source import Format, Source, laid_out_as


def read_geojson(source: Source) -> Drawing:
    document = source.json
    with laid_out_as("GeoJSON"):
        features = list(_features(document, {}))
        member = document.get("crs")
        if not member:
            return Drawing(features, units="degrees by default")
        if isinstance(member, dict):
            about = member["properties"]
            member = f"EPSG:{float(about['code']):.0f}" if "code" in about else about.get("name")
        if not member:
            raise InputError("Its crs is a link, which is not followed. Remove it and give --crs.")
        return Drawing(features, stated_crs(member))


def features_in(geometry: shapely.Geometry | None, properties: dict[str, Any]) -> list[Feature]:
    if geometry is None or geometry.is_empty:
        return []
    with laid_out_as("geometry"):
        return list(_features(geometry.__geo_interface__, properties))


def _features(node: dict, properties: dict[str, Any]) -> Iterator[Feature]:
    kind = node["type"].strip().lower()
    if kind == "feature":
        if node["geometry"] is not None:
            yield from _features(node["geometry"], dict(node.get("properties") or {}))
    elif kind in ("featurecollection", "geometrycollection"):
        for member in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _features(member, properties)
    elif re.fullmatch("(multi)?(polygon|linestring|point)", kind):
        for part in node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]:
            if not part:
                continue
            if kind.endswith("polygon"):
                yield Feature("polygon", [positions(ring) for ring in part], properties)
            elif kind.endswith("linestring"):
                yield Feature("line", [positions(part)], properties)
            else:
                yield Feature("point", [positions([part])], properties)
    else:
        raise InputError(f"{node['type']!r:.40} is no GeoJSON type. Export the file as GeoJSON.")


def _is_geojson(source: Source) -> bool:
    return source.has_key("type") and not source.has_key("filetype")


FORMATS = [Format("GeoJSON", (".geojson", ".json"), read_geojson, _is_geojson)]
