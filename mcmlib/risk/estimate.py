"""Estimates of the risk that a track leaves."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from mcmlib.errors import InputError, instance, whole_number
from mcmlib.interrupts import interruptible
from mcmlib.kernel.evaluator import NO_GRADIENT, evaluator_of, mean_misses, with_distance_run
from mcmlib.kernel.poses import POSE_ROWS, pose_array
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.kernel.tables import ripple_kinds
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.route import Flown, Route, as_positions, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import subdivide
from mcmlib.risk.points import Seed

_TRUE_RISK_POINTS = 2**15  # for an area of up to `_FOOTPRINTS` sweep widths squared
_FOOTPRINTS = 16
_UNCERTAIN = 4  # times the points, for the further dimensions of an Uncertainty
# Limits on memory, far beyond any survey that can be planned.
_MOST_POINTS = 2**21
_MOST_POSES = 2e7


def poses_of(scenario: Scenario, flown: Flown) -> Array:
    """What was flown, on each vehicle's fine time grid."""
    each = [_route_poses(scenario, route) for route in as_routes(flown)]
    poses = np.hstack([np.empty((POSE_ROWS, 0)), *each])
    return with_distance_run(poses) if scenario.uncertain else poses


@interruptible()
def risk_and_misses(
    scenario: Scenario,
    poses: Array,
    points: Points,
    *,
    exact: bool = False,
    gradient: Array = NO_GRADIENT,
) -> tuple[float, Array]:
    """The risk on these points, and each point's chance of being missed."""
    return evaluator_of(scenario)(poses, points, exact, gradient)


def risk_on(scenario: Scenario, flown: Flown, points: Points) -> float:
    """The risk of what was flown, estimated on these points."""
    return risk_and_misses(scenario, poses_of(scenario, flown), points)[0]


def miss_probability(scenario: Scenario, flown: Flown, xy: ArrayLike) -> Array:
    """The chance that a mine at each (x, y) is missed."""
    places = np.array(as_positions("A map of misses", xy), order="C").reshape(-1, 2)
    kinds = np.zeros(len(places), np.int64)
    for patch in scenario.patches:
        if patch.ripples is not None:
            inside = shapely.intersects_xy(patch.shape, *places.T)
            kinds[inside] = ripple_kinds(scenario).index(patch.ripples)
    points = Points(places, np.zeros(len(places)), kinds)
    return mean_misses(scenario, poses_of(scenario, flown), points).reshape(np.shape(xy)[:-1])


@interruptible()
def true_risk(scenario: Scenario, flown: Flown, seed: Seed = 0) -> float:
    """The share of mines that a track as delivered misses, good to 0.0003.

    Args:
        scenario: Under an `Uncertainty` the risk is the mean over its errors.
        flown: A plan's or a solution's track, or what `read_track` returns.
        seed: Decides the points, which no solver has seen.
    """
    instance("The first argument", scenario, Scenario)
    points = SeabedSampler(scenario, true_risk_points(scenario)).draw(stream(seed, "true risk"))
    return min(risk_on(scenario, flown, points), 1.0)


def true_risk_points(scenario: Scenario) -> float:
    count = _TRUE_RISK_POINTS * max(1, footprints(scenario) / _FOOTPRINTS) ** 0.5
    return min(count * (_UNCERTAIN if scenario.uncertain else 1), _MOST_POINTS)


def footprints(scenario: Scenario) -> float:
    """The size of the job: the seabed in squares of the narrowest sweep width."""
    seabed = sum(patch.shape.area for patch in scenario.patches)
    return seabed / min(vehicle.sweep_width for vehicle in scenario.vehicles) ** 2


def stream(seed: Seed, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose, independent of the same seed's numbers for any other."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])


def _route_poses(scenario: Scenario, route: Route) -> Array:
    """The midpoint rule on every leg."""
    if route.vehicle >= len(scenario.vehicles):
        raise InputError(
            f"The track has a vehicle {route.vehicle + 1}, but the scenario has only "
            f"{len(scenario.vehicles)}. Give the scenario as many vehicles as the track."
        )
    vehicle = scenario.vehicles[route.vehicle]
    spans, legs = np.diff(route.t), np.diff(route.xy, axis=0)
    lengths = np.hypot(*legs.T)
    # A leg flown above the vehicle's speed needs as many poses as it would at that speed.
    paced = np.maximum(np.maximum(spans, lengths / vehicle.speed), 1e-9)
    if paced.sum() > _MOST_POSES * vehicle.fine_step:
        raise InputError(
            f"A route of {lengths.sum():,.0f} m in {spans.sum():,.0f} s is too long to score. "
            "Check that it is in metres and seconds."
        )
    leg, begins, pieces = subdivide(paced, vehicle.fine_step * 1.001)
    share, pieces = (begins + pieces / 2) / paced[leg], pieces * (spans / paced)[leg]
    if route.heading is None:
        heading = np.arctan2(legs[:, 1], legs[:, 0])[leg]
        pieces = pieces * (lengths > 0)[leg]  # at rest, nothing says where the sonar points
    else:
        heading = route.heading[leg] + share * np.diff(np.unwrap(route.heading))[leg]
    return pose_array(route.xy[leg] + share[:, None] * legs[leg], heading, pieces, route.vehicle)
