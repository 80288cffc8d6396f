"""What a curve pays, in seconds, for cramped corners and for crowding another.

Each function adds its derivatives to the arrays whose names begin with `by_`.
"""

import math
from itertools import combinations

import numpy as np

from mcmlib.model.equations import Array

# In turning radii: a leg's least length, and its length for each radian at its two ends.
_SHORTEST_LEG, _ROOM_TO_TURN = 0.1, 0.45


def cornering(
    corners: Array,
    course: float | None,
    radius: float,
    weight: float,
    by_corners: Array,
    sharpest: float,
) -> float:
    """For straight legs too short to turn in, and for corners that turn over `sharpest` radians."""
    legs = np.diff(corners, axis=0)
    if course is not None:  # the vehicle comes to its start along a long leg
        legs = np.vstack([10 * radius * np.array([math.cos(course), math.sin(course)]), legs])
    lengths = np.hypot(*legs.T) + 1e-9
    turns = np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))
    at_ends = np.pad(np.abs(turns), 1)
    to_turn = _ROOM_TO_TURN * (at_ends[:-1] + at_ends[1:])
    short = np.maximum(radius * np.maximum(to_turn, _SHORTEST_LEG) - lengths, 0)
    cramped = short * (to_turn > _SHORTEST_LEG)
    sharp = np.maximum(np.abs(turns) - sharpest, 0) * radius
    by_turn = 2 * weight * radius * np.sign(turns)
    by_turn *= sharp + _ROOM_TO_TURN * (cramped[:-1] + cramped[1:])
    swing = -np.diff(np.pad(by_turn, 1)) / lengths**2
    by_leg = swing[:, None] * legs[:, ::-1] * [-1, 1]
    by_leg -= (2 * weight * short / lengths)[:, None] * legs
    by_leg = by_leg[1 - len(by_corners) :]
    by_corners[1:] += by_leg
    by_corners[:-1] -= by_leg
    return weight * float(short @ short + sharp @ sharp)


def crowding(
    curves: list[Array],
    lengths: list[Array],
    travelled: Array,
    room: Array,
    weight: float,
    by_xy: list[Array],
    by_length: list[Array],
) -> float:
    """For vehicles a and b being nearer than `room[a, b, k]` after `travelled[:, k]` metres."""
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
        short = room[a, b, close] - distance[close]
        cost += weight * float(short @ short)
        push = (2 * weight * short / distance[close])[:, None] * apart[close]
        for n, by_place in ((a, -push), (b, push)):
            chord, share = chords[n][close], shares[n][close]
            np.add.at(by_xy[n], chord, (1 - share) * by_place)
            np.add.at(by_xy[n], chord + 1, share * by_place)
            # A longer chord puts the vehicle further back along the curve at every later time.
            ahead = (curves[n][chord + 1] - curves[n][chord]) / lengths[n][chord, None]
            by_delay = -(by_place * ahead).sum(axis=1) * (share[:, 0] < 1)
            delays = np.bincount(chord, by_delay, len(lengths[n]))
            by_length[n] += delays.sum() - np.cumsum(delays)
            by_length[n] += np.bincount(chord, by_delay * share[:, 0], len(lengths[n]))
    return cost
