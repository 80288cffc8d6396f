"""A spatial index: points and poses sorted into the square cells of a uniform grid."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.compiled import compiled, inner, subroutine
from mcmlib.model.equations import Array

# Larger tiles share a search for poses among more points, but rule out fewer of the poses.
_POINTS_A_TILE = 96
_SLACK = 1e-6  # metres around a tile, for a point that rounding has put in the next cell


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
def _counting_sort(xy: Array, side: float, across: float) -> tuple[tuple, float, float]:
    """Index places of shape (n, 2) by cells that are at least `side` metres wide.

    They are wider if more than `across` of them would span the places, or if they would outnumber
    the places 16 to 1.

    Returns:
        The fields of a `Grid`, and the greatest x and y.
    """
    x, y = xy[:, 0], xy[:, 1]
    (west, east), (south, north) = _span(x), _span(y)
    width, height = east - west, north - south
    most = 16.0 * len(x)
    side = max(side, math.sqrt(width * height / most), max(width, height) / most, 1e-9)
    side = max(side, max(width, height) * 1.000001 / across)
    unlimited = np.int64(2**30)  # for a literal, numba would compile `cell_of` a second time
    columns, rows = cell_of(width, side, unlimited) + 1, cell_of(height, side, unlimited) + 1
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
    return (west, south, side, columns, rows, ends[:-1], order), east, north


@subroutine
def sort_into_cells(x: Array, y: Array, side: float) -> Grid:
    """Index items by their places, in cells that are at least `side` metres wide."""
    xy = np.empty((len(x), 2))
    for i in range(len(x)):
        xy[i, 0], xy[i, 1] = x[i], y[i]
    return Grid(*_counting_sort(xy, side, np.inf)[0])


def tile(xy: Array) -> Tiles:
    """Group points of shape (n, 2) into tiles, which each share one search for nearby poses."""
    across = max(1.0, np.rint(math.sqrt(len(xy) / _POINTS_A_TILE)))
    for _ in range(4):  # a thin shape leaves most cells empty and the others too full
        fields, *north_east = _counting_sort(xy, 0.0, across)
        grid = Grid(*fields)
        cells = np.flatnonzero(grid.starts[1:] > grid.starts[:-1])
        if len(xy) < 3 * _POINTS_A_TILE * len(cells):
            break
        across *= 2
    rows, columns = np.divmod(cells, grid.columns)
    low = np.column_stack([grid.x + columns * grid.side, grid.y + rows * grid.side])
    high = np.minimum(low + grid.side, north_east)
    boxes = np.hstack([(low + high) / 2, (high - low) / 2 + _SLACK])
    return Tiles(np.append(grid.starts[cells], len(xy)), grid.order, boxes)
