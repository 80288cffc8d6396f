"""The risk and its analytic gradient, compiled.

The risk is Σ weight · exp(−exposure) over points, where exposure is Σ γ · seconds over poses.
Nearly all pairs of a point and a pose need no γ: the pose is out of reach, or the point lies in
the core of the footprint for long enough to be found for certain. Those are sorted out first,
for a whole tile of points where possible. Poses are taken eight at a time, as a block.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.kernel import simd
from mcmlib.kernel.compiled import compiled, inner
from mcmlib.kernel.grid import Grid, Tiles, cell_of, sort_into_cells
from mcmlib.kernel.line_of_sight import Shore, hidden, open_water
from mcmlib.kernel.poses import (
    COS,
    EYE_X,
    EYE_Y,
    GRADIENT_ROWS,
    HEADING,
    SECONDS,
    SIN,
    VEHICLE,
    X,
    Y,
    in_blocks,
)
from mcmlib.kernel.simd import LANES, load, multiply_add, store, where
from mcmlib.model import equations
from mcmlib.model.equations import Array, Sonar, Value

# Exposure counts up to this and no further: a miss of 1e-7, never less than the true one.
SATURATED = 16.0
_FAINT = 1e-6  # an exposure that is not worth the exact formula; leaving it out raises the risk


class Sector(NamedTuple):
    """A range band, within a half-angle of the heading and `margin` inside its sides."""

    near: float
    far: float
    sin: float
    cos: float
    margin: float = 0.0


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
    shore: Shore  # what blocks the sonar


class _Work(NamedTuple):
    """The poses, and room to work on one point at a time."""

    blocks: Array
    in_view: np.ndarray  # the blocks that may see into the tile
    in_core: np.ndarray  # those whose core may reach it
    rippled: Array  # [block]: the ripple factor and its slope
    ripple_kind: np.ndarray  # [block]: the kind that those are for
    terms: Array  # [n]: the derivatives of the exposure from the nth block that saw the point
    term_blocks: np.ndarray


@inner
def shrunk(sector: Sector, far: float, margin: float) -> Sector:
    """The sector cut at `far`, and moved inwards all round."""
    near, far = max(sector.near + margin, 0.0), max(min(sector.far, far) - margin, 0.0)
    return Sector(near, far, sector.sin, sector.cos, margin)


@inner
def inside(sector: Sector, manhattan: bool, blocks: Array, b: int, x: float, y: float) -> Value:
    dx, dy = x - load(blocks, b, X), y - load(blocks, b, Y)
    ahead, to_port = equations.body_frame(dx, dy, load(blocks, b, COS), load(blocks, b, SIN))
    in_cone = ahead * sector.sin - simd.fabs(to_port) * sector.cos >= sector.margin
    if manhattan:
        reach = equations.distance(simd, True, dx, dy)
        return in_cone & (reach >= sector.near) & (reach < sector.far)
    squared = dx * dx + dy * dy
    return in_cone & (squared >= sector.near**2) & (squared < sector.far**2)


@inner
def _gather_blocks(
    sonars: Sonars, work: _Work, grid: Grid, x: float, y: float, radius: float
) -> tuple[int, int]:
    """List the blocks that bear on a tile; return the lengths of `in_view` and `in_core`."""
    seen, core = shrunk(sonars.seen, np.inf, -radius), shrunk(sonars.core, np.inf, -radius)
    reach = seen.far + sonars.seen.far / 2  # the grid holds each block's first pose
    west = cell_of(x - grid.x - reach, grid.side, grid.columns)
    east = cell_of(x - grid.x + reach, grid.side, grid.columns)
    south = cell_of(y - grid.y - reach, grid.side, grid.rows)
    north = cell_of(y - grid.y + reach, grid.side, grid.rows)
    viewing = close = 0
    for row in range(south * grid.columns, north * grid.columns + 1, grid.columns):
        for place in range(grid.starts[row + west], grid.starts[row + east + 1]):
            b = grid.order[place]
            if simd.some(inside(seen, sonars.manhattan, work.blocks, b, x, y)):
                work.in_view[viewing], work.in_core[close] = b, b
                viewing += 1
                close += simd.some(inside(core, sonars.manhattan, work.blocks, b, x, y))
    return viewing, close


@inner
def _clear_seconds(
    sonars: Sonars, work: _Work, b: int, x: float, y: float, land: bool, kind: int
) -> Value:
    """The poses' seconds, or none where land is in the way. Brings `rippled` up to date."""
    blocks, seconds = work.blocks, load(work.blocks, b, SECONDS)
    if land:
        eye_x, eye_y = load(blocks, b, EYE_X), load(blocks, b, EYE_Y)
        seconds = where(hidden(sonars.shore, x, y, eye_x, eye_y), 0.0, seconds)
    if kind and work.ripple_kind[b] != kind:
        work.ripple_kind[b], ripples = kind, sonars.ripples
        for lane in range(LANES):
            work.rippled[b, 0, lane], work.rippled[b, 1, lane] = equations.ripple_factor(
                math, blocks[b, HEADING, lane], ripples[kind, 0], ripples[kind, 1], ripples[kind, 2]
            )
    return seconds


