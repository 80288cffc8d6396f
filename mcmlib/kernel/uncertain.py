"""The risk and its gradient when each mine meets the fleet under errors of its own.

A mine's errors follow from one 64-bit number, its draw: error d is the quantile of the cut normal
at draw · multiplier[d] / 2^64, modulo 1. A uniform draw gives independent errors, and successive
draws give a Kronecker sequence, which spreads them evenly.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.kernel import simd
from mcmlib.kernel.compiled import compiled, inner
from mcmlib.kernel.grid import Tiles, cell_of, sort_into_cells
from mcmlib.kernel.line_of_sight import hidden, open_water
from mcmlib.kernel.poses import (
    COS,
    EYE_X,
    EYE_Y,
    GRADIENT_ROWS,
    HEADING,
    POSE_ROWS,
    SECONDS,
    SIN,
    VEHICLE,
    X,
    Y,
)
from mcmlib.kernel.simd import LANES, load, store, where
from mcmlib.kernel.sums import SATURATED, Sector, Sonars, cubic, inside, shrunk
from mcmlib.model import equations
from mcmlib.model.equations import Array, Value
from mcmlib.model.uncertainty import CUT

# One more row of a pose array: the metres that the vehicle has run.
RUN = POSE_ROWS
_FAINT = 1e-7  # an exposure that is not worth a line of sight; leaving it out raises the risk
# What is uncertain of one vehicle.
ELEVATION, HEIGHT, MERIT, OFFSET_X, OFFSET_Y, DRIFT_X, DRIFT_Y = range(7)


class ErrorModel(NamedTuple):
    """A fleet's errors, and the factors of γ that they touch, as cubic pieces by vehicle."""

    means: Array  # [vehicle, error]
    deviations: Array
    multipliers: np.ndarray
    quantiles: Array  # of the cut normal, at equal steps from 0 to 1
    sight_angle: Array  # by height / (height + range)
    vertical: Array  # Fε, by the angle off the beam's axis, within ±beam
    beam: float
    loss: Array  # by √(range / seen.far)
    echo: Array  # λ p, by the figure of merit less the loss, within ±excess
    excess: float


def risk_sum(
    sonars: Sonars,
    doubts: ErrorModel,
    poses: Array,
    draws: np.ndarray,
    xy: Array,
    weights: Array,
    ripple_kinds: np.ndarray,
    tiles: Tiles,
    gradient: Array,
) -> tuple[float, Array]:
    """As `sums.risk_sum`, with a draw for each point. The distance run counts as fixed."""
    leaps = np.hypot(*np.diff(poses[[X, Y]])) > sonars.seen.far / LANES
    begins = np.append(True, leaps | (np.diff(poses[VEHICLE]) != 0))
    places = np.arange(len(begins))
    firsts = np.flatnonzero((places - np.maximum.accumulate(places * begins)) % LANES == 0)
    used = np.arange(LANES) < np.diff(firsts, append=len(begins))[:, None]
    blocks = np.ascontiguousarray(
        poses[:, firsts[:, None] + np.arange(LANES) * used].swapaxes(0, 1)
    )
    blocks[:, SECONDS] *= used
    by_block = np.zeros((len(blocks) if gradient.size else 0, GRADIENT_ROWS, LANES))
    miss = _misses(sonars, doubts, blocks, draws, xy, weights, ripple_kinds, tiles, by_block)
    if gradient.size:
        gradient += by_block.swapaxes(0, 1)[:, used]
    return float((weights * miss).sum()), miss


class _Work(NamedTuple):
    """The poses, in blocks of one vehicle each, and room to work on one point at a time."""

    blocks: Array
    truths: Array  # [vehicle, error]: the means, with this point's errors
    fars: Array  # [vehicle]: the range at which its beam leaves the seabed
    rippled: Array  # [block]: the ripple factor and its slope
    ripple_kind: np.ndarray  # [block]: the kind that those are for
    terms: Array  # [n]: the derivatives of the exposure from the nth block that saw the point
    term_blocks: np.ndarray


@inner
def _draw(doubts: ErrorModel, draw: int, truths: Array) -> None:
    steps = len(doubts.quantiles) - 1
    for vehicle in range(truths.shape[0]):
        for error in range(truths.shape[1]):
            bits = (draw * doubts.multipliers[vehicle, error]) >> np.uint64(11)
            place = np.int64(bits) * (steps / 2.0**53)
            below = doubts.quantiles[int(place)]
            normal = below + (place - int(place)) * (doubts.quantiles[int(place) + 1] - below)
            error_size = doubts.deviations[vehicle, error] * normal
            truths[vehicle, error] = doubts.means[vehicle, error] + error_size


