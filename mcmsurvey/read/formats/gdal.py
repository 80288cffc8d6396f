"""A layer of features, through GDAL.

GDAL picks a driver by a file's content, and some drivers open files and addresses that the content
names. So it sees only a copy, under a plain name, of a file that begins as its format must.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pyogrio.raw
import shapely

from mcmlib import InputError
from mcmsurvey.read.formats.geojson import features_in
from mcmsurvey.read.limits import (
    EXPORT_LESS,
    MAX_CELLS,
    MAX_FIXES,
    MAX_SHAPES,
    SIMPLIFY,
    at_most,
)
from mcmsurvey.read.records import Feature

DAMAGED = "It is damaged, or not in the format that it names. Export it again."


def read_layer(path: Path, **options: str) -> Iterator[Feature]:
    """The features of one layer, with their attributes. `options` go to pyogrio."""
    try:
        # It warns of windings and open rings, which are mended.
        with warnings.catch_warnings(action="ignore"):
            count = pyogrio.read_info(path, force_feature_count=True, **options)
            at_most(MAX_SHAPES, count["features"], "shapes", EXPORT_LESS)
            at_most(MAX_CELLS / 4, count["features"] * len(count["fields"]), "values", EXPORT_LESS)
            meta, _, shapes, columns = pyogrio.raw.read(
                path, force_2d=True, datetime_as_string=True, **options
            )
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except InputError:
        raise
    except (RuntimeError, ValueError, TypeError, shapely.errors.ShapelyError):
        raise InputError(DAMAGED) from None
    at_most(MAX_FIXES, shapely.get_num_coordinates(geometries).sum(), "vertices", SIMPLIFY)
    names = [name.lower() for name in meta["fields"]]
    for geometry, *values in zip(geometries, *(c.tolist() for c in columns), strict=True):
        for feature in features_in(geometry, dict(zip(names, values, strict=True))):
            name = _as_utf8(feature.name) or options.get("layer", "")
            yield replace(feature, name=name) if name != feature.name else feature


def _as_utf8(name: str) -> str:
    """A shapefile's texts are read as Latin-1, which never fails, but most are stored as UTF-8."""
    try:
        return name.encode("latin1").decode()
    except UnicodeError:
        return name
