"""Latitude and longitude that a logger has packed into other numbers than degrees."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmsurvey.read.limits import MAX_EXTENT
from mcmsurvey.read.notation.angles import from_ddmm
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Drawing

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


def in_degrees(drawing: Drawing, near: Projection | None) -> Drawing:
    """Unpacked in the one way that puts it `near` the area; without one, that its numbers allow."""
    points = drawing.points
    points = points[points.any(axis=1)]
    if drawing.units != "degrees" or not len(points):
        return drawing
    points = points[:: len(points) // 1000 + 1]
    packing = _by_size(points, drawing) if near is None else _by_place(points, near)
    if packing is None:
        return drawing
    note(f"Its latitude and longitude are read as {packing}.")
    unpack = _PACKINGS[packing]
    features = [replace(f, rings=[unpack(ring) for ring in f.rings]) for f in drawing.features]
    return replace(drawing, features=features)


def _by_place(points: Array, near: Projection) -> str | None:
    def distance(lon_lat: Array) -> float:
        possible = lon_lat[(np.abs(lon_lat) <= (360, 90)).all(axis=1)]
        if len(possible) < len(points) / 4:
            return np.inf
        return float(np.quantile(np.hypot(*near.to_local(possible).T), 0.25))

    if distance(points) <= MAX_EXTENT:
        return None
    distances = {name: distance(unpack(points)) for name, unpack in _PACKINGS.items()}
    best = min(distances, key=lambda name: distances[name])
    # A few fixes in the area show that these are degrees, however far off the others lie.
    plain = points[(np.abs(points) <= (360, 90)).all(axis=1)]
    some_near = (np.hypot(*near.to_local(plain).T) <= MAX_EXTENT).any()
    return best if distances[best] <= MAX_EXTENT and not some_near else None


def _by_size(points: Array, drawing: Drawing) -> str | None:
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