@inner
def _as_believed(work: _Work, b: int, x: float, y: float) -> tuple[int, Value, Value]:
    """The block's vehicle, and where each of its poses would chart a mine at (x, y)."""
    vehicle, run, truths = int(work.blocks[b, VEHICLE, 0]), load(work.blocks, b, RUN), work.truths
    charted_x = x - truths[vehicle, OFFSET_X] - truths[vehicle, DRIFT_X] * run
    return vehicle, charted_x, y - truths[vehicle, OFFSET_Y] - truths[vehicle, DRIFT_Y] * run


@inner
def _radial(
    doubts: ErrorModel, truths: Array, n: int, reach: Value, far: float
) -> tuple[Value, Value]:
    """λ p Fε of vehicle n's true sonar, and its derivative by the range."""
    steepness = truths[n, HEIGHT] / (reach + truths[n, HEIGHT])
    angle, angle_slope = cubic(doubts.sight_angle, 0.0, steepness)
    per_radian, per_decibel = 0.5 / doubts.beam, 0.5 / doubts.excess
    off_axis = (angle - truths[n, ELEVATION]) * per_radian + 0.5
    vertical, vertical_slope = cubic(doubts.vertical, n, off_axis)
    root = simd.sqrt(reach * (1 / far)) + 1e-12
    loss, loss_slope = cubic(doubts.loss, n, root)
    echo, echo_slope = cubic(doubts.echo, n, (truths[n, MERIT] - loss) * per_decibel + 0.5)
    vertical_slope = (
        vertical_slope * angle_slope * steepness * steepness * (-per_radian / truths[n, HEIGHT])
    )
    echo_slope = echo_slope * loss_slope / root * (-per_decibel / (2 * far))
    return vertical * echo, vertical_slope * echo + vertical * echo_slope


@inner
def _look(
    sonars: Sonars,
    doubts: ErrorModel,
    work: _Work,
    n: int,
    x: float,
    y: float,
    land: bool,
    kind: int,
) -> float:
    """The exposure from the nth of `term_blocks`; its derivatives go to `terms`."""
    blocks, b = work.blocks, work.term_blocks[n]
    vehicle, charted_x, charted_y = _as_believed(work, b, x, y)
    dx, dy = charted_x - load(blocks, b, X), charted_y - load(blocks, b, Y)
    ahead, to_port = equations.body_frame(dx, dy, load(blocks, b, COS), load(blocks, b, SIN))
    inverse = 1 / (equations.distance(simd, False, dx, dy) + 1e-12)
    reach = equations.distance(simd, sonars.manhattan, dx, dy)
    radial, radial_slope = _radial(doubts, work.truths, vehicle, reach, sonars.seen.far)
    per_cosine = 1 / (1 - sonars.seen.cos)
    cosine = (ahead * inverse - sonars.seen.cos) * per_cosine
    angular, angular_slope = cubic(sonars.by_cosine, vehicle, cosine)

    seconds = load(blocks, b, SECONDS)
    if land and simd.total(radial * angular * seconds) < _FAINT:
        seconds = simd.spread(0.0)
    elif land:
        eye_x, eye_y = (
            load(blocks, b, EYE_X) + x - charted_x,
            load(blocks, b, EYE_Y) + y - charted_y,
        )
        seconds = where(hidden(sonars.shore, x, y, eye_x, eye_y), 0.0, seconds)
    turning = radial * angular_slope * per_cosine * to_port * inverse
    rate, farther, by_heading = radial * angular, radial_slope * angular, turning
    if kind:
        if work.ripple_kind[b] != kind:
            work.ripple_kind[b], ripples = kind, sonars.ripples[kind]
            for lane in range(LANES):
                work.rippled[b, 0, lane], work.rippled[b, 1, lane] = equations.ripple_factor(
                    math, blocks[b, HEADING, lane], ripples[0], ripples[1], ripples[2]
                )
        left = load(work.rippled, b, 0)
        by_heading = turning * left + rate * load(work.rippled, b, 1)
        rate, farther, turning = rate * left, farther * left, turning * left
    swing = turning * inverse * inverse
    away_x = simd.copysign(1, dx) if sonars.manhattan else dx * inverse
    away_y = simd.copysign(1, dy) if sonars.manhattan else dy * inverse
    store(work.terms, n, X, (0 - farther * away_x - swing * dy) * seconds)
    store(work.terms, n, Y, (swing * dx - farther * away_y) * seconds)
    store(work.terms, n, HEADING, by_heading * seconds)
    store(work.terms, n, SECONDS, where(seconds < 1e-300, 0.0, rate))
    return simd.total(rate * seconds)


