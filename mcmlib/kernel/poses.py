"""Poses: where a sonar is and which way it points, for how many seconds."""

import numpy as np

from mcmlib.kernel.compiled import compiled
from mcmlib.kernel.simd import LANES
from mcmlib.model.equations import Array

# The rows of a pose array. A gradient has the first four. Lines of sight start at the eye.
X, Y, HEADING, SECONDS, COS, SIN, VEHICLE, EYE_X, EYE_Y = range(9)
POSE_ROWS, GRADIENT_ROWS = 9, 4


def pose_array(xy: Array, heading: Array, seconds: Array, vehicle: int = 0) -> Array:
    poses = np.empty((POSE_ROWS, len(xy)))
    poses[[X, Y]] = poses[[EYE_X, EYE_Y]] = xy.T
    poses[HEADING], poses[SECONDS] = heading, seconds
    poses[COS], poses[SIN] = np.cos(heading), np.sin(heading)
    poses[VEHICLE] = vehicle
    return poses


@compiled
def in_blocks(poses: Array, extent: float) -> tuple[Array, np.ndarray]:
    """Successive poses as [block, row, lane], and the first pose of each block.

    A block ends early where a pose lies over `extent` from its first; spare lanes last no time.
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
