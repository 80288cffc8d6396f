"""The convex quadrilaterals on which the paper's algorithms work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from mcmlib.errors import InputError
from mcmlib.model.area import Area
from mcmlib.model.equations import Array

_PREVIOUS = [3, 0, 1, 2]  # the corner before each
_ALLOWED = "The paper's algorithms take one convex quadrilateral; mcm.plan takes any area."


@dataclass(frozen=True, eq=False)
class Quadrilateral:
    """A convex domain, with `corners` of shape (4, 2) in metres, anticlockwise."""

    corners: Array

    @classmethod
    def of(cls, area: Area) -> "Quadrilateral":
        """Return the area as a quadrilateral with the same first corner.

        Raises:
            InputError: If it has holes or several parts, is not convex, or has not four corners.
        """
        if len(area.parts) > 1 or area.holes:
            raise InputError(f"This area has holes or several parts. {_ALLOWED}")
        ring = shapely.remove_repeated_points(shapely.orient_polygons(area.parts[0]))
        corners = shapely.get_coordinates(ring)[:-1]
        leaving = _directions(corners)
        turns = cross(np.roll(leaving, 1, axis=0), leaving)
        if (turns < -1e-9).any():
            dent = area.describe(corners[turns.argmin()])
            raise InputError(f"This area is not convex at {dent}. {_ALLOWED}")
        corners = corners[turns > 1e-9]
        if len(corners) != 4:
            raise InputError(f"This area has {len(corners)} corners. {_ALLOWED}")
        return cls(corners)

    @property
    def triangles(self) -> Array:
        """The two halves, as [half, corner, axis], split from the first corner to the third.

        Each half begins with its corner that is not on the split.
        """
        return self.corners[[[1, 2, 0], [3, 0, 2]]]

    @cached_property
    def triangle_sizes(self) -> Array:
        """The areas of the two halves, in square metres."""
        apex, first, second = self.triangles.transpose(1, 0, 2)
        return cross(first - apex, second - apex) / 2

    def grown(self, growth: float | tuple[float, float]) -> "Quadrilateral":
        """Return the domain with every edge moved outwards by `growth` metres: the paper's Ω + Ξ.

        A pair gives the move along x and that along y.

        Example:
            >>> square = Quadrilateral.of(Area([(0, 0), (100, 0), (100, 100), (0, 100)]))
            >>> square.grown(20).corners[2].tolist()
            [120.0, 120.0]
        """
        leaving = _directions(self.corners)
        arriving = leaving[_PREVIOUS]
        moves = np.hypot(*(leaving[:, ::-1] * growth).T)[:, None]
        # A corner slides along each of its edges until the other has moved as far as it should.
        slides = moves * arriving - moves[_PREVIOUS] * leaving
        return Quadrilateral(self.corners + slides / cross(arriving, leaving)[:, None])


def cross(a: Array, b: Array) -> Array:
    """Return the cross product of plane vectors along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _directions(corners: Array) -> Array:
    """Return the unit vector along the edge that leaves each corner."""
    edges = np.concatenate([corners[1:], corners[:1]]) - corners
    return edges / np.hypot(*edges.T)[:, None]
