"""First guesses: the tracks from which a solve starts, and those from which it is retried.

The problem has many local optima, so the guess decides which one is found. The paper does not give
its own. Ours are lawnmower patterns, spirals, or any list of waypoints.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.errors import InputError
from mcmlib.model import libm
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import distance_along
from mcmlib.model.steering import INTERVALS, KILOSECOND
from mcmlib.model.vehicle import Vehicle
from mcmlib.risk.points import SquareDesign

GUESSES = ("fixed", "grown", "previous", "random")
Guess = str | Sequence[Sequence[float]] | Array

ALONG_X, ALONG_Y = 0, 1
LANES = 4  # the fewest that cover the paper's square, at its sweep width of 571 m
LANE_INSET = 150.0  # metres by which a lane stops short of the edge, since the sonar looks ahead
RANDOM_WAYPOINTS = 8  # as many as the four lanes have
# The lawnmowers of the retries: how many lanes more than cover the domain, and their direction.
LAWNMOWERS = (
    (0, ALONG_Y),
    (1, ALONG_X),
    (1, ALONG_Y),
    (2, ALONG_X),
    (2, ALONG_Y),
    (3, ALONG_X),
    (3, ALONG_Y),
)
_MOST_LANES = INTERVALS // 3  # a lane and its turn need three control intervals
# The spirals of the retries: the distance between laps in sweep widths, whether the spiral runs
# outwards, and whether anticlockwise.
SPIRALS = tuple(itertools.product((0.75, 0.6, 0.9, 1.05), (True, False), (True, False)))
_MOST_LAPS = INTERVALS / 4  # a lap needs four control intervals
_SPIRAL_WAYPOINTS = 200  # enough that several fall in each control interval


class InitialGuess(NamedTuple):
    """A guess, and how to solve from it.

    Attributes:
        variables: Those of `model.steering`.
        early_stop: Give up once the risk limit looks out of reach, to try the next guess sooner.
        short_steps: Begin with shorter steps. On a long track, those of the usual size can swing
            the far end out of sight of its points.
    """

    variables: Array
    early_stop: bool
    short_steps: bool = False


class Guesses:
    """The guesses for one vehicle from one start, each as the variables of `model.steering`.

    Attributes:
        fixed: The default guess: four lanes along x, on the first domain.
    """

    def __init__(self, vehicle: Vehicle, start: tuple[float, float], domain: Quadrilateral) -> None:
        self._vehicle = vehicle
        self._start = np.array(start)
        self.fixed = self.lanes(domain, LANES, ALONG_X)

    def in_order(
        self, guess: Guess, domain: Quadrilateral, last: Array | None
    ) -> Iterator[InitialGuess]:
        """The guess asked for, and then those to retry from if a solve fails.

        `domain` is the domain as it has grown, and `last` the result of the run's last solve.
        """
        if not isinstance(guess, str):
            asked = self.through(np.asarray(guess))
        elif guess == "fixed" or last is None:
            asked = self.fixed
        elif guess == "previous":
            asked = last
        else:
            asked = self.lanes(domain, LANES, ALONG_X)

        # A guess may be given up early while there is the last track to fall back on.
        early_stop = last is not None
        yield InitialGuess(asked, early_stop)
        # A retry changes the guess, and not just the settings. Another try of the same guess tends
        # to leave the same gaps again, and the run then takes more solves.
        for more, axis in LAWNMOWERS:
            count = self._lanes_to_cover(domain, axis) + more
            yield InitialGuess(self.lanes(domain, count, axis), early_stop)
        for shape in SPIRALS:
            yield InitialGuess(self.spiral(domain, *shape), early_stop, short_steps=True)
        # The last track is nearly feasible, but it keeps the gaps that have just failed the check.
        if last is not None:
            yield InitialGuess(last, early_stop=False, short_steps=True)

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

    def spiral(
        self, domain: Quadrilateral, pitch: float, outwards: bool, anticlockwise: bool
    ) -> Array:
        """A spiral with rounded corners, whose laps lie `pitch` sweep widths apart.

        On a large domain the control intervals are too long for a lawnmower's sharp turns, but
        they can still follow a spiral.
        """
        edges = np.roll(domain.corners, -1, axis=0) - domain.corners
        radius = np.hypot(*edges.T).max() / 2
        outermost = max(1 - LANE_INSET / radius, 0.5)  # as a share of the radius
        laps = outermost * radius / (pitch * self._vehicle.sweep_width)
        laps = min(max(laps, 1), _MOST_LAPS)

        # It is drawn in the unit square, from the side of the corner that is nearest to the start.
        nearest = np.hypot(*(domain.corners - self._start).T).argmin()
        progress = np.linspace(0, 1, _SPIRAL_WAYPOINTS)
        turned = (1 if anticlockwise else -1) * laps * progress
        angles = math.tau * (5 / 8 + nearest / 4 + turned)
        directions = np.column_stack([libm.cos(angles), libm.sin(angles)])
        four_norms = np.sqrt(np.hypot(*(directions**2).T))
        radii = outermost * np.maximum(progress if outwards else 1 - progress, 0.1)
        unit = (1 + directions * (radii / four_norms)[:, None]) / 2
        return self.through(SquareDesign(unit).on(domain).xy)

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
