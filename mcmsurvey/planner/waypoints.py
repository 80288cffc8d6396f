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

from mcmlib.errors import RiskNotMetError
from mcmlib.interrupts import interruptible
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, duration_of
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Voyage
from mcmlib.risk.estimate import stream
from mcmsurvey.planner import rough
from mcmsurvey.planner.basis import Shape, straight_legs
from mcmsurvey.planner.certifier import Certifier
from mcmsurvey.planner.descent import FINE, goal_for, initial_multiplier
from mcmsurvey.planner.flying import Curves, length_of
from mcmsurvey.planner.objective import Limits, Objective
from mcmsurvey.planner.search import Plan
from mcmsurvey.planner.water import Water
from mcmsurvey.verdict import safety
from mcmsurvey.verdict.check import AsFlown
from mcmsurvey.verdict.follower import Flight, Helm, Mission, fly

_LONGER = 1.03  # fewer waypoints are worth this much more time than the plan's, as flown
_RUN_ON = 0.01  # of the way, added to the last leg where the risk is all but met
_WIDEST_BEND = math.radians(50)  # at a waypoint; a vehicle swings wide by 1 − cos of it
_LEVELS, _ROUNDS = 7, 5
_IN_HAND = 0.015
_OVERFITTED = 0.04  # of the risk, lost by a descent that was meant to win some back


@dataclass(frozen=True, eq=False)
class Waypoints:
    """A mission for each vehicle. `path_time` and the risks are those of the straight legs."""

    routes: tuple[Mission, ...]
    path_time: float
    risk: float
    risk_bound: float
    flown: AsFlown


class _Trial(NamedTuple):
    missions: list[Mission]
    flight: Flight
    broken: tuple[str, ...]  # the limits, by the legs or as flown
    excess: float  # the highest risk over the highest that would certify
    weakest: list[Route]  # the way of flying it that has this risk

    @property
    def passes(self) -> bool:
        return not self.broken and self.excess <= 1

    @property
    def seconds(self) -> float:
        return duration_of(self.flight.routes)


@interruptible()
def waypoints(plan: Plan) -> Waypoints:
    """The coarsest outline of the plan that meets its risk and limits in at most 3 % more time.

    Where none is that quick, the quickest that meets them.
    """
    mender, slow = _Mender(plan), []
    with threadpool_limits(1):
        for level in range(_LEVELS):
            if trial := mender.mended(0.5**level):
                if trial.seconds > _LONGER * plan.path_time + 1:
                    slow.append(trial)
                elif found := mender.certified(trial):
                    return found
            if len(slow) > 2:
                break
    for trial in chain(sorted(slow, key=lambda trial: trial.seconds), mender.last_resorts()):
        if found := mender.certified(trial):
            return found
    raise mender.refusal()


