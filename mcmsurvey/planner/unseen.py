"""The seabed that earlier missions have left to search, as a shape for patterns to cover."""

import math

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.area import polygons_of
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import footprints

_CELLS = 12  # in a sweep width
_MOST_CELLS = 2**20


class Unseen:
    """A blurred chart of where a mine may still lie."""

    def __init__(self, scenario: Scenario, sweep: float) -> None:
        self._scenario = scenario
        west, south, east, north = scenario.seabed.bounds
        size = (east - west) * (north - south)
        self._side = max(min(sweep, size**0.5) / _CELLS, math.sqrt(size / _MOST_CELLS))
        self._corner = np.array([west, south])
        count = min(8 * _CELLS**2 * max(footprints(scenario), 4), _MOST_CELLS)
        mines = SeabedSampler(scenario, count).draw(np.random.default_rng(0))
        edges = [
            np.arange(0, span + self._side, self._side) for span in (east - west, north - south)
        ]
        self._risks, _ = np.histogramdd(mines.xy - self._corner, edges, weights=mines.weights)
        self._blurred = gaussian_filter(self._risks, _CELLS / 8)

    def region(self, skipped: float) -> shapely.Geometry:
        """All but the best searched cells, which together hold this share of the risk."""
        order = np.argsort(self._blurred, axis=None)
        left_out = np.searchsorted(self._risks.flat[order].cumsum(), skipped * self._scenario.risk)
        kept = self._blurred >= self._blurred.flat[order[min(int(left_out), len(order) - 1)]]
        columns, rows = np.nonzero(np.diff(np.pad(kept, ((0, 0), (1, 1))), axis=1))
        strips = shapely.box(columns[::2], rows[::2], columns[::2] + 1, rows[1::2])
        cells = shapely.union_all(strips).simplify(0.75)
        shape = shapely.transform(cells, lambda xy: self._corner + self._side * xy)
        return polygons_of(shape & self._scenario.seabed) or self._scenario.seabed
