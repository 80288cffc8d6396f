"""What a curve pays, in seconds, for turning too hard or running aground.

Each function adds its derivatives to the arrays whose names begin with `by_`.
"""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled, inner
from mcmlib.kernel.line_of_sight import offset_from_edge
from mcmlib.model.equations import Array

# Curves are held to this share of the turn-rate limit; the rest is for correcting errors.
_USABLE_TURN = 0.95
_EVENNESS = 0.5


@compiled
def turning(
    lengths: Array,
    headings: Array,
    radius: float,
    lag_chords: float,
    stiffness: float,
    pace: float,
    by_length: Array,
    by_heading: Array,
) -> float:
    """For rudder beyond the turn-rate limit, and a little for uneven chords, which hide turns."""
    count, stiffness, evenness = len(lengths) - 1, stiffness * pace, _EVENNESS * pace
    bends, by_bend, cost = np.zeros(count + 1), np.zeros(count + 1), 0.0
    for i in range(count):
        turn = (headings[i + 1] - headings[i] + math.pi) % math.tau - math.pi
        bends[i + 1] = 2 * turn * radius / (lengths[i] + lengths[i + 1])
    for i in range(count):
        both, uneven = lengths[i] + lengths[i + 1], lengths[i + 1] - lengths[i]
        command = bends[i + 1] + lag_chords * (bends[i + 1] - bends[i])
        excess = max(abs(command) - _USABLE_TURN, 0.0)
        cost += stiffness * excess**2 * both / 2 + evenness * uneven**2 / both
        by_both = stiffness * excess**2 / 2 - evenness * (uneven / both) ** 2
        by_length[i] += by_both - 2 * evenness * uneven / both
        by_length[i + 1] += by_both + 2 * evenness * uneven / both
        by_command = math.copysign(stiffness * excess * both, command)
        by_bend[i + 1] += by_command * (1 + lag_chords)
        by_bend[i] -= by_command * lag_chords
    for i in range(count):
        per_metre = by_bend[i + 1] / (lengths[i] + lengths[i + 1])
        by_heading[i] -= 2 * radius * per_metre
        by_heading[i + 1] += 2 * radius * per_metre
        by_length[i] -= bends[i + 1] * per_metre
        by_length[i + 1] -= bends[i + 1] * per_metre
    return cost


@inner
def _depth_inside(edges: Array, x: float, y: float) -> tuple[float, float, float]:
    """The distance from the edges, negative outside the shape that they bound, and its gradient."""
    nearest, away_x, away_y, inside = np.inf, 0.0, 0.0, False
    for e in range(edges.shape[1]):
        dx, dy = offset_from_edge(edges, e, x, y)
        if dx * dx + dy * dy < nearest:
            nearest, away_x, away_y = dx * dx + dy * dy, dx, dy
        if (edges[1, e] > y) != (edges[3, e] > y):
            share = (y - edges[1, e]) / (edges[3, e] - edges[1, e])
            inside ^= x < edges[0, e] + share * (edges[2, e] - edges[0, e])
    depth = math.copysign(math.sqrt(nearest) + 1e-12, inside - 0.5)
    return depth, away_x / depth, away_y / depth


@compiled
def grounding(
    xy: Array, shore: Array, room: Array, probes: int, weight: float, by_xy: Array
) -> float:
    """For having less than `room[i]` of water round any of the `probes` points of chord i."""
    cost, in_hand = 0.0, 0.0
    for i in range(len(xy) - 1):
        dx, dy = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1]
        step = math.hypot(dx, dy) / probes
        for probe in range(1, probes + 1):
            in_hand -= step  # the shore comes no nearer than we move, so most probes are spared
            if in_hand > room[i]:
                continue
            share = probe / probes
            x, y = xy[i, 0] + share * dx, xy[i, 1] + share * dy
            in_hand, away_x, away_y = _depth_inside(shore, x, y)
            short = max(room[i] - in_hand, 0.0)
            cost += weight * short**2
            for end, part in ((i, 1 - share), (i + 1, share)):
                by_xy[end, 0] -= 2 * weight * short * part * away_x
                by_xy[end, 1] -= 2 * weight * short * part * away_y
    return cost
