"""The flown track, against closed forms, and what `check` makes of it."""

import numpy as np
import pytest
import shapely

import mcmlib as mcm
from mcmlib.model.route import Route
from mcmsurvey.verdict.follower import Helm, Mission, fly

pytestmark = pytest.mark.usefixtures("few_points")

SEA = mcm.Scenario(shapely.box(0, 0, 1000, 1000))
RADIUS = SEA.vehicle.turn_radius
CORNER = [(0, 0), (1000, 0), (1000, 1000)]
HOOK = [(0, 0), (400, 0), (400, 40), (400, 1000)]
TIGHT = Helm(capture_radius=3, slip_radius=10, capture_line=False, lead=8)


def mission(xy, start=0.0, **rules):
    legs = Route.at_speed(xy, 2.5)
    return Mission(legs.xy, legs.t + start, **rules)


@pytest.mark.parametrize(("rate", "lag"), [(3, 0.01), (3, 4), (20, 0.5)])
def test_the_vehicle_keeps_its_speed_and_turn_limit_and_regains_the_leg(rate, lag):
    scenario = SEA.replace(max_turn_rate_deg_s=rate, nomoto_time=lag)
    (track,), unfinished, *_ = fly(scenario, [mission(CORNER)])
    legs, spans = np.diff(track.xy @ [1, 1j]), np.diff(track.t)
    np.testing.assert_allclose(np.abs(legs) / spans, 2.5, rtol=1e-3)
    turns = np.abs(np.angle(legs[1:] / legs[:-1], deg=True)) / ((spans[1:] + spans[:-1]) / 2)
    assert 0.95 * rate < turns.max() < 1.001 * rate
    # A quarter circle from the capture radius, begun late by the lag.
    wide = scenario.vehicle.turn_radius + 2.5 * lag - 2
    assert track.xy[:, 0].max() - 1000 == pytest.approx(wide, rel=0.03)
    np.testing.assert_allclose(track.xy[-1], (1000, 998), atol=0.05)
    assert not unfinished


def test_a_waypoint_s_own_radius_turns_the_vehicle_early():
    early = mission(CORNER, radii=np.array([0, RADIUS + 1.25, 0]))
    assert fly(SEA, [early]).routes[0].xy[:, 0].max() == pytest.approx(1000, abs=0.3)


def test_a_waypoint_inside_the_turning_circle_is_circled_unless_a_rule_lets_it_go():
    (track,), (sentence,), *_ = fly(SEA, [mission(HOOK, helm=TIGHT)])
    assert "circles the waypoint at (400.0, 40.0) for ever" in sentence
    assert track.xy[:, 1].max() == pytest.approx(2 * RADIUS, abs=0.5)
    for helm in (Helm(), Helm(3, 45, False, 8)):
        assert not fly(SEA, [mission(HOOK, helm=helm)]).unfinished


def test_the_parts_of_a_mission_are_flown_as_one():
    whole = fly(SEA, [mission(CORNER)]).routes[0]
    parts = fly(SEA, [mission(CORNER[:2]), mission(CORNER[1:], start=400)]).routes
    np.testing.assert_allclose(parts[1].xy, whole.position(parts[1].t), atol=1e-6)
    stuck = fly(SEA, [mission(HOOK[:3], helm=TIGHT), mission(HOOK[2:], start=176)])
    assert len(stuck.routes) == 1


def test_a_mission_goes_on_from_a_log_on_its_course():
    log = Route.at_speed(CORNER[:2], 2.5)
    _, track = fly(SEA, [log, mission(CORNER[1:], start=400)]).routes
    assert track.xy[:, 0].max() - 1000 == pytest.approx(RADIUS + 1.25, rel=0.03)


def test_legs_that_meet_the_risk_do_not_pass_for_a_vehicle_that_circles():
    strip = mcm.Scenario(shapely.box(300, 600, 500, 1000))
    verdict = mcm.check(strip, [mission(HOOK, helm=TIGHT)])
    assert verdict.risk_bound < 0.05 < 0.5 < verdict.flown.risk
    assert not verdict.meets_risk
    assert mcm.check(strip, [Route.at_speed(HOOK, 2.5)]).flown is None


@pytest.mark.parametrize(
    ("rock", "rules"),
    [
        ((1030, 0, 1100, 99), {}),
        ((990, 1005, 1010, 1020), {}),
        ((-200, -9, -100, 9), {"home": np.array([-300.0, 0])}),
    ],
)
def test_a_swing_the_stop_and_the_way_from_the_launch_can_run_aground(rock, rules):
    scenario = mcm.Scenario(shapely.box(600, -50, 700, 50), keep_out=shapely.box(*rock))
    (violation,) = mcm.check(scenario, [mission(CORNER, **rules)]).violations
    assert violation.startswith("As flown: Vehicle 1 enters")


def test_a_fence_binds_the_track_but_does_not_blind_the_sonar():
    beyond = mcm.Scenario(shapely.box(1100, -50, 1200, 50), fence=shapely.box(-9, -9, 1009, 9))
    verdict = mcm.check(beyond, [Route.at_speed(CORNER[:2], 2.5)])
    assert verdict.meets_risk and not verdict.violations
    (violation,) = mcm.check(beyond, [Route.at_speed(CORNER, 2.5)]).violations
    assert "outside the fence" in violation
