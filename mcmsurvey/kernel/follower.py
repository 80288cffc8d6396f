"""A Nomoto vehicle under lookahead line-of-sight guidance along waypoints, step by step.

This is the compiled loop of `verdict.follower`, which turns missions into its arguments.
"""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.model.equations import Array, nomoto

# Why a run ended.
ARRIVED, CIRCLING, TOO_LONG = range(3)

_FULL_RUDDER = 0.1  # radians of heading error at which the vehicle turns as hard as it can
_STEP = 0.015  # turning radii in a time step, so the heading changes by under 1° in one
_SAGITTA = 1e-4  # turning radii by which a chord of the result may leave the track
_SETTLED = 1e-5  # radians of error under which the rest of a leg is taken in one straight step
_MOST_CIRCLES = 2.5  # on one leg; a waypoint that is not reached by then never will be
_MOST_STEPS, _MOST_ROWS = 50_000_000, 4_000_000  # these limit the time and the memory


@compiled
def follow(
    way: Array, times: Array, radii: Array, rules: Array, limit: float, lag: float, state: Array
) -> tuple[Array, int, int]:
    """Steer from waypoint to waypoint.

    Args:
        way: The waypoints in metres, shape (n, 2).
        times: When the straight legs reach each. They give a leg's speed or, for a leg of no
            length, a wait.
        radii: Each waypoint's capture radius in metres.
        rules: The slip radius, whether the capture line counts, the lead and its damper.
        limit: The highest turn rate, in radians a second.
        lag: The Nomoto time constant, in seconds.
        state: x, y, heading and turn rate at the start. It is updated to those at the end.

    Returns:
        Rows of (t, x, y) from time 0, the last waypoint that was steered for, and why it ended.
    """
    # Element by element throughout: slices take numba several times as long to compile.
    slip_radius, capture_line, lead, damper = rules[0], rules[1], rules[2], rules[3]
    x, y, heading, rate = state[0], state[1], state[2], state[3]
    k, steps, t, ending = 0, 0, 0.0, ARRIVED
    rows = [t, x, y]
    while k + 1 < len(way) and ending == ARRIVED:
        k += 1
        end_x, end_y, span = way[k, 0], way[k, 1], times[k] - times[k - 1]
        length = math.hypot(end_x - way[k - 1, 0], end_y - way[k - 1, 1])
        speed = length / max(span, 1e-12)
        cos, sin = (end_x - way[k - 1, 0]) / length, (end_y - way[k - 1, 1]) / length
        turn_radius, nearest, began, first_heading = speed / limit, np.inf, t, heading
        # Ten times what the leg should take, for a vehicle that weaves without ever circling.
        time_limit = (20 * math.tau / limit + 100 * lag) + 10 * span
        time_limit += 10 * math.hypot(end_x - x, end_y - y) / speed
        row_time, row_heading, done = t, heading, False
        while not done:
            distance = math.hypot(end_x - x, end_y - y)
            to_go = (end_x - x) * cos + (end_y - y) * sin  # along the leg
            nearest = min(nearest, distance)
            slipped = nearest < distance and nearest <= slip_radius
            if length == 0:
                t, rate, done = t + span, 0.0, True
            elif distance <= radii[k] or (capture_line and to_go <= 0) or slipped:
                done = True
            elif abs(heading - first_heading) > _MOST_CIRCLES * math.tau or t - began > time_limit:
                ending, done = CIRCLING, True
            elif (steps := steps + 1) > _MOST_STEPS or len(rows) > 3 * _MOST_ROWS:
                ending, done = TOO_LONG, True
            else:
                # The vehicle steers for a point `lead` ahead of its own place on the leg. Both
                # are measured back from the waypoint.
                back = min(max(to_go, 0.0), length) if lead > 0 else 0.0
                cross_track = math.hypot(end_x - back * cos - x, end_y - back * sin - y)
                damping = 3 - 2 * cross_track / damper if cross_track < damper else 1
                back = max(back - lead * damping, 0.0)
                wanted = math.atan2(end_y - back * sin - y, end_x - back * cos - x)
                heading_error = _wrapped(wanted - heading - lag * rate)
                bearing = _wrapped(math.atan2(end_y - y, end_x - x) - heading)

                # Short steps to the moment of capture, and one long one when on course for it.
                left = min(distance - radii[k], to_go if capture_line else distance)
                left += _STEP * turn_radius / 50  # so that the last step does get there
                if abs(heading_error) + abs(lag * rate) + abs(bearing) < _SETTLED:
                    step, command, rate = left / speed, 0.0, 0.0
                else:
                    step = min(left, _STEP * turn_radius) / speed
                    command = limit * min(max(heading_error / _FULL_RUDDER, -1.0), 1.0)
                halfway, _ = nomoto(math, heading, rate, command, lag, step / 2)
                heading, rate = nomoto(math, heading, rate, command, lag, step)
                x, y = x + speed * step * math.cos(halfway), y + speed * step * math.sin(halfway)
                t += step
            sagitta = (t - row_time) * limit * abs(heading - row_heading) / 8
            if (done or sagitta > _SAGITTA) and t > row_time:
                rows.append(t)
                rows.append(x)
                rows.append(y)
                row_time, row_heading = t, heading
    state[0], state[1], state[2], state[3] = x, y, heading, rate
    return np.array(rows).reshape(-1, 3), k, ending


@compiled
def _wrapped(angle: float) -> float:
    """The same angle between −π and π."""
    return (angle + math.pi) % math.tau - math.pi
