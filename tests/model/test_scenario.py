import dataclasses
import pickle

import numpy as np
import pytest
import shapely
from shapely import box

import mcmlib as mcm
from mcmlib import Area, InputError, Scenario, Sensor, Vehicle, Zone

NAN = float("nan")
SQUARE = box(500, 500, 2500, 2500)
EAST, NORTH = box(1500, 0, 3000, 3000), box(0, 2000, 3000, 3000)
TABLE_1 = {
    "fov_deg": 120,
    "height": 20,
    "sigma": 9,
    "scan_rate": 20,
    "attenuation_db_km": 5.2,
    "vertical_fov_deg": 5,
    "elevation_deg": -6,
    "figure_of_merit": 72,
    "bearing_slope": 25,
    "elevation_slope": 400,
    "speed": 2.5,
    "nomoto_time": 0.5,
    "nomoto_gain": 5,
}


def parameters(vehicle):
    fields = dataclasses.asdict(vehicle)
    return {name: (fields | fields["sensor"])[name] for name in TABLE_1}


def areas_by_weight(zones):
    return {patch.weight: patch.shape.area for patch in Scenario(SQUARE, zones=zones).patches}


def test_the_papers_scenario():
    scenario = mcm.paper_scenario()
    assert parameters(scenario.vehicle) == TABLE_1
    assert scenario.area.shape.equals(SQUARE)
    assert (scenario.risk, scenario.vehicle.start) == (0.05, (500, 500))
    assert scenario.sensor.distance == "manhattan"
    assert Scenario(SQUARE).sensor.distance == "euclidean"


@pytest.mark.parametrize("name", TABLE_1)
def test_every_parameter_of_table_1_is_settable_and_refuses_nan(name):
    changed = {name: 1.5 * TABLE_1[name]}
    assert parameters(mcm.paper_scenario(**changed).vehicle) == TABLE_1 | changed
    with pytest.raises(InputError, match=f"{name} must be a finite number.*got nan"):
        mcm.paper_scenario(**{name: NAN})


def test_a_change_reaches_every_vehicle_and_keeps_their_differences():
    fleet = [Vehicle(speed=2), Vehicle(speed=4, sensor=Sensor(height=10))]
    changed = Scenario(SQUARE, vehicles=fleet).replace(fov_deg=90).vehicles
    found = [(v.speed, v.sensor.height, v.sensor.fov_deg) for v in changed]
    assert found == [(2, 20, 90), (4, 10, 90)]


def test_a_count_of_vehicles():
    assert Scenario(SQUARE, vehicles=2).vehicles == (Vehicle(), Vehicle())
    assert mcm.paper_scenario(vehicles=3).vehicles == mcm.paper_scenario().vehicles * 3


def test_equal_scenarios_stay_equal_through_a_worker():
    scenario = mcm.paper_scenario(zones=[Zone(EAST, weight=np.int64(3))], keep_out=NORTH)
    copy = pickle.loads(pickle.dumps(scenario))
    assert copy == scenario != scenario.replace(risk=0.1)
    assert hash(copy) == hash(scenario)


def test_errors_keep_their_details_through_a_worker():
    error = pickle.loads(pickle.dumps(mcm.SolveError("No track.", "runaway", (1, 2))))
    assert (str(error), error.status, error.steps) == ("No track.", "runaway", (1, 2))
    assert pickle.loads(pickle.dumps(mcm.RiskNotMetError("Not met.", 0.2))).best_risk == 0.2


@pytest.mark.parametrize(
    "given",
    [
        [(0, 0), (2, 0), (2, 1), (0, 1)],
        np.array([(0, 0), (0, 1), (2, 1), (2, 0), (0, 0)]),
        shapely.force_3d(box(0, 0, 2, 1), 7),
        [box(0, 0, 1.5, 1), box(1, 0, 2, 1)],
        shapely.GeometryCollection([shapely.MultiPolygon([box(0, 0, 2, 1)])]),
    ],
)
def test_forms_of_one_area(given):
    shape = Area(given).shape
    assert shape.equals(box(0, 0, 2, 1)) and not shape.has_z


def test_holes_and_keep_out_zones_are_obstacles_but_a_pond_on_an_island_is_not():
    island, pond = box(1000, 1000, 1400, 1400), box(1100, 1100, 1200, 1200)
    scenario = Scenario([SQUARE - island, pond], keep_out=NORTH)
    assert scenario.obstacles.equals((island - pond) | NORTH)
    assert scenario.seabed.area == 2000 * 1500 - 400**2 + 100**2


def test_an_empty_list_of_keep_out_zones_is_none():
    assert Scenario(SQUARE, keep_out=[]) == Scenario(SQUARE)


def test_zones_split_the_seabed_by_weight():
    assert areas_by_weight([Zone(EAST, weight=30)]) == {30: 2e6, 1: 2e6}
    assert areas_by_weight([Zone(EAST, weight=0)]) == {1: 2e6}
    assert areas_by_weight([Zone(EAST, weight=2), Zone(NORTH, weight=2)]) == {2: 2.5e6, 1: 1.5e6}


