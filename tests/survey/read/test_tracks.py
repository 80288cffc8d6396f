"""Logs and missions are read as what was really searched."""

from datetime import UTC, datetime, timedelta

import gpxpy.gpx
import numpy as np
import pytest
import shapely

from mcmlib import Area, InputError, Scenario, read_track, true_risk
from mcmlib.model.projection import Projection
from mcmlib.model.route import Route

SHAPE = shapely.box(-1000, -1000, 1000, 1000)
PLAIN = Scenario(Area(SHAPE))
GEOGRAPHIC = Scenario(Area(SHAPE, Projection(-4.2, 50.3)))
T = np.arange(801.0)
EASTWARD = np.column_stack([2.5 * T - 1000, 0 * T])
BEFORE_MIDNIGHT = datetime(2025, 3, 4, 23, 55, tzinfo=UTC)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def moments(pattern, seconds=T):
    return [f"{BEFORE_MIDNIGHT + timedelta(seconds=s):{pattern}}" for s in seconds]


def risk_of(routes):
    return true_risk(PLAIN, routes)


@pytest.fixture(scope="module")
def one_pass():
    risk = risk_of([Route(EASTWARD, T)])
    assert 0.55 < risk < 0.7
    return risk


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t_s", 2 * T + 50),
        ("Time (ms)", 2000 * T),
        ("t_s", [f"{t:g} s" for t in 2 * T]),
        ("date,time", [f"{45720 + (t >= 300)},{moments('%H:%M:%S', [t])[0]}" for t in 2 * T]),
        ("timestamp", 1.7e12 + 2000 * T),
        ("time", 45_000 + 2 * T / 86_400),
        ("time", 1.7e9 + 2 * T),
        ("Time (UTC)", moments("%H:%M:%S", 2 * T)),
        ("time", moments("%Y-%m-%dT%H:%M:%SZ", 2 * T)),
        ("DateTime", moments("%d/%m/%Y %H:%M:%S", 2 * T)),
        ("DateTime", moments("%m/%d/%Y %I:%M:%S %p", 2 * T)),
        ("Date,Time", moments("%d.%m.%Y,%H:%M:%S", 2 * T)),
    ],
    ids=lambda value: str(value[:1] if isinstance(value, list) else value)[:24],
)
def test_times_in_any_spelling(save, header, times):
    (route,) = read_track(save("log.csv", table(f"{header},x,y", times, *EASTWARD.T)), PLAIN)
    np.testing.assert_allclose(route.t, 2 * T, atol=1e-5)
    np.testing.assert_array_equal(route.xy, EASTWARD)


def test_without_times_the_vehicle_keeps_its_speed_and_long_legs_count(save):
    path = save("legs.csv", "x,y\n-1000,0\n1000,0\n1000,100\n")
    (route,) = read_track(path, PLAIN.replace(speed=2))
    assert route.t.tolist() == [0, 1000, 1050]


def test_a_log_that_lists_the_newest_first(save):
    (route,) = read_track(save("log.csv", table("t,x,y", T[::-1], *EASTWARD[::-1].T)), PLAIN)
    np.testing.assert_array_equal(route.xy, EASTWARD)


@pytest.mark.parametrize("timed", [True, False])
def test_a_gap_is_not_searched(save, one_pass, timed):
    kept = (T <= 100) | (T >= 700)
    text = table(f"{'t' if timed else 'fix'},x,y", T[kept], *EASTWARD[kept].T)
    routes = read_track(save("log.csv", text), PLAIN)
    assert [route.xy[[0, -1], 0].tolist() for route in routes] == [[-1000, -750], [750, 1000]]
    assert risk_of(routes) > one_pass + 0.15


def test_lost_fixes_are_a_gap(save):
    xy = EASTWARD.copy()
    xy[101:400], xy[400:700, 0] = np.nan, np.nan
    routes = read_track(save("log.csv", table("t,x,y", T, *xy.T)), PLAIN)
    assert [route.t[[0, -1]].tolist() for route in routes] == [[0, 100], [700, 800]]


def test_a_fix_under_a_mistyped_vehicle_is_left_out_and_said_so(save, caplog):
    names = ["oter", *["otter"] * 800]
    (route,) = read_track(save("log.csv", table("vehicle,t,x,y", names, T, *EASTWARD.T)), PLAIN)
    np.testing.assert_array_equal(route.xy, EASTWARD[1:])
    assert "are left out: 1" in caplog.text


def test_the_speed_gate_rejects_an_outlier(save):
    xy = EASTWARD.copy()
    xy[400] = (0, 900)
    routes = read_track(save("log.csv", table("t,x,y", T, *xy.T)), PLAIN)
    assert max(route.xy[:, 1].max() for route in routes) == 0


