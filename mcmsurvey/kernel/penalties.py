"""Quadratic penalties on a curve, in seconds, for turning too hard or coming too near the shore.

Each function adds its derivatives to the arrays whose names begin with `grad_`.
"""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled, inner
from mcmlib.kernel.line_of_sight import offset_from_edge
from mcmlib.model.equations import Array

# Curves are held to this share of the turn-rate limit; the rest is for correcting errors.
_USABLE_TURN = 0.95
# The weight of uneven chords. More keeps them even, but holds the descent back.
_EVENNESS = 0.5


@compiled
def turn_rate_penalty(
    lengths: Array,
    headings: Array,
    radius: float,
    lag_chords: float,
    limit_weight: float,
    seconds_per_metre: float,
    grad_length: Array,
    grad_heading: Array,
) -> float:
    """The penalty for rudder beyond the turn-rate limit, and a little for uneven chords.

    Uneven chords could hide a turn. `lengths` (m) and `headings` (rad) are those of the chords.
    `radius` is the turning radius, and `lag_chords` the steering lag counted in chords.
    """
    count = len(lengths) - 1
    limit_weight, evenness = limit_weight * seconds_per_metre, _EVENNESS * seconds_per_metre
    curvatures = np.zeros(count + 1)  # as shares of the tightest
    grad_curvature = np.zeros(count + 1)
    cost = 0.0
    for i in range(count):
        turn = (headings[i + 1] - headings[i] + math.pi) % math.tau - math.pi
        curvatures[i + 1] = 2 * turn * radius / (lengths[i] + lengths[i + 1])
    for i in range(count):
        span, uneven = lengths[i] + lengths[i + 1], lengths[i + 1] - lengths[i]
        # With a first-order lag, the command must lead the turn that it is to give.
        command = curvatures[i + 1] + lag_chords * (curvatures[i + 1] - curvatures[i])
        excess = max(abs(command) - _USABLE_TURN, 0.0)
        cost += limit_weight * excess**2 * span / 2 + evenness * uneven**2 / span
        grad_both = limit_weight * excess**2 / 2 - evenness * (uneven / span) ** 2
        grad_length[i] += grad_both - 2 * evenness * uneven / span
        grad_length[i + 1] += grad_both + 2 * evenness * uneven / span
        grad_command = math.copysign(limit_weight * excess * span, command)
        grad_curvature[i + 1] += grad_command * (1 + lag_chords)
        grad_curvature[i] -= grad_command * lag_chords
    for i in range(count):
        per_metre = grad_curvature[i + 1] / (lengths[i] + lengths[i + 1])
        grad_heading[i] -= 2 * radius * per_metre
        grad_heading[i + 1] += 2 * radius * per_metre
        grad_length[i] -= curvatures[i + 1] * per_metre
        grad_length[i + 1] -= curvatures[i + 1] * per_metre
    return cost


@inner
def _depth_inside(edges: Array, x: float, y: float) -> tuple[float, float, float]:
    """The signed distance from the edges, negative outside their shape, and its gradient."""
    nearest, away_x, away_y, inside = np.inf, 0.0, 0.0, False
    for e in range(edges.shape[1]):
        dx, dy = offset_from_edge(edges, e, x, y)
        if dx * dx + dy * dy < nearest:
            nearest, away_x, away_y = dx * dx + dy * dy, dx, dy
        # The even-odd rule: count the edges that a ray towards +x crosses.
        if (edges[1, e] > y) != (edges[3, e] > y):
            share = (y - edges[1, e]) / (edges[3, e] - edges[1, e])
            inside ^= x < edges[0, e] + share * (edges[2, e] - edges[0, e])
    depth = math.copysign(math.sqrt(nearest) + 1e-12, inside - 0.5)
    return depth, away_x / depth, away_y / depth


@compiled
def clearance_penalty(
    xy: Array, shore: Array, room: Array, probes: int, weight: float, grad_xy: Array
) -> float:
    """The penalty for having less than `room[i]` metres of water round chord i of the curve `xy`.

    Each chord is tested at `probes` points. `shore` is (4, edges), with water on each edge's left.
    """
    cost, depth = 0.0, 0.0
    for i in range(len(xy) - 1):
        dx, dy = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1]
        step = math.hypot(dx, dy) / probes
        for probe in range(1, probes + 1):
            # The shore comes no nearer than the probe moves, so most probes can be skipped.
            depth -= step
            if depth > room[i]:
                continue
            share = probe / probes
            x, y = xy[i, 0] + share * dx, xy[i, 1] + share * dy
            depth, away_x, away_y = _depth_inside(shore, x, y)
            shortfall = max(room[i] - depth, 0.0)
            cost += weight * shortfall**2
            for end, part in ((i, 1 - share), (i + 1, share)):
                grad_xy[end, 0] -= 2 * weight * shortfall * part * away_x
                grad_xy[end, 1] -= 2 * weight * shortfall * part * away_y
    return cost
