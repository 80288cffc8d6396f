"""One solve of the paper's problem: its first guess, the retry rule, and the 2^14-point check."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from mcmlib.control.program import program
from mcmlib.errors import InputError, SolveError
from mcmlib.kernel import nodes
from mcmlib.kernel.tables import sonars_of
from mcmlib.model import steering
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import distance_along
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import risk_and_misses
from mcmlib.risk.points import draw

CHECK_POINTS = 2**14

LANES = 4
# The retries in order, as (lanes beyond those that cover the domain, axis that they run along).
RETRIES = ((0, 1), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 1))
LANE_INSET = 150.0
# A track this many times as long as its guess has run away.
RUNAWAY = 3.0
_RISK_TOLERANCE = 1.001
_MOST_LANES = steering.INTERVALS // 3


@dataclass(frozen=True, eq=False)
class Attempt:
    """What the solver returned, at the `number`th try."""

    variables: Array
    promised_risk: float
    compute_time: float
    number: int


class Problem:
    """A scenario that the paper covers: one vehicle, one convex quadrilateral, a plain seabed."""

    def __init__(self, scenario: Scenario) -> None:
        limited = scenario.keep_out is not None or scenario.stay_inside
        if len(scenario.vehicles) > 1 or scenario.zones or limited:
            raise InputError(
                "The paper's algorithms take one vehicle and no zones, keep_out or stay_inside. "
                "Use mcm.plan for those."
            )
        self.scenario = scenario
        self.domain = Quadrilateral.of(scenario.area)
        self.start = scenario.vehicle.start or tuple(self.domain.corners[0].tolist())
        self._motion = nodes.motion_of(scenario.vehicle, self.start)
        self._sonars = sonars_of(scenario)
        self._first_guess = self.lanes(self.domain, LANES, 0)

    def solve(self, domain: Quadrilateral, points: Points) -> Attempt:
        """The shortest track that meets the risk on these points, from the first guess to work."""
        limit, gradient = self.scenario.risk, np.empty(steering.INTERVALS + 2)
        risk, solver = self.risk_function(points), program()
        risk(np.ones_like(gradient), gradient)  # compiling is no part of the time of a solve
        began = time.perf_counter()
        for number, guess in enumerate(self.guesses(domain), 1):
            longest = RUNAWAY * guess[0]
            variables, settled = solver.solve(
                risk, limit, self.scenario.vehicle.max_turn_rate, guess, longest
            )
            promised = risk(variables, gradient) if np.isfinite(variables).all() else math.inf
            ran_away = variables[0] > 0.99 * longest
            if settled and not ran_away and promised <= limit * _RISK_TOLERANCE:
                return Attempt(variables, promised, time.perf_counter() - began, number)
        raise SolveError(
            f"The solver found no track from any of its {number} first guesses. Try another "
            "seed or a higher risk; mcm.plan takes larger areas and lower risks.",
            "runaway" if ran_away else "not_converged",
        )

    def check(self, variables: Array, rng: np.random.Generator) -> float:
        """The paper's check: new Monte Carlo points on the first domain, at the solver's nodes."""
        points = draw("mc", self.domain, CHECK_POINTS, rng).on(self.domain)
        poses, _ = nodes.node_poses(variables, self._motion)
        return risk_and_misses(self.scenario, poses, points)[0]

    def track(self, variables: Array) -> Track:
        voyage = steering.voyage_of(self.scenario.vehicle, self.start, variables)
        return Track((voyage,), self.scenario.area.projection)

    def risk_function(self, points: Points) -> nodes.Risk:
        return nodes.risk_function(self._motion, self._sonars, points)

    def guesses(self, domain: Quadrilateral) -> Iterator[Array]:
        """The one first guess of every solve, then lawnmowers over the domain as it has grown."""
        yield self._first_guess
        for more, axis in RETRIES:
            widths = np.ptp(domain.corners[:, 1 - axis]) / self.scenario.vehicle.sweep_width
            yield self.lanes(
                domain, int(np.clip(math.ceil(widths), LANES, _MOST_LANES)) + more, axis
            )

    def lanes(self, domain: Quadrilateral, count: int, axis: int) -> Array:
        """The variables of a lawnmower that begins at the corner nearest to the start."""
        order = [axis, 1 - axis]
        outline, start = shapely.Polygon(domain.corners[:, order]), np.array(self.start)[order]
        west, south, east, north = outline.bounds
        levels = south + (np.arange(count) + 0.5) * (north - south) / count
        if start[1] > (south + north) / 2:
            levels = levels[::-1]
        chords = shapely.linestrings([[(west, level), (east, level)] for level in levels])
        waypoints, forwards = [start], start[0] <= (west + east) / 2
        for left, level, right, _ in shapely.bounds(shapely.intersection(outline, chords)):
            inset = min(LANE_INSET, (right - left) / 4)
            ends = np.array([(left + inset, level), (right - inset, level)])
            waypoints.extend(ends if forwards else ends[::-1])
            forwards = not forwards
        return _variables_along(np.array(waypoints)[:, order], self.scenario.vehicle.speed)


@lru_cache(maxsize=8)
def problem_of(scenario: Scenario) -> Problem:
    """Setting a problem up costs a tenth of a solve, and a study solves each many times."""
    return Problem(scenario)


def _variables_along(waypoints: Array, speed: float) -> Array:
    """Each aim is the mean heading of the legs about its knot."""
    along, legs = distance_along(waypoints), np.diff(waypoints, axis=0)
    headings = np.unwrap(np.arctan2(legs[:, 1], legs[:, 0]))
    summed = np.append(0, np.cumsum(headings * np.diff(along)))
    halfway = (np.arange(steering.INTERVALS + 2) - 0.5) / steering.INTERVALS
    limits = np.clip(halfway, 0, 1) * along[-1]
    aims = np.diff(np.interp(limits, along, summed)) / np.diff(limits)
    return np.append(along[-1] / speed / steering.KILOSECOND, aims)
