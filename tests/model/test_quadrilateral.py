import numpy as np
import pytest
import shapely

from mcmlib import Area, InputError
from mcmlib.model.quadrilateral import Quadrilateral

KITE = [(0, 0), (900, -100), (2000, 1700), (-200, 1200)]
SQUARE = shapely.box(0, 0, 10, 10)


def test_either_direction_and_points_on_an_edge_give_the_same_corners():
    clockwise = [KITE[0], *KITE[:0:-1]]
    padded = [KITE[0], (450, -50), KITE[1], KITE[1], *KITE[2:]]
    for corners in (KITE, clockwise, padded):
        np.testing.assert_array_equal(Quadrilateral.of(Area(corners)).corners, KITE)


def test_the_triangles_tile_it():
    kite = Quadrilateral.of(Area(KITE))
    halves = shapely.polygons(kite.triangles)
    assert shapely.union_all(halves).equals(shapely.Polygon(KITE))
    np.testing.assert_allclose(kite.triangle_sizes, shapely.area(halves))
    assert kite.triangle_sizes.sum() == pytest.approx(shapely.Polygon(KITE).area)


def test_growth_moves_every_edge_out():
    grown = shapely.Polygon(Quadrilateral.of(Area(KITE)).grown(20).corners)
    assert grown.hausdorff_distance(shapely.Polygon(KITE).buffer(20, join_style="mitre")) < 1e-9


def test_growth_may_differ_along_x_and_y():
    grown = Quadrilateral.of(Area(SQUARE)).grown((1, 3))
    assert shapely.Polygon(grown.corners).equals(shapely.box(-1, -3, 11, 13))


@pytest.mark.parametrize(
    ("shape", "says"),
    [
        ([(0, 0), (10, 0), (2, 2), (0, 10)], r"not convex at \(2.0, 2.0\)"),
        ([(0, 0), (10, 0), (0, 10)], "3 corners"),
        ([(0, 0), (10, 0), (12, 5), (10, 10), (0, 10)], "5 corners"),
        (SQUARE - shapely.box(4, 4, 6, 6), "holes"),
        ([SQUARE, shapely.box(20, 0, 30, 10)], "several parts"),
    ],
)
def test_other_shapes_are_sent_to_the_planner(shape, says):
    with pytest.raises(InputError, match=says + ".*one convex quadrilateral; mcm.plan takes any"):
        Quadrilateral.of(Area(shape))
