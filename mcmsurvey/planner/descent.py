"""Improving one candidate, at one level of detail."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.lagrangian import initial_multiplier
from mcmlib.model.mines import Points
from mcmlib.model.vehicle import Vehicle
from mcmsurvey.planner import rough
from mcmsurvey.planner.basis import spline_basis, spline_through
from mcmsurvey.planner.flying import Curves, length_of
from mcmsurvey.planner.objective import Goal, Limits, Objective
from mcmsurvey.planner.water import easy_radius

_FEWEST_SPANS = 8


class Level(NamedTuple):
    spans: float  # of the spline, in one sweep width; inf for as fine as the vehicle can turn
    chords: int  # in one span
    density: float  # points for each sweep width of track
    rounds: int
    iterations: int  # in one round
    stiffness: float


COARSE = Level(spans=4, chords=4, density=128, rounds=2, iterations=35, stiffness=2)
MEDIUM = Level(spans=7, chords=4, density=512, rounds=2, iterations=60, stiffness=4)
FINE = Level(spans=math.inf, chords=3, density=1024, rounds=3, iterations=80, stiffness=15)
FINEST = Level(spans=math.inf, chords=4, density=2048, rounds=3, iterations=80, stiffness=40)


class Candidate(NamedTuple):
    curves: Curves
    time: float
    price: float  # the share of the mission time that a unit of log risk costs
    penalty: float = 0.0
    risk: float = 1.0  # on points that it was not fitted to
    fitted_risk: float = 1.0


def goal_for(points: Points, target: float, price: float, seconds: float) -> Goal:
    """The goal of a mission of about this many seconds; `price` is a share of them."""
    steepness = initial_multiplier(target) * max(6.5, -19.5 / math.log(target))
    return Goal(points, target, price * seconds, steepness * seconds)


def descend(
    limits: Limits, curves: Curves, goal: Goal | None, level: Level, stop: Callable[[], bool]
) -> tuple[Curves, Objective]:
    """One round: lay an even spline along each curve and move its control points downhill."""
    spans = [_span(vehicle, limits, level) for vehicle in limits.scenario.vehicles]
    counts = [
        max(math.ceil(length_of(c) / span), _FEWEST_SPANS)
        for c, span in zip(curves, spans, strict=True)
    ]
    shapes = [
        spline_through(c, count, level.chords) for c, count in zip(curves, counts, strict=True)
    ]
    objective = Objective(limits, shapes, goal, level.stiffness)
    controls = objective.minimised(level.iterations, min(spans), stop)
    return [spline_basis(len(points) - 1, 12) @ points for points in controls], objective


def improved(
    limits: Limits,
    candidate: Candidate,
    level: Level,
    draws: list[Points],
    target: float,
    stop: Callable[[], bool],
) -> Candidate:
    """A round on each draw of points but the last, which judges the result."""
    curves, time, price = candidate[:3]
    for points in draws[:-1]:
        goal = goal_for(points, target, price, time)
        curves, reached = descend(limits, curves, goal, level, stop)
        time = reached.time
        price = float(
            np.clip(
                goal.updated_multiplier(reached.risk) / time, 0.01, 20 * initial_multiplier(target)
            )
        )
    risk, _ = limits.scorer(rough.poses_along(limits.scenario, curves), draws[-1])
    return Candidate(curves, time, price, reached.penalty, risk, reached.risk)


def ranked(candidates: list[Candidate], target: float) -> list[Candidate]:
    """By the time that each would need to meet the target."""
    price = float(np.median([candidate.price for candidate in candidates] or 0))
    price = min(price, 3 * initial_multiplier(target))

    def merit(candidate: Candidate) -> float:
        excess = max(math.log(max(candidate.risk, 1e-12) / target), -0.2)
        stuck = max(math.log(max(candidate.fitted_risk, 1e-12) / target) - 0.1, 0)
        return (candidate.time + candidate.penalty) * math.exp(price * excess + 2 * stuck)

    return sorted(candidates, key=merit)


def _span(vehicle: Vehicle, limits: Limits, level: Level) -> float:
    sweep = vehicle.sweep_width
    finest = min(max(1.15 * easy_radius(vehicle), sweep / 20), sweep / 8)
    # Narrow water needs detail from the start, though never finer than the vehicle can turn.
    narrows = max(limits.thickness / 4, easy_radius(vehicle))
    return min(max(sweep / level.spans, finest), narrows)
