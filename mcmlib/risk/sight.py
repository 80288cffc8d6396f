"""Lines of sight past the shore. Edges are columns (x0, y0, x1, y1) with land on their left."""

import math

from mcmlib.model.equations import Array, Value
from mcmlib.risk.compiled import inner


@inner
def offset_from_edge(edges: Array, e: int, x: float, y: float) -> tuple[float, float]:
    """The vector to (x, y) from the nearest point of an edge."""
    along_x, along_y = edges[2, e] - edges[0, e], edges[3, e] - edges[1, e]
    dx, dy = x - edges[0, e], y - edges[1, e]
    share = (dx * along_x + dy * along_y) / (along_x * along_x + along_y * along_y)
    share = min(max(share, 0.0), 1.0)
    return dx - share * along_x, dy - share * along_y


@inner
def gather_edges(
    edges: Array, count: int, x: float, y: float, reach: float, facing: bool, near: Array
) -> tuple[int, float]:
    """Copy the edges within reach to `near`; return their number and the open water's radius.

    With `facing`, keep only those through which a line from (x, y) could enter land.
    """
    kept, nearest = 0, reach * reach
    for e in range(count):
        dx, dy = offset_from_edge(edges, e, x, y)
        if dx * dx + dy * dy > reach * reach:
            continue
        if facing and (edges[2, e] - edges[0, e]) * dy > (edges[3, e] - edges[1, e]) * dx:
            continue
        nearest = min(nearest, dx * dx + dy * dy)
        for row in range(4):
            near[row, kept] = edges[row, e]
        kept += 1
    return kept, math.sqrt(nearest)


@inner
def hidden(facing: Array, count: int, x: float, y: float, eye_x: Value, eye_y: Value) -> Value:
    """Whether an edge that faces (x, y) lies between it and the eye, or each of a block of eyes."""
    dx, dy = eye_x - x, eye_y - y
    blocked = dx < -math.inf
    for e in range(count):
        x0, y0, x1, y1 = facing[0, e] - x, facing[1, e] - y, facing[2, e] - x, facing[3, e] - y
        between_ends = (dx * y0 >= dy * x0) & (dy * x1 >= dx * y1)
        blocked |= between_ends & ((y1 - y0) * (dx - x0) < (x1 - x0) * (dy - y0))
    return blocked
