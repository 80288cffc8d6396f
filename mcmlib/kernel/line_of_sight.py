"""Occlusion: whether land lies on the line of sight from a sonar to a mine.

The shore is a list of edges (x0, y0, x1, y1), in metres, each with land on its left.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mcmlib.kernel import simd
from mcmlib.kernel.compiled import inner
from mcmlib.model.equations import Array, Value

_EDGES_A_LEAF = 6  # fewer mean more circles to test, and more mean more edges
# The columns of a node. Only leaves have edges. _SKIP is the next node that is not under this one.
_CENTRE_X, _CENTRE_Y, _RADIUS, _FIRST_EDGE, _END_EDGE, _SKIP = range(6)


class Shore(NamedTuple):
    """The edges in a bounding volume hierarchy of circles.

    With it a detailed coast costs little more than a plain one.
    """

    edges: Array  # shape (4, n)
    nodes: Array  # one row a node, in depth-first order

    @classmethod
    def of(cls, edges: Array) -> "Shore":
        """Build the hierarchy from edges of shape (n, 4)."""
        nodes: list[list[float]] = []

        def add(first: int, end: int) -> None:
            corners = edges[first:end].reshape(-1, 2)
            centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
            radius = np.hypot(*(corners - centre).T).max() + 1e-6
            node = [*centre, radius, first, end]
            nodes.append(node)
            if end - first > _EDGES_A_LEAF:
                node[_END_EDGE] = first
                add(first, (first + end) // 2)
                add((first + end) // 2, end)
            node.append(len(nodes))

        if len(edges):
            # In a k-d tree's order, each half of a range of edges lies together.
            edges = edges[KDTree(edges[:, :2] + edges[:, 2:], _EDGES_A_LEAF).indices]
            add(0, len(edges))
        return cls(np.ascontiguousarray(edges.T), np.array(nodes, float).reshape(-1, 6))


@inner
def offset_from_edge(edges: Array, e: int, x: float, y: float) -> tuple[float, float]:
    """Return the vector to (x, y) from the nearest point of edge number `e`."""
    along_x, along_y = edges[2, e] - edges[0, e], edges[3, e] - edges[1, e]
    dx, dy = x - edges[0, e], y - edges[1, e]
    share = (dx * along_x + dy * along_y) / (along_x * along_x + along_y * along_y)
    share = min(max(share, 0.0), 1.0)
    return dx - share * along_x, dy - share * along_y


@inner
def distance_to_shore(shore: Shore, x: float, y: float, reach: float) -> float:
    """Return the distance from (x, y) to the shore, or `reach` if that is less."""
    nodes, n = shore.nodes, 0
    while n < len(nodes):
        to_x, to_y = nodes[n, _CENTRE_X] - x, nodes[n, _CENTRE_Y] - y
        if to_x**2 + to_y**2 > (reach + nodes[n, _RADIUS]) ** 2:
            n = int(nodes[n, _SKIP])
            continue
        for e in range(int(nodes[n, _FIRST_EDGE]), int(nodes[n, _END_EDGE])):
            dx, dy = offset_from_edge(shore.edges, e, x, y)
            reach = min(reach, math.sqrt(dx * dx + dy * dy))
        n += 1
    return reach


@inner
def hidden(shore: Shore, x: float, y: float, eye_x: Value, eye_y: Value) -> Value:
    """Return a mask: for each of a block of sonars, whether land hides (x, y) from it."""
    edges, nodes, n = shore.edges, shore.nodes, 0
    dx, dy = eye_x - x, eye_y - y
    inverse = 1 / (dx * dx + dy * dy + 1e-18)
    blocked = dx < -1e300  # false in every lane
    while n < len(nodes):
        to_x, to_y = nodes[n, _CENTRE_X] - x, nodes[n, _CENTRE_Y] - y
        # Skip the node unless some line passes through its circle.
        share = (dx * to_x + dy * to_y) * inverse
        share = simd.where(share < 0, 0.0, simd.where(share < 1, share, 1.0))
        off_x, off_y = share * dx - to_x, share * dy - to_y
        if not simd.some(off_x * off_x + off_y * off_y < nodes[n, _RADIUS] ** 2):
            n = int(nodes[n, _SKIP])
            continue
        for e in range(int(nodes[n, _FIRST_EDGE]), int(nodes[n, _END_EDGE])):
            x0, y0, x1, y1 = edges[0, e] - x, edges[1, e] - y, edges[2, e] - x, edges[3, e] - y
            if x1 * y0 >= y1 * x0:  # (x, y) is on the edge's water side
                between_ends = (dx * y0 >= dy * x0) & (dy * x1 >= dx * y1)
                beyond_edge = (y1 - y0) * (dx - x0) < (x1 - x0) * (dy - y0)
                blocked |= between_ends & beyond_edge
        n += 1
    return blocked
