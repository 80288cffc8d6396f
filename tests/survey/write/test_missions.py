"""What we write, read by other people's parsers and by our own."""

import json

import gpxpy
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from pymavlink import mavwp

from mcmlib import Area, InputError, Scenario, Vehicle, read_track
from mcmlib.model.projection import Projection
from mcmlib.model.route import Route
from mcmlib.model.track import Track, Voyage
from mcmsurvey.write.missions import mission_files

# Across the antimeridian, where a writer has the most to get wrong.
ORIGIN = (179.999, -17.0)
FLEET = (Vehicle(speed=2), Vehicle(speed=3))
SCENARIO = Scenario(Area(shapely.box(-900, -900, 900, 900), Projection(*ORIGIN)), vehicles=FLEET)
TRACK = Track(
    tuple(
        Voyage(vehicle, (-300, y), 0, np.array([0, 300, 360, 600.0]), np.array([0, 0.01, 0]))
        for vehicle, y in zip(FLEET, (-400, 200), strict=True)
    ),
    SCENARIO.area.projection,
)
ROUTES = [Route.at_speed(v.xy[::25], v.vehicle.speed, k) for k, v in enumerate(TRACK.voyages)]


@pytest.fixture
def written(tmp_path, save):
    for name, text in mission_files(TRACK, ROUTES, 650, [[], []]).items():
        save(name, text)
    return tmp_path


def test_pymavlink_loads_home_then_the_start_and_the_speed(written, placed):
    loader = mavwp.MAVWPLoader()
    loader.load(str(written / "mission-vehicle2.waypoints"))
    home, start, speed, *rest = loader.wpoints
    assert (speed.command, speed.param1, speed.param2) == (178, 1, 3)
    assert {(item.command, item.param1) for item in (home, start, *rest)} == {(16, 0)}
    assert (home.x, home.y) == (start.x, start.y)
    points = [(item.y, item.x) for item in (start, *rest)]
    np.testing.assert_allclose(points, placed(ROUTES[1].xy, *ORIGIN), rtol=0, atol=1e-8)


def test_gpxpy_loads_a_route_for_each_vehicle(written):
    gpx = gpxpy.parse((written / "track.gpx").read_text())
    assert (gpx.version, gpx.creator) == ("1.1", "mcmlib")
    for loaded, route, vehicle in zip(gpx.routes, ROUTES, FLEET, strict=True):
        lon, lat = np.transpose([(point.longitude, point.latitude) for point in loaded.points])
        assert -180 <= lon.min() < 0 < lon.max() < 180
        length = pyproj.Geod(ellps="WGS84").line_length(lon, lat)
        assert length == pytest.approx(route.t[-1] * vehicle.speed, abs=0.02)


def test_gdal_loads_lines_that_are_cut_at_the_antimeridian(written):
    _, _, shapes, (vehicles,) = pyogrio.raw.read(written / "track.geojson")
    assert vehicles.tolist() == [1, 2]
    for shape, voyage in zip(shapely.from_wkb(shapes), TRACK.voyages, strict=True):
        assert len(shape.geoms) == 3
        assert shape.length < 0.1  # degrees: no leg runs round the world
        length = pyproj.Geod(ellps="WGS84").geometry_length(shape)
        assert length == pytest.approx(600 * voyage.vehicle.speed, abs=0.1)


def test_the_plan_has_what_qgroundcontrol_requires(written):
    plan = json.loads((written / "mission-vehicle1.plan").read_text())
    assert (plan["fileType"], plan["version"], plan["mission"]["version"]) == ("Plan", 1, 2)
    assert plan["geoFence"] == {"version": 2, "circles": [], "polygons": []}
    assert plan["rallyPoints"] == {"version": 2, "points": []}
    items = plan["mission"]["items"]
    assert plan["mission"]["plannedHomePosition"] == items[0]["params"][4:]
    assert all(len(item["params"]) == 7 and item["autoContinue"] is True for item in items)


def test_a_plan_without_a_fence_is_warned_of(caplog):
    mission_files(TRACK, ROUTES, 650, [[], []])
    assert "clears the vehicle's own fence" in caplog.text


