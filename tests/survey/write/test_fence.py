"""The fence that we write allows nothing that is forbidden, and all that is flown."""

import numpy as np
import pytest
import shapely

from mcmlib import Scenario
from mcmsurvey.write.fence import fence_round

BAY, ISLAND = shapely.box(0, 0, 1000, 1000), shapely.box(400, 400, 600, 600)
PIER, POND = shapely.box(900, -50, 950, 300), shapely.box(2000, 0, 2100, 100)
WAY = np.array([(100.0, 100), (800, 100), (800, 800)])


def allowed(scenario, way=WAY):
    water = shapely.box(-5000, -5000, 5000, 5000)
    for ring, inclusion in fence_round(scenario, [way]):
        water = water & shapely.Polygon(ring) if inclusion else water - shapely.Polygon(ring)
    return water


@pytest.mark.parametrize(
    ("rules", "water"),
    [
        ({}, shapely.box(-5000, -5000, 5000, 5000)),
        ({"stay_inside": True}, BAY),
        ({"fence": shapely.box(0, 0, 920, 2000)}, shapely.box(0, 0, 920, 2000)),
    ],
)
def test_the_fence_is_the_water_that_the_vehicle_is_in(rules, water):
    scenario = Scenario([BAY - ISLAND, POND], keep_out=PIER, **rules)
    assert (allowed(scenario) ^ (water - ISLAND - PIER)).area < 1e-6


def test_nothing_forbidden_gives_no_fence():
    assert fence_round(Scenario(BAY), [WAY]) == []


def test_a_detailed_shore_is_drawn_in_to_fit_the_autopilot_or_said_not_to(caplog):
    lake = shapely.Point(500, 500).buffer(700, quad_segs=200) - ISLAND.buffer(50, quad_segs=99)
    scenario = Scenario(lake, stay_inside=True)
    assert sum(len(fence.ring) for fence in fence_round(scenario, [WAY])) <= 70
    assert lake.contains(water := allowed(scenario)) and water.contains(shapely.LineString(WAY))
    assert not caplog.text
    assert lake.covers(allowed(scenario, np.array([(500.0, 100), (500, -199.95)])))
    assert "If its upload fails" in caplog.text
