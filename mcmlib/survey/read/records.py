"""What every reader returns: a file's shapes, still in the file's own coordinates."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyproj

from mcmlib.errors import InputError
from mcmlib.model.equations import Array

# A line is drawn or planned, so its legs may be long; a log is sampled, so a long leg is a gap.
Kind = Literal["polygon", "exclusion", "fence", "line", "log", "point"]

WGS84 = pyproj.CRS("OGC:CRS84")


@dataclass(frozen=True, eq=False)
class Feature:
    """`rings` holds rows of (x, y) or (lon, lat): a line, or an outline and then its holes."""

    kind: Kind
    rings: list[Array]
    properties: dict[str, Any] = field(default_factory=dict)  # keys in lower case
    times: Array | None = None  # s, at each point
    courses_deg: Array | None = None  # at each point
    speeds: Array | None = None  # m/s commanded on the way to each point, NaN where none is
    orders: Any = None  # of a mission, which is scored as the autopilot would fly it


@dataclass(frozen=True, eq=False)
class Drawing:
    """`crs` is what the file or its format states; failing that, `units` is what it implies."""

    features: list[Feature]
    crs: pyproj.CRS | None = None
    units: Literal["degrees", "degrees by default", "metres"] | None = None
    order_is_known: bool = True  # false for two bare columns: latitude could be either
    north_is_y: bool = False  # whether courses count from the area's y axis, not true north

    @property
    def points(self) -> Array:
        return np.vstack([np.empty((0, 2)), *(r for f in self.features for r in f.rings)])


def positions(rows: Any) -> Array:
    """Rows of two finite coordinates from rows that may go on with an altitude."""
    points = np.array([_position(row) for row in rows], float)
    if not (np.abs(points) < 1e9).all():
        raise InputError("A coordinate is missing, not finite or absurdly large. Mend it.")
    return points.reshape(-1, 2)


def _position(row: Any) -> tuple[float, float]:
    try:
        if not isinstance(row, str):
            return float(row[0]), float(row[1])
    except (TypeError, ValueError, LookupError):
        pass
    raise InputError(f"{row!r:.60} stands where a position belongs. Write two numbers there.")
