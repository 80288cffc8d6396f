"""From a file to its reader: by what the file holds, and by its suffix where that is not enough."""

import re
from pathlib import Path

from mcmlib.errors import InputError
from mcmlib.survey.read import autopilot, gis
from mcmlib.survey.read.columns import table_of_corners, table_of_fixes
from mcmlib.survey.read.drawing import Drawing
from mcmlib.survey.read.geometry import read_geojson, read_wkt
from mcmlib.survey.read.markup import read_markup
from mcmlib.survey.read.table import read_table
from mcmlib.survey.read.text import decode, parse_json, parse_xml, read_bytes, unpack

_KNOWN = (
    "Areas are read from GeoJSON, KML, KMZ, Shapefile, GeoPackage, WKT, CSV, .plan and .poly, "
    "and tracks also from GPX, .waypoints and .bhv."
)
_WKT = re.compile(
    r'(?i)(\s|#.*\n)*+"?'
    r"(SRID=|((MULTI)?(POLYGON|LINESTRING)|GEOMETRYCOLLECTION)[ ZM]*\(\s*[-(\dPLM])"
)


def read_drawing(path: Path, *, as_track: bool = False, geographic: bool = True) -> Drawing:
    """The shapes in a file. Of a table that has degrees and metres, `geographic` picks one."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(gis.GEOPACKAGE_MARK):
        return gis.read_geopackage(path, data)
    if suffix == ".shp":
        return gis.read_shapefile(gis.shapefile_parts(path) | {".shp": data})
    if data.startswith(b"PK\3\4"):
        return _read_archive(data)
    if suffix in (".gpkg", ".kmz", ".zip", ".xls", ".dbf", ".shx", ".prj"):
        raise InputError(f"It is damaged, or not in a format that holds shapes. {_KNOWN}")
    text = decode(data)
    start = text.lstrip()[:1000]
    if start.startswith("{") or (suffix in (".geojson", ".json", ".plan") and start[:1] != "<"):
        document = parse_json(text)
        if isinstance(document, dict) and "filetype" in document:
            return (autopilot.read_plan_track if as_track else autopilot.read_plan_area)(document)
        return read_geojson(document)
    if start.startswith("<") or suffix in (".kml", ".gpx"):
        return read_markup(parse_xml(text))
    if start.upper().startswith("QGC WPL") or suffix == ".waypoints":
        return autopilot.read_waypoints(text)
    if suffix == ".poly":
        return autopilot.read_poly(text)
    if suffix == ".bhv":
        return autopilot.read_behaviour(text)
    if suffix == ".wkt" or _WKT.match(start):
        return read_wkt(text)
    table = read_table(text)
    return table_of_fixes(table, geographic) if as_track else table_of_corners(table)


def _read_archive(data: bytes) -> Drawing:
    """A KMZ, whose first KML file is its document, or a zipped shapefile."""
    members = unpack(data, (".kml", *gis.SHAPEFILE_PARTS))
    if documents := [name for name in members if name.endswith(".kml")]:
        main = "doc.kml" if "doc.kml" in members else documents[0]
        return read_markup(parse_xml(decode(members[main])))
    stems = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
    if len(stems) != 1:
        raise InputError(
            "An archive must hold a KML file or one shapefile. Save a spreadsheet as CSV."
        )
    wanted = (stems[0] + suffix for suffix in gis.SHAPEFILE_PARTS)
    return gis.read_shapefile({name[-4:]: members[name] for name in wanted if name in members})
