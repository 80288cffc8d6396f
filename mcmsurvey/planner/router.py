"""Shortest paths round land, on the visibility graph of the shore's reflex vertices."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from shapely import MultiPolygon, Polygon

from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmsurvey.kernel.routing import blocked_segments, min_plus_product, shore_round


def snap(xy: Array, shape: shapely.Geometry) -> Array:
    """Each point if it lies in the shape, or else the nearest that does, as (n, 2)."""
    snapped = np.array(xy, float).reshape(-1, 2)
    outside = ~shapely.intersects_xy(shape, *snapped.T)
    nearest = shapely.shortest_line(shapely.points(snapped[outside]), shape)
    snapped[outside] = shapely.get_coordinates(nearest)[1::2]
    return snapped


class Router:
    """Shortest paths through one body of water, which lies `standoff` metres off the shore."""

    def __init__(self, body: Polygon, standoff: float) -> None:
        # Ways run between points of `room` and must stay within `body`, which is a little larger.
        self.room = polygons_of(body.buffer(-standoff / 20, join_style="mitre"))
        shapely.prepare(self.room)
        self._shore = shore_round(body)
        self._vertices = _reflex_corners(self.room)
        self._between, self._previous = np.empty((0, 0)), np.empty((0, 0), int)
        if len(self._vertices):
            direct = self._direct(self._vertices, self._vertices)
            self._between, self._previous = shortest_path(direct, return_predecessors=True)

    def distances(self, xy: Array) -> Array:
        """The length of the shortest path between each two of these points of the room, (n, n)."""
        to_vertices = self._direct(xy, self._vertices)
        via_vertices = min_plus_product(
            min_plus_product(to_vertices, self._between), to_vertices.T.copy()
        )
        return np.minimum(self._direct(xy, xy), via_vertices)

    def through(self, waypoints: Array) -> Array:
        """The waypoints, moved into the room, with the vertices to round on the way."""
        waypoints = snap(waypoints, self.room)
        if not len(self._vertices):
            return waypoints
        way = [waypoints[0]]
        for here, there in pairwise(waypoints):
            if np.isinf(self._direct(here[None], there[None])[0, 0]):
                leaving, arriving = self._direct(np.array([here, there]), self._vertices)
                lengths = leaving[:, None] + self._between + arriving
                first, vertex = np.unravel_index(lengths.argmin(), lengths.shape)
                rounded = [vertex]
                while (vertex := self._previous[first, vertex]) >= 0:
                    rounded.append(vertex)
                way += list(self._vertices[rounded[::-1]])
            way.append(there)
        return np.array(way)

    def _direct(self, these: Array, those: Array) -> Array:
        """The straight distance between each of these and each of those; inf across land."""
        lengths = cdist(these, those)
        if len(self._vertices):
            lengths[blocked_segments(np.array(these), np.array(those), self._shore)] = np.inf
        return lengths


def _reflex_corners(shape: MultiPolygon) -> Array:
    """The corners at which land juts out: the only ones at which a shortest path can bend."""
    corners = [np.empty((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        xy = shapely.get_coordinates(ring)
        legs = np.diff(xy, axis=0)
        arriving = np.roll(legs, 1, axis=0)
        turns_right = arriving[:, 0] * legs[:, 1] < arriving[:, 1] * legs[:, 0]
        corners.append(xy[:-1][turns_right])
    return np.vstack(corners)
