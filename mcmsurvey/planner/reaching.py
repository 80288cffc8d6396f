"""The stopping time of a survey: when it first meets a risk, found by bisection."""

from typing import NamedTuple

import numpy as np

from mcmlib.kernel.evaluator import RiskEvaluator
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmsurvey.kernel.chords import end_times


class Progress(NamedTuple):
    """A survey at one time: its risk, and each point's chance of having been missed so far."""

    time: float
    risk: float
    miss: Array


def first_reaching(
    evaluator: RiskEvaluator,
    poses: Array,
    points: Points,
    risk: float,
    after: Progress | None = None,
) -> Progress:
    """The survey when it first meets this risk, or else at its end.

    `after` is the same survey at a time when its risk was still higher. The search goes on from it.
    """
    times = end_times(poses)
    moments = np.unique(times)
    # Exposures add, so each step of the bisection needs only the poses since the last one passed.
    before = after or Progress(0.0, 1.0, np.ones(len(points.xy)))
    early = int(np.searchsorted(moments, after.time)) if after else -1
    late = len(moments) - 1

    def at(moment: int) -> Progress:
        """The survey at the end of this moment, from the latest one known to be too early."""
        since = poses.compress((times > before.time) & (times <= moments[moment]), axis=1)
        miss = before.miss * evaluator(since, points)[1]
        return Progress(float(moments[moment]), float((miss * points.weights).sum()), miss)

    reached = None
    while late - early > 1:
        # Tracks come here with little to spare, so the first look is near the end.
        middle = (early + late) // 2 if reached or early >= 0 else late * 15 // 16
        if (progress := at(middle)).risk > risk:
            early, before = middle, progress
        else:
            late, reached = middle, progress
    return reached or at(late)