@inner
def _within(
    sector: Sector, manhattan: bool, work: _Work, b: int, x: float, y: float, beam_only: bool
) -> bool:
    vehicle, charted_x, charted_y = _as_believed(work, b, x, y)
    own = shrunk(sector, work.fars[vehicle] if beam_only else np.inf, 0.0)
    return simd.some(inside(own, manhattan, work.blocks, b, charted_x, charted_y))


@compiled
def _misses(
    sonars: Sonars,
    doubts: ErrorModel,
    blocks: Array,
    draws: np.ndarray,
    xy: Array,
    weights: Array,
    ripple_kinds: np.ndarray,
    tiles: Tiles,
    by_block: Array,
) -> Array:
    size, seen, manhattan = len(blocks), sonars.seen, sonars.manhattan
    astray = np.empty(size)  # the farthest that a block can be from where it is believed
    for b in range(size):
        vehicle, run = int(blocks[b, VEHICLE, 0]), blocks[b, RUN].max()
        most = doubts.deviations[vehicle, OFFSET_X] + doubts.deviations[vehicle, DRIFT_X] * run
        astray[b] = equations.distance(math, manhattan, CUT * most, CUT * most)
    grid = sort_into_cells(blocks[:, X, 0], blocks[:, Y, 0], seen.far / 2)
    lists, truths = np.zeros((4, size + 1), np.int64), np.empty_like(doubts.means)
    rippled, terms = np.empty((size, 2, LANES)), np.empty((size, GRADIENT_ROWS, LANES))
    work = _Work(blocks, truths, np.empty(len(truths)), rippled, lists[0], terms, lists[1])
    in_view, in_core, margin = lists[2], lists[3], 2 * seen.far + astray.max()
    miss = np.full(len(xy), math.exp(-SATURATED))

    for k in range(len(tiles.boxes)):
        x, y = tiles.boxes[k, 0], tiles.boxes[k, 1]
        radius = equations.distance(math, manhattan, tiles.boxes[k, 2], tiles.boxes[k, 3])
        land = open_water(sonars.shore, x, y, seen.far + radius) < seen.far + radius
        west = cell_of(x - grid.x - margin - radius, grid.side, grid.columns)
        east = cell_of(x - grid.x + margin + radius, grid.side, grid.columns)
        south = cell_of(y - grid.y - margin - radius, grid.side, grid.rows)
        north = cell_of(y - grid.y + margin + radius, grid.side, grid.rows)
        viewing = close = 0
        for row in range(south * grid.columns, north * grid.columns + 1, grid.columns):
            for b in grid.order[grid.starts[row + west] : grid.starts[row + east + 1]]:
                wider = shrunk(seen, np.inf, -radius - astray[b])
                if simd.some(inside(wider, manhattan, blocks, b, x, y)):
                    in_view[viewing], in_core[close] = b, b
                    viewing += 1
                    wider = shrunk(sonars.core, np.inf, -astray[b] / 8)
                    close += simd.some(inside(wider, manhattan, blocks, b, x, y))

        for i in tiles.order[tiles.starts[k] : tiles.starts[k + 1]]:
            x, y, kind = xy[i, 0], xy[i, 1], ripple_kinds[i]
            _draw(doubts, draws[i], truths)
            # Most mines are found for certain by the first block whose usual core they are in.
            exposure, count = 0.0, 0
            for thorough in (False, True):
                candidates, sector = (in_view, seen) if thorough else (in_core, sonars.core)
                for vehicle in range(len(truths) if thorough else 0):
                    top = truths[vehicle, ELEVATION] + doubts.beam
                    grazes = -math.pi / 2 < top < 0
                    work.fars[vehicle] = truths[vehicle, HEIGHT] / math.tan(-top) if grazes else 1e9
                exposure, count = 0.0, 0
                for n in range(viewing if thorough else close):
                    work.term_blocks[count] = candidates[n]
                    if _within(sector, manhattan, work, candidates[n], x, y, thorough):
                        exposure += _look(sonars, doubts, work, count, x, y, land, kind)
                        count += 1
                        if exposure >= SATURATED:
                            break
                if exposure >= SATURATED:
                    break
            if exposure >= SATURATED:
                continue
            miss[i] = math.exp(-max(exposure, 0.0))
            pull = weights[i] * miss[i]
            for n in range(count if len(by_block) else 0):
                b = work.term_blocks[n]
                for row in range(GRADIENT_ROWS):
                    store(by_block, b, row, load(by_block, b, row) - pull * load(terms, n, row))
    return miss
