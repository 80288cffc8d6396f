"""The door to the compiled sums: a scenario's risk on given points, with or without errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from mcmlib.kernel import sums, uncertain
from mcmlib.kernel.error_model import ErrorOffsets, error_model_of, multipliers
from mcmlib.kernel.grid import Tiles
from mcmlib.kernel.mines import arrays_of
from mcmlib.kernel.poses import GRADIENT_ROWS, VEHICLE, X, Y
from mcmlib.kernel.tables import sonars_of
from mcmlib.kernel.threads import in_threads, thread_count
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.scenario import Scenario
from mcmlib.model.sensor import NEGLIGIBLE

NO_GRADIENT = np.empty((GRADIENT_ROWS, 0))

_THREADED_POINTS = 2**16
_MAP_LOOKS = 2**20  # of a mine under one draw, in all
_SOME_DRAW = np.uint64(0x243F6A8885A308D3)


@dataclass(frozen=True, eq=False, kw_only=True)
class JointSamples(Points):
    """Mines that each carry a draw, the number from which `uncertain` makes their errors."""

    draws: np.ndarray

    @classmethod
    def of(cls, points: Points, draws: np.ndarray) -> "JointSamples":
        return cls(points.xy, points.weights, points.ripple_kinds, draws=draws)

    @classmethod
    def joined(cls, each: Sequence[Points], share: float = 1.0) -> "JointSamples":
        """All these points, with this share of their weights."""
        return cls(
            np.vstack([points.xy for points in each]),
            np.concatenate([points.weights for points in each]) * share,
            np.concatenate([points.ripple_kinds for points in each]),  # type: ignore[misc]
            draws=np.concatenate([draws_of(points) for points in each]),
        )


def draws_of(points: Points) -> np.ndarray:
    """Points that bring no draws take successive ones."""
    if isinstance(points, JointSamples):
        return points.draws
    return _SOME_DRAW + np.arange(len(points.xy), dtype=np.uint64)


def with_distance_run(poses: Array) -> Array:
    """The poses with the row `RUN`. A vehicle runs straight across a gap in its log."""
    runs = np.zeros(poses.shape[1])
    for vehicle in range(int(poses[VEHICLE].max(initial=-1)) + 1):
        own = np.flatnonzero(poses[VEHICLE] == vehicle)
        steps = np.hypot(np.diff(poses[X, own]), np.diff(poses[Y, own]))
        # A pose stands for the middle of its step.
        runs[own[1:]] = np.cumsum(steps) + steps[:1] / 2
    return np.vstack([poses[: uncertain.RUN], runs])


class RiskEvaluator:
    """A scenario's tables, which threads can share.

    Rates below the share `faintest` of the peak are dropped, which can only raise a risk. The
    fleet's errors are independent of those of the `first` vehicles of other missions.
    """

    def __init__(
        self,
        scenario: Scenario,
        further: ErrorOffsets | None = None,
        faintest: float = NEGLIGIBLE,
        first: int = 0,
    ) -> None:
        self._sonars, self._doubts = sonars_of(scenario, faintest), None
        if further or scenario.uncertain:
            doubts, far = error_model_of(scenario.vehicles, further or ErrorOffsets(), faintest)
            self._doubts = doubts._replace(multipliers=multipliers(first, len(scenario.vehicles)))
            self._sonars = self._sonars._replace(seen=self._sonars.seen._replace(far=far))

    def __call__(
        self, poses: Array, points: Points, exact: bool = False, gradient: Array = NO_GRADIENT
    ) -> tuple[float, Array]:
        """The risk, and each point's chance of being missed; see `sums.risk_sum`.

        Under errors γ always comes from the tables of its factors, whatever `exact` is.
        """
        if not poses.size or not len(points.xy):
            return float(points.weights.sum()), np.ones(len(points.xy))
        xy, weights, kinds, tiles = arrays_of(points)

        def on(part: Tiles) -> tuple[float, Array]:
            mines = xy, weights, kinds, part
            if self._doubts is None:
                return sums.risk_sum(self._sonars, poses, *mines, exact, gradient)
            looks = poses if len(poses) > uncertain.RUN else with_distance_run(poses)
            draws = draws_of(points)
            return uncertain.risk_sum(self._sonars, self._doubts, looks, draws, *mines, gradient)

        if len(xy) < _THREADED_POINTS or gradient.size:
            return on(tiles)
        # Each thread leaves the points of other tiles at the least miss there is.
        miss = reduce(np.maximum, [miss for _, miss in in_threads(on, tiles.split(thread_count()))])
        return float((weights * miss).sum()), miss


@lru_cache(maxsize=16)
def evaluator_of(
    scenario: Scenario, further: ErrorOffsets | None = None, first: int = 0
) -> RiskEvaluator:
    return RiskEvaluator(scenario, further, first=first)


def missed_earlier(
    scenario: Scenario, points: Points, further: ErrorOffsets | None = None
) -> Array:
    """Each point's chance of having escaped the earlier missions, each under errors of its own."""
    miss, first = np.ones(len(points.xy)), len(scenario.vehicles)
    for mission in scenario.earlier:
        miss *= evaluator_of(mission.scenario, further, first)(mission.poses, points)[1]
        first += len(mission.scenario.vehicles)
    return miss


def mean_misses(scenario: Scenario, poses: Array, points: Points) -> Array:
    """Each point's chance of being missed by the whole survey, as a mean over the errors."""
    if not scenario.uncertain:
        return evaluator_of(scenario)(poses, points)[1] * missed_earlier(scenario, points)
    count = min(max(_MAP_LOOKS // max(len(points.xy), 1), 8), 1024)
    xy, weights, kinds, _ = arrays_of(points)
    trials = Points(*(np.repeat(each, count, axis=0) for each in (xy, weights, kinds)))
    miss = evaluator_of(scenario)(poses, trials)[1] * missed_earlier(scenario, trials)
    return miss.reshape(-1, count).mean(axis=1)
