import numpy as np
import pytest
import shapely
from shapely import box

from mcmlib import Scenario, Zone
from mcmlib.kernel.seabed import SeabedSampler

SHAPES = {
    "square": box(0, 0, 1000, 1000),
    "ring": shapely.Point(500, 500).buffer(500) - box(300, 300, 600, 800),
    "channel": shapely.LineString([(0, 0), (3000, 2100), (3500, 0)]).buffer(6),
    "far apart": shapely.MultiPolygon([box(0, 0, 900, 700), box(30_000, 9000, 30_200, 9100)]),
    "tiny": box(0, 0, 3, 2),
}


def draws(scenario, count, times=300):
    sampler, rng = SeabedSampler(scenario, count), np.random.default_rng(0)
    return [sampler.draw(rng) for _ in range(times)]


def assert_unbiased(estimates, exact):
    error = np.abs(np.mean(estimates, axis=0) - exact)
    assert (error <= 4 * np.std(estimates, axis=0) / np.sqrt(len(estimates)) + 1e-9).all()


@pytest.mark.parametrize("name", SHAPES)
def test_mass_and_centroid_of_any_shape(name):
    shape = SHAPES[name]
    drawn = draws(Scenario(shape), 300)
    assert shapely.intersects_xy(shape, np.vstack([points.xy for points in drawn])).all()
    estimates = [(points.weights.sum(), *points.weights @ points.xy) for points in drawn]
    assert_unbiased(estimates, (1, *shape.centroid.coords[0]))


def test_points_are_as_dense_as_the_mines():
    dense, empty, barred = box(500, 0, 1000, 1000), box(0, 0, 500, 200), box(0, 900, 1000, 1000)
    zones = [Zone(dense, weight=30), Zone(empty, weight=0)]
    drawn = draws(Scenario(SHAPES["square"], zones=zones, keep_out=barred), 1000)
    assert not shapely.contains_xy(empty | barred, np.vstack([p.xy for p in drawn])).any()
    east = 30 * 900 / (30 * 900 + 700)
    counts = [((p.xy[:, 0] > 500).sum(), (p.xy[:, 0] < 500).sum()) for p in drawn]
    assert_unbiased(counts, (1000 * east, 1000 * (1 - east)))
    assert_unbiased([p.weights @ (p.xy[:, 0] > 500) for p in drawn], east)