def test_a_behaviour_is_in_utm_offsets_in_lines_that_the_helm_reads(save, placed):
    xy = np.column_stack([np.linspace(-800, 800, 900), np.tile([-800, 800], 450)])
    track = Track(TRACK.voyages[:1], TRACK.projection)
    text = mission_files(track, [Route.at_speed(xy, 2)], 999, [[]])["mission.bhv"]
    assert max(map(len, text.split("\n"))) < 5000
    listed = text.replace("\\\n", "").partition("pts={")[2].partition("}")[0]
    utm = pyproj.Transformer.from_crs(4326, 32760, always_xy=True)
    offsets = np.transpose(utm.transform(*np.transpose(placed(xy, *ORIGIN)))) - utm.transform(
        *ORIGIN
    )
    written = [pair.split(",") for pair in listed.split(":")]
    np.testing.assert_allclose(np.array(written, float), offsets, atol=2e-3)
    (read,) = read_track(save("mission.bhv", text), SCENARIO)
    np.testing.assert_allclose(read.xy, xy, atol=2e-3)


def test_the_table_is_the_frame(written):
    expected = TRACK.to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(written / "track.csv"), expected, atol=1e-4, rtol=0)
    last = (written / "track.csv").read_text().split()[-1].split(",")
    assert [len(cell.partition(".")[2]) for cell in last[-2:]] == [8, 8]


@pytest.mark.parametrize("pattern", ["*.plan", "*.waypoints", "*.bhv", "*.gpx"])
def test_we_read_our_own_missions(written, pattern):
    routes = read_track(sorted(written.glob(pattern), reverse=True), SCENARIO)
    for read, route in zip(sorted(routes, key=lambda r: r.vehicle), ROUTES, strict=True):
        np.testing.assert_allclose(read.xy, route.xy, atol=2e-3)
        np.testing.assert_allclose(read.t, route.t, atol=0.01)


@pytest.mark.parametrize("name", ["track.csv", "track.geojson"])
def test_we_read_our_own_tracks(written, name):
    routes = read_track(written / name, SCENARIO)
    assert max(route.t[-1] for route in routes) == pytest.approx(600, abs=0.1)
    for route in routes:
        states = TRACK.voyages[route.vehicle].states(0.1)
        during = (states.t >= route.t[0]) & (states.t <= route.t[-1])
        np.testing.assert_allclose(route.position(states.t[during]), states.xy[during], atol=0.2)
        if name == "track.csv":
            np.testing.assert_allclose(route.heading[-1], states.heading[-1], atol=1e-6)


@pytest.mark.parametrize(
    "names",
    [
        ("mission-vehicle1.plan", "mission-vehicle1.waypoints"),
        ("mission-vehicle1.bhv", "track.gpx"),
    ],
)
def test_one_mission_in_two_formats_does_not_count_double(written, names):
    with pytest.raises(InputError, match=f"{names[0]} and .*{names[1]} hold the same track"):
        read_track([written / name for name in names], SCENARIO)


def test_a_track_beside_its_own_mission_is_warned_of(written, caplog):
    read_track([written / "track.csv", written / "mission-vehicle1.plan"], SCENARIO)
    assert "scored as two passes" in caplog.text


@pytest.mark.parametrize(
    ("waypoints", "max_items", "noted"), [(306, 650, False), (307, 650, True), (307, 308, False)]
)
def test_a_mission_that_a_small_board_cannot_hold_is_noted(caplog, waypoints, max_items, noted):
    route = Route.at_speed([(x, 0) for x in range(waypoints)], 2)
    files = mission_files(Track(TRACK.voyages[:1], TRACK.projection), [route], max_items, [[]])
    rows = max(text.count("\n") - 1 for name, text in files.items() if name.endswith(".waypoints"))
    assert (rows > 308) == noted == ("give --max-items 308" in caplog.text)


def test_a_mission_too_long_for_the_autopilot_is_split_and_said_so(save, caplog):
    files = mission_files(Track(TRACK.voyages[:1], TRACK.projection), ROUTES[:1], 5, [[]])
    paths = [save(name, text) for name, text in files.items() if name.endswith(".waypoints")]
    assert [path.name for path in paths] == [f"mission-part{n:02}.waypoints" for n in range(1, 13)]
    assert "split into 12 parts" in caplog.text
    assert max(mavwp.MAVWPLoader().load(str(path)) for path in paths) == 5
    parts = read_track(paths[::-1], SCENARIO)
    joined = np.vstack([parts[0].xy[:1], *(part.xy[1:] for part in parts)])
    np.testing.assert_allclose(joined, ROUTES[0].xy, atol=2e-3)
    assert parts[-1].t[-1] == pytest.approx(ROUTES[0].t[-1], abs=0.01)
