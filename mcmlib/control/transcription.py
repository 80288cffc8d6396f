"""The paper's problem as a nonlinear program by direct transcription, in the paper's order.

The states at every time node are variables, along with the controls and the path time. The
vehicle's equations become constraints between each node and the next. All is plain CasADi, built
from `model.equations`: no compiled code takes part.

    minimise    T_f
    subject to  Σ weight · exp(−∫ γ dt) ≤ the limit, summed over the points
                x' = V cos ψ,  y' = V sin ψ,  ψ' = r,  T r' = K p − r
                the start, and the limit on the rudder
"""

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from mcmlib.model.equations import Array, Value, nomoto
from mcmlib.model.steering import KILOSECOND
from mcmlib.model.vehicle import Vehicle

# Half the steps of single shooting. Ipopt's work grows faster than the square of their number.
NODES = 91
# The variables' units of length and time, in which a step from node to node is of order 1.
METRES = SECONDS = 100.0
# The mean square of the rudder, as a share of its limit, costs so many seconds. Without this,
# the rudder is undetermined wherever no point is near, and it chatters.
RUDDER_PENALTY = 100.0
# The weight of the log risk beside the dynamics, when Ipopt sums the constraints' violations.
RISK_WEIGHT = 5.0


class Variables(NamedTuple):
    """The parts of the vector of variables. A state has an entry for each node."""

    path_time: Value  # T_f, in units of `SECONDS`
    x: Value  # in units of `METRES`
    y: Value
    heading: Value  # ψ, in radians
    turn_rate: Value  # r, as a share of its limit
    rudder: Value  # the control p from each node to the next, as a share of its limit

    @classmethod
    def of(cls, vector: Value) -> "Variables":
        """Split a NumPy or CasADi vector, which has five entries for each node."""
        nodes = vector.shape[0] // 5
        states = (vector[1 + k * nodes : 1 + (k + 1) * nodes] for k in range(4))
        return cls(vector[0], *states, vector[1 + 4 * nodes :])  # type: ignore[call-arg]


def objective(v: Variables) -> Value:
    """The path time, and a small penalty on the rudder."""
    mean_square = ca.sumsqr(v.rudder) / v.rudder.shape[0]
    return v.path_time + RUDDER_PENALTY / SECONDS * mean_square


def risk_constraint(exposures: Value, weights: Value, limit: Value) -> Value:
    """The residual risk's constraint (≤ 0), from each point's exposure ∫ γ dt.

    It is stated in logarithms, in which it is far more nearly linear.
    """
    log_risk = ca.logsumexp(ca.log(weights) - exposures)
    return RISK_WEIGHT * (log_risk - ca.log(limit))


def dynamics(vehicle: Vehicle, v: Variables) -> Value:
    """The defects (= 0): each node's states, less those that follow from the node before."""
    states = v.x, v.y, v.heading, v.turn_rate
    step = v.path_time * SECONDS / v.rudder.shape[0]
    reached = _advance(ca, vehicle, [state[:-1] for state in states], v.rudder, step)
    return ca.vertcat(*(state[1:] - due for state, due in zip(states, reached, strict=True)))


def _advance(m: Any, vehicle: Vehicle, states: list[Value], rudder: Value, seconds: Value) -> list:
    """The four states after holding the rudder for so long, all in the units of `Variables`.

    The steering is far too stiff for an explicit rule at these steps, but it has an exact solution.
    Simpson's rule gives the position.
    """
    x, y, heading, turn_rate = states
    most, lag = vehicle.max_turn_rate, vehicle.nomoto_time
    halfway, _ = nomoto(m, heading, most * turn_rate, most * rudder, lag, seconds / 2)
    final, final_rate = nomoto(m, heading, most * turn_rate, most * rudder, lag, seconds)
    run = vehicle.speed * seconds / METRES
    x = x + run * (m.cos(heading) + 4 * m.cos(halfway) + m.cos(final)) / 6
    y = y + run * (m.sin(heading) + 4 * m.sin(halfway) + m.sin(final)) / 6
    return [x, y, final, final_rate / most]


def bounds(
    start: tuple[float, float], time_bounds: tuple[float, float], nodes: int
) -> tuple[Array, Array]:
    """The least and greatest value of each variable. `time_bounds` are in kiloseconds."""
    lower, upper = np.full(5 * nodes, -np.inf), np.full(5 * nodes, np.inf)
    for vector, path_time, rudder in zip((lower, upper), time_bounds, (-1, 1), strict=True):
        vector[0] = path_time * KILOSECOND / SECONDS
        v = Variables.of(vector)
        v.x[0], v.y[0] = np.divide(start, METRES)
        v.turn_rate[0] = 0.0  # the vehicle is not yet turning, and its heading is free
        v.rudder[:] = rudder
    return lower, upper


def from_aims(vehicle: Vehicle, start: tuple[float, float], variables: Array, nodes: int) -> Array:
    """The vector that obeys the dynamics, for the path time and aims of `model.steering`."""
    path_time, aims = variables[0] * KILOSECOND, variables[1:]
    step = path_time / (nodes - 1)
    node_aims = np.interp(np.linspace(0, 1, nodes), np.linspace(0, 1, len(aims)), aims)
    rudders = np.diff(node_aims) / step / vehicle.max_turn_rate

    states = [[start[0] / METRES, start[1] / METRES, aims[0], 0.0]]
    for rudder in rudders:
        states.append(_advance(math, vehicle, states[-1], rudder, step))
    return np.concatenate([[path_time / SECONDS], *np.transpose(states), rudders])


def to_aims(vehicle: Vehicle, vector: Array) -> Array:
    """The variables of `model.steering` for this path time, first heading and rudder."""
    v = Variables.of(vector)
    path_time = v.path_time * SECONDS
    turns = v.rudder * vehicle.max_turn_rate * path_time / len(v.rudder)
    return np.append(path_time / KILOSECOND, np.cumsum(np.append(v.heading[0], turns)))
