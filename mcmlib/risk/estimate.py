"""Estimates of the residual risk that a track leaves, on given points or on fresh ones."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from mcmlib.errors import InputError, instance, whole_number
from mcmlib.interrupts import interruptible
from mcmlib.kernel.evaluator import NO_GRADIENT, evaluator_of, mean_misses
from mcmlib.kernel.poses import join_poses, pose_array
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.kernel.tables import ripple_kinds
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.route import Flown, Route, as_positions, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import subdivide
from mcmlib.risk.points import Seed

# So many points keep `true_risk` within 0.0003 on an area of up to `_FOOTPRINTS` squared sweep
# widths. A larger area has more edges of swaths, and takes more points by the root of its size.
_TRUE_RISK_POINTS = 2**15
_FOOTPRINTS = 16
_UNCERTAIN = 4  # times the points, for the dimensions that an Uncertainty adds to the integral
# Limits on memory, far beyond any survey that can be planned.
_MOST_POINTS = 2**21
_MOST_POSES = 2e7


def poses_of(scenario: Scenario, flown: Flown) -> Array:
    """Return the nodes of the time integral along what was flown, each vehicle's `fine_step` apart.

    Raises:
        InputError: If `flown` is no track, has more vehicles than the scenario, or is far too long.
    """
    return join_poses(_route_poses(scenario, route) for route in as_routes(flown))


@interruptible()
def risk_and_misses(
    scenario: Scenario,
    poses: Array,
    points: Points,
    *,
    exact: bool = False,
    gradient: Array = NO_GRADIENT,
) -> tuple[float, Array]:
    """Return the sample average of the risk on these points, and each one's chance of a miss.

    The arguments are those of a call of `kernel.evaluator.RiskEvaluator`.
    """
    return evaluator_of(scenario)(poses, points, exact, gradient)


def risk_on(scenario: Scenario, flown: Flown, points: Points) -> float:
    """Return the residual risk of what was flown, as the weighted average over these points.

    On the points that a solver fitted the track to, this is the in-sample risk, which is too low.

    Raises:
        InputError: If `flown` is no track, or does not fit the scenario.
    """
    return risk_and_misses(scenario, poses_of(scenario, flown), points)[0]


def miss_probability(scenario: Scenario, flown: Flown, xy: ArrayLike) -> Array:
    """Return the chance that a mine at each place is missed, as a mean over any errors.

    Args:
        scenario: Gives the sonars, the ripples and the land.
        flown: A track, or a list of `Route`.
        xy: Places in metres, of shape (..., 2). The result has shape (...).

    Raises:
        InputError: If a place is not finite, or `flown` is no track for this scenario.
    """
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
    """Estimate the residual risk of a track as delivered, on points that no solver has seen.

    The points are randomly shifted lattices, and the time grid is finer than a solver's.

    Args:
        scenario: Under an `Uncertainty` the risk is the mean over its errors.
        flown: A plan's or a solution's track, or what `read_track` returns.
        seed: Decides the points.

    Returns:
        The expected share of mines that are missed, from 0 to 1, good to 0.0003.

    Raises:
        InputError: If an argument is of the wrong kind, or the track does not fit the scenario.

    Example:
        One straight pass through the middle of the paper's square misses most mines.

        >>> import mcmlib as mcm
        >>> from mcmlib.model.route import Route
        >>> one_pass = Route.at_speed([(500, 1500), (2500, 1500)], speed=2.5)
        >>> round(mcm.true_risk(mcm.paper_scenario(), [one_pass]), 1)
        0.7
    """
    instance("The first argument", scenario, Scenario)
    points = SeabedSampler(scenario, true_risk_points(scenario)).draw(stream(seed, "true risk"))
    return min(risk_on(scenario, flown, points), 1.0)


def true_risk_points(scenario: Scenario) -> float:
    """Return about how many points `true_risk` takes for this scenario."""
    count = _TRUE_RISK_POINTS * max(1, footprints(scenario) / _FOOTPRINTS) ** 0.5
    return min(count * (_UNCERTAIN if scenario.uncertain else 1), _MOST_POINTS)


def footprints(scenario: Scenario) -> float:
    """Return the size of the job: the seabed's area in squares of the narrowest sweep width."""
    seabed = sum(patch.shape.area for patch in scenario.patches)
    return seabed / min(vehicle.sweep_width for vehicle in scenario.vehicles) ** 2


def stream(seed: Seed, purpose: str) -> np.random.Generator:
    """Return a seed's random numbers for one purpose, independent of those for any other.

    A `Generator` given as the seed is returned as it is.
    """
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])


def _route_poses(scenario: Scenario, route: Route) -> Array:
    """Return the poses of the midpoint rule on equal pieces of each of a route's legs."""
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
    # The slack keeps a leg of just one step, as a track's are, from being halved by rounding.
    leg, begins, pieces = subdivide(paced, vehicle.fine_step * 1.001)
    share = (begins + pieces / 2) / paced[leg]  # of its leg, at which each pose lies
    seconds = pieces * (spans / paced)[leg]
    if route.heading is None:
        heading = np.arctan2(legs[:, 1], legs[:, 0])[leg]
        seconds = seconds * (lengths > 0)[leg]  # at rest, nothing says where the sonar points
    else:
        turns = np.diff(np.unwrap(route.heading))
        heading = route.heading[leg] + share * turns[leg]
    xy = route.xy[leg] + share[:, None] * legs[leg]
    return pose_array(xy, heading, seconds, route.vehicle)
