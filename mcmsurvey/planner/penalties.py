"""Quadratic penalties, in seconds, for cramped corners and for vehicles that come too close.

Each function adds its derivatives to the arrays whose names begin with `grad_`.
"""

import math
from itertools import combinations

import numpy as np

from mcmlib.model.equations import Array

# In turning radii: a leg's least length, and its length for each radian at its two ends.
_SHORTEST_LEG, _ROOM_TO_TURN = 0.1, 0.45


def corner_penalty(
    corners: Array,
    course: float | None,
    radius: float,
    weight: float,
    grad_corners: Array,
    sharpest: float,
) -> float:
    """The penalty for legs too short to turn in, and for turns of over `sharpest` radians.

    `corners` is (n, 2) and `radius` the turning radius, both in metres. `course` is the heading
    that the vehicle must start on, if any.
    """
    legs = np.diff(corners, axis=0)
    if course is not None:  # the vehicle comes to its start along a long leg
        legs = np.vstack([10 * radius * np.array([math.cos(course), math.sin(course)]), legs])
    lengths = np.hypot(*legs.T) + 1e-9
    turns = np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))
    at_ends = np.pad(np.abs(turns), 1)
    to_turn = _ROOM_TO_TURN * (at_ends[:-1] + at_ends[1:])
    shortfall = np.maximum(radius * np.maximum(to_turn, _SHORTEST_LEG) - lengths, 0)
    cramped = shortfall * (to_turn > _SHORTEST_LEG)
    sharp = np.maximum(np.abs(turns) - sharpest, 0) * radius

    # The adjoint: from the turns to the legs' headings, to the legs, to the corners.
    grad_turn = 2 * weight * radius * np.sign(turns)
    grad_turn *= sharp + _ROOM_TO_TURN * (cramped[:-1] + cramped[1:])
    grad_heading = -np.diff(np.pad(grad_turn, 1)) / lengths**2
    grad_leg = grad_heading[:, None] * legs[:, ::-1] * [-1, 1]
    grad_leg -= (2 * weight * shortfall / lengths)[:, None] * legs
    grad_leg = grad_leg[1 - len(grad_corners) :]
    grad_corners[1:] += grad_leg
    grad_corners[:-1] -= grad_leg
    return weight * float(shortfall @ shortfall + sharp @ sharp)


def separation_penalty(
    curves: list[Array],
    lengths: list[Array],
    travelled: Array,
    room: Array,
    weight: float,
    grad_xy: list[Array],
    grad_length: list[Array],
) -> float:
    """The penalty for vehicles a and b being nearer than `room[a, b, k]` metres at time k.

    By then vehicle n has come `travelled[n, k]` metres along `curves[n]`, whose chords have
    `lengths[n]`.
    """
    chords, shares, places = [], [], []
    for xy, length, distance in zip(curves, lengths, travelled, strict=True):
        place = np.interp(distance, np.append(0, np.cumsum(length)), np.arange(len(xy)))
        chord = np.minimum(place.astype(int), len(length) - 1)
        chords.append(chord)
        shares.append((place - chord)[:, None])
        places.append(xy[chord] + shares[-1] * (xy[chord + 1] - xy[chord]))
    cost = 0.0
    for a, b in combinations(range(len(curves)), 2):
        apart = places[a] - places[b]
        distance = np.hypot(*apart.T) + 1e-9
        close = np.flatnonzero(distance < room[a, b])
        if not len(close):
            continue
        shortfall = room[a, b, close] - distance[close]
        cost += weight * float(shortfall @ shortfall)
        push = (2 * weight * shortfall / distance[close])[:, None] * apart[close]
        for n, grad_position in ((a, -push), (b, push)):
            chord, share = chords[n][close], shares[n][close]
            np.add.at(grad_xy[n], chord, (1 - share) * grad_position)
            np.add.at(grad_xy[n], chord + 1, share * grad_position)
            # A longer chord puts the vehicle further back along the curve at every later time.
            ahead = (curves[n][chord + 1] - curves[n][chord]) / lengths[n][chord, None]
            grad_delay = -(grad_position * ahead).sum(axis=1) * (share[:, 0] < 1)
            delays = np.bincount(chord, grad_delay, len(lengths[n]))
            grad_length[n] += delays.sum() - np.cumsum(delays)
            grad_length[n] += np.bincount(chord, grad_delay * share[:, 0], len(lengths[n]))
    return cost
