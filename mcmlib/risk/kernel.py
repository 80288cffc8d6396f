"""The risk and its analytic gradient, compiled.

The risk is Σ weight · exp(−exposure) over points, where exposure is Σ γ · seconds over poses.
Nearly all pairs of a point and a pose need no γ: the pose is out of reach, or the point lies in
the core of the footprint for long enough to be found for certain. Single-precision vector loops
sort those out, for a whole tile of points where they can; γ is computed for the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from mcmlib.model import equations
from mcmlib.model.equations import Array, Sonar
from mcmlib.risk.compiled import compiled, inner
from mcmlib.risk.grid import Grid, Tiles, cell_of, sort_into_cells
from mcmlib.risk.sight import gather_edges, hidden

# Exposure counts up to this and no further: a miss of 1e-7, never less than the true one.
SATURATED = 16.0

# Rows of a pose array. A gradient has the first four. Lines of sight start at the eye.
X, Y, HEADING, SECONDS, COS, SIN, VEHICLE, EYE_X, EYE_Y = range(9)
POSE_ROWS = 9

_UNSEEN, _IN_VIEW, _IN_CORE = range(3)
_LANES = 64  # vector loops run over a multiple of this, and so have no scalar remainder


class Sector(NamedTuple):
    """A range band, within a half-angle of the heading."""

    near: float
    far: float
    sin: float
    cos: float


class Sonars(NamedTuple):
    """A fleet's sensors and the seabed, as the kernel reads them."""

    manhattan: bool
    seen: Sector  # outside it every rate is negligible
    core: Sector  # inside it every rate is at least core_rate
    core_rate: float
    by_range: Array  # [vehicle, piece, power]: cubic pieces from range 0 to seen.far
    by_cosine: Array  # the same, for the cosine of the bearing from seen.cos to 1
    parameters: Array  # [vehicle]: the fields of equations.Sonar
    ripples: Array  # [kind]: the fields of zone.Ripples; kind 0 is a flat seabed
    edges: Array  # what blocks the sonar


@inner
def _shrunk(sector: Sector, far: float, margin: float) -> tuple:
    """The sector's limits for `_inside`, moved inwards by `margin` and cut at `far`."""
    near, far = max(sector.near + margin, 0.0), max(min(sector.far, far) - margin, 0.0)
    sin, cos = float32(sector.sin), float32(sector.cos)
    return float32(near * near), float32(far * far), sin, cos, float32(margin)


@inner
def _inside(limits: tuple, manhattan: bool, lanes: Array, j: int, x: float, y: float) -> bool:
    near_squared, far_squared, sin, cos, margin = limits
    dx, dy = x - lanes[X, j], y - lanes[Y, j]
    ahead, to_port = equations.body_frame(dx, dy, lanes[COS, j], lanes[SIN, j])
    squared = dx * dx + dy * dy + float32(2 * manhattan) * abs(dx * dy)
    in_cone = ahead * sin - abs(to_port) * cos >= margin
    return in_cone & (squared >= near_squared) & (squared < far_squared)


@inner
def _seconds_inside(
    limits: tuple, manhattan: bool, lanes: Array, begin: int, end: int, x: float, y: float
) -> float:
    seconds = float32(0)
    for j in range(np.uint64(begin), np.uint64(end)):
        seconds += lanes[SECONDS, j] * float32(_inside(limits, manhattan, lanes, j, x, y))
    return seconds


@inner
def _cells_near(grid: Grid, x: float, y: float, reach: float) -> tuple[int, int, int, int]:
    """First and last row, then first and last column."""
    return (
        cell_of(y - reach, grid.side, grid.rows),
        cell_of(y + reach, grid.side, grid.rows),
        cell_of(x - reach, grid.side, grid.columns),
        cell_of(x + reach, grid.side, grid.columns),
    )


@inner
def _tile_is_found(
    sonars: Sonars, grid: Grid, lanes: Array, x: float, y: float, radius: float, open_water: float
) -> bool:
    core = _shrunk(sonars.core, open_water, radius)
    south, north, west, east = _cells_near(grid, x, y, sonars.core.far - radius)
    seconds = 0.0
    for row in range(south, north + 1):
        begin, end = (
            grid.starts[row * grid.columns + west],
            grid.starts[row * grid.columns + east + 1],
        )
        seconds += _seconds_inside(
            core, sonars.manhattan, lanes, begin, end, float32(x), float32(y)
        )
    return seconds * sonars.core_rate >= SATURATED


