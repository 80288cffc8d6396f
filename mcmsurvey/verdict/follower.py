"""Missions, and the track that a vehicle makes of them; docs/missions.md has the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.errors import InputError, whole_number
from mcmlib.model.equations import Array
from mcmlib.model.route import Route
from mcmlib.model.scenario import Scenario
from mcmlib.model.vehicle import Vehicle
from mcmsurvey.kernel.follower import ARRIVED, TOO_LONG, follow
from mcmsurvey.verdict import safety

_SAME = 0.05  # m between one position as two files round it
# The vehicle model has no brakes. These are what MOOS-IvP's simulator showed, in s and m/s².
_REACTION, _DECELERATION = 3.0, 0.5


@dataclass(frozen=True)
class Helm:
    """When an autopilot moves on to the next waypoint, and how it steers, in MOOS-IvP's words.

    Lengths are metres. The defaults stand for ArduPilot Rover, and are what we write for MOOS-IvP.
    """

    capture_radius: float = 2.0
    slip_radius: float = 0.0  # within this, a range that grows is a capture
    capture_line: bool = True  # whether coming abreast of the waypoint is one
    lead: float | None = None  # 0 steers for the waypoint itself; None is `lead_for(vehicle)`
    lead_damper: float = 0.0  # nearer to the leg than this, the lead grows up to threefold


@dataclass(frozen=True, eq=False)
class Mission(Route):
    """Straight legs that an autopilot is to follow. A leg of no length is a wait."""

    helm: Helm = field(default_factory=Helm)
    radii: Array | None = None  # each waypoint's own capture radius, or 0 for the helm's
    home: Array | None = None  # where the file expects the launch
    fenced_off: tuple[shapely.Geometry, ...] = ()  # by its own fence, which stops the vehicle


class Flight(NamedTuple):
    """What is flown, and a sentence for each vehicle that does not finish its mission."""

    routes: list[Route]
    unfinished: tuple[str, ...]
    until_at_rest: list[Route]  # with the run on after the last waypoint, which searches nothing

    def violations(self, scenario: Scenario) -> tuple[str, ...]:
        return safety.violations(scenario, self.until_at_rest)


def lead_for(vehicle: Vehicle) -> float:
    """Metres ahead to steer for: with less, the vehicle weaves about its leg."""
    return round(vehicle.turn_radius + 2 * vehicle.speed * vehicle.nomoto_time, 2)


def fly(scenario: Scenario, routes: Sequence[Route]) -> Flight:
    """The routes, with each mission among them replaced by the track that follows it."""
    flown: list[Route] = []
    unfinished, ends = [], {}
    for number in sorted({route.vehicle for route in routes}):
        own = sorted((r for r in routes if r.vehicle == number), key=lambda route: route.t[0])
        whole_number("A route's vehicle", number + 1, 1, len(scenario.vehicles))
        vehicle, state, late, stuck = scenario.vehicles[number], np.zeros(4), 0.0, None
        for before, route in zip([None, *own], own, strict=False):
            if not isinstance(route, Mission):
                flown.append(replace(route, t=route.t + late))
                continue
            goes_on = isinstance(before, Mission) and _same(before.xy[-1], route.xy[0])
            if goes_on and stuck:
                continue
            mission = route if before else _from_launch(route, vehicle)
            if not goes_on:
                state = np.array([*mission.xy[0], launch_heading(scenario, mission, before), 0.0])
            track, stuck = _followed(scenario, mission, state)
            flown.append(replace(track, t=track.t + route.t[0] + late))
            late = flown[-1].t[-1] - route.t[-1]
            if stuck:
                unfinished.append(f"Vehicle {number + 1} {stuck}")
            elif route is own[-1] and len(track.t) > 1:
                ends[flown[-1]] = _coasting(flown[-1], state[2])
    return Flight(flown, tuple(unfinished), [ends.get(route, route) for route in flown])


def _coasting(track: Route, heading: float) -> Route:
    speed = np.hypot(*(track.xy[-1] - track.xy[-2])) / max(track.t[-1] - track.t[-2], 1e-9)
    seconds = _REACTION + speed / _DECELERATION / 2  # the same way, at full speed
    end = track.xy[-1] + speed * seconds * np.array([math.cos(heading), math.sin(heading)])
    return replace(
        track, xy=np.vstack([track.xy, end]), t=np.append(track.t, track.t[-1] + seconds)
    )


def _same(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max() < _SAME)


def _from_launch(mission: Mission, vehicle: Vehicle) -> Mission:
    """An autopilot drives straight to the first waypoint, whatever lies in the way."""
    launch = mission.home if vehicle.start is None else np.array(vehicle.start)
    if launch is None or (way := np.hypot(*(launch - mission.xy[0]))) <= Helm.capture_radius:
        return mission
    return replace(
        mission,
        xy=np.vstack([launch, mission.xy]),
        t=np.append(mission.t[0] - way / vehicle.speed, mission.t),
        radii=None if mission.radii is None else np.append(0.0, mission.radii),
    )


def launch_heading(scenario: Scenario, mission: Mission, before: Route | None = None) -> float:
    """Along the first leg, unless the vehicle carries on from a log."""
    course = None if before else scenario.courses[mission.vehicle]
    if before and _same(before.xy[-1], mission.xy[0]):
        course = last_heading(before, scenario.vehicles[mission.vehicle])
    legs = np.append(np.diff(mission.xy @ [1, 1j]), 0)
    return float(np.angle(legs[(legs != 0).argmax()])) if course is None else course


def last_heading(route: Route, vehicle: Vehicle) -> float | None:
    """As logged; or else of the last chord that is long enough to be more than jitter."""
    if route.heading is not None:
        return float(route.heading[-1])
    chords = route.xy[-1] - route.xy
    far = np.flatnonzero(np.hypot(*chords.T) > vehicle.turn_radius / 10)
    return math.atan2(*chords[far[-1], ::-1]) if len(far) else None


def _followed(scenario: Scenario, mission: Mission, state: Array) -> tuple[Route, str | None]:
    """The track from time 0 and, if it ends early, why."""
    vehicle, helm, count = scenario.vehicles[mission.vehicle], mission.helm, len(mission.xy)
    radii = np.zeros(count) if mission.radii is None else mission.radii[:count]
    radii = np.where(radii > 0, radii, helm.capture_radius)
    lead = lead_for(vehicle) if helm.lead is None else helm.lead
    rules = np.array([helm.slip_radius, helm.capture_line, lead, helm.lead_damper], float)
    way, times = np.array(mission.xy, order="C"), np.array(mission.t)
    rows, last, ending = follow(
        way, times, radii, rules, vehicle.max_turn_rate, vehicle.nomoto_time, state
    )
    if ending == TOO_LONG:
        raise InputError("The mission has too many turns to be followed. Cut it up.")
    track = Route(rows[:, 1:], rows[:, 0], mission.vehicle)
    if (breach := _breach(track, mission.fenced_off)) is not None:
        track = track.until(breach)
        where = scenario.area.describe(track.xy[-1])
        return track, f"is stopped by the mission's own fence at {where}."
    if ending == ARRIVED:
        return track, None
    return track, (
        f"circles the waypoint at {scenario.area.describe(way[last])} for ever: it cannot turn "
        "tightly enough to reach it. Set capture_line = true, or widen the capture radius."
    )


def _breach(track: Route, fenced_off: tuple[shapely.Geometry, ...]) -> float | None:
    """The time at which the track first enters what is fenced off."""
    if not fenced_off or len(track.xy) < 2:
        return None
    shapely.prepare(line := shapely.linestrings(track.xy))
    beyond = shapely.buffer([shape for shape in fenced_off if line.intersects(shape)], -_SAME)
    if not shapely.intersects(line, beyond).any():
        return None
    shapely.prepare(beyond)
    kept, broken = 0.0, float(track.t[-1])
    for _ in range(30):
        middle = (kept + broken) / 2
        entered = shapely.intersects(beyond, shapely.linestrings(track.until(middle).xy)).any()
        kept, broken = (kept, middle) if entered else (middle, broken)
    return broken
