"""Where the solver starts. The paper does not say."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import distance_along
from mcmlib.model.steering import INTERVALS, KILOSECOND
from mcmlib.model.vehicle import Vehicle

GUESSES = ("fixed", "grown", "previous")
Guess = str | Sequence[Sequence[float]] | Array

LANES = 4
LANE_INSET = 150.0
# The retries in order, as (lanes beyond those that cover the domain, axis that they run along).
RETRIES = ((0, 1), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 1))
_MOST_LANES = INTERVALS // 3


class Guesses:
    """Variables of `model.steering`, for one vehicle from one start."""

    def __init__(self, vehicle: Vehicle, start: tuple[float, float], domain: Quadrilateral) -> None:
        self._vehicle, self._start = vehicle, np.array(start)
        self.fixed = self.lanes(domain, LANES, 0)

    def in_order(self, guess: Guess, domain: Quadrilateral, last: Array | None) -> Iterator[Array]:
        """The guess asked for, lawnmowers over the domain as it has grown, the last track."""
        if not isinstance(guess, str):
            yield self.along(np.asarray(guess))
        elif guess == "fixed" or last is None:
            yield self.fixed
        else:
            yield last if guess == "previous" else self.lanes(domain, LANES, 0)
        for more, axis in RETRIES:
            widths = math.ceil(np.ptp(domain.corners[:, 1 - axis]) / self._vehicle.sweep_width)
            yield self.lanes(domain, min(max(widths, LANES), _MOST_LANES) + more, axis)
        if last is not None and not (isinstance(guess, str) and guess == "previous"):
            yield last

    def lanes(self, domain: Quadrilateral, count: int, axis: int) -> Array:
        """A lawnmower that begins at the corner nearest to the start."""
        order = [axis, 1 - axis]
        outline, start = shapely.Polygon(domain.corners[:, order]), self._start[order]
        west, south, east, north = outline.bounds
        levels = south + (np.arange(count) + 0.5) * (north - south) / count
        if start[1] > (south + north) / 2:
            levels = levels[::-1]
        chords = shapely.linestrings([[(west, level), (east, level)] for level in levels])
        waypoints: list[Array] = []
        forwards = start[0] <= (west + east) / 2
        for left, level, right, _ in shapely.bounds(shapely.intersection(outline, chords)):
            inset = min(LANE_INSET, (right - left) / 4)
            ends = np.array([(left + inset, level), (right - inset, level)])
            waypoints.extend(ends if forwards else ends[::-1])
            forwards = not forwards
        return self.along(np.array(waypoints)[:, order])

    def along(self, waypoints: Array) -> Array:
        """From the start through the waypoints: each aim is the mean heading about its knot."""
        way = np.vstack([self._start, waypoints])
        way = way[np.append(True, np.diff(distance_along(way)) > 1e-6)]
        if len(way) < 2:
            raise InputError("The guess never leaves the start. Add a waypoint elsewhere.")
        along, legs = distance_along(way), np.diff(way, axis=0)
        headings = np.unwrap(np.arctan2(legs[:, 1], legs[:, 0]))
        summed = np.append(0, np.cumsum(headings * np.diff(along)))
        limits = np.clip((np.arange(INTERVALS + 2) - 0.5) / INTERVALS, 0, 1) * along[-1]
        aims = np.diff(np.interp(limits, along, summed)) / np.diff(limits)
        return np.append(along[-1] / self._vehicle.speed / KILOSECOND, aims)