@pytest.mark.parametrize("columns", ["t,x,y,depth", "fix,x,y,depth", "t,x,y,cog"])
def test_a_waiting_vehicle_s_jitter_does_not_look_all_round(save, columns):
    rng = np.random.default_rng(1)
    leg = EASTWARD[400:600]
    xy = np.vstack([rng.normal(0, 2, (600, 2)), leg])
    course = np.append(rng.uniform(0, 360, 600), np.full(200, 90))
    routes = read_track(save("log.csv", table(columns, T[:800], *xy.T, course)), PLAIN)
    naive = risk_of([Route(xy, T[:800])])
    # Waiting does search a little further ahead, so the true value has the wait in it.
    waited = Route(np.vstack([leg[:1], leg]), np.append(0, T[600:800]), heading=np.zeros(201))
    truth = risk_of([Route(leg, T[:200]) if columns.startswith("fix") else waited])
    assert naive < truth - 0.05
    assert risk_of(routes) == pytest.approx(truth, abs=0.015)


def test_jitter_under_way_does_not_widen_the_swath(save, one_pass):
    xy = EASTWARD + np.random.default_rng(2).normal(0, 1.5, EASTWARD.shape)
    assert risk_of([Route(xy, T)]) < one_pass - 0.03
    routes = read_track(save("log.csv", table("t,x,y", T, *xy.T)), PLAIN)
    assert risk_of(routes) == pytest.approx(one_pass, abs=0.005)


def test_a_heading_column_points_the_sonar_and_counts_from_true_north(save, placed):
    scenario = Scenario(Area(SHAPE, Projection(0, 89.9)))
    lon, lat = np.transpose(placed(EASTWARD, 0, 89.9))
    text = table("t,lon,lat,COG,Heading", T, lon, lat, 0 * T + 90, 0 * T)
    (route,) = read_track(save("log.csv", text), scenario)
    to_pole = scenario.area.projection.to_local((0, 90)) - EASTWARD
    np.testing.assert_allclose(route.heading, np.arctan2(to_pole[:, 1], to_pole[:, 0]), atol=1e-4)


def test_the_segments_of_a_gpx_log_are_apart(save, placed):
    log = gpxpy.gpx.GPX()
    log.tracks.append(gpxpy.gpx.GPXTrack())
    for rows in (slice(0, 100), slice(102, 300)):
        points = [
            gpxpy.gpx.GPXTrackPoint(lat, lon, time=BEFORE_MIDNIGHT + timedelta(seconds=2 * t))
            for (lon, lat), t in zip(placed(EASTWARD[rows]), T[rows], strict=True)
        ]
        log.tracks[0].segments.append(gpxpy.gpx.GPXTrackSegment(points))
    first, second = read_track(save("log.gpx", log.to_xml()), GEOGRAPHIC)
    assert (first.t[-1], second.t[0], second.t[-1]) == (198, 204, 598)
    np.testing.assert_allclose(second.xy, EASTWARD[102:300], atol=1e-3)


def test_a_foreign_mission_skips_home_and_keeps_its_own_speed(save, placed):
    home, *points = placed([(900, 900), (0, 0), (1000, 0), (1000, 500)])
    items = [(16, 0, home), (22, 0, (0, 0)), (16, 0, points[0]), (16, 0, points[1])]
    items += [(178, 5, (0, 0)), (16, 0, points[2])]
    lines = [
        f"{index}\t0\t3\t{command}\t0\t{speed}\t0\t0\t{lat}\t{lon}\t0\t1".replace(".", ",")
        for index, (command, speed, (lon, lat)) in enumerate(items)
    ]
    (route,) = read_track(save("m.waypoints", "\n".join(["QGC WPL 110", *lines])), GEOGRAPHIC)
    np.testing.assert_allclose(route.t, [0, 400, 500], atol=1e-3)


def test_a_file_for_each_vehicle_on_one_clock(save):
    paths = [
        save(f"{name}.csv", table("time,x,y", moments("%Y-%m-%d %H:%M:%S", T + late), *EASTWARD.T))
        for name, late in (("alpha", 60), ("bravo", 0))
    ]
    routes = read_track(paths, PLAIN.replace(vehicles=2))
    assert sorted((route.vehicle, route.t[0]) for route in routes) == [(0, 60), (1, 0)]
    with pytest.raises(InputError, match="one vehicle cannot fly both"):
        read_track(paths, PLAIN)
    with pytest.raises(InputError, match="unclear which vehicle"):
        read_track(paths, PLAIN.replace(vehicles=3))
    with pytest.raises(InputError, match="only once"):
        read_track([paths[0], paths[0]], PLAIN)


def test_logs_whose_clocks_restart_follow_each_other(save):
    paths = [save(f"day{day}.csv", table("t,x,y", T, *EASTWARD.T)) for day in (1, 2)]
    assert [route.t[[0, -1]].tolist() for route in read_track(paths, PLAIN)] == [
        [0, 800],
        [800, 1600],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time_s,x,y", 1000 * T, *EASTWARD.T), "makes 0.0025 m/s.*time_ms"),
        (table("time,x,y", 0 * T, *EASTWARD.T), "times do not advance"),
        ("time,x,y\n09:00:00,0,0\nnoon,900,0\n", "is not a time"),
        ("x,y\n900,0\n900,0\n", "never gets under way"),
        ("x,y\n900,0\n", "two or more positions"),
        ("x,y\n500000,5000000\n500900,5000000\n", "km from the area"),
        ("vehicle,x,y\n2,0,0\n2,900,0\n", "track of 2 vehicles"),
        ("lon,lat\n3,51\n3.01,51\n", "area is in plain metres"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_track_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_track(save("log.csv", text), PLAIN)
