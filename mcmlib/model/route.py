"""Routes: straight legs between waypoints, or between the fixes of a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mcmlib.errors import InputError, number, whole_number
from mcmlib.model.equations import Array
from mcmlib.model.track import Track


@dataclass(frozen=True, eq=False)
class Route:
    """An unbroken stretch that one vehicle searched. A log with gaps is several routes.

    The sonar points along each leg, unless `heading` (radians, anticlockwise from x) gives its
    direction at every point.
    """

    xy: Array
    t: Array
    vehicle: int = 0  # its place among the scenario's vehicles
    heading: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", as_positions("A route", self.xy))
        if self.xy.ndim != 2 or not len(self.xy):
            raise InputError("A route needs a list of (x, y) positions, one at least.")
        for name in ("t",) if self.heading is None else ("t", "heading"):
            values = _finite(getattr(self, name))
            if values is None or values.shape != (len(self.xy),):
                raise InputError(f"A route's {name} must be one finite number for each position.")
            object.__setattr__(self, name, values)
        if (np.diff(self.t) < 0).any():
            raise InputError("A route's times must never run backwards.")
        whole_number("A route's vehicle", self.vehicle, 0)

    @classmethod
    def at_speed(cls, xy: ArrayLike, speed: float, vehicle: int = 0) -> Self:
        """Through these waypoints, from time 0."""
        xy = as_positions("A route", xy).reshape(-1, 2)
        return cls(xy, distance_along(xy) / number("speed", speed, above=0), vehicle)

    def position(self, times: Array) -> Array:
        """Where the vehicle is; before and after the route it waits at the ends."""
        return interpolate(times, self.t, self.xy)

    def until(self, seconds: float) -> Self:
        if seconds >= self.t[-1]:
            return self
        t = np.append(self.t[self.t < seconds], seconds)
        heading = None if self.heading is None else np.interp(t, self.t, np.unwrap(self.heading))
        return replace(self, xy=self.position(t), t=t, heading=heading)


Flown = Track | Sequence[Route]


def as_routes(flown: Flown) -> list[Route]:
    """A track as routes with short legs, each within the vehicle's fine time step."""
    if not isinstance(flown, Track):
        if isinstance(flown, Sequence) and all(isinstance(route, Route) for route in flown):
            return list(flown)
        raise InputError(
            f"Give a track, such as plan.track or what mcm.read_track returns; got {flown!r:.80}."
        )
    states = [voyage.states(voyage.vehicle.fine_step) for voyage in flown.voyages]
    return [Route(s.xy, s.t, vehicle, s.heading) for vehicle, s in enumerate(states)]


def duration_of(flown: Flown) -> float:
    """The time from the first vehicle's start until the last one finishes."""
    if isinstance(flown, Track):
        return flown.duration
    return float(max(route.t[-1] for route in flown) - min(route.t[0] for route in flown))


def stopped_at(flown: Flown, seconds: float) -> Flown:
    return flown.until(seconds) if isinstance(flown, Track) else [r.until(seconds) for r in flown]


def as_positions(name: str, given: ArrayLike) -> Array:
    """An array whose last axis is (x, y)."""
    xy = _finite(given)
    if xy is None or xy.shape[-1:] != (2,):
        raise InputError(f"{name} needs finite positions (x, y) in metres; got {given!r:.80}.")
    return xy


def distance_along(xy: Array) -> Array:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))


def interpolate(wanted: Array, known: Array, xy: Array) -> Array:
    """Points on a line whose corners `xy` are reached at the times or distances `known`."""
    return np.column_stack([np.interp(wanted, known, column) for column in xy.T])


def _finite(given: ArrayLike) -> Array | None:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        return None
    return values if np.isfinite(values).all() else None
