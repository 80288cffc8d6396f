"""Randomised lattice points on any seabed, placed by importance."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely
from shapely import MultiPolygon

from mcmlib.kernel.evaluator import JointSamples, missed_earlier
from mcmlib.kernel.tables import ripple_kinds
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.scenario import Scenario

_LATTICE_POWERS = (4, 13)
_FOUND = 1e-6
_LIGHTEST = 1e-30  # of the heaviest weight; a lighter patch gets no point either


class SeabedSampler:
    """Draws about `count` points, as dense as the mines are.

    Each patch is covered with squares, each square gets a lattice with its own random shift and
    mirroring, and points outside the patch are dropped. Every estimate is unbiased, whatever the
    shape. Mines that earlier missions have all but surely found are left out; they hold a risk of
    at most `left_out`.
    """

    def __init__(self, scenario: Scenario, count: float) -> None:
        self._scenario, self.left_out = scenario, _FOUND if scenario.earlier else 0.0
        weights = np.array([patch.weight for patch in scenario.patches])
        weights = np.maximum(weights / weights.max(), _LIGHTEST)
        densities = count * weights / (weights @ [patch.shape.area for patch in scenario.patches])
        kinds = ripple_kinds(scenario)
        self._covers = [
            _Cover.of(patch.shape, density)
            for patch, density in zip(scenario.patches, densities.tolist(), strict=True)
        ]
        self._kinds = np.array([kinds.index(patch.ripples) for patch in scenario.patches])
        self.weight = 1 / count

    def draw(self, rng: np.random.Generator) -> Points:
        """Mines, with their errors if there are any, weighed by the chance that they still lie."""
        points = self.trials(rng) if self._scenario.uncertain else self.places(rng)
        if not self._scenario.earlier:
            return points
        left = missed_earlier(self._scenario, points)
        kept = left > _FOUND
        points = replace(points, weights=points.weights * left)
        return type(points)(**{name: values[kept] for name, values in vars(points).items()})

    def trials(self, rng: np.random.Generator) -> JointSamples:
        """Places with draws. Each draw is uniform, and together they spread the errors evenly."""
        points = self.places(rng)
        return JointSamples.of(
            points, random_draw(rng) + np.arange(len(points.xy), dtype=np.uint64)
        )

    def places(self, rng: np.random.Generator) -> Points:
        xy = [cover.draw(rng) for cover in self._covers]
        kinds = np.repeat(self._kinds, [len(points) for points in xy])
        return Points(np.vstack(xy), np.full(len(kinds), self.weight), kinds)


def random_draw(rng: np.random.Generator) -> np.uint64:
    return rng.integers(2**64, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class _Cover:
    shape: MultiPolygon
    side: float
    units: Array  # the lattice of one square, and its mirror images
    inner: Array  # south-west corners of the squares that lie inside the shape
    cut: Array  # and of those that its edge crosses

    @classmethod
    def of(cls, shape: MultiPolygon, density: float) -> "_Cover":
        # Squares about as wide as the shape is thick waste few points outside it.
        thickness = 2 * shape.area / shape.length
        n = 2 ** int(np.clip(math.log2(density * thickness**2), *_LATTICE_POWERS))
        side = math.sqrt(n / density)
        shapely.prepare(shape)
        west, south, east, north = shape.bounds
        corners = np.array([[west, south]])
        levels = max(math.ceil(math.log2(max(east - west, north - south) / side)), 0)
        for level in reversed(range(levels)):
            size = side * 2**level
            corners = (
                corners[:, None] + size * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
            ).reshape(-1, 2)
            corners = corners[shapely.intersects(shape, _squares(corners, size))]
        inside = shapely.covers(shape, _squares(corners, side))
        return cls(shape, side, _even_lattices(n), corners[inside], corners[~inside])

    def draw(self, rng: np.random.Generator) -> Array:
        inner, cut = (self._fill(corners, rng) for corners in (self.inner, self.cut))
        return np.vstack([inner, cut[_contains(self.shape, cut)]])

    def _fill(self, corners: Array, rng: np.random.Generator) -> Array:
        shifted = rng.choice(self.units, len(corners)) + rng.random((len(corners), 1, 2))
        return (corners[:, None] + self.side * (shifted - (shifted >= 1))).reshape(-1, 2)


@cache
def _even_lattices(n: int) -> Array:
    """The rank-1 lattice whose rows lie closest together, in each of its four orientations.

    The paper's lattice has wide rows at some n, and a track's lanes can fall in step with them.
    """
    steps, across = np.arange(1, n // 2, 2), np.arange(1, math.isqrt(2 * n))[:, None]
    along = np.minimum(across * steps % n, -across * steps % n)
    step = steps[(across**2 + along**2).min(axis=0).argmax()]
    vectors = np.array([(1, step), (1, -step), (step, 1), (-step, 1)])
    return np.arange(n)[:, None] * vectors[:, None] % n / n


def _contains(shape: MultiPolygon, xy: Array) -> np.ndarray:
    return shapely.contains_xy(shape, xy[:, 0], xy[:, 1])


def _squares(corners: Array, side: float) -> np.ndarray:
    return shapely.box(*corners.T, *(corners + side).T)
