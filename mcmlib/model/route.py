"""Routes: straight legs between waypoints, or between the fixes of a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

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

    @classmethod
    def at_speed(cls, xy: Array, speed: float, vehicle: int = 0) -> "Route":
        return cls(xy, distance_along(xy) / speed, vehicle)

    def position(self, times: Array) -> Array:
        """Where the vehicle is; before and after the route it waits at the ends."""
        return interpolate(times, self.t, self.xy)

    def until(self, seconds: float) -> "Route":
        if seconds >= self.t[-1]:
            return self
        t = np.append(self.t[self.t < seconds], seconds)
        heading = None if self.heading is None else np.interp(t, self.t, np.unwrap(self.heading))
        return replace(self, xy=self.position(t), t=t, heading=heading)


Flown = Track | Sequence[Route]


def as_routes(flown: Flown) -> list[Route]:
    """A track as routes with short legs, each within the vehicle's fine time step."""
    if not isinstance(flown, Track):
        return list(flown)
    states = [voyage.states(voyage.vehicle.fine_step) for voyage in flown.voyages]
    return [Route(s.xy, s.t, vehicle, s.heading) for vehicle, s in enumerate(states)]


def duration_of(flown: Flown) -> float:
    """The time from the first vehicle's start until the last one finishes."""
    if isinstance(flown, Track):
        return flown.duration
    return float(max(route.t[-1] for route in flown) - min(route.t[0] for route in flown))


def stopped_at(flown: Flown, seconds: float) -> Flown:
    return flown.until(seconds) if isinstance(flown, Track) else [r.until(seconds) for r in flown]


def distance_along(xy: Array) -> Array:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))


def interpolate(wanted: Array, known: Array, xy: Array) -> Array:
    """Points on a line whose corners `xy` are reached at the times or distances `known`."""
    return np.column_stack([np.interp(wanted, known, column) for column in xy.T])