@inner
def _gather_poses(
    sonars: Sonars,
    grid: Grid,
    lanes: Array,
    x: float,
    y: float,
    radius: float,
    near: Array,
    index: np.ndarray,
) -> int:
    """Copy the poses that may see into a tile to `near`, padded with blanks; return how many."""
    view = _shrunk(sonars.seen, np.inf, -radius)
    south, north, west, east = _cells_near(grid, x, y, sonars.seen.far + radius)
    count = 0
    for row in range(south, north + 1):
        begin, end = (
            grid.starts[row * grid.columns + west],
            grid.starts[row * grid.columns + east + 1],
        )
        for j in range(np.uint64(begin), np.uint64(end)):
            if _inside(view, sonars.manhattan, lanes, j, float32(x), float32(y)):
                for quantity in (X, Y, SECONDS, COS, SIN):
                    near[quantity, count] = lanes[quantity, j]
                index[count] = grid.order[j]
                count += 1
    while count % _LANES:
        near[X, count], near[SECONDS, count] = 1e15, 0
        count += 1
    return count


@inner
def _cubic(pieces: Array, vehicle: int, share: float) -> tuple[float, float]:
    """A tabulated function at this share of its interval, and its slope by that share."""
    count = pieces.shape[1]
    piece = np.uint64(max(0, min(int(share * count), count - 1)))
    t = share * count - piece
    a, b = pieces[vehicle, piece, 0], pieces[vehicle, piece, 1]
    c, d = pieces[vehicle, piece, 2], pieces[vehicle, piece, 3]
    return ((a * t + b) * t + c) * t + d, ((3 * a * t + 2 * b) * t + c) * count


@inner
def _tabulated_rate(sonars: Sonars, poses: Array, j: int, dx: float, dy: float) -> tuple:
    """γ, and its derivatives by the pose's x, y and heading."""
    vehicle = np.uint64(poses[VEHICLE, j])
    ahead, to_port = equations.body_frame(dx, dy, poses[COS, j], poses[SIN, j])
    inverse = 1 / (equations.distance(math, False, dx, dy) + 1e-12)
    if sonars.manhattan:
        farther_x, farther_y = math.copysign(1.0, dx), math.copysign(1.0, dy)
    else:
        farther_x, farther_y = dx * inverse, dy * inverse
    per_metre, per_cosine = 1 / sonars.seen.far, 1 / (1 - sonars.seen.cos)
    reach = equations.distance(math, sonars.manhattan, dx, dy)
    radial, radial_slope = _cubic(sonars.by_range, vehicle, reach * per_metre)
    cosine = (ahead * inverse - sonars.seen.cos) * per_cosine
    angular, angular_slope = _cubic(sonars.by_cosine, vehicle, cosine)
    by_range = radial_slope * per_metre * angular
    by_heading = radial * angular_slope * per_cosine * to_port * inverse
    swing = by_heading * inverse * inverse
    return (
        radial * angular,
        -by_range * farther_x - swing * dy,
        -by_range * farther_y + swing * dx,
        by_heading,
    )


@inner
def _exact_rate(sonars: Sonars, poses: Array, j: int, dx: float, dy: float) -> tuple:
    p = sonars.parameters[int(poses[VEHICLE, j])]
    sonar = Sonar(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9])
    cos, sin = poses[COS, j], poses[SIN, j]
    return equations.detection_rate(math, sonar, sonars.manhattan, dx, dy, cos, sin), 0.0, 0.0, 0.0


@inner
def _ripple_factor(sonars: Sonars, kind: int, heading: float) -> tuple[float, float]:
    if kind == 0:
        return 1.0, 0.0
    best, width, floor = sonars.ripples[kind, 0], sonars.ripples[kind, 1], sonars.ripples[kind, 2]
    return equations.ripple_factor(math, heading, best, width, floor)


