"""Sample points as the arrays that the compiled sums take."""

from weakref import WeakKeyDictionary

import numpy as np

from mcmlib.kernel.grid import Tiles, tile
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points

_tiled: WeakKeyDictionary[Points, tuple[np.ndarray, Tiles]] = WeakKeyDictionary()


def arrays_of(points: Points) -> tuple[Array, Array, np.ndarray, Tiles]:
    """Return the points' places (n, 2), weights, kinds of ripples, and tiles.

    The tiles are remembered for as long as the points live, so that a solve builds them once.
    """
    if points not in _tiled:
        _tiled[points] = kinds_of(points), tile(points.xy)
    return points.xy, points.weights, *_tiled[points]


def kinds_of(points: Points) -> np.ndarray:
    """Return each point's kind of ripples, as an index into `tables.ripple_kinds`; 0 is flat."""
    if points.ripple_kinds is None:
        return np.zeros(len(points.xy), np.int64)
    return np.asarray(points.ripple_kinds)
