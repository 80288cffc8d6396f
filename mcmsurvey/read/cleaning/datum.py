"""The shift from a map's datum to WGS 84.

Left to itself, PROJ skips the shift in silence for a point outside the box that it was published
for. Those boxes follow the coast, so that is where surveys lie.
"""

import warnings

import numpy as np
import pyproj
from pyproj.transformer import TransformerGroup

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.notes import note, printable
from mcmsurvey.read.records import WGS84

_FARTHEST = 500e3  # m beyond its box that a shift is still used
_COARSE = 5.0  # m of stated accuracy that deserve a note
DEGREE = 111e3  # m in a degree of latitude, roughly


def shift_to_wgs84(crs: pyproj.CRS, points: Array) -> pyproj.Transformer:
    """The most accurate shift that holds at these points or, failing that, the nearest."""
    default = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    known = points[np.isfinite(points).all(axis=1)]
    lon, lat = (
        default.transform(*np.quantile(known, 0.5, axis=0, method="lower").tolist())
        if len(known)
        else (np.nan, np.nan)
    )
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        return default  # and the caller says that this is no position
    with warnings.catch_warnings(action="ignore"):  # of better shifts, whose grids are not here
        shifts = TransformerGroup(crs, WGS84, always_xy=True).transformers
    shifts = [one for one in shifts if "ballpark" not in one.description.lower()]
    ranked = sorted(
        shifts,
        key=lambda one: (
            distance_beyond(one, lon, lat),
            one.accuracy % 1e3,
            _size(one),
        ),
    )
    name = printable(crs.datum.name if crs.datum else crs.name)
    # Datums on the ellipsoid of satellite navigation agree within a metre or two.
    modern = crs.ellipsoid is not None and crs.ellipsoid.semi_major_metre == 6_378_137
    if not ranked or (beyond := distance_beyond(ranked[0], lon, lat)) > _FARTHEST:
        if modern:
            return ranked[0] if ranked else default
        raise InputError(
            f"No shift from its datum, {name}, to WGS 84 is known at {lat:.2f}°, {lon:.2f}°, and "
            "without one it could lie hundreds of metres off. Check --crs, or export it in WGS 84."
        )
    shift = ranked[0]
    if not modern and (beyond > 0 or shift.accuracy > _COARSE):
        where = f", which is published for {beyond / 1e3:.0f} km from here" if beyond > 0 else ""
        accuracy = f" It is good to {shift.accuracy:g} m there." if shift.accuracy > 0 else ""
        note(f"It is moved from {name} to WGS 84 by the best shift at hand{where}.{accuracy}")
    return shift


def distance_beyond(system: pyproj.CRS | pyproj.Transformer, lon: float, lat: float) -> float:
    """Metres from a position to the area of use of a map grid or a datum shift."""
    box = system.area_of_use
    if box is None:
        return 0.0
    west, south, east, north = box.bounds
    past_east = (lon - west) % 360 - _width(west, east)
    across = max(min(past_east, (west - lon) % 360), 0) * np.cos(np.radians(lat))
    return DEGREE * float(np.hypot(across, max(south - lat, lat - north, 0)))


def _size(shift: pyproj.Transformer) -> float:
    """The size of a shift's area of use, in square degrees."""
    west, south, east, north = (
        shift.area_of_use.bounds if shift.area_of_use else (-180, -90, 180, 90)
    )
    return _width(west, east) * (north - south)


def _width(west: float, east: float) -> float:
    """Degrees of longitude from west to east, also across the antimeridian."""
    return east - west if east > west else east - west + 360
