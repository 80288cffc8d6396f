"""The safety rules, checked on every way in which a fleet's missions may be flown."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, groupby, product
from typing import NamedTuple

from mcmlib import InputError, Scenario
from mcmlib.model.route import Route
from mcmsurvey.verdict import safety
from mcmsurvey.verdict.follower import Mission, fly

_MOST_WAYS = 64  # for one vehicle; each is flown, and compared with each of every other vehicle's


class _Way(NamedTuple):
    """One way in which one vehicle may go."""

    routes: list[Route]
    untimed_since: float  # s; from then on it may be anywhere on the rest of them, at any time


def violations(scenario: Scenario, routes: Sequence[Route]) -> tuple[str, ...]:
    """A sentence for each rule that the straight legs or the follower's tracks may break.

    It begins "As flown" if only the follower breaks the rule, and "Possibly" if only some of the
    alternatives do.
    """
    fleet = [_alternatives(own) for own in safety.by_vehicle(routes)]
    legs = [[_as_legs(one) for one in own] for own in fleet]
    tracks = [[way for one in own for way in _as_flown(scenario, one)] for own in fleet]
    by_legs, by_follower = _broken(scenario, legs), _broken(scenario, tracks)
    found = [(sentence, "", always) for sentence, always in by_legs.items()]
    found += [(s, "As flown: ", always) for s, always in by_follower.items() if s not in by_legs]
    return tuple(
        f"{'' if always else 'Possibly: '}{how}{sentence}" for sentence, how, always in found
    )


def _alternatives(routes: list[Route]) -> list[list[Route]]:
    """One vehicle's routes, once for each choice among the alternatives of its files."""
    files = [list(own) for _, own in groupby(routes, lambda route: id(_choices(route)))]
    choices = [_choices(own[0]) or [None] for own in files]
    if math.prod(map(len, choices)) > _MOST_WAYS:
        raise InputError(
            f"Vehicle {routes[0].vehicle + 1} may fly these missions in over {_MOST_WAYS} ways. "
            "Check fewer files at once, or mend what their notes name."
        )
    return [list(_spliced(files, chosen)) for chosen in product(*choices)]


def _choices(route: Route) -> Sequence[Sequence[Route] | None]:
    return route.alternatives if isinstance(route, Mission) else ()


def _spliced(files: list[list[Route]], chosen: Iterable[Sequence[Route] | None]) -> Iterator[Route]:
    """Each file's routes, or those chosen in their place. What follows them moves in time."""
    delay = 0.0
    for own, instead in zip(files, chosen, strict=True):
        if instead is None:
            yield from (replace(route, t=route.t + delay) for route in own)
            continue
        start = own[0].t[0] + delay
        yield from (replace(route, t=route.t + start, vehicle=own[0].vehicle) for route in instead)
        delay = start + instead[-1].t[-1] - own[-1].t[-1]


def _as_legs(routes: list[Route]) -> _Way:
    untimed = [route.t[0] for route in routes if isinstance(route, Mission) and route.untimed]
    return _Way(routes, min(untimed, default=math.inf))


def _as_flown(scenario: Scenario, routes: list[Route]) -> Iterator[_Way]:
    """The follower's track and, if a fence stops it, the one with that fence switched off."""
    flight = fly(scenario, routes)
    yield _Way(flight.until_at_rest, flight.untimed_since)
    if flight.unfinished and any(isinstance(r, Mission) and r.fenced_off for r in routes):
        unfenced = [replace(r, fenced_off=()) if isinstance(r, Mission) else r for r in routes]
        yield from _as_flown(scenario, unfenced)


def _broken(scenario: Scenario, fleet: list[list[_Way]]) -> dict[str, bool]:
    """A sentence for each rule that some way breaks, and whether every way does."""
    cases = [[_alone(scenario, way) for way in own] for own in fleet]
    for one, other in combinations(fleet, 2):
        cases.append([_together(scenario, *pair) for pair in product(one, other)])
    return {
        sentence: all(sentence in other for other in case)
        for case in cases
        for sentences in case
        for sentence in sentences
    }


def _alone(scenario: Scenario, way: _Way) -> list[str]:
    found = safety.clearance_violations(scenario, way.routes)
    number = way.routes[0].vehicle
    has_limits = safety.is_confined(scenario) or len(scenario.vehicles) > 1
    if way.untimed_since < math.inf and scenario.vehicles[number].uncertainty.drift and has_limits:
        found.append(
            f"Vehicle {number + 1} flies more laps than are simulated, so its drift may outgrow "
            "any clearance or separation."
        )
    return found


def _together(scenario: Scenario, one: _Way, other: _Way) -> list[str]:
    found = safety.separation_violations(scenario, one.routes + other.routes)
    since = min(one.untimed_since, other.untimed_since)
    if found or since == math.inf:
        return found
    return safety.untimed_separation_violations(scenario, one.routes + other.routes, since)