@inner
def _surely_found(
    sonars: Sonars, work: _Work, close: int, core: Sector, x: float, y: float, land: bool, kind: int
) -> bool:
    needed = SATURATED / sonars.core_rate
    for n in range(close):
        b = work.in_core[n]
        within = inside(core, sonars.manhattan, work.blocks, b, x, y)
        if simd.some(within):
            seconds = where(within, _clear_seconds(sonars, work, b, x, y, land, kind), 0.0)
            needed -= simd.total(seconds * load(work.rippled, b, 0) if kind else seconds)
            if needed <= 0:
                return True
    return False


@inner
def cubic(pieces: Array, vehicle: Value, share: Value) -> tuple[Value, Value]:
    """A tabulated function at this share of its interval, and its slope by that share."""
    count = pieces.shape[1]
    place = where((share >= 0) & (share < 1), share, where(share < 0.5, 0.0, 1 - 1e-12)) * count
    piece = simd.floor(place)
    a, b, c, d = simd.look_up(pieces, vehicle * count + piece)
    t = place - piece
    first = multiply_add(a, t, b)
    second = multiply_add(first, t, c)
    slope = multiply_add(multiply_add(a, t, first), t, second)
    return multiply_add(second, t, d), slope * count


@inner
def _rate(sonars: Sonars, blocks: Array, b: int, x: float, y: float) -> tuple:
    """γ from the tables, and its derivatives by the poses' x, y and heading."""
    dx, dy, vehicle = x - load(blocks, b, X), y - load(blocks, b, Y), load(blocks, b, VEHICLE)
    ahead, to_port = equations.body_frame(dx, dy, load(blocks, b, COS), load(blocks, b, SIN))
    inverse = 1 / (equations.distance(simd, False, dx, dy) + 1e-12)
    if sonars.manhattan:
        farther_x, farther_y = simd.copysign(1, dx), simd.copysign(1, dy)
    else:
        farther_x, farther_y = dx * inverse, dy * inverse
    per_metre, per_cosine = 1 / sonars.seen.far, 1 / (1 - sonars.seen.cos)
    reach = equations.distance(simd, sonars.manhattan, dx, dy)
    radial, radial_slope = cubic(sonars.by_range, vehicle, reach * per_metre)
    cosine = (ahead * inverse - sonars.seen.cos) * per_cosine
    angular, angular_slope = cubic(sonars.by_cosine, vehicle, cosine)
    by_closing = radial_slope * angular * -per_metre
    by_heading = radial * angular_slope * per_cosine * to_port * inverse
    swing = by_heading * inverse * inverse
    by_x, by_y = by_closing * farther_x - swing * dy, by_closing * farther_y + swing * dx
    return radial * angular, by_x, by_y, by_heading


@inner
def _exposure(
    sonars: Sonars,
    work: _Work,
    viewing: int,
    x: float,
    y: float,
    land: bool,
    kind: int,
    slopes: bool,
) -> tuple[float, int]:
    """The point's exposure until it saturates, and how many blocks have left their `terms`."""
    count = 0
    for n in range(viewing):  # listed first and without a branch, which would be mispredicted
        b = work.term_blocks[count] = work.in_view[n]
        count += simd.some(inside(sonars.seen, sonars.manhattan, work.blocks, b, x, y))
    exposure = simd.spread(0.0)
    for n in range(count):
        b = work.term_blocks[n]
        seconds = _clear_seconds(sonars, work, b, x, y, land, kind)
        rate, by_x, by_y, by_heading = _rate(sonars, work.blocks, b, x, y)
        left = load(work.rippled, b, 0) if kind else simd.spread(1.0)
        if slopes:
            by_heading = by_heading * left
            if kind:
                by_heading = by_heading + rate * load(work.rippled, b, 1)
            store(work.terms, n, X, by_x * (left * seconds))
            store(work.terms, n, Y, by_y * (left * seconds))
            store(work.terms, n, HEADING, by_heading * seconds)
        store(work.terms, n, SECONDS, where(seconds < 1e-300, 0.0, rate * left))
        exposure = multiply_add(rate * left, seconds, exposure)
        if n & 3 == 3 and simd.total(exposure) >= SATURATED:
            break
    return simd.total(exposure), count


