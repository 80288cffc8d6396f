"""Points as the compiled sums take them."""

from weakref import WeakKeyDictionary

import numpy as np

from mcmlib.kernel.grid import Tiles, tile
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points

_tiled: WeakKeyDictionary[Points, tuple[np.ndarray, Tiles]] = WeakKeyDictionary()


def arrays_of(points: Points) -> tuple[Array, Array, np.ndarray, Tiles]:
    """Places, weights, kinds of ripples and tiles; the same points are tiled only once."""
    if (known := _tiled.get(points)) is None:
        flat = points.ripple_kinds is None
        kinds = np.zeros(len(points.xy), np.int64) if flat else points.ripple_kinds
        known = _tiled[points] = np.asarray(kinds), Tiles(*tile(points.xy))
    return points.xy, points.weights, *known
