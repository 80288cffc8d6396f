"""Pure pursuit, compiled: it rounds a planner's first guess into a curve that can be flown."""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled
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
