"""Poses: the nodes of the time integral. Each is a place, a heading and a weight in seconds.

An array of poses has one column a pose, and the rows that are named below. Three quadrature rules
fill one, each for its own kind of track: `shooting` takes the trapezoid rule on the solver's nodes,
`risk.quadrature` a finer rule on a delivered track, and the planner one on its curves' chords.
"""

from collections.abc import Iterable

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.kernel.simd import LANES
from mcmlib.model import libm
from mcmlib.model.equations import Array

# The rows, in metres, radians and seconds. COS and SIN are the heading's. Lines of sight start at
# (EYE_X, EYE_Y), which is (X, Y) unless the planner holds it still while it moves the pose.
X, Y, HEADING, SECONDS, COS, SIN, VEHICLE, EYE_X, EYE_Y = range(9)
POSE_ROWS = 9
GRADIENT_ROWS = 4  # a gradient by the poses has the rows from X to SECONDS
RUN = POSE_ROWS  # one more row, for position errors that grow: the metres that the vehicle has run


def pose_array(xy: Array, heading: Array, seconds: Array, vehicle: int = 0) -> Array:
    """Build one vehicle's poses from places of shape (n, 2), and n headings and durations."""
    poses = np.empty((POSE_ROWS, len(xy)))
    poses[[X, Y]] = poses[[EYE_X, EYE_Y]] = xy.T
    poses[HEADING], poses[SECONDS] = heading, seconds
    poses[COS], poses[SIN] = libm.cos_sin(heading)
    poses[VEHICLE] = vehicle
    return poses


def join_poses(each: Iterable[Array]) -> Array:
    """Put the poses of several routes or vehicles into one array, and add the row `RUN`.

    A vehicle is taken to run straight across a gap in its log.
    """
    poses = np.hstack([np.empty((POSE_ROWS, 0)), *each])
    runs = np.zeros(poses.shape[1])
    for vehicle in range(int(poses[VEHICLE].max(initial=-1)) + 1):
        own = np.flatnonzero(poses[VEHICLE] == vehicle)
        steps = np.hypot(np.diff(poses[X, own]), np.diff(poses[Y, own]))
        # A pose stands for the middle of its step.
        runs[own[1:]] = np.cumsum(steps) + steps[:1] / 2
    return np.vstack([poses, runs])


@compiled
def in_blocks(poses: Array, extent: float) -> tuple[Array, np.ndarray]:
    """Group successive poses into blocks, which the sums take as one SIMD vector.

    A block ends early where a pose lies over `extent` metres from its first. Its spare lanes repeat
    the last pose, and last no time.

    Returns:
        The poses as [block, row, lane], and the index of each block's first pose, with the number
        of poses at the end.
    """
    firsts, count = np.zeros(poses.shape[1] + 1, np.int64), 0
    for j in range(poses.shape[1]):
        first = firsts[count]
        dx, dy = poses[X, j] - poses[X, first], poses[Y, j] - poses[Y, first]
        if j - first == LANES or dx * dx + dy * dy > extent * extent:
            count += 1
            firsts[count] = j
    firsts[count + 1] = poses.shape[1]
    blocks = np.empty((count + 1, POSE_ROWS, LANES))
    for block in range(count + 1):
        first, used = firsts[block], firsts[block + 1] - firsts[block]
        for lane in range(LANES):
            pose = np.uint64(first + min(lane, used - 1))
            for row in range(POSE_ROWS):
                blocks[block, row, lane] = poses[row, pose]
        for lane in range(used, LANES):
            blocks[block, SECONDS, lane] = 0.0
    return blocks, firsts[: count + 2]
