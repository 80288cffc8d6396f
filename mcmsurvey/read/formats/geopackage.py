"""GeoPackages."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from mcmlib import InputError
from mcmsurvey.read.crs import stated_crs
from mcmsurvey.read.formats.gdal import DAMAGED, read_layer
from mcmsurvey.read.records import Drawing, gathered
from mcmsurvey.read.source import Format, Source, read_bytes

_MARK = b"SQLite format 3\0"


def read_geopackage(source: Source) -> Drawing:
    """Every layer of features."""
    path, data = source.path, source.data
    if not data.startswith(_MARK):
        raise InputError(DAMAGED)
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
        found = (feature for layer in layers for feature in read_layer(copy, layer=layer))
        features = gathered(found, source.as_track)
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
        raise InputError(DAMAGED) from None
    layers: dict[str, str | None] = {}
    for table, authority, code, definition in rows:
        undefined = str(definition).lower().startswith(("undefined", "local_cs", "engcrs"))
        by_code = str(authority).upper() == "EPSG"
        layers[table] = f"EPSG:{code}" if by_code else None if undefined else str(definition)
    return layers


def _is_geopackage(source: Source) -> bool:
    return source.data.startswith(_MARK) or source.path.suffix.lower() == ".gpkg"


FORMATS = [Format("GeoPackage", (".gpkg",), read_geopackage, _is_geopackage)]