@inner
def _exact_exposure(
    sonars: Sonars, work: _Work, count: int, x: float, y: float, kind: int
) -> float:
    """The exposure again from the sensor's formula, over the poses that added to it."""
    blocks, exposure = work.blocks, 0.0
    for n in range(count):
        b = work.term_blocks[n]
        for lane in range(LANES):
            seconds = blocks[b, SECONDS, lane]
            if work.terms[n, SECONDS, lane] * seconds > _FAINT:
                p = sonars.parameters[int(blocks[b, VEHICLE, lane])]
                sonar = Sonar(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9])
                dx, dy = x - blocks[b, X, lane], y - blocks[b, Y, lane]
                cos, sin = blocks[b, COS, lane], blocks[b, SIN, lane]
                rate = equations.detection_rate(math, sonar, sonars.manhattan, dx, dy, cos, sin)
                exposure += rate * seconds * (work.rippled[b, 0, lane] if kind else 1.0)
    return exposure


@compiled
def risk_sum(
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

    Adds the risk's derivatives by the poses to `gradient`, unless that is empty. With `exact`,
    γ comes from the sensor's formula, not from its tables.
    """
    blocks, firsts = in_blocks(poses, sonars.seen.far / 2)
    size = len(blocks)
    grid = sort_into_cells(blocks[:, X, 0], blocks[:, Y, 0], sonars.seen.far / 2)
    lists = np.zeros((4, size), np.int64)
    rippled, terms = np.empty((size, 2, LANES)), np.empty((size, GRADIENT_ROWS, LANES))
    work = _Work(blocks, lists[0], lists[1], rippled, lists[2], terms, lists[3])
    by_block = np.zeros((size, GRADIENT_ROWS, LANES))
    miss = np.full(len(xy), math.exp(-SATURATED))

    for k in range(len(tiles.boxes)):
        x, y = tiles.boxes[k, 0], tiles.boxes[k, 1]
        radius = equations.distance(math, sonars.manhattan, tiles.boxes[k, 2], tiles.boxes[k, 3])
        clear = open_water(sonars.shore, x, y, sonars.seen.far + radius)
        land = clear < sonars.seen.far + radius
        viewing, close = _gather_blocks(sonars, work, grid, x, y, radius)
        core = shrunk(sonars.core, clear, radius)
        flat_is_found = _surely_found(sonars, work, close, core, x, y, False, 0)

        for place in range(tiles.starts[k], tiles.starts[k + 1]):
            i = tiles.order[place]
            x, y, kind = xy[i, 0], xy[i, 1], ripple_kinds[i]
            if flat_is_found and not kind:
                continue
            if _surely_found(sonars, work, close, sonars.core, x, y, land, kind):
                continue
            exposure, count = _exposure(sonars, work, viewing, x, y, land, kind, gradient.size > 0)
            if exposure >= SATURATED:
                continue
            if exact:
                exposure = _exact_exposure(sonars, work, count, x, y, kind)
            miss[i] = math.exp(-exposure)
            pull = weights[i] * miss[i]
            for n in range(count if gradient.size else 0):
                b = work.term_blocks[n]
                for row in range(GRADIENT_ROWS):
                    store(by_block, b, row, load(by_block, b, row) - pull * load(terms, n, row))

    for b in range(size if gradient.size else 0):
        for lane in range(firsts[b + 1] - firsts[b]):
            for row in range(GRADIENT_ROWS):
                gradient[row, firsts[b] + lane] += by_block[b, row, lane]
    risk = 0.0
    for i in range(len(xy)):
        risk += weights[i] * miss[i]
    return risk, miss
