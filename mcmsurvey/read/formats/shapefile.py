"""Shapefiles, loose or zipped."""

import tempfile
from pathlib import Path

from mcmlib import InputError
from mcmsurvey.read.crs import stated_crs
from mcmsurvey.read.formats.gdal import DAMAGED, read_layer
from mcmsurvey.read.notes import about
from mcmsurvey.read.records import Drawing, gathered
from mcmsurvey.read.source import Format, Source, decode, read_bytes, refuse_other_tracks, unpack

_MARK = b"\0\0\x27\x0a"
_PARTS = (".shp", ".shx", ".dbf", ".prj")


def _parts_beside(path: Path) -> dict[str, bytes]:
    """The files of a shapefile by their suffix, in whatever letter case they lie there."""
    parts = {}
    for part in sorted(path.parent.iterdir()):
        if part.stem.lower() == path.stem.lower() and part.suffix.lower() in _PARTS:
            with about(part.name):
                parts[part.suffix.lower()] = read_bytes(part)
    return parts


def _read_parts(parts: dict[str, bytes], as_track: bool) -> Drawing:
    """The shapes in a shapefile's parts, which are given by suffix."""
    if not parts[".shp"].startswith(_MARK):
        raise InputError(DAMAGED)
    if ".shx" not in parts:
        raise InputError("Its .shx file is missing. Keep the .shp, .shx, .dbf and .prj together.")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in parts.keys() - {".prj"}:
            Path(folder, f"copy{suffix}").write_bytes(parts[suffix])
        features = gathered(read_layer(Path(folder, "copy.shp"), encoding="latin1"), as_track)
    return Drawing(features, stated_crs(decode(parts[".prj"])) if ".prj" in parts else None)


def read_loose(source: Source) -> Drawing:
    """The shapefile whose other parts lie beside this .shp file."""
    if source.path.suffix.lower() != ".shp":
        raise InputError("This is only a part of a shapefile. Give the .shp file.")
    return _read_parts(_parts_beside(source.path) | {".shp": source.data}, source.as_track)


def read_zipped(source: Source) -> Drawing:
    """The one shapefile in a zip archive."""
    if source.as_track:
        refuse_other_tracks(source.data, ".shp")
    members = unpack(source.data, _PARTS)
    stems = [name.removesuffix(".shp") for name in members if name.endswith(".shp")]
    if len(stems) != 1:
        raise InputError("An archive must hold a KML file or one shapefile. Unpack it.")
    wanted = (stems[0] + suffix for suffix in _PARTS)
    parts = {name[-4:]: members[name] for name in wanted if name in members}
    return _read_parts(parts, source.as_track)


def _is_zipped(source: Source) -> bool:
    return source.packs(".shp") and not source.packs(".kml")


FORMATS = [
    Format("Shapefile", _PARTS, read_loose, lambda source: source.path.suffix.lower() == ".shp"),
    Format("zipped Shapefile", (".zip",), read_zipped, _is_zipped),
]
