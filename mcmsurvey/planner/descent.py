"""Local search on one candidate, by an augmented Lagrangian method with L-BFGS-B steps.

mcmlib's `kernel.bfgs` is no use here: it keeps a dense Hessian of the paper's 32 variables, where a
plan has up to thousands, with bounds. The two share the terms of `kernel.lagrangian`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcmlib import Vehicle
from mcmlib.kernel.lagrangian import initial_multiplier
from mcmlib.model.mines import Points
from mcmsurvey.planner import coarse
from mcmsurvey.planner.objective import LEAST_RISK, Objective, PathLimits, RiskConstraint
from mcmsurvey.planner.splines import spline_basis, spline_through
from mcmsurvey.planner.tracking import Curves, length_of
from mcmsurvey.planner.water import usable_turn_radius

_FEWEST_SPANS = 8  # of a spline; with fewer, even a short track could not weave
_CHORDS_OF_A_RESULT = 12  # in a span; enough for the chords to stand for the smooth curve


class Level(NamedTuple):
    """How finely a candidate is described and improved."""

    spans: float  # of the spline, in one sweep width; inf for as fine as the vehicle can turn
    chords: int  # in one span; each chord is one pose
    density: float  # points for each sweep width of track
    rounds: int  # each with new points and an updated multiplier
    iterations: int  # in one round
    limit_weight: float  # of the penalties on turn rate, clearance and separation


# Early levels only have to rank the candidates, so they are cheap, and their soft limits let a
# curve change its shape. Late ones must deliver a flyable curve that is not overfitted.
COARSE = Level(spans=4, chords=4, density=128, rounds=2, iterations=35, limit_weight=2)
MEDIUM = Level(spans=7, chords=4, density=512, rounds=2, iterations=60, limit_weight=4)
FINE = Level(spans=math.inf, chords=3, density=1024, rounds=3, iterations=80, limit_weight=15)
FINEST = Level(spans=math.inf, chords=4, density=2048, rounds=3, iterations=80, limit_weight=40)


class Candidate(NamedTuple):
    """A curve for each vehicle, and what the last descent found of them."""

    curves: Curves
    time: float  # of the mission, in seconds
    multiplier: float  # of the risk constraint, as a share of the time for a unit of log risk
    penalty: float = 0.0  # for breaking the limits, in seconds
    risk: float = 1.0  # out of sample: on points that it was not fitted to
    fitted_risk: float = 1.0  # in sample
    guess: int = 0  # the number of the first guess that it came from


def risk_constraint(
    points: Points, target: float, multiplier: float, seconds: float
) -> RiskConstraint:
    """The constraint for a mission of about this many seconds; `multiplier` is a share of them."""
    # Near a target of 1 the log risk has little room to move, so the penalty must be steeper.
    penalty_weight = initial_multiplier(target) * max(6.5, -19.5 / math.log(target))
    return RiskConstraint(points, target, multiplier * seconds, penalty_weight * seconds)


def descend(
    limits: PathLimits,
    curves: Curves,
    constraint: RiskConstraint | None,
    level: Level,
    stop: Callable[[], bool],
) -> tuple[Curves, Objective]:
    """One descent: fit an even spline to each curve, and move its control points downhill.

    Returns the new curves, and the objective, which holds their time, risk and penalty.
    """
    spans = [_span(vehicle, limits, level) for vehicle in limits.scenario.vehicles]
    shapes = []
    for curve, span in zip(curves, spans, strict=True):
        count = max(math.ceil(length_of(curve) / span), _FEWEST_SPANS)
        shapes.append(spline_through(curve, count, level.chords))
    objective = Objective(limits, shapes, constraint, level.limit_weight)
    control_points = objective.minimised(level.iterations, min(spans), stop)
    moved = [spline_basis(len(own) - 1, _CHORDS_OF_A_RESULT) @ own for own in control_points]
    return moved, objective


def improved(
    limits: PathLimits,
    candidate: Candidate,
    level: Level,
    draws: list[Points],
    target: float,
    stop: Callable[[], bool],
) -> Candidate:
    """The augmented Lagrangian's outer loop: a descent and a new multiplier for each draw.

    The last of the `draws` is kept back, to give the result's out-of-sample risk.
    """
    curves, time, multiplier = candidate.curves, candidate.time, candidate.multiplier
    for points in draws[:-1]:
        constraint = risk_constraint(points, target, multiplier, time)
        curves, reached = descend(limits, curves, constraint, level, stop)
        time = reached.time
        updated = constraint.updated_multiplier(reached.risk) / time
        # One noisy draw must neither switch the constraint off nor let it swamp the time.
        multiplier = float(np.clip(updated, 0.01, 20 * initial_multiplier(target)))
    risk, _ = limits.evaluator(coarse.poses_along(limits.scenario, curves), draws[-1])
    return Candidate(curves, time, multiplier, reached.penalty, risk, reached.risk, candidate.guess)


def ranked(candidates: list[Candidate], target: float) -> list[Candidate]:
    """The candidates, sorted by the time that each would need to meet the target exactly.

    The multiplier is the rate at which time buys log risk, so it extrapolates to that time.
    """
    multiplier = float(np.median([candidate.multiplier for candidate in candidates] or 0))
    multiplier = min(multiplier, 3 * initial_multiplier(target))

    def violation(risk: float) -> float:
        return math.log(max(risk, LEAST_RISK) / target)

    def merit(candidate: Candidate) -> float:
        # Risk to spare earns only so much, and a miss on its own points shows that it is stuck.
        out_of_sample = max(violation(candidate.risk), -0.2)
        stuck = max(violation(candidate.fitted_risk) - 0.1, 0)
        factor = math.exp(multiplier * out_of_sample + 2 * stuck)
        return (candidate.time + candidate.penalty) * factor

    return sorted(candidates, key=merit)


def _span(vehicle: Vehicle, limits: PathLimits, level: Level) -> float:
    """The distance between a spline's control points at this level, in metres."""
    sweep = vehicle.sweep_width
    finest = min(max(1.15 * usable_turn_radius(vehicle), sweep / 20), sweep / 8)
    # Narrow water needs detail from the start, though never finer than the vehicle can turn.
    narrows = max(limits.mean_width / 4, usable_turn_radius(vehicle))
    return min(max(sweep / level.spans, finest), narrows)
