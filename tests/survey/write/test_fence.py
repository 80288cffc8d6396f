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
    assert "more clearance" not in caplog.text
    assert lake.covers(allowed(scenario, np.array([(500.0, 100), (500, -199.95)])))
    assert "If its upload fails, plan with more clearance" in caplog.text


@pytest.mark.parametrize(("corners", "noted"), [(51, False), (52, True)])
def test_a_fence_that_a_small_board_cannot_hold_is_noted(caplog, corners, noted):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    lake = shapely.Polygon(500 + 700 * np.column_stack([np.cos(angles), np.sin(angles)]))
    (fence,) = fence_round(Scenario(lake, stay_inside=True), [WAY])
    assert len(fence.ring) == corners
    assert ("A small board holds" in caplog.text) == noted


def test_a_fence_nearer_to_the_track_than_the_vehicle_swings_is_noted(caplog):
    lake = Scenario(shapely.Point(0, 0).buffer(700, quad_segs=200), stay_inside=True)
    way = np.array([(0.0, 0), (680, 0)])
    (fence,) = fence_round(lake, [way], swing=10)
    room = shapely.LinearRing(fence.ring).distance(shapely.LineString(way))
    assert 10 < room < 19.9 and "lies only" not in caplog.text
    fence_round(lake, [way], swing=19.9)  # the shore itself is 20 m off
    assert f"The simplified fence lies only {room:.1f} m from the track" in caplog.text
