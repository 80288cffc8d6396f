"""A plan as few waypoints, certified both as straight legs and as a vehicle flies them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from mcmlib import RiskNotMetError, Scenario
from mcmlib.interrupts import interruptible
from mcmlib.kernel.lagrangian import initial_multiplier
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, duration_of
from mcmlib.model.track import Voyage
from mcmlib.risk.estimate import stream
from mcmsurvey.planner import coarse
from mcmsurvey.planner.certifier import Certifier
from mcmsurvey.planner.descent import FINE, risk_constraint
from mcmsurvey.planner.objective import Objective, PathLimits
from mcmsurvey.planner.search import Plan
from mcmsurvey.planner.splines import Shape, straight_legs
from mcmsurvey.planner.tracking import Curves, length_of
from mcmsurvey.planner.water import Water
from mcmsurvey.verdict import safety
from mcmsurvey.verdict.check import AsFlown
from mcmsurvey.verdict.follower import Flight, Helm, Mission, fly

_MOST_TIME_RATIO = 1.03  # fewer waypoints are worth this much more time than the plan's, as flown
_EXTENSION = 0.01  # of the way, added to the last leg where the risk is all but met
_WIDEST_BEND = math.radians(50)  # at a waypoint; a vehicle swings wide by 1 − cos of it
_LEVELS = 7  # of simplification, each with half the tolerance of the last
_ROUNDS = 5  # of descent at one level; after these a finer level is the cheaper way
_RESERVE = 0.015  # the share of the risk that a descent holds back, for the certificate
_OVERFITTED = 0.04  # of the risk, lost by a descent that was meant to win some back
_LIMIT_WEIGHT = 40  # as stiff as the planner's last level
_ITERATIONS = 30  # of one descent; the waypoints begin near a good plan


@dataclass(frozen=True, eq=False)
class Waypoints:
    """A mission for each vehicle. `path_time` and the risks are those of the straight legs."""

    routes: tuple[Mission, ...]
    path_time: float
    risk: float
    risk_bound: float
    flown: AsFlown


class _Trial(NamedTuple):
    """Waypoints for each vehicle, with how they fare as legs and as flown."""

    missions: list[Mission]
    flight: Flight
    violations: tuple[str, ...]  # of the limits, by the legs or as flown
    risk_ratio: float  # the highest risk over the highest that would certify
    worst_case: list[Route]  # the way of flying it that has this risk

    @property
    def passes(self) -> bool:
        """Whether it keeps the limits, and the pilot sample expects it to be certified."""
        return not self.violations and self.risk_ratio <= 1

    @property
    def seconds(self) -> float:
        """The time that it takes as flown."""
        return duration_of(self.flight.routes)


@interruptible()
def waypoints(plan: Plan) -> Waypoints:
    """Simplify a plan's track to waypoints that meet its risk and its limits as they are flown.

    The tolerance is halved until the waypoints are certified and take at most 3 % and a second
    longer than the plan. If none are that quick, the quickest that can be certified are returned.

    Raises:
        RiskNotMetError: No waypoints could be certified within the limits.
    """
    fitter, slow = _WaypointFitter(plan), []
    with threadpool_limits(1):
        for level in range(_LEVELS):
            if trial := fitter.fitted(0.5**level):
                if trial.seconds > _MOST_TIME_RATIO * plan.path_time + 1:
                    slow.append(trial)
                elif found := fitter.certified(trial):
                    return found
            if len(slow) > 2:
                break
    for trial in chain(sorted(slow, key=lambda trial: trial.seconds), fitter.last_resorts()):
        if found := fitter.certified(trial):
            return found
    raise fitter.refusal()


class _WaypointFitter:
    """Simplifies a plan's track, and moves the waypoints to win back what the corners cost."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._scenario, water = plan, plan.task, Water(plan.task)
        self._limits = PathLimits(water)
        self._shore = None
        if water.confined:
            self._shore = shapely.STRtree(shapely.linestrings(water.shore.T.reshape(-1, 2, 2)))
        self._certifier = Certifier(plan.task, stream(plan.seed, "waypoint certificate"))
        self._points = coarse.sampler(plan.task, FINE.density).draw(stream(plan.seed, "waypoints"))
        self._sweep = min(vehicle.sweep_width for vehicle in plan.task.vehicles)
        self._tried: list[_Trial] = []
        self._overfits = False

    def fitted(self, coarseness: float) -> _Trial | None:
        """The simplified track, after as few descents as it needs to pass; None if it does not.

        `coarseness`, up to 1, scales the tolerance of the simplification.
        """
        bend = _WIDEST_BEND * coarseness**0.35
        corners = [self._outline(voyage, coarseness, bend) for voyage in self._plan.track.voyages]
        seconds, chord = self._plan.path_time, self._sweep / 50
        reach = min(2 * chord, self._limits.mean_width / 12) * coarseness**0.5
        multiplier = initial_multiplier(self._scenario.risk)
        fitted_risk = None
        trial = self._try(corners)
        for _ in range(_ROUNDS):
            if trial.passes:
                return trial
            nearly_met = not trial.violations and trial.risk_ratio < 1 + 4 * _EXTENSION
            if nearly_met and (longer := self._longer(trial, _EXTENSION)).passes:
                return longer
            if nearly_met and self._overfits and coarseness > 0.1:
                return None  # a finer outline is the cheaper way
            target = self._certifier.corrected_target(trial.worst_case, fitted_risk, _RESERVE)
            constraint = risk_constraint(self._points, target, multiplier, seconds)
            shapes = [straight_legs(xy, chord) for xy in corners]
            objective = Objective(
                self._limits, shapes, constraint, _LIMIT_WEIGHT, straight_legs=True, sharpest=bend,
                spare=list(map(self._overshoot, shapes, trial.missions)), spare_apart=_lag(trial),
            )  # fmt: skip
            corners = objective.minimised(_ITERATIONS, reach, lambda: False)
            multiplier = constraint.updated_multiplier(objective.risk) / seconds
            fitted_risk = objective.risk
            before, trial = trial, self._try(corners)
            got_worse = trial.risk_ratio - _OVERFITTED > before.risk_ratio > 1
            self._overfits |= got_worse and not before.violations
            if trial.risk_ratio - 1 > max(0.1, 0.7 * (before.risk_ratio - 1)):
                break  # it needs more waypoints
        return trial if trial.passes else None

    def last_resorts(self) -> Iterator[_Trial]:
        """The best trial that kept the limits, with its last leg made ever longer."""
        best = self._best()
        if best.violations:
            return
        for doublings in range(7):
            if (longer := self._longer(best, _EXTENSION * 2**doublings)).passes:
                yield longer

    def certified(self, trial: _Trial) -> Waypoints | None:
        """The trial with its certificates, if it gets one both as straight legs and as flown."""
        legs = self._certifier.certify(trial.missions)
        if legs and (flown := self._certifier.certify(trial.flight.routes)):
            as_flown = AsFlown.of(self._scenario, trial.flight, flown.certificate)
            return Waypoints(tuple(trial.missions), legs.path_time, *legs.certificate, as_flown)
        return None

    def refusal(self) -> RiskNotMetError:
        """The error that says why the best trial failed."""
        best = self._best()
        risk = min(self._certifier.pilot_risk_and_target(best.worst_case)[0], 1.0)
        why = best.violations[0] if best.violations else f"The best left {100 * risk:.3g} %."
        return RiskNotMetError(
            "The smooth track meets the risk, but no waypoints were found with which a vehicle "
            f"does. {why} Give it more room: a lower clearance, a higher risk or another --seed.",
            1.0 if best.violations else risk,
        )

    def _best(self) -> _Trial:
        """The trial with the lowest risk, of those that keep the limits if any does."""
        return min(self._tried, key=lambda trial: (bool(trial.violations), trial.risk_ratio))

    def _longer(self, trial: _Trial, share: float) -> _Trial:
        """The trial, with each last leg extended by this share of the whole way."""
        return self._try([_extended(m.xy, share * length_of(m.xy)) for m in trial.missions])

    def _try(self, corners: Curves) -> _Trial:
        """Judge these waypoints three ways: as straight legs, turning late, and turning early."""
        scenario = self._scenario
        pairs = enumerate(zip(scenario.vehicles, corners, strict=True))
        missions = [Mission.at_speed(xy, vehicle.speed, n) for n, (vehicle, xy) in pairs]
        flight = fly(scenario, missions)
        violations = flight.unfinished or flight.violations(scenario)
        early = fly(scenario, [_turning_early(scenario, mission) for mission in missions])
        ways: list[list[Route]] = [list(missions), flight.routes, early.routes]
        estimates = map(self._certifier.pilot_risk_and_target, ways)
        ratios = [risk / target for risk, target in estimates]
        violations = violations or safety.violations(scenario, missions)
        trial = _Trial(missions, flight, violations, max(ratios), ways[int(np.argmax(ratios))])
        self._tried.append(trial)
        return trial

    def _outline(self, voyage: Voyage, coarseness: float, bend: float) -> Array:
        """One vehicle's track simplified to waypoints, (n, 2).

        It is finer near the shore, since a vehicle swings wide by a few times the tolerance.
        """
        radius, coarsest = voyage.vehicle.turn_radius, self._sweep / 20
        states = voyage.states(min(radius / 20, self._sweep / 100) / voyage.vehicle.speed)
        room = self._room(states.xy) - self._scenario.clearance
        tolerance = np.minimum(np.maximum(room / 4, radius / 16), coarsest)
        corners = _simplified(states.xy, states.heading, coarseness * tolerance, bend)
        return _extended(corners, Helm.capture_radius)  # the vehicle stops that much short

    def _room(self, xy: Array) -> Array:
        """The metres from each point to the shore."""
        if self._shore is None:
            return np.full(len(xy), np.inf)
        points = shapely.points(xy)
        return self._shore.query_nearest(points, return_distance=True, all_matches=False)[1]

    def _overshoot(self, shape: Shape, mission: Mission) -> Array:
        """For each chord, how much nearer to the shore the vehicle comes, turning late or early."""
        legs = shape.basis @ shape.control_points
        swing = np.zeros(len(legs))
        if self._shore is not None:
            ways = (mission, _turning_early(self._scenario, mission))
            xy = np.vstack([fly(self._scenario, [way]).until_at_rest[0].xy for way in ways])
            nearest = KDTree(legs).query(xy)[1]
            np.maximum.at(swing, nearest, self._room(legs)[nearest] - self._room(xy))
        return maximum_filter1d(swing, 3)[1:]


