"""The planner's curves, compiled: pure pursuit, and the poses along a curve with their adjoint."""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.kernel.poses import COS, HEADING, SECONDS, SIN, X, Y
from mcmlib.model.equations import Array, body_frame


@compiled
def pure_pursuit(way: Array, radius: float, step: float, heading: float) -> Array:
    """The curve, (n, 2) in metres, of a vehicle that steers for a point ahead of it on `way`.

    It rounds a first guess into a curve that turns no tighter than `radius`, in steps of `step`
    metres. `heading` is that at the start in radians, or NaN if it is free. This is geometry
    only: `follower.follow` is the simulation of an autopilot, with steering lag and capture radii.
    """
    # The target lies beyond the turning radius, or the vehicle could circle it for ever.
    lookahead = 1.2 * radius
    curve = np.empty((8 * len(way) + int(20 * radius / step), 2))
    x, y, target = way[0, 0], way[0, 1], 0
    for k in range(len(curve)):
        curve[k, 0], curve[k, 1] = x, y
        while (
            target < len(way) - 1 and math.hypot(way[target, 0] - x, way[target, 1] - y) < lookahead
        ):
            target += 1
        dx, dy = way[target, 0] - x, way[target, 1] - y
        if math.isnan(heading):
            heading = math.atan2(dy, dx)
        ahead, to_port = body_frame(dx, dy, math.cos(heading), math.sin(heading))
        squared = dx * dx + dy * dy + 1e-9
        if k > 2 and squared < lookahead * lookahead and ahead < step:
            break  # it has reached the last point
        curvature = min(2 * abs(to_port) / squared, 1 / radius) if ahead > 0 else 1 / radius
        turn = math.copysign(curvature * step, to_port)
        x, y = x + step * math.cos(heading + turn / 2), y + step * math.sin(heading + turn / 2)
        heading += turn
    return curve[: k + 1].copy()


@compiled
def chord_poses(xy: Array, speed: float, poses: Array, first: int) -> Array:
    """Write a pose for the middle of each chord of the curve `xy`, from column `first` of `poses`.

    Returns the chords' lengths in metres. It fills in an array that the descent reuses, and has an
    adjoint, which is why it stands beside mcmlib's builders of poses.
    """
    lengths = np.empty(len(xy) - 1)
    for i in range(len(lengths)):
        dx, dy, j = xy[i + 1, 0] - xy[i, 0], xy[i + 1, 1] - xy[i, 1], first + i
        lengths[i] = math.sqrt(dx * dx + dy * dy) + 1e-9
        poses[X, j], poses[Y, j] = xy[i, 0] + dx / 2, xy[i, 1] + dy / 2
        poses[COS, j], poses[SIN, j] = dx / lengths[i], dy / lengths[i]
        poses[HEADING, j], poses[SECONDS, j] = math.atan2(dy, dx), lengths[i] / speed
    return lengths


@compiled
def chord_poses_adjoint(
    poses: Array, by_pose: Array, first: int, lengths: Array, by_length: Array, by_xy: Array
) -> None:
    """The adjoint of `chord_poses`: add the derivatives by the curve's points to `by_xy`, (n, 2).

    `by_pose` and `by_length` hold the derivatives by each chord's pose and by its length.
    """
    for i in range(len(lengths)):
        j = first + i
        by_sideways = by_pose[HEADING, j] / lengths[i]
        by_dx = by_length[i] * poses[COS, j] - by_sideways * poses[SIN, j]
        by_dy = by_length[i] * poses[SIN, j] + by_sideways * poses[COS, j]
        for axis, by_chord in ((0, by_dx), (1, by_dy)):
            by_xy[i, axis] += by_pose[axis, j] / 2 - by_chord
            by_xy[i + 1, axis] += by_pose[axis, j] / 2 + by_chord
