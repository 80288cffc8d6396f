"""Coverage patterns: parallel lanes, inward spirals, and tours that follow any shape."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmsurvey.kernel.routing import two_opt_order
from mcmsurvey.planner.router import Router, snap


def lanes(
    region: shapely.Geometry,
    router: Router,
    angle: float,
    spacing: float,
    edge: float,
    inset: float,
) -> Array:
    """Parallel legs as [leg, end, axis], at most `spacing` apart and cut where they meet land.

    The outer lanes lie `edge` spacings inside the region, and all stop `inset` short of its edge.
    """
    rotation = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    # The region is turned so that the lanes run along x.
    legs = []
    for part in _clusters(shapely.transform(region, lambda xy: xy @ rotation), spacing):
        west, south, east, north = part.bounds
        count = max(math.ceil((north - south) / spacing + 1 - 2 * edge - 1e-6), 1)
        step = (north - south) / (count - 1 + 2 * edge)
        levels = south + (np.arange(count) + edge) * step
        limits = np.concatenate([[south], levels[:-1] + step / 2, [north]])
        strips = shapely.intersection(part, shapely.box(west, limits[:-1], east, limits[1:]))
        for level, strip in zip(levels, strips, strict=True):
            boxes = shapely.bounds(list(polygons_of(strip).geoms))
            for left, low, right, high in _runs(boxes, spacing):
                y = level if low < level < high else (low + high) / 2
                trim = min(inset, (right - left) / 2 - 1e-3)
                legs.append([(left + trim, y), (right - trim, y)])
    planned = np.array(legs) @ rotation.T
    lines = shapely.linestrings(planned)
    in_water = shapely.covers(router.room, lines)
    pieces = shapely.get_parts(shapely.intersection(lines[~in_water], router.room))
    cut = [shapely.get_coordinates(piece)[[0, -1]] for piece in pieces if piece.length > 0]
    return np.array([*planned[in_water], *cut] or planned)


def spiral(region: shapely.Geometry, start: Array, spacing: float, clockwise: bool) -> Array:
    """Waypoints, (n, 2), round ever smaller offsets of the outline, `spacing` metres apart."""
    waypoints, depth = [start], spacing / 2
    while not (inner := polygons_of(region.buffer(-depth, join_style="mitre"))).is_empty:
        inner = shapely.orient_polygons(inner.simplify(spacing / 10), exterior_cw=clockwise)
        rings = list(shapely.get_rings(shapely.get_parts(inner)))
        while rings:
            here = shapely.Point(waypoints[-1])
            ring = rings.pop(int(shapely.distance(rings, here).argmin()))
            along = np.arange(0, max(ring.length - spacing, 0.75 * ring.length), spacing / 4)
            stops = shapely.line_interpolate_point(ring, (ring.project(here) + along) % ring.length)
            waypoints += list(shapely.get_coordinates(stops))
        depth += spacing
    waypoints.append(shapely.get_coordinates(region.representative_point())[0])
    return np.array(waypoints[1:])


def stations(mines: Array, spacing: float, rng: np.random.Generator) -> Array:
    """Places for a tour to visit, about `spacing` metres apart, as legs of no length.

    They are k-means centres of the mines, so in a thin shape they lie along its middle.
    """
    # Poisson-disc sampling picks the first centres.
    tree, centres = KDTree(mines), []
    covered = np.zeros(len(mines), bool)
    for k in rng.permutation(len(mines)):
        if not covered[k]:
            centres.append(mines[k])
            covered[tree.query_ball_point(mines[k], 0.8 * spacing)] = True
    middles = np.array(centres)
    for _ in range(4):  # Lloyd's iteration
        owner = KDTree(middles).query(mines)[1]
        counts = np.bincount(owner)
        sums = np.column_stack([np.bincount(owner, column) for column in mines.T])
        middles = sums[counts > 0] / counts[counts > 0, None]
    return np.repeat(middles[:, None], 2, axis=1)


def in_order(
    legs: Array, router: Router, start: Array | None, rng: np.random.Generator | None = None
) -> Array:
    """The legs' ends as waypoints, in an order that keeps the ways between them short.

    With `rng` the distances are blurred, so that orders of about the same length take turns.
    """
    first = legs[0, 0] if start is None else start
    ends = snap(np.vstack([legs.reshape(-1, 2), first]), router.room)
    distances = np.minimum(router.distances(ends), 1e9)
    distances = np.maximum(distances, distances.T)  # 2-opt ends only on a symmetric matrix
    if rng is not None:
        noise = rng.uniform(1, 1.4, distances.shape)
        distances *= noise + noise.T
    if start is None:
        distances[-1] = distances[:, -1] = 0  # the tour may begin anywhere
    return ends[two_opt_order(distances)]


def _clusters(region: shapely.Geometry, spacing: float) -> list[shapely.Geometry]:
    """The region's parts, in groups that lie near enough together to share their lanes."""
    parts = shapely.get_parts(region)
    if len(parts) > 1:
        groups = shapely.get_parts(
            shapely.union_all(shapely.buffer(shapely.envelope(parts), spacing / 2))
        )
        parts = [shapely.multipolygons(parts[shapely.intersects(g, parts)]) for g in groups]
    return list(parts)


def _runs(boxes: Array, gap: float) -> list[Array]:
    """Bounding boxes, joined where less than `gap` lies between them along x."""
    runs: list[Array] = []
    for box in sorted(boxes, key=lambda box: box[0]):
        if runs and box[0] < runs[-1][2] + gap:
            lower = np.minimum(runs[-1], box)[:2]
            upper = np.maximum(runs[-1], box)[2:]
            runs[-1] = np.append(lower, upper)
        else:
            runs.append(box)
    return runs
