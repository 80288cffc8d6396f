"""The planner's curves: chasing a line, and from chords to poses and back."""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.kernel.poses import COS, HEADING, SECONDS, SIN, X, Y
from mcmlib.model.equations import Array, body_frame


@compiled
def pursuit(way: Array, radius: float, step: float, heading: float) -> Array:
    lead = 1.2 * radius  # beyond the turning radius, or the vehicle could circle its target
    curve = np.empty((8 * len(way) + int(20 * radius / step), 2))
    x, y, target = way[0, 0], way[0, 1], 0
    for k in range(len(curve)):
        curve[k, 0], curve[k, 1] = x, y
        while target < len(way) - 1 and math.hypot(way[target, 0] - x, way[target, 1] - y) < lead:
            target += 1
        dx, dy = way[target, 0] - x, way[target, 1] - y
        if math.isnan(heading):  # it is free to start on any
            heading = math.atan2(dy, dx)
        ahead, to_port = body_frame(dx, dy, math.cos(heading), math.sin(heading))
        squared = dx * dx + dy * dy + 1e-9
        if k > 2 and squared < lead * lead and ahead < step:
            break
        bend = min(2 * abs(to_port) / squared, 1 / radius) if ahead > 0 else 1 / radius
        turn = math.copysign(bend * step, to_port)
        x, y = x + step * math.cos(heading + turn / 2), y + step * math.sin(heading + turn / 2)
        heading += turn
    return curve[: k + 1].copy()


@compiled
def lay_poses(xy: Array, speed: float, poses: Array, first: int) -> Array:
    """Write a pose for the middle of each chord, and return the chords' lengths."""
    lengths = np.empty(len(xy) - 1)
    for i in range(len(lengths)):
        dx, dy, j = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1], first + i
        lengths[i] = math.sqrt(dx * dx + dy * dy) + 1e-9
        poses[X, j], poses[Y, j] = xy[i, 0] + dx / 2, xy[i, 1] + dy / 2
        poses[COS, j], poses[SIN, j] = dx / lengths[i], dy / lengths[i]
        poses[HEADING, j], poses[SECONDS, j] = math.atan2(dy, dx), lengths[i] / speed
    return lengths


@compiled
def pull_back(
    poses: Array, by_pose: Array, first: int, lengths: Array, by_length: Array, by_xy: Array
) -> None:
    """The chain rule through `lay_poses`."""
    for i in range(len(lengths)):
        j = first + i
        swing = by_pose[HEADING, j] / lengths[i]
        by_dx = by_length[i] * poses[COS, j] - swing * poses[SIN, j]
        by_dy = by_length[i] * poses[SIN, j] + swing * poses[COS, j]
        for axis, by_chord in ((0, by_dx), (1, by_dy)):
            by_xy[i, axis] += by_pose[axis, j] / 2 - by_chord
            by_xy[i + 1, axis] += by_pose[axis, j] / 2 + by_chord
