"""From the variables of `model.steering` to the poses at the time nodes, and back."""

import math

import numpy as np

from mcmlib.kernel.compiled import compiled, entry_point, inner
from mcmlib.kernel.mines import arrays_of
from mcmlib.kernel.poses import (
    COS,
    EYE_X,
    EYE_Y,
    GRADIENT_ROWS,
    HEADING,
    POSE_ROWS,
    SECONDS,
    SIN,
    VEHICLE,
    X,
    Y,
)
from mcmlib.kernel.sums import risk_sum
from mcmlib.kernel.tables import sonars_of
from mcmlib.model.equations import Array, nomoto
from mcmlib.model.mines import Points
from mcmlib.model.scenario import Scenario
from mcmlib.model.steering import INTERVALS, KILOSECOND, NODES
from mcmlib.model.vehicle import Vehicle

_SAMPLES = 2 * NODES - 1  # the nodes and, for Simpson's rule, the times halfway between


class NodeRisk:
    """The risk on these points as a function of the variables, with a count of its calls."""

    def __init__(self, scenario: Scenario, start: tuple[float, float], points: Points) -> None:
        motion = _motion_of(scenario.vehicle, start)
        self.setting = (motion, sonars_of(scenario), *arrays_of(points))
        self.size, self.evaluations = len(points.xy), 0
        self._asked, self._gradient = np.empty((2, INTERVALS + 2))
        self._call = entry_point(risk_and_gradient, self._asked, self.setting, self._gradient)

    def __call__(self, variables: Array) -> tuple[float, Array]:
        """The risk, and its gradient in an array that the next call overwrites."""
        self._asked[:] = variables
        self.evaluations += 1
        return self._call(self._asked, self.setting, self._gradient), self._gradient

    def unseen(self, variables: Array) -> float:
        """The part of the risk that comes from points of which the sonar has next to nothing."""
        motion, sonars, xy, weights, *index = self.setting
        poses, by_pose = _node_poses(variables, motion)[0], np.zeros((GRADIENT_ROWS, NODES))
        self.evaluations += 1
        miss = risk_sum(sonars, poses, xy, weights, *index, False, by_pose)[1]
        return float(weights[miss > 0.9].sum())


def poses_at_nodes(vehicle: Vehicle, start: tuple[float, float], variables: Array) -> Array:
    """The poses over which `NodeRisk` sums."""
    return _node_poses(variables, _motion_of(vehicle, start))[0]


def _motion_of(vehicle: Vehicle, start: tuple[float, float]) -> Array:
    return np.array([*start, vehicle.speed, vehicle.nomoto_time])


@inner
def _cos_sin(angle: float) -> tuple[float, float]:
    """Good to 1e-12 and, unlike the C library's, a loop over it becomes vector instructions."""
    x = (angle - math.tau * np.floor(angle / math.tau + 0.5)) / 4
    cos = sin = 1.0
    for n in range(14, 0, -2):
        cos, sin = 1 - cos * x * x * (1 / (n * (n - 1))), 1 - sin * x * x * (1 / (n * (n + 1)))
    cos, sin = cos * cos - (sin * x) ** 2, 2 * cos * sin * x
    return cos * cos - sin * sin, 2 * cos * sin


@compiled
def _node_poses(variables: Array, motion: Array) -> tuple[Array, Array]:
    """The poses at the time nodes, and rows of cos ψ, sin ψ, turn rate and ψ at all samples."""
    speed, lag = motion[2], motion[3]
    span = variables[0] * KILOSECOND / INTERVALS
    step = variables[0] * KILOSECOND / (NODES - 1)
    poses, samples = np.empty((POSE_ROWS, NODES)), np.empty((4, _SAMPLES))
    heading, turn_rate = variables[1], 0.0
    for k in range(INTERVALS):
        command, first = (variables[k + 2] - variables[k + 1]) / span, _first_sample(k)
        now, rate = nomoto(math, heading, turn_rate, command, lag, first * step / 2 - k * span)
        for sample in range(first, _first_sample(k + 1)):
            samples[2, sample], samples[3, sample] = rate, now
            now, rate = nomoto(math, now, rate, command, lag, step / 2)
        heading, turn_rate = nomoto(math, heading, turn_rate, command, lag, span)
    cos, sin, headings = samples[0], samples[1], samples[3]
    for sample in range(_SAMPLES):
        cos[sample], sin[sample] = _cos_sin(headings[sample])
    x, y = motion[0], motion[1]
    for node in range(NODES):
        s = 2 * node
        if node:
            x += speed * step / 6 * (cos[s - 2] + 4 * cos[s - 1] + cos[s])
            y += speed * step / 6 * (sin[s - 2] + 4 * sin[s - 1] + sin[s])
        poses[X, node] = poses[EYE_X, node] = x
        poses[Y, node] = poses[EYE_Y, node] = y
        poses[COS, node], poses[SIN, node], poses[HEADING, node] = cos[s], sin[s], headings[s]
        poses[SECONDS, node], poses[VEHICLE, node] = step if 0 < node < NODES - 1 else step / 2, 0
    return poses, samples


@inner
def _first_sample(interval: int) -> int:
    return interval * (_SAMPLES - 1) // INTERVALS + (interval > 0)


@compiled
def _pull_back(
    variables: Array, motion: Array, poses: Array, samples: Array, by_pose: Array, gradient: Array
) -> None:
    """The chain rule through `_node_poses`, from the last sample to the first."""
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
    by_rate, decay_a_span, decay_a_sample = 0.0, math.exp(-span / lag), math.exp(-step / 2 / lag)
    for k in range(INTERVALS - 1, -1, -1):
        command, first = (variables[k + 2] - variables[k + 1]) / span, _first_sample(k)
        by_aim, by_command = 0.0, by_rate
        by_gap = by_rate * decay_a_span  # by the first turn rate less the command
        by_decay = by_gap * span / lag
        decay = math.exp((k * span - first * step / 2) / lag)
        for sample in range(first, _first_sample(k + 1)):
            held, pull = sample * step / 2 - k * span, by_heading[sample]
            by_aim += pull
            by_command += pull * (held - lag)
            by_gap -= pull * lag * decay
            by_stretch += pull * held * samples[2, sample]
            decay *= decay_a_sample
        first_rate = 0.0
        if k:  # the turn rate at the knot, from the last sample before it
            earlier = (variables[k + 1] - variables[k]) / span
            held = k * span - (first - 1) * step / 2
            first_rate = nomoto(math, 0.0, samples[2, first - 1], earlier, lag, held)[1]
        by_command -= by_gap
        by_stretch -= by_command * command + by_decay * (first_rate - command)
        gradient[k + 2] += by_command / span
        gradient[k + 1] += by_aim - by_command / span
        by_rate = by_gap
    gradient[0] = by_stretch / variables[0]


@compiled
def risk_and_gradient(variables: Array, setting: tuple, gradient: Array) -> float:
    """The risk in a `NodeRisk.setting`; its gradient by the variables goes to `gradient`."""
    motion, sonars, xy, weights, ripple_kinds, tiles = setting
    poses, samples = _node_poses(variables, motion)
    by_pose = np.zeros((GRADIENT_ROWS, NODES))
    risk, _ = risk_sum(sonars, poses, xy, weights, ripple_kinds, tiles, False, by_pose)
    _pull_back(variables, motion, poses, samples, by_pose, gradient)
    return risk