class _Mender:
    """Moves waypoints to win back the risk, and the room, that corners cost."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._scenario, water = plan, plan.task, Water(plan.task)
        self._limits = Limits(water)
        self._shore = None
        if water.confined:
            self._shore = shapely.STRtree(shapely.linestrings(water.shore.T.reshape(-1, 2, 2)))
        self._examiner = Certifier(plan.task, stream(plan.seed, "waypoint certificate"))
        self._points = rough.sampler(plan.task, FINE.density).draw(stream(plan.seed, "waypoints"))
        self._sweep = min(vehicle.sweep_width for vehicle in plan.task.vehicles)
        self._tried: list[_Trial] = []
        self._overfits = False

    def mended(self, coarseness: float) -> _Trial | None:
        """An outline of the plan, after as few descents as it needs to pass."""
        bend = _WIDEST_BEND * coarseness**0.35
        corners = [self._outline(voyage, coarseness, bend) for voyage in self._plan.track.voyages]
        seconds, chord = self._plan.path_time, self._sweep / 50
        reach = min(2 * chord, self._limits.thickness / 12) * coarseness**0.5
        price, fitted, trial = initial_multiplier(self._scenario.risk), None, self._try(corners)
        for _ in range(_ROUNDS):
            if trial.passes:
                return trial
            all_but = not trial.broken and trial.excess < 1 + 4 * _RUN_ON
            if all_but and (longer := self._longer(trial, _RUN_ON)).passes:
                return longer
            if all_but and self._overfits and coarseness > 0.1:
                return None  # a finer outline is the cheaper way
            target = self._examiner.corrected_target(trial.weakest, fitted, _IN_HAND)
            goal = goal_for(self._points, target, price, seconds)
            shapes = [straight_legs(xy, chord) for xy in corners]
            objective = Objective(
                self._limits, shapes, goal, 40, straight_legs=True, sharpest=bend,
                spare=list(map(self._swing, shapes, trial.missions)), spare_apart=_lag(trial),
            )  # fmt: skip
            corners = objective.minimised(30, reach, lambda: False)
            price, fitted = goal.updated_multiplier(objective.risk) / seconds, objective.risk
            before, trial = trial, self._try(corners)
            self._overfits |= trial.excess - _OVERFITTED > before.excess > 1 and not before.broken
            if trial.excess - 1 > max(0.1, 0.7 * (before.excess - 1)):
                break  # it needs more waypoints
        return trial if trial.passes else None

    def last_resorts(self) -> Iterator[_Trial]:
        """The best trial that kept the limits, run on ever further."""
        best = self._best()
        for doublings in range(0 if best.broken else 7):
            if (longer := self._longer(best, _RUN_ON * 2**doublings)).passes:
                yield longer

    def certified(self, trial: _Trial) -> Waypoints | None:
        legs = self._examiner.certify(trial.missions)
        if legs and (flown := self._examiner.certify(trial.flight.routes)):
            as_flown = AsFlown.of(self._scenario, trial.flight, flown.certificate)
            return Waypoints(tuple(trial.missions), legs.path_time, *legs.certificate, as_flown)
        return None

    def refusal(self) -> RiskNotMetError:
        best = self._best()
        risk = min(self._examiner.aim(best.weakest)[0], 1.0)
        why = best.broken[0] if best.broken else f"The best left {100 * risk:.3g} %."
        return RiskNotMetError(
            "The smooth track meets the risk, but no waypoints were found with which a vehicle "
            f"does. {why} Give it more room: a lower clearance, a higher risk or another --seed.",
            1.0 if best.broken else risk,
        )

    def _best(self) -> _Trial:
        return min(self._tried, key=lambda trial: (bool(trial.broken), trial.excess))

    def _longer(self, trial: _Trial, share: float) -> _Trial:
        return self._try([_run_on(m.xy, share * length_of(m.xy)) for m in trial.missions])

    def _try(self, corners: Curves) -> _Trial:
        scenario = self._scenario
        pairs = enumerate(zip(scenario.vehicles, corners, strict=True))
        missions = [Mission.at_speed(xy, vehicle.speed, n) for n, (vehicle, xy) in pairs]
        flight = fly(scenario, missions)
        broken = flight.unfinished or flight.violations(scenario)
        early = fly(scenario, [_turning_early(scenario, mission) for mission in missions])
        ways: list[list[Route]] = [list(missions), flight.routes, early.routes]
        excesses = [float(np.divide(*self._examiner.aim(routes))) for routes in ways]
        broken = broken or safety.violations(scenario, missions)
        trial = _Trial(missions, flight, broken, max(excesses), ways[int(np.argmax(excesses))])
        self._tried.append(trial)
        return trial

    def _outline(self, voyage: Voyage, coarseness: float, bend: float) -> Array:
        """Finer near the shore, since a vehicle swings wide by a few times the tolerance."""
        radius, coarsest = voyage.vehicle.turn_radius, self._sweep / 20
        states = voyage.states(min(radius / 20, self._sweep / 100) / voyage.vehicle.speed)
        room = self._room(states.xy) - self._scenario.clearance
        tolerance = np.minimum(np.maximum(room / 4, radius / 16), coarsest)
        corners = _simplified(states.xy, states.heading, coarseness * tolerance, bend)
        return _run_on(corners, Helm.capture_radius)  # the vehicle stops that much short

    def _room(self, xy: Array) -> Array:
        if self._shore is None:
            return np.full(len(xy), np.inf)
        points = shapely.points(xy)
        return self._shore.query_nearest(points, return_distance=True, all_matches=False)[1]

    def _swing(self, shape: Shape, mission: Mission) -> Array:
        """For each chord, how much nearer to the shore the vehicle comes, turning late or early."""
        legs = shape.basis @ shape.controls
        swing = np.zeros(len(legs))
        if self._shore is not None:
            ways = (mission, _turning_early(self._scenario, mission))
            xy = np.vstack([fly(self._scenario, [way]).until_at_rest[0].xy for way in ways])
            nearest = KDTree(legs).query(xy)[1]
            np.maximum.at(swing, nearest, self._room(legs)[nearest] - self._room(xy))
        return maximum_filter1d(swing, 3)[1:]


def _turning_early(scenario: Scenario, mission: Mission) -> Mission:
    """As under an autopilot that rounds each corner on the inside."""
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
    """Douglas and Peucker's outline, in which no leg stands for more than this bend, either."""
    places, kept, spans = xy @ [1, 1j], [0, len(xy) - 1], [(0, len(xy) - 1)]
    while spans:
        first, last = spans.pop()
        leg, offsets = places[last] - places[first], places[first:last] - places[first]
        along = np.clip((offsets * leg.conj()).real / (abs(leg) ** 2 + 1e-18), 0, 1)
        astray = np.abs(offsets - along * leg)
        askew = np.abs(np.angle(np.exp(1j * heading[[first, last]]) * leg.conj())).max()
        if astray.any() and ((astray > tolerance[first:last]).any() or askew > bend / 2):
            kept.append(split := first + int(astray.argmax()))
            spans += [(first, split), (split, last)]
    return xy[sorted(kept)]


def _run_on(corners: Array, metres: float) -> Array:
    last = corners[-1] - corners[-2]
    return np.vstack([corners[:-1], corners[-1] + metres * last / (np.hypot(*last) + 1e-9)])
