"""The sea area to search: any polygons, in local metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import MultiPolygon, Polygon

from mcmlib.errors import InputError, instance
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection

_FARTHEST = 1e9  # metres; no map of the Earth goes so far


@dataclass(frozen=True)
class Area:
    """The sea area to search, the paper's domain Ω.

    Args:
        shape: Shapely polygons, a list of (x, y) corners, or a solve's `domain`, in metres. Holes
            are land.
        projection: Of a geographic area, the one that its metres came from.

    Raises:
        InputError: If the shape is empty, crosses itself, or is not made of polygons.

    Example:
        >>> Area([(0, 0), (300, 0), (300, 200), (0, 200)]).size
        60000.0
    """

    shape: MultiPolygon
    projection: Projection | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", as_polygons("area", self.shape))
        if self.projection is not None:
            instance("An area's projection", self.projection, Projection)

    @property
    def size(self) -> float:
        """The area in square metres, without its holes."""
        return self.shape.area

    @property
    def parts(self) -> list[Polygon]:
        """The separate polygons that make up the area."""
        return list(self.shape.geoms)

    @property
    def holes(self) -> list[Polygon]:
        """The outline of each hole, as a polygon."""
        return [Polygon(ring) for part in self.parts for ring in part.interiors]

    def describe(self, xy: ArrayLike) -> str:
        """Return a position as text for a message, in the user's own coordinates."""
        if self.projection is None:
            return "({:.1f}, {:.1f})".format(*np.asarray(xy))
        return "lon {:.6f}, lat {:.6f}".format(*self.projection.to_geographic(xy)[0])


def as_polygons(name: str, given: Any) -> MultiPolygon:
    """Turn an `Area`, shapely polygons or a list of corners into one valid multipolygon.

    Raises:
        InputError: If that cannot be done. The message calls the shape `name`.
    """
    if isinstance(given, Area):
        return given.shape
    if isinstance(getattr(given, "corners", None), np.ndarray):  # a solve's `Quadrilateral`
        given = given.corners
    if isinstance(given, shapely.Geometry):
        pieces = shapely.get_parts(given)
    elif isinstance(given, list | tuple) and all(isinstance(g, shapely.Geometry) for g in given):
        pieces = shapely.get_parts(list(given)) if given else []
    else:
        pieces = [Polygon(_corners(name, given))]
    pieces = shapely.get_parts(np.array(pieces, object))  # a collection may hold multipolygons
    for piece in pieces:
        if not isinstance(piece, Polygon):
            raise InputError(f"The {name} must be made of polygons; got a {piece.geom_type}.")
        if not piece.is_valid:
            raise InputError(
                f"The {name} is no valid polygon: {shapely.is_valid_reason(piece)}. "
                "List finite corners in order around an outline that does not cross itself."
            )
        if np.abs(piece.bounds).max() > _FARTHEST:
            raise InputError(
                f"The {name} has coordinates beyond ±{_FARTHEST:,.0f}. Give them in metres."
            )
    shape = polygons_of(
        shapely.force_2d(pieces[0] if len(pieces) == 1 else shapely.union_all(pieces))
    )
    if shape.is_empty:
        raise InputError(f"The {name} is empty. Give a polygon with at least three corners.")
    return shape


def polygons_of(geometry: shapely.Geometry) -> MultiPolygon:
    """Return the polygons in the result of an overlay, without its stray points and lines."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return MultiPolygon([part for part in parts if isinstance(part, Polygon) and part.area > 0])


def edges_of(shape: shapely.Geometry) -> Array:
    """Return rows of (x0, y0, x1, y1) around the polygons, each with their inside on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons_of(shape))))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    edges = np.vstack([np.empty((0, 4)), *(np.hstack([c[:-1], c[1:]]) for c in corners)])
    return edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]


def _corners(name: str, given: Any) -> Array:
    """Return a list of corners as an array of shape (n, 2), or raise an `InputError`."""
    try:
        corners = np.asarray(given, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] != (2,) or len(corners) < 3 or not np.isfinite(corners).all():
        raise InputError(
            f"The {name} must be a shapely polygon or at least three finite (x, y) corners "
            f"in metres; got {given!r:.80}."
        )
    return corners
