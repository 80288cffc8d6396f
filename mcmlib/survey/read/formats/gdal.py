"""A layer of features, through GDAL.

GDAL picks a driver by a file's content, and some drivers open files and addresses that the content
names. So it sees only a copy, under a plain name, of a file that begins as its format must.
"""

import warnings
from pathlib import Path

import pyogrio.raw
import shapely

from mcmlib.errors import InputError
from mcmlib.survey.read.formats.geojson import features_in
from mcmlib.survey.read.limits import MAX_VERTICES, at_most
from mcmlib.survey.read.records import Feature

DAMAGED = "It is damaged, or not in the format that it names. Export it again."


def read_layer(path: Path, **options: str) -> list[Feature]:
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # of windings and open rings, which are mended
            meta, _, shapes, columns = pyogrio.raw.read(path, force_2d=True, **options)
            geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except (RuntimeError, ValueError, TypeError, shapely.errors.ShapelyError):
        raise InputError(DAMAGED) from None
    count = shapely.get_num_coordinates(geometries).sum()
    at_most(MAX_VERTICES, count, "vertices", "Simplify it, or cut it to the survey's waters.")
    names = [name.lower() for name in meta["fields"]]
    return [
        feature
        for geometry, *values in zip(geometries, *(c.tolist() for c in columns), strict=True)
        for feature in features_in(geometry, dict(zip(names, values, strict=True)))
    ]
