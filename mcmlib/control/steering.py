"""The paper's decision variables, and the compiled map from them to the risk and its gradient.

The variables are the path time in kiloseconds and, at the ends of the control intervals, the aim
ψ + T r: the heading on which the vehicle would settle with the rudder put amidships. By Nomoto's
equation the aim turns at exactly K p, so an interval's rudder is the difference of its two aims.
"""

import math
from collections.abc import Callable

import numpy as np

from mcmlib.model.equations import Array, nomoto
from mcmlib.model.track import Voyage
from mcmlib.model.vehicle import Vehicle
from mcmlib.risk.compiled import compiled
from mcmlib.risk.grid import Tiles
from mcmlib.risk.kernel import (
    COS,
    EYE_X,
    EYE_Y,
    HEADING,
    POSE_ROWS,
    SECONDS,
    SIN,
    Sonars,
    X,
    Y,
    survey,
)
from mcmlib.risk.points import Points

INTERVALS = 30
NODES = 180
KILOSECOND = 1000.0

# Takes the variables, writes the risk's gradient to its second argument, returns the risk.
Risk = Callable[[Array, Array], float]

_SAMPLES = 2 * NODES - 1  # the nodes and, for Simpson's rule, the times halfway between


def voyage_of(vehicle: Vehicle, start: tuple[float, float], variables: Array) -> Voyage:
    knots = np.linspace(0, variables[0] * KILOSECOND, INTERVALS + 1)
    rudder = np.diff(variables[1:]) / knots[1] / vehicle.nomoto_gain
    return Voyage(vehicle, start, float(variables[1]), knots, rudder)


def motion_of(vehicle: Vehicle, start: tuple[float, float]) -> Array:
    """What the compiled functions need to know of the vehicle."""
    return np.array([*start, vehicle.speed, vehicle.nomoto_time])


def risk_function(motion: Array, sonars: Sonars, points: Points) -> Risk:
    """The risk on these points, as the solver calls it."""
    fixed = (motion, sonars, *points.arrays)
    return lambda variables, gradient: _risk_and_gradient(variables.copy(), *fixed, gradient)


@compiled
def node_poses(variables: Array, motion: Array) -> tuple[Array, Array]:
    """The poses at the time nodes, and rows of cos ψ, sin ψ and turn rate at all samples."""
    speed, lag = motion[2], motion[3]
    span = variables[0] * KILOSECOND / INTERVALS
    step = variables[0] * KILOSECOND / (NODES - 1)
    poses, samples = np.zeros((POSE_ROWS, NODES)), np.empty((3, _SAMPLES))
    heading, turn_rate, sample = variables[1], 0.0, 0
    for k in range(INTERVALS):
        command = (variables[k + 2] - variables[k + 1]) / span
        while sample < _SAMPLES and sample * INTERVALS <= (k + 1) * (_SAMPLES - 1):
            held = sample * step / 2 - k * span
            now, samples[2, sample] = nomoto(math, heading, turn_rate, command, lag, held)
            samples[0, sample], samples[1, sample] = math.cos(now), math.sin(now)
            if sample % 2 == 0:
                poses[HEADING, sample // 2] = now
            sample += 1
        heading, turn_rate = nomoto(math, heading, turn_rate, command, lag, span)
    for node in range(NODES):
        poses[COS, node], poses[SIN, node] = samples[0, 2 * node], samples[1, 2 * node]
        poses[SECONDS, node] = step if 0 < node < NODES - 1 else step / 2
        for axis, eye in ((X, EYE_X), (Y, EYE_Y)):
            position = motion[axis]
            if node:
                s = 2 * node
                mean = (samples[axis, s - 2] + 4 * samples[axis, s - 1] + samples[axis, s]) / 6
                position = poses[axis, node - 1] + speed * step * mean
            poses[axis, node] = poses[eye, node] = position
    return poses, samples


@compiled
def _pull_back(
    variables: Array, motion: Array, poses: Array, samples: Array, by_pose: Array, gradient: Array
) -> None:
    """The chain rule through `node_poses`, from the last sample to the first."""
    speed, lag, duration = motion[2], motion[3], variables[0] * KILOSECOND
    span, step = duration / INTERVALS, duration / (NODES - 1)
    by_heading = np.zeros(_SAMPLES)
    by_stretch = 0.0  # by the logarithm of the path time
    pull_x = pull_y = 0.0
    for node in range(NODES - 1, -1, -1):
        by_heading[2 * node] += by_pose[HEADING, node]
        by_stretch += by_pose[SECONDS, node] * poses[SECONDS, node]
        for axis in (X, Y):
            by_stretch += by_pose[axis, node] * (poses[axis, node] - motion[axis])
        pull_x, pull_y = pull_x + by_pose[X, node], pull_y + by_pose[Y, node]
        for back in range(3 if node else 0):
            s = 2 * node - back
            sideways = pull_y * samples[0, s] - pull_x * samples[1, s]
            by_heading[s] += speed * step * (4 if back == 1 else 1) / 6 * sideways

    # Within an interval ψ = aim + command · t − T r, and r relaxes towards the command.
    gradient[:] = 0.0
    sample, by_rate = _SAMPLES - 1, 0.0
    for k in range(INTERVALS - 1, -1, -1):
        command = (variables[k + 2] - variables[k + 1]) / span
        by_command = by_rate
        by_gap = by_rate * math.exp(-span / lag)  # by the first turn rate less the command
        by_decay = by_gap * span / lag
        while sample >= 0 and (k == 0 or sample * INTERVALS > k * (_SAMPLES - 1)):
            held, pull = sample * step / 2 - k * span, by_heading[sample]
            decay = math.exp(-held / lag) if held < 40 * lag else 0.0
            gradient[k + 1] += pull
            by_command += pull * (held - lag)
            by_gap -= pull * lag * decay
            by_stretch += pull * held * samples[2, sample]
            sample -= 1
        if k:
            # The turn rate at the knot, from the last sample before it.
            earlier = (variables[k + 1] - variables[k]) / span
            held = k * span - sample * step / 2
            first_rate = nomoto(math, 0.0, samples[2, sample], earlier, lag, held)[1]
        else:
            first_rate = 0.0
        by_command -= by_gap
        by_stretch -= by_command * command + by_decay * (first_rate - command)
        gradient[k + 2] += by_command / span
        gradient[k + 1] -= by_command / span
        by_rate = by_gap
    gradient[0] = by_stretch / variables[0]


@compiled
def _risk_and_gradient(
    variables: Array,
    motion: Array,
    sonars: Sonars,
    xy: Array,
    weights: Array,
    ripple_kinds: np.ndarray,
    tiles: Tiles,
    gradient: Array,
) -> float:
    """The risk on these points; its gradient by the variables is written to `gradient`."""
    poses, samples = node_poses(variables, motion)
    by_pose = np.zeros((4, NODES))
    risk, _ = survey(sonars, poses, xy, weights, ripple_kinds, tiles, False, by_pose)
    _pull_back(variables, motion, poses, samples, by_pose, gradient)
    return risk
