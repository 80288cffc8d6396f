import numpy as np
import pytest
from shapely import box

from mcmlib import Scenario, Vehicle
from mcmlib.model.route import Route
from mcmlib.model.track import Track, Voyage
from mcmsurvey.verdict.safety import closest_approach, violations

SQUARE, ISLAND = box(0, 0, 1000, 1000), box(400, 400, 600, 600)
PAIR = Scenario(SQUARE, vehicles=2, separation=50)


def routes(*lines):
    return [Route.at_speed(line, 2.5, vehicle) for vehicle, line in enumerate(lines)]


@pytest.mark.parametrize(
    "scenario", [Scenario(SQUARE - ISLAND), Scenario(SQUARE, keep_out=ISLAND)], ids=["hole", "zone"]
)
def test_a_leg_through_land_is_found_though_its_ends_are_in_water(scenario):
    (found,) = violations(scenario, routes([(100, 500), (900, 500)]))
    assert found == "Vehicle 1 enters a hole or keep-out zone at (400.0, 500.0)."
    assert violations(scenario, routes([(300, 501), (501, 300)]))
    assert not violations(scenario, routes([(300, 499), (499, 300)]))
    assert not violations(scenario, routes([(100, 400), (900, 400)]))


def test_clearance():
    scenario = Scenario(SQUARE - ISLAND, clearance=30)
    assert not violations(scenario, routes([(100, 370), (900, 370)]))
    (found,) = violations(scenario, routes([(100, 370.1), (900, 370.1)]))
    assert "at 29.9 m" in found and "the clearance is 30 m" in found


def test_the_outline_binds_only_on_request():
    out_and_back, from_the_shore = [(500, 100), (500, -1), (600, 100)], [(0, 0), (500, 500)]
    inside = Scenario(SQUARE, stay_inside=True)
    assert not violations(Scenario(SQUARE, clearance=30), routes(out_and_back))
    assert "outside the area" in violations(inside, routes(out_and_back))[0]
    assert "outside the area" in violations(inside, routes([(5000, 0), (6000, 0)]))[0]
    assert not violations(inside, routes(from_the_shore))
    near_the_shore = routes([(20, 100), (20, 900)])
    assert "at 20.0 m" in violations(inside.replace(clearance=30), near_the_shore)[0]


def test_the_water_between_two_parts_is_outside():
    scenario = Scenario([SQUARE, box(1010, 0, 2000, 1000)], stay_inside=True)
    assert violations(scenario, routes([(500, 500), (1500, 500)]))


@pytest.mark.parametrize(("into", "broken"), [(0.02, True), (-0.02, False)])
def test_the_arc_of_a_track_is_checked_to_the_centimetre(into, broken):
    # Half a circle of radius 50 m, whose chords at 1 s would cut 6 cm off it.
    vehicle = Vehicle(speed=5, nomoto_time=1e-6, nomoto_gain=1, max_turn_rate_deg_s=6)
    turn = Voyage(vehicle, (0.0, 0.0), 0.0, np.array([0, 31.0]), np.array([0.1]))
    scenario = Scenario(SQUARE, vehicles=[vehicle], keep_out=box(50 - into, 0, 99, 99))
    assert bool(violations(scenario, Track((turn,)))) == broken


def test_closest_approach_between_waypoints():
    crossing = routes([(0, 500), (1000, 500)], [(500, -60), (500, 940)])
    assert closest_approach(PAIR, crossing) == pytest.approx(60 / np.sqrt(2))
    assert violations(PAIR, crossing) == (
        "Vehicles 1 and 2 are 42.4 m apart at 212 s; the separation is 50 m.",
    )
    assert not violations(PAIR.replace(separation=42), crossing)


def test_closest_approach_of_three_against_dense_sampling():
    lines = np.random.default_rng(1).uniform(0, 1000, (3, 8, 2))
    flown, times = routes(*lines), np.arange(0, 3000, 0.02)
    a, b, c = (np.interp(times, route.t, route.xy @ [1, 1j]) for route in flown)
    expected = np.abs([a - b, a - c, b - c]).min()
    found = closest_approach(PAIR.replace(vehicles=3, separation=1), flown)
    assert found == pytest.approx(expected, abs=1e-3)


def test_one_vehicle_has_no_approach_though_its_log_has_gaps():
    pieces = [Route([(0, 0), (100, 0)], [0, 40]), Route([(100, 0), (0, 0)], [99, 139])]
    assert closest_approach(Scenario(SQUARE), pieces) is None


def test_a_shared_start_is_excused_until_they_part():
    east = [(0, 0), (1000, 0)]
    assert not violations(PAIR, routes(east, [(0, 0), (0, 1000)]))
    assert closest_approach(PAIR, routes(east, [(0, 0), (0, 1000)])) >= 50
    assert violations(PAIR, routes([(0, 0), (100, 0)], [(0, 0), (0, 100), (100, 10)]))


def test_vehicles_that_never_part_are_not_excused_for_ever():
    (found,) = violations(PAIR, routes([(0, 0), (1000, 0)], [(0, 0), (1000, 10)]))
    assert "the separation is 50 m" in found


def test_starts_within_the_separation_do_not_excuse_a_collision():
    head_on = routes([(0, 0), (1000, 0)], [(40, 0), (-1000, 0)])
    assert closest_approach(PAIR, head_on) == pytest.approx(0, abs=1e-9)
    assert "0.0 m apart at 8 s" in violations(PAIR, head_on)[0]
    assert not violations(PAIR, routes([(0, 0), (-1000, 0)], [(40, 0), (1000, 0)]))


def test_a_vehicle_that_has_finished_is_still_in_the_way():
    flown = routes([(500, 400), (500, 500)], [(0, 510), (1000, 510)])
    assert closest_approach(PAIR, flown) == pytest.approx(10)
