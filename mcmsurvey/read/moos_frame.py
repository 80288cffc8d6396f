"""The metres in which MOOS-IvP navigates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from mcmlib.model.equations import Array


@dataclass(frozen=True)
class MoosFrame:
    """UTM eastings and northings in the zone of an origin, less those of the origin."""

    lon: float
    lat: float

    @property
    def zone(self) -> int:
        """With the wider zones of Norway and Svalbard."""
        lon = (self.lon + 180) % 360 - 180
        if 56 <= self.lat < 64 and 3 <= lon < 12:
            return 32
        if 72 <= self.lat < 84 and 0 <= lon < 42:
            return 31 + 2 * int((lon + 3) // 12)
        return int((lon + 180) // 6) + 1

    def to_local(self, lon_lat: ArrayLike) -> Array:
        """Rows of (lon, lat) as rows of (x, y)."""
        lon, lat = np.asarray(lon_lat, float).reshape(-1, 2).T.tolist()
        return np.column_stack(self._utm(lon, lat)) - self._utm(self.lon, self.lat)

    def to_geographic(self, xy: ArrayLike) -> Array:
        """Rows of (x, y) as rows of (lon, lat)."""
        grid = np.asarray(xy, float).reshape(-1, 2) + self._utm(self.lon, self.lat)
        east, north = grid.T.tolist()
        return np.column_stack(self._utm(east, north, inverse=True))

    @cached_property
    def _utm(self) -> pyproj.Proj:
        return pyproj.Proj(proj="utm", zone=self.zone, ellps="WGS84")
