"""Latitude and longitude that a logger has packed into other numbers than degrees."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyproj

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmsurvey.read.cleaning.datum import DEGREE, distance_beyond
from mcmsurvey.read.crs import crs_of_flag, possible_degrees
from mcmsurvey.read.limits import MAX_AREA, MAX_EXTENT
from mcmsurvey.read.notation.angles import from_ddmm
from mcmsurvey.read.notes import note, printable
from mcmsurvey.read.records import Drawing

_BEYOND_GRID = 200e3  # m; a grid is often used offshore, or in the next zone, beyond its own box
_DDMM, _DDMMSS, _E7, _E6 = "ddmm.mm", "ddmmss", "degrees times 10⁷", "degrees times 10⁶"
_PACKINGS: dict[str, Callable[[Array], Array]] = {
    _DDMM: from_ddmm,
    _DDMMSS: lambda packed: from_ddmm(packed, parts=3),
    _E7: lambda packed: packed / 1e7,
    _E6: lambda packed: packed / 1e6,
    "degrees times 10⁵": lambda packed: packed / 1e5,
    "ten-thousandths of a minute": lambda packed: packed / 600_000,  # AIS
    "semicircles": lambda packed: packed * 180 / 2**31,  # Garmin
    "radians": np.degrees,
}


def in_degrees(drawing: Drawing, near: Projection | None, flag: str | None) -> Drawing:
    """The drawing with whatever stands under latitude and longitude read as what it is.

    Packed angles are unpacked, in the one way that puts them `near` the area. A file without such
    an area has only the size of its numbers to go by. Numbers that are no angles, but fit the map
    grid that --crs names in `flag`, are left as that grid's metres.
    """
    points = _sample(drawing.points)
    if drawing.units != "degrees" or not len(points):
        return drawing
    may_be_grid = flag is not None and "lat" in drawing.named and _mostly_impossible(points)
    if near is not None:
        packing = packing_near(points, near)
    elif may_be_grid and _distance_beyond_grid(points, flag) == 0:
        packing = None
    else:
        packing = _packing_by_size(points, drawing)
        if may_be_grid and packing and not _is_survey_sized(unpacked(points, packing)):
            packing = None
    if packing is not None:
        note(f"Its latitude and longitude are read as {packing}.")
        features = [
            replace(feature, rings=[unpacked(ring, packing) for ring in feature.rings])
            for feature in drawing.features
        ]
        return replace(drawing, features=features)
    grid = crs_of_flag(flag)
    if not may_be_grid or (grid is not None and grid.is_geographic):
        return drawing
    if grid is not None and _distance_beyond_grid(points, flag) > _BEYOND_GRID:
        raise InputError(
            f"Its latitude and longitude are not degrees, and lie outside {printable(grid.name)}. "
            "Check --crs, and that the eastings stand under longitude."
        )
    note("Its latitude and longitude cannot be degrees, and are read as northing and easting.")
    return replace(drawing, units="metres")


def unpacked(points: Array, packing: str | None) -> Array:
    """Rows of (lon, lat) in degrees, from rows that are packed so, or not at all."""
    return points if packing is None else _PACKINGS[packing](points)


def _sample(points: Array) -> Array:
    """About a thousand of the positions at most, without those that stand for no fix."""
    is_void = (points == 0).all(axis=1) | (points == (181, 91)).all(axis=1)
    points = points[np.isfinite(points).all(axis=1) & ~is_void]
    return points[:: len(points) // 1000 + 1]


def _mostly_impossible(points: Array) -> bool:
    """Whether most positions cannot be degrees. A log may have a few that are garbled."""
    return bool(possible_degrees(points).mean() < 0.5)


def _is_survey_sized(lon_lat: Array) -> bool:
    """Whether the box round these positions is no larger than twice the largest area."""
    width, height = DEGREE * np.ptp(lon_lat, axis=0)
    return bool(width * np.cos(np.radians(lon_lat[0, 1])) * height <= 2 * MAX_AREA)


def _distance_beyond_grid(points: Array, flag: str | None) -> float:
    """Metres from these (easting, northing) to the area of use of the map grid in --crs."""
    grid = crs_of_flag(flag)
    if grid is None or not grid.is_projected:
        return np.inf
    easting, northing = np.median(points, axis=0)
    lon, lat = pyproj.Proj(grid)(easting, northing, inverse=True)
    return distance_beyond(grid, lon, lat) if np.isfinite(lon) else np.inf


def packing_near(points: Array, near: Projection) -> str | None:
    """The packing that puts these positions by the area; None if they are degrees, or none does."""
    points = _sample(points)
    if not len(points):
        return None

    def distance(lon_lat: Array) -> float:
        possible = lon_lat[possible_degrees(lon_lat)]
        if len(possible) < len(points) / 4:
            return np.inf
        return float(np.quantile(np.hypot(*near.to_local(possible).T), 0.25))

    if distance(points) <= MAX_EXTENT:
        return None
    distances = {name: distance(unpack(points)) for name, unpack in _PACKINGS.items()}
    best = min(distances, key=lambda name: distances[name])
    # A few fixes in the area show that these are degrees, however far off the others lie.
    plain = points[possible_degrees(points)]
    some_near = (np.hypot(*near.to_local(plain).T) <= MAX_EXTENT).any()
    return best if distances[best] <= MAX_EXTENT and not some_near else None


def _packing_by_size(points: Array, drawing: Drawing) -> str | None:
    """The packing that numbers too large for degrees can have; None if there is none."""

    def possible(packing: str) -> bool:
        return bool((np.abs(_PACKINGS[packing](points)) <= (180, 90)).all())

    if not (np.abs(points) > (360, 180)).any(axis=1).all():
        return None
    # Larger than any northing, or they could be metres under the wrong name.
    if (points % 1 == 0).all() and np.abs(points).max() > 1e7 and possible(_E7):
        names = " ".join(drawing.named.values())
        if "6" in names and possible(_E6):
            return _E6
        if "7" not in names and possible(_E6):
            raise InputError(
                f"Its positions could be {_E6} or times 10⁷. Name the columns lat_e6 and lon_e6, "
                "or lat_e7 and lon_e7."
            )
        return _E7
    return next(filter(possible, (_DDMM, _DDMMSS)), None)