@compiled
def survey(
    sonars: Sonars,
    poses: Array,
    xy: Array,
    weights: Array,
    ripple_kinds: np.ndarray,
    tiles: Tiles,
    exact: bool,
    gradient: Array,
) -> tuple[float, Array]:
    """The risk, and each point's chance of being missed.

    Adds the risk's derivatives to `gradient`, unless that is empty. With `exact`, γ comes from
    the sensor's formula, not from its tables, and there is no gradient.
    """
    manhattan, size = sonars.manhattan, poses.shape[1]
    grid = sort_into_cells(poses[X], poses[Y], sonars.seen.far / 2)
    lanes = np.empty((SIN + 1, size), float32)
    for place in range(size):
        j = grid.order[place]
        lanes[X, place], lanes[Y, place] = poses[X, j] - grid.x, poses[Y, j] - grid.y
        for quantity in (SECONDS, COS, SIN):
            lanes[quantity, place] = poses[quantity, j]
    near = np.zeros((SIN + 1, size + _LANES), float32)
    index, seen_by = np.empty(size, np.int64), np.empty(size, np.uint64)
    marks, terms = np.empty(size + _LANES, np.int32), np.empty((size, 4))
    tile_edges, facing = np.empty_like(sonars.edges), np.empty_like(sonars.edges)
    view, core = _shrunk(sonars.seen, np.inf, 0.0), _shrunk(sonars.core, np.inf, 0.0)
    miss = np.full(len(xy), math.exp(-SATURATED))

    for k in range(len(tiles.boxes)):
        centre_x, centre_y = tiles.boxes[k, 0], tiles.boxes[k, 1]
        radius = equations.distance(math, manhattan, tiles.boxes[k, 2], tiles.boxes[k, 3])
        edge_count, open_water = gather_edges(
            sonars.edges, sonars.edges.shape[1], centre_x, centre_y,
            sonars.seen.far + radius, False, tile_edges,
        )  # fmt: skip
        centre_x, centre_y = centre_x - grid.x, centre_y - grid.y
        flat = True
        for place in range(tiles.starts[k], tiles.starts[k + 1]):
            flat &= len(sonars.ripples) == 1 or ripple_kinds[tiles.order[place]] == 0
        if flat and _tile_is_found(sonars, grid, lanes, centre_x, centre_y, radius, open_water):
            continue
        count = _gather_poses(sonars, grid, lanes, centre_x, centre_y, radius, near, index)

        for place in range(tiles.starts[k], tiles.starts[k + 1]):
            i = tiles.order[place]
            x, y, kind = xy[i, 0], xy[i, 1], ripple_kinds[i]
            lane_x, lane_y = float32(x - grid.x), float32(y - grid.y)
            in_core = _seconds_inside(core, manhattan, near, 0, count, lane_x, lane_y)
            likely_found = in_core * sonars.core_rate >= SATURATED
            if likely_found and kind == 0 and open_water - radius >= sonars.core.far:
                continue
            walls, _ = gather_edges(tile_edges, edge_count, x, y, sonars.seen.far, True, facing)
            for n in range(count):
                marks[n] = _inside(view, manhattan, near, n, lane_x, lane_y) * (
                    _IN_VIEW + _inside(core, manhattan, near, n, lane_x, lane_y)
                )

            # Land or ripples may have spoilt the core's promise: count what they leave of it.
            exposure = 0.0
            for n in range(count if likely_found else 0):
                if marks[n] == _IN_CORE:
                    j = np.uint64(index[n])
                    if not hidden(facing, walls, x, y, poses[EYE_X, j], poses[EYE_Y, j]):
                        left, _ = _ripple_factor(sonars, kind, poses[HEADING, j])
                        exposure += sonars.core_rate * left * poses[SECONDS, j]
                        if exposure >= SATURATED:
                            break
            if exposure >= SATURATED:
                continue

            exposure, pairs = 0.0, 0
            for n in range(count):
                if marks[n] == _UNSEEN:
                    continue
                j = np.uint64(index[n])
                if walls and hidden(facing, walls, x, y, poses[EYE_X, j], poses[EYE_Y, j]):
                    continue
                dx, dy = x - poses[X, j], y - poses[Y, j]
                if exact:
                    rate, by_x, by_y, by_heading = _exact_rate(sonars, poses, j, dx, dy)
                else:
                    rate, by_x, by_y, by_heading = _tabulated_rate(sonars, poses, j, dx, dy)
                left, left_slope = _ripple_factor(sonars, kind, poses[HEADING, j])
                seconds = poses[SECONDS, j]
                exposure += rate * left * seconds
                if exposure >= SATURATED:
                    break
                terms[pairs, X], terms[pairs, Y] = by_x * left * seconds, by_y * left * seconds
                terms[pairs, HEADING] = (by_heading * left + rate * left_slope) * seconds
                terms[pairs, SECONDS] = rate * left
                seen_by[pairs] = j
                pairs += 1
            if exposure >= SATURATED:
                continue

            miss[i] = math.exp(-exposure)
            pull = weights[i] * miss[i]
            for pair in range(pairs if gradient.size else 0):
                for quantity in range(4):
                    gradient[quantity, seen_by[pair]] -= pull * terms[pair, quantity]

    risk = 0.0
    for i in range(len(xy)):
        risk += weights[i] * miss[i]
    return risk, miss
