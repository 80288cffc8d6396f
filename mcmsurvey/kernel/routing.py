"""The planner's routing, compiled: visibility, shortest paths and the order of legs."""

import numpy as np
import shapely

from mcmlib.kernel.compiled import compiled
from mcmlib.kernel.line_of_sight import Shore, hidden
from mcmlib.kernel.simd import some, spread
from mcmlib.model.area import edges_of
from mcmlib.model.equations import Array


def shore_round(water: shapely.Geometry) -> Shore:
    """The outlines of a body of water, indexed for `blocked_segments`."""
    return Shore.of(edges_of(water)[:, [2, 3, 0, 1]])  # reversed, to put the land on their left


@compiled
def blocked_segments(these: Array, those: Array, shore: Shore) -> np.ndarray:
    """Whether the segment from `these[i]` to `those[j]` crosses the shore, at [i, j]."""
    blocked = np.empty((len(these), len(those)), np.bool_)
    for i in range(len(these)):
        x, y = these[i, 0], these[i, 1]
        for j in range(len(those)):
            blocked[i, j] = some(hidden(shore, x, y, spread(those[j, 0]), spread(those[j, 1])))
    return blocked


@compiled
def min_plus_product(first: Array, second: Array) -> Array:
    """The shortest distance by one step of `first` and one of `second`, at [from, to]."""
    shortest = np.full((first.shape[0], second.shape[1]), np.inf)
    for i in range(first.shape[0]):
        for k in range(first.shape[1]):
            if first[i, k] < np.inf:
                for j in range(second.shape[1]):
                    shortest[i, j] = min(shortest[i, j], first[i, k] + second[k, j])
    return shortest


@compiled
def two_opt_order(distances: Array) -> np.ndarray:
    """A short open tour over legs, by the nearest-neighbour rule and then 2-opt.

    `distances` is between the legs' ends: leg k has ends 2k and 2k + 1, and the last point is the
    start. Returns the ends in the order in which they are visited.
    """
    count = len(distances) - 1
    order, done = np.full(count + 1, count), np.zeros(count, np.bool_)
    for place in range(1, count, 2):
        nearest = -1
        for end in range(count):
            reach = distances[order[place - 1]]
            if not done[end] and (nearest < 0 or reach[end] < reach[nearest]):
                nearest = end
        order[place], order[place + 1] = nearest, nearest ^ 1
        done[nearest] = done[nearest ^ 1] = True
    improved = True
    while improved:
        improved = False
        for first in range(1, count, 2):
            for last in range(first + 1, count + 1, 2):
                before = order[first - 1]
                gain = distances[before, order[first]] - distances[before, order[last]]
                if last < count:
                    after = order[last + 1]
                    gain += distances[order[last], after] - distances[order[first], after]
                if gain > 1e-3:
                    for k in range((last - first + 1) // 2):
                        order[first + k], order[last - k] = order[last - k], order[first + k]
                    improved = True
    return order[1:]
