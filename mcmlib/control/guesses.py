"""First guesses: the tracks from which a solve starts, and those from which it is retried.

The problem has many local optima, so the guess decides which one is found. The paper does not give
its own. Ours are lawnmower patterns, or any list of waypoints.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from mcmlib.errors import InputError
from mcmlib.model import libm
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import distance_along
from mcmlib.model.steering import INTERVALS, KILOSECOND
from mcmlib.model.vehicle import Vehicle

GUESSES = ("fixed", "grown", "previous", "random")
Guess = str | Sequence[Sequence[float]] | Array

ALONG_X, ALONG_Y = 0, 1
LANES = 4  # the fewest that cover the paper's square, at its sweep width of 571 m
LANE_INSET = 150.0  # metres by which a lane stops short of the edge, since the sonar looks ahead
RANDOM_WAYPOINTS = 8  # as many as the four lanes have
# The lawnmowers of the retries: how many lanes more than cover the domain, and their direction.
RETRIES = (
    (0, ALONG_Y),
    (1, ALONG_X),
    (1, ALONG_Y),
    (2, ALONG_X),
    (2, ALONG_Y),
    (3, ALONG_X),
    (3, ALONG_Y),
)
_MOST_LANES = INTERVALS // 3  # a lane and its turn need three control intervals


class Guesses:
    """The guesses for one vehicle from one start, each as the variables of `model.steering`.

    Attributes:
        fixed: The default guess: four lanes along x, on the first domain.
    """

    def __init__(self, vehicle: Vehicle, start: tuple[float, float], domain: Quadrilateral) -> None:
        self._vehicle = vehicle
        self._start = np.array(start)
        self.fixed = self.lanes(domain, LANES, ALONG_X)

    def in_order(self, guess: Guess, domain: Quadrilateral, last: Array | None) -> Iterator[Array]:
        """The guess asked for, and then those to retry from if a solve fails.

        `domain` is the domain as it has grown, and `last` the result of the run's last solve.
        """
        if not isinstance(guess, str):
            yield self.through(np.asarray(guess))
        elif guess == "fixed" or last is None:
            yield self.fixed
        elif guess == "previous":
            yield last
        else:
            yield self.lanes(domain, LANES, ALONG_X)

        for more, axis in RETRIES:
            yield self.lanes(domain, self._lanes_to_cover(domain, axis) + more, axis)
        if last is not None and not (isinstance(guess, str) and guess == "previous"):
            yield last

    def lanes(self, domain: Quadrilateral, count: int, axis: int) -> Array:
        """A lawnmower of `count` lanes along this axis, from the corner nearest to the start."""
        # Lanes along y are lanes along x with the coordinates swapped.
        swap = [axis, 1 - axis]
        outline, start = shapely.Polygon(domain.corners[:, swap]), self._start[swap]
        west, south, east, north = outline.bounds
        levels = south + (np.arange(count) + 0.5) * (north - south) / count
        if start[1] > (south + north) / 2:
            levels = levels[::-1]
        lines = shapely.linestrings([[(west, level), (east, level)] for level in levels])
        chords = shapely.intersection(outline, lines)

        waypoints: list[Array] = []
        eastwards = start[0] <= (west + east) / 2
        for left, level, right, _ in shapely.bounds(chords):
            inset = min(LANE_INSET, (right - left) / 4)
            ends = np.array([(left + inset, level), (right - inset, level)])
            waypoints.extend(ends if eastwards else ends[::-1])
            eastwards = not eastwards
        return self.through(np.array(waypoints)[:, swap])

    def through(self, waypoints: Array) -> Array:
        """A track that roughly follows straight legs from the start through (n, 2) waypoints.

        Each aim is the mean heading of the legs over one control interval, centred on its knot.
        """
        corners = np.vstack([self._start, waypoints])
        is_new = np.append(True, np.diff(distance_along(corners)) > 1e-6)
        corners = corners[is_new]
        if len(corners) < 2:
            raise InputError("The guess never leaves the start. Add a waypoint elsewhere.")
        distances, legs = distance_along(corners), np.diff(corners, axis=0)
        length = distances[-1]

        headings = np.unwrap(libm.atan2(legs[:, 1], legs[:, 0]))
        heading_integral = np.append(0, np.cumsum(headings * np.diff(distances)))
        between_knots = np.clip((np.arange(INTERVALS + 2) - 0.5) / INTERVALS, 0, 1) * length
        integrals = np.diff(np.interp(between_knots, distances, heading_integral))
        aims = integrals / np.diff(between_knots)
        return np.append(length / self._vehicle.speed / KILOSECOND, aims)

    def _lanes_to_cover(self, domain: Quadrilateral, axis: int) -> int:
        """How many lanes along this axis lie a sweep width apart, within what can be steered."""
        breadth = np.ptp(domain.corners[:, 1 - axis])
        return min(max(math.ceil(breadth / self._vehicle.sweep_width), LANES), _MOST_LANES)


def random_waypoints(domain: Quadrilateral, rng: np.random.Generator) -> Array:
    """The waypoints of `guess="random"`: independent and uniform on the domain, in metres."""
    sizes = domain.triangle_sizes
    in_second = rng.random(RANDOM_WAYPOINTS) * sizes.sum() >= sizes[0]
    a, b, c = domain.triangles[in_second.astype(int)].transpose(1, 0, 2)
    # Two sorted uniform numbers cut [0, 1] into the barycentric coordinates of a uniform point.
    low, high = np.sort(rng.random((2, RANDOM_WAYPOINTS, 1)), axis=0)
    return low * a + (high - low) * b + (1 - high) * c
