"""GeoJSON and WKT, and the features in any shapely geometry.

GDAL reads GeoJSON too, but fetches what a `crs` member links to; shapely refuses the open and
mixed-altitude rings that people save. So the nested lists are walked here.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj
import shapely

from mcmlib.errors import InputError
from mcmlib.survey.read.crs import stated_crs
from mcmlib.survey.read.drawing import Drawing, Feature, positions
from mcmlib.survey.read.text import check_brackets, laid_out_as

_WKT_NAME = r"(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION"


def read_geojson(document: Any) -> Drawing:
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


def read_wkt(text: str) -> Drawing:
    """One geometry or several, perhaps with PostGIS's SRID= before them."""
    return Drawing(wkt_features(text, {}), wkt_crs(text))


def wkt_crs(text: str) -> pyproj.CRS | None:
    codes = set(re.findall(r"SRID=(\d+);", text, re.IGNORECASE)) - {"0"}
    if len(codes) > 1:
        raise InputError("Its shapes differ in SRID. Export them all in one coordinate system.")
    return stated_crs(f"EPSG:{codes.pop()}") if codes else None


def wkt_features(text: str, properties: dict[str, Any]) -> list[Feature]:
    text = re.sub(r"(?im)SRID=\d+;|^[ \t]*#.*", "", text)
    check_brackets(text, b"(", b")")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            pieces = re.split(rf'(?i)(?<=\))[\s;"]*(?={_WKT_NAME})', text.strip(' \t\n;"'))
            geometries = shapely.from_wkt(np.array(pieces, object), on_invalid="fix")
            for piece in np.array(pieces, object)[shapely.is_missing(geometries)]:
                shapely.from_wkt(piece)  # for its message
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(
            f"This is not valid WKT ({str(error).strip()!r:.100}). "
            "Write it like POLYGON ((0 0, 900 0, 0 900)), with decimal points."
        ) from None
    return [feature for geometry in geometries for feature in features_in(geometry, properties)]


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
