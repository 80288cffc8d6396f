"""Shapefiles and GeoPackages, through GDAL.

GDAL picks a driver by a file's content, and some drivers open files and addresses that the content
names. So it sees only a copy, under a plain name, of a file that begins as its format must.
"""

import sqlite3
import tempfile
import warnings
from contextlib import closing
from pathlib import Path

import pyogrio.raw
import shapely

from mcmlib.errors import InputError
from mcmlib.survey.read.crs import stated_crs
from mcmlib.survey.read.drawing import Drawing, Feature
from mcmlib.survey.read.geometry import features_in
from mcmlib.survey.read.limits import MAX_VERTICES, at_most
from mcmlib.survey.read.text import about, decode, read_bytes

SHAPEFILE_MARK = b"\0\0\x27\x0a"
GEOPACKAGE_MARK = b"SQLite format 3\0"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj")
_DAMAGED = "It is damaged, or not in the format that it names. Export it again."


def shapefile_parts(path: Path) -> dict[str, bytes]:
    """The files of a shapefile by their suffix, in whatever letter case they lie there."""
    parts = {}
    for part in sorted(path.parent.iterdir()):
        if part.stem.lower() == path.stem.lower() and part.suffix.lower() in SHAPEFILE_PARTS:
            with about(part.name):
                parts[part.suffix.lower()] = read_bytes(part)
    return parts


def read_shapefile(parts: dict[str, bytes]) -> Drawing:
    if not parts[".shp"].startswith(SHAPEFILE_MARK):
        raise InputError(_DAMAGED)
    if ".shx" not in parts:
        raise InputError("Its .shx file is missing. Keep the .shp, .shx, .dbf and .prj together.")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in parts.keys() - {".prj"}:
            Path(folder, f"copy{suffix}").write_bytes(parts[suffix])
        features = _layer(Path(folder, "copy.shp"), encoding="latin1")
    return Drawing(features, stated_crs(decode(parts[".prj"])) if ".prj" in parts else None)


def read_geopackage(path: Path, data: bytes) -> Drawing:
    """Every layer of features."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.gpkg")
        copy.write_bytes(data)
        # While a GIS has the file open, the latest edits lie beside it.
        journal = path.with_name(f"{path.name}-wal")
        if journal.is_file() and journal.stat().st_size:
            Path(folder, "copy.gpkg-wal").write_bytes(read_bytes(journal))
        layers = _layers(copy)
        systems = {stated_crs(system) if system else None for system in layers.values()}
        if len(systems) > 1:
            raise InputError(
                "Its layers differ in coordinate system. Export the one that you mean."
            )
        features = [feature for layer in layers for feature in _layer(copy, layer=layer)]
    return Drawing(features, next(iter(systems), None))


def _layers(path: Path) -> dict[str, str | None]:
    """The coordinate system of each plain table of features."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            # Views and virtual tables are programs, which could run for ever or open other files.
            programs = database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'view' "
                "OR (type = 'table' AND rootpage = 0 AND sql NOT LIKE '%USING rtree(%')"
            ).fetchall()
            if programs:
                raise InputError(
                    f"{programs[0][0]!r:.40} is a view or a virtual table, and those are not read. "
                    "Export the layer that you mean to a file of its own."
                )
            rows = database.execute(
                "SELECT table_name, organization, organization_coordsys_id, definition "
                "FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
            ).fetchall()
    except sqlite3.Error:
        raise InputError(_DAMAGED) from None
    layers: dict[str, str | None] = {}
    for table, authority, code, definition in rows:
        undefined = str(definition).lower().startswith(("undefined", "local_cs", "engcrs"))
        by_code = str(authority).upper() == "EPSG"
        layers[table] = f"EPSG:{code}" if by_code else None if undefined else str(definition)
    return layers


def _layer(path: Path, **options: str) -> list[Feature]:
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # of windings and open rings, which are mended
            meta, _, shapes, columns = pyogrio.raw.read(path, force_2d=True, **options)
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except (RuntimeError, ValueError, TypeError, shapely.errors.ShapelyError):
        raise InputError(_DAMAGED) from None
    count = shapely.get_num_coordinates(geometries).sum()
    at_most(MAX_VERTICES, count, "vertices", "Simplify it, or cut it to the survey's waters.")
    names = [name.lower() for name in meta["fields"]]
    return [
        feature
        for geometry, *values in zip(geometries, *(c.tolist() for c in columns), strict=True)
        for feature in features_in(geometry, dict(zip(names, values, strict=True)))
    ]