def _turning_early(scenario: Scenario, mission: Mission) -> Mission:
    """The mission as an autopilot flies it that rounds each corner on the inside."""
    legs = np.diff(mission.xy @ [1, 1j])
    turns = np.minimum(np.abs(np.angle(legs[1:] * legs[:-1].conj())), math.pi / 2)
    radii = scenario.vehicles[mission.vehicle].turn_radius * np.tan(turns / 2)
    return replace(mission, radii=np.pad(radii, 1))


def _lag(trial: _Trial) -> float:
    """The most metres by which a vehicle is not where its legs say, at the same time."""
    times = np.linspace(0, trial.seconds, 500)
    pairs = zip(trial.missions, trial.flight.routes, strict=True)
    return max(np.hypot(*(a.position(times) - b.position(times)).T).max() for a, b in pairs)


def _simplified(xy: Array, heading: Array, tolerance: Array, bend: float) -> Array:
    """The Douglas–Peucker simplification, in which also no leg stands for more than `bend` rad."""
    places = xy @ [1, 1j]  # as complex numbers
    kept = [0, len(xy) - 1]
    spans = [(0, len(xy) - 1)]
    while spans:
        first, last = spans.pop()
        leg, offsets = places[last] - places[first], places[first:last] - places[first]
        along = np.clip((offsets * leg.conj()).real / (abs(leg) ** 2 + 1e-18), 0, 1)
        cross_track = np.abs(offsets - along * leg)
        heading_error = np.abs(np.angle(np.exp(1j * heading[[first, last]]) * leg.conj())).max()
        if cross_track.any() and (
            (cross_track > tolerance[first:last]).any() or heading_error > bend / 2
        ):
            split = first + int(cross_track.argmax())
            kept.append(split)
            spans += [(first, split), (split, last)]
    return xy[sorted(kept)]


def _extended(corners: Array, metres: float) -> Array:
    """The waypoints, with the last leg this many metres longer."""
    last = corners[-1] - corners[-2]
    return np.vstack([corners[:-1], corners[-1] + metres * last / (np.hypot(*last) + 1e-9)])
