"""A vehicle under a waypoint autopilot, step by step."""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.model.equations import Array, nomoto

# Why a run ended.
ARRIVED, CIRCLING, TOO_LONG = range(3)

_FULL_RUDDER = 0.1  # radians off course at which the vehicle turns as hard as it can
_STEP = 0.015  # turning radii
_SAGITTA = 1e-4  # turning radii by which a chord of the result may leave the track
_SETTLED = 1e-5  # radians
_MOST_STEPS, _MOST_ROWS = 50_000_000, 4_000_000


@compiled
def follow(
    way: Array, times: Array, radii: Array, rules: Array, limit: float, lag: float, state: Array
) -> tuple[Array, int, int]:
    """Rows of (t, x, y), the last waypoint that was steered for, and why the run ended.

    `times` are those of the straight legs: they give each leg's speed or, for a leg of no length,
    a wait. `radii` are the capture radii, and `rules` the slip radius, whether the finish line
    counts, the lead and its damper. `state` holds x, y, heading and turn rate, and is updated.
    """
    # Element by element throughout: slices take numba several times as long to compile.
    slip, line, lead, damper = rules[0], rules[1], rules[2], rules[3]
    x, y, heading, rate = state[0], state[1], state[2], state[3]
    k, steps, t, ending = 0, 0, 0.0, ARRIVED
    rows = [t, x, y]
    while k + 1 < len(way) and ending == ARRIVED:
        k += 1
        end_x, end_y, span = way[k, 0], way[k, 1], times[k] - times[k - 1]
        length = math.hypot(end_x - way[k - 1, 0], end_y - way[k - 1, 1])
        speed = length / max(span, 1e-12)
        cos, sin = (end_x - way[k - 1, 0]) / length, (end_y - way[k - 1, 1]) / length
        radius, nearest, began, first_heading = speed / limit, np.inf, t, heading
        patience = (20 * math.tau / limit + 100 * lag) + 10 * span
        patience += 10 * math.hypot(end_x - x, end_y - y) / speed
        noted_time, noted_heading, done = t, heading, False
        while not done:
            away = math.hypot(end_x - x, end_y - y)
            to_go = (end_x - x) * cos + (end_y - y) * sin
            nearest = min(nearest, away)
            if length == 0:
                t, rate, done = t + span, 0.0, True
            elif away <= radii[k] or (line and to_go <= 0) or (nearest < away and nearest <= slip):
                done = True
            elif abs(heading - first_heading) > 2.5 * math.tau or t - began > patience:
                ending, done = CIRCLING, True
            elif (steps := steps + 1) > _MOST_STEPS or len(rows) > 3 * _MOST_ROWS:
                ending, done = TOO_LONG, True
            else:
                # The vehicle steers for a point `lead` ahead of its own place on the leg.
                short = min(max(to_go, 0.0), length) if lead > 0 else 0.0
                off = math.hypot(end_x - short * cos - x, end_y - short * sin - y)
                short = max(short - lead * (3 - 2 * off / damper if off < damper else 1), 0.0)
                wanted = math.atan2(end_y - short * sin - y, end_x - short * cos - x)
                error = _wrapped(wanted - heading - lag * rate)
                astray = abs(_wrapped(math.atan2(end_y - y, end_x - x) - heading))
                # Short steps to the moment of capture, and one long one when on course for it.
                left = min(away - radii[k], to_go if line else away) + _STEP * radius / 50
                if abs(error) + abs(lag * rate) + astray < _SETTLED:
                    step, command, rate = left / speed, 0.0, 0.0
                else:
                    step = min(left, _STEP * radius) / speed
                    command = limit * min(max(error / _FULL_RUDDER, -1.0), 1.0)
                halfway, _ = nomoto(math, heading, rate, command, lag, step / 2)
                heading, rate = nomoto(math, heading, rate, command, lag, step)
                x, y = x + speed * step * math.cos(halfway), y + speed * step * math.sin(halfway)
                t += step
            bent = (t - noted_time) * limit * abs(heading - noted_heading) / 8 > _SAGITTA
            if (done or bent) and t > noted_time:
                rows.append(t)
                rows.append(x)
                rows.append(y)
                noted_time, noted_heading = t, heading
    state[0], state[1], state[2], state[3] = x, y, heading, rate
    return np.array(rows).reshape(-1, 3), k, ending


@compiled
def _wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi
