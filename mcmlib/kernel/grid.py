"""A spatial index: points and poses sorted into the square cells of a uniform grid."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.compiled import compiled, inner
from mcmlib.model.equations import Array

# Larger tiles share a search for poses among more points, but rule out fewer of the poses.
_POINTS_A_TILE = 96


class Grid(NamedTuple):
    """Cell `row * columns + column` holds the items `order[starts[cell] : starts[cell + 1]]`."""

    x: float  # the south-west corner, in metres
    y: float
    side: float  # of a cell
    columns: int
    rows: int
    starts: np.ndarray
    order: np.ndarray


class Tiles(NamedTuple):
    """Points in groups of neighbours: tile k is `order[starts[k] : starts[k + 1]]`."""

    starts: np.ndarray
    order: np.ndarray
    boxes: Array  # rows of centre x, centre y, half width, half height

    def split(self, parts: int) -> list["Tiles"]:
        """Divide the tiles into so many nearly equal parts, one for each thread."""
        cuts = pairwise(np.linspace(0, len(self.boxes), parts + 1).astype(int))
        return [Tiles(self.starts[a : b + 1], self.order, self.boxes[a:b]) for a, b in cuts]


@inner
def _span(values: Array) -> tuple[float, float]:
    """Return the least and the greatest value."""
    low = high = values[0]
    for i in range(len(values)):
        low, high = min(low, values[i]), max(high, values[i])
    return low, high


@inner
def cell_of(offset: float, side: float, count: int) -> int:
    """Return the row or column at this offset from the grid's corner; outside, the nearest one."""
    return max(0, min(int(min(offset / side, 1e9)), count - 1))


@compiled
def sort_into_cells(x: Array, y: Array, side: float) -> Grid:
    """Index items by their places, with a counting sort.

    The cells are `side` metres wide, or wider where they would outnumber the items 16 to 1.
    """
    (west, east), (south, north) = _span(x), _span(y)
    width, height = east - west, north - south
    most = 16.0 * len(x)
    side = max(side, math.sqrt(width * height / most), max(width, height) / most, 1e-9)
    columns, rows = cell_of(width, side, 2**30) + 1, cell_of(height, side, 2**30) + 1
    cells = np.empty(len(x), np.int64)
    # Counts go two places up: the sum, and then the filling, each move them one place down.
    ends = np.zeros(columns * rows + 2, np.int64)
    for i in range(len(x)):
        row, column = cell_of(y[i] - south, side, rows), cell_of(x[i] - west, side, columns)
        cells[i] = row * columns + column
        ends[cells[i] + 2] += 1
    for cell in range(1, len(ends)):
        ends[cell] += ends[cell - 1]
    order = np.empty(len(x), np.int64)
    for i in range(len(x)):
        order[ends[cells[i] + 1]] = i
        ends[cells[i] + 1] += 1
    return Grid(west, south, side, columns, rows, ends[:-1], order)


@compiled
def tile(xy: Array) -> tuple[np.ndarray, np.ndarray, Array]:
    """Group points of shape (n, 2) into tiles, which each share one search for nearby poses.

    Returns:
        The fields of `Tiles`.
    """
    x, y = xy[:, 0], xy[:, 1]
    (west, east), (south, north) = _span(x), _span(y)
    across = max(1, round(math.sqrt(len(x) / _POINTS_A_TILE)))
    side = max(east - west, north - south) * 1.000001 / across
    for _ in range(4):  # a thin shape leaves most cells empty and the others too full
        grid = sort_into_cells(x, y, side)
        starts = np.zeros(len(grid.starts), np.int64)
        count = 0
        for end in grid.starts:
            if end > starts[count]:
                count += 1
                starts[count] = end
        if len(x) < 3 * _POINTS_A_TILE * count:
            break
        side /= 2
    boxes = np.empty((count, 4))
    for k in range(count):
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for i in grid.order[starts[k] : starts[k + 1]]:
            west, east = min(west, x[i]), max(east, x[i])
            south, north = min(south, y[i]), max(north, y[i])
        boxes[k, 0], boxes[k, 1] = (west + east) / 2, (south + north) / 2
        boxes[k, 2], boxes[k, 3] = (east - west) / 2, (north - south) / 2
    return starts[: count + 1], grid.order, boxes
