"""Unions of polygons, with a limit on their size.

The edges' crossings are estimated first, since 2,000 crossing strips can make a million holes.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry

from mcmlib.model.area import polygons_of
from mcmsurvey.read.limits import MAX_CROSSINGS, SIMPLIFY, at_most, limit_positions, limit_rings

_SAMPLED = 200  # edges whose crossings are counted; enough to tell the order of magnitude


def union(shapes: Sequence[Geometry], beside: Geometry | None = None) -> Geometry:
    """The union of the shapes; refused if it, or its overlay with `beside`, is over the limits."""
    if len(shapes) > 2 and _crossings(shapes) > MAX_CROSSINGS:
        # Heaps of shapes cross often and yet leave a plain outline, so look at the halves.
        shapes = [union(half) for half in (shapes[: len(shapes) // 2], shapes[len(shapes) // 2 :])]
    if len(shapes) == 2:
        limit_crossings(shapes)
    whole = shapely.union_all(shapes)
    limit_outlines(whole)
    if beside is not None and not whole.is_empty:
        limit_crossings([whole, beside])
    return whole


def limit_crossings(shapes: Sequence[Geometry]) -> None:
    """Refuse shapes whose edges cross too often."""
    at_most(MAX_CROSSINGS, round(_crossings(shapes), -3), "crossings of outlines or more", SIMPLIFY)


def limit_outlines(shape: Geometry) -> None:
    """Refuse a shape with too many rings or vertices."""
    parts = shapely.get_parts(polygons_of(shape))
    limit_rings(len(parts) + shapely.get_num_interior_rings(parts).sum())
    limit_positions(shapely.get_num_coordinates(parts).sum() // 2, as_track=False)


def _crossings(shapes: Sequence[Geometry]) -> float:
    """An estimate from a sample of edges, drawn by length because long ones cross most."""
    if shapely.get_num_coordinates(list(shapes)).sum() ** 2 / 2 < MAX_CROSSINGS:
        return 0.0
    rings = shapely.get_rings(shapely.get_parts(list(shapes)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
    lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
    along = np.cumsum(lengths)
    sample = np.searchsorted(along, np.random.default_rng(0).uniform(0, along[-1], _SAMPLED))
    tree = shapely.STRtree(shapely.linestrings(edges))
    estimate = 0.0
    for edge in sample:
        crossed = tree.query(tree.geometries[edge], "crosses")
        estimate += len(crossed) * along[-1] / lengths[edge] / (2 * _SAMPLED)
        if estimate > 2 * MAX_CROSSINGS:
            break
    return estimate
