"""The map projection between longitude and latitude and the local metres that plans are in."""

from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from mcmlib.errors import number
from mcmlib.model import libm
from mcmlib.model.equations import Array

_WGS84 = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Projection:
    """Azimuthal equidistant on WGS 84 about an origin, with x east and y north there.

    It has no zone edges, and lengths within 100 km of the origin are right to 0.005 %.
    """

    lon: float
    lat: float

    def __post_init__(self) -> None:
        number("The origin's longitude", self.lon)
        number("The origin's latitude", self.lat, at_least=-90, at_most=90)

    def to_local(self, lon_lat: ArrayLike) -> Array:
        """Return rows of (x, y) in metres for rows of (lon, lat) in degrees."""
        lon, lat = np.asarray(lon_lat, float).reshape(-1, 2).T
        azimuth, _, metres = _WGS84.inv(*self._origins(len(lon)), lon.tolist(), lat.tolist())
        north, east = libm.cos_sin(np.radians(azimuth))
        return np.column_stack([metres * east, metres * north])

    def to_geographic(self, xy: ArrayLike) -> Array:
        """Return rows of (lon, lat) for rows of (x, y), with longitude in [-180, 180)."""
        x, y = np.asarray(xy, float).reshape(-1, 2).T
        azimuth, metres = np.degrees(np.arctan2(x, y)), np.hypot(x, y)
        lon, lat, _ = _WGS84.fwd(*self._origins(len(x)), azimuth.tolist(), metres.tolist())
        return np.column_stack([(np.asarray(lon) + 180) % 360 - 180, lat])

    def _origins(self, count: int) -> tuple[list[float], list[float]]:
        """Repeat the origin, since pyproj wants one for each point."""
        return [self.lon] * count, [self.lat] * count