def test_neighbouring_zones_may_overlap_by_a_sliver():
    zones = [Zone(EAST, weight=2), Zone(box(0, 0, 1500.01, 3000), weight=3)]
    assert areas_by_weight(zones) == pytest.approx({2: 2e6, 3: 2e6})


def test_a_weight_and_ripples_combine_where_their_zones_overlap():
    zones = [Zone(EAST, weight=4), Zone(NORTH, best_course_deg=0, width_deg=20)]
    patches = Scenario(SQUARE, zones=zones).patches
    found = {(patch.weight, patch.ripples is not None): patch.shape.area for patch in patches}
    assert found == {(4, True): 5e5, (4, False): 1.5e6, (1, True): 5e5, (1, False): 1.5e6}


def test_opposite_best_courses_agree():
    zones = [Zone(z, best_course_deg=c, width_deg=20) for z, c in ((EAST, 30), (NORTH, 210))]
    assert len(Scenario(SQUARE, zones=zones).patches) == 2


@pytest.mark.parametrize("risk", [0, 1, -0.05, 5, NAN, np.inf, "5%", None, True])
def test_a_risk_must_be_a_fraction(risk):
    with pytest.raises(InputError, match=r"5 % is 0\.05.*above 0 and below 1"):
        mcm.paper_scenario(risk=risk)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"sped": 3}, "Did you mean 'speed'"),
        ({"distance": "taxicab"}, "Allowed: euclidean, manhattan"),
        ({"speed": 0}, "above 0"),
        ({"fov_deg": 400}, "above 0 and at most 360"),
        ({"max_turn_rate_deg_s": NAN}, "finite number above 0"),
        ({"start": (NAN, 0)}, "start x must be a finite number"),
        ({"start": (1, 2, 3)}, r"\(x, y\) in metres"),
        ({"sensor": "sonar"}, "must be a Sensor"),
        ({"vehicles": 0}, "from 1 to 16"),
        ({"vehicles": 2.5}, "whole number from 1 to 16"),
        ({"vehicles": []}, "from 1 to 16"),
        ({"vehicles": Vehicle()}, "list of Vehicle"),
        ({"vehicles": [Vehicle(), mcm.paper_scenario().vehicle]}, "all the same one"),
        ({"zones": [EAST]}, "list of Zone"),
        ({"clearance": -1}, "at least 0"),
        ({"separation": NAN}, "finite number at least 0"),
        ({"stay_inside": "no"}, "true or false"),
        ({"stay_inside": np.ones(2)}, "true or false"),
        ({"keep_out": SQUARE}, "cover the whole area"),
        ({"area": [(0, 0), (1, 1)]}, "at least three finite"),
        ({"area": [(0, 0), (9, 0), (NAN, 9)]}, "at least three finite"),
        ({"area": "harbour.geojson"}, "shapely polygon or"),
        ({"area": [(0, 0), (9, 9), (9, 0), (0, 9)]}, "does not cross itself"),
        ({"area": shapely.LineString([(0, 0), (1, 1)])}, "made of polygons"),
        ({"area": shapely.Polygon()}, "is empty"),
        ({"area": box(0, 0, 1e200, 1e200)}, "Give them in metres"),
        ({"area": box(4, 51, 4.002, 51.002)}, "for longitude and latitude"),
        ({"zones": [Zone(SQUARE, weight=0)]}, "a weight above 0"),
        (
            {"zones": [Zone(EAST, weight=2), Zone(NORTH, weight=1)]},
            "Zones 1 and 2 overlap.*give both the same weight",
        ),
        (
            {"zones": [Zone(EAST, best_course_deg=c, width_deg=20) for c in (0, 90)]},
            "Zones 1 and 2 overlap.*give both the same ripples",
        ),
    ],
)
def test_bad_scenarios_say_what_is_allowed(changes, says):
    with pytest.raises(InputError, match=says):
        mcm.paper_scenario(**changes)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"weight": -1}, "weight must be a finite number at least 0"),
        ({"weight": NAN}, "weight must be a finite number at least 0"),
        ({"best_course_deg": 10}, "both best_course_deg and width_deg"),
        ({"floor": 0.5}, "both best_course_deg and width_deg"),
        ({"best_course_deg": NAN, "width_deg": 9}, "best_course_deg must be a finite number"),
        ({"best_course_deg": 0, "width_deg": 0}, "width_deg must be a finite number above 0"),
        ({"best_course_deg": 0, "width_deg": 9, "floor": 2}, "at least 0 and at most 1"),
        ({"floor": None}, "at least 0 and at most 1"),
    ],
)
def test_bad_zones_say_what_is_allowed(fields, says):
    with pytest.raises(InputError, match=says):
        Zone(EAST, **fields)


def test_a_projection_is_not_the_name_of_one():
    with pytest.raises(InputError, match="must be a Projection"):
        Area(SQUARE, "EPSG:4326")
