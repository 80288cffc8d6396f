"""The commands, end to end."""

import json
import os
import subprocess
import sys
from functools import partial

import gpxpy
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pymavlink import mavwp

from mcmlib import RiskNotMetError
from mcmlib.cli import main
from mcmsurvey.planner import search

pytestmark = pytest.mark.usefixtures("few_points")

# West and south, so that the start is negative twice over.
PLACE = pyproj.Proj(proj="aeqd", lon_0=-70.6, lat_0=-23.4, ellps="WGS84")
OUTLINE = [(0, 0), (900, 0), (900, 500), (500, 600), (500, 900), (0, 900)]
ISLAND = [(380, 330), (460, 330), (460, 410), (380, 410)]
START = "{:.7f},{:.7f}".format(*PLACE(60, 60, inverse=True))
RULES = ["--risk", "20%", "--start", START, "--stay-inside", "--clearance", "10"]


def mcm(*arguments):
    return main([str(argument) for argument in arguments])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module", autouse=True)
def short_search():
    """The command has no option for the effort, and the planner's own tests judge its results."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "plan", partial(search.plan, effort=0.06))
        yield


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    rings = [[PLACE(*corner, inverse=True) for corner in ring] for ring in (OUTLINE, ISLAND)]
    path = tmp_path_factory.mktemp("a folder") / "bay $x_{ <b>&.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    return path


@pytest.fixture(scope="module")
def survey(bay):
    assert mcm("plan", bay, *RULES, "--seed", 3, "--out", bay.parent / "survey") == 0
    return bay.parent / "survey"


@pytest.fixture
def pool(tmp_path):
    """Smaller than the sonar's footprint, in plain metres."""
    (tmp_path / "pool.csv").write_text("x_m,y_m\n0,0\n120,0\n120,40\n0,40\n")
    return tmp_path / "pool.csv"


def test_help_imports_nothing_heavy():
    program = (
        "import sys, mcmlib.cli\ntry: mcmlib.cli.main(['plan', '--help'])\n"
        "finally: print(sorted({'numpy', 'shapely', 'matplotlib', 'casadi'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0
    assert "--keep-out FILE" in run.stdout
    assert run.stdout.endswith("[]\n")


def test_a_plan_writes_every_file(survey):
    summary = json.loads((survey / "summary.json").read_text())
    assert set(contents(survey)) == {
        *("summary.json", "map.png", "track.csv", "track.geojson", "track.gpx"),
        *("mission.plan", "mission.waypoints", "mission.bhv"),
    }
    assert (summary["format"], summary["seed"], summary["confidence"]) == (1, 3, 0.999)
    assert summary["risk"] <= summary["risk_bound"] <= 0.2
    assert summary["path_time_s"] <= summary["lawnmower_time_s"]
    assert summary["area_m2"] == pytest.approx(shapely.Polygon(OUTLINE, [ISLAND]).area, rel=1e-5)
    track = pd.read_csv(survey / "track.csv")
    assert track.t_s.iloc[-1] == pytest.approx(summary["path_time_s"])
    assert track.t_s.diff().max() <= 1


def test_no_leg_of_the_missions_that_others_load_comes_near_land(survey):
    loader = mavwp.MAVWPLoader()
    loader.load(str(survey / "mission.waypoints"))
    (route,) = gpxpy.parse((survey / "track.gpx").read_text()).routes
    points = [(item.y, item.x) for item in loader.wpoints[1:] if item.command == 16]
    assert points == [(point.longitude, point.latitude) for point in route.points]
    legs = shapely.LineString(np.column_stack(PLACE(*np.transpose(points))))
    assert legs.coords[0] == pytest.approx((60, 60), abs=0.02)
    water = shapely.Polygon(OUTLINE, [ISLAND])
    assert water.contains(legs)
    assert water.boundary.distance(legs) > 9.98


@pytest.mark.parametrize("name", ["mission.plan", "mission.bhv", "track.gpx", "track.csv"])
def test_what_we_write_passes_our_check(bay, survey, capsys, name):
    assert mcm("check", bay, survey / name, *RULES, "--json", "--strict") == 0
    result = json.loads(capsys.readouterr().out)
    assert 0.15 < result["risk"] <= result["risk_bound"] <= 0.2
    assert result["violations"] == []
    assert len(result["sensitivity"]) == 6
    assert ("flown" in result) == name.startswith("mission")
    if "flown" in result:
        stated = json.loads((survey / "summary.json").read_text())["mission"]["flown"]
        assert result["flown"]["path_time_s"] == pytest.approx(stated["path_time_s"], abs=0.1)
        assert result["flown"]["risk"] == pytest.approx(stated["risk"], abs=0.002)


def test_the_plan_s_fence_is_the_water(survey):
    fences = json.loads((survey / "mission.plan").read_text())["geoFence"]["polygons"]
    assert [fence["inclusion"] for fence in fences] == [True, False]
    for fence, corners in zip(fences, (OUTLINE, ISLAND), strict=True):
        drawn = shapely.Polygon([PLACE(lon, lat) for lat, lon in fence["polygon"]])
        assert drawn.hausdorff_distance(shapely.Polygon(corners)) < 0.02


def test_a_survey_is_finished_from_its_log_unless_that_suffices(pool, tmp_path, capsys):
    log, out = pool.with_name("log.csv"), tmp_path / "out"
    log.write_text("x_m,y_m\n-800,20\n0,20\n")
    assert mcm("plan", pool, "--after", log, "--out", out) == 0
    assert "already meet" in capsys.readouterr().out and not out.exists()
    log.write_text("x_m,y_m\n-800,20\n-400,20\n")
    assert mcm("plan", pool, "--after", log, "--time-budget", 0.01, "--out", out) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["mission"]["flown"]["risk_bound"] <= 0.05 < summary["risk_before"]
    assert summary["mission"]["launch_course_deg"] == [90]
    assert mcm("check", pool, log, out / "mission.bhv") == 0


def test_the_logs_of_after_take_the_line_that_is_named(bay, save, tmp_path, capsys):
    def line(name, y):
        places = [PLACE(x, y, inverse=True) for x in (100, 800)]
        geometry = {"type": "LineString", "coordinates": places}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    lines = [line("run", 200), line("planned", 500)]
    log = save("log.geojson", {"type": "FeatureCollection", "features": lines})
    command = ["plan", bay, "--after", log, "--risk", "90%", "--out", tmp_path / "out"]
    assert mcm(*command) == 2 and "--line" in capsys.readouterr().err
    assert mcm(*command, "--line", "run") == 0 and "already meet" in capsys.readouterr().out


def test_a_poor_track_fails_its_check_and_is_mapped(bay, tmp_path, capsys):
    fixes = ["{},{}\n".format(*PLACE(x, 370, inverse=True)) for x in (350, 480)]
    (tmp_path / "log.csv").write_text("lon,lat\n" + "".join(fixes))
    assert mcm("check", bay, tmp_path / "log.csv", "--map", tmp_path / "missed.png") == 3
    printed = capsys.readouterr().out
    assert "km², 1 part, 1 hole, centred on 23.39" in printed
    assert "Violation:" in printed and "does not meet the risk" in printed
    assert (tmp_path / "missed.png").read_bytes().startswith(b"\x89PNG")


def test_a_track_that_meets_the_risk_through_a_keep_out_zone_is_called_unsafe(pool, capsys):
    track, rock = pool.with_name("pass.csv"), pool.with_name("rock.wkt")
    track.write_text("x_m,y_m\n-500,20\n0,20\n")
    rock.write_text(shapely.box(-480, 0, -460, 40).wkt)
    assert mcm("check", pool, track, "--keep-out", rock) == 0
    assert "meets the risk, but is not safe to fly" in capsys.readouterr().out
    assert mcm("check", pool, track, "--keep-out", rock, "--strict") == 4
    track.write_text("x_m,y_m\n-500,20\n-450,20\n")
    assert mcm("check", pool, track, "--keep-out", rock, "--strict") == 4
    assert mcm("check", pool, track, "--strict") == 3


def test_an_item_after_a_return_to_launch_earns_nothing_and_must_be_safe(bay, save, capsys):
    def row(k, command, x, y):
        lon, lat = PLACE(x, y, inverse=True)
        return f"{k} 0 3 {command} 0 0 0 0 {lat:.8f} {lon:.8f} 0 1\n"

    items = [(16, 200, 200), (16, 200, 200), (16, 220, 200), (20, 0, 0), (16, 420, 370)]
    rows = [row(k, *item) for k, item in enumerate(items)]
    mission = save("m.waypoints", "QGC WPL 110\n" + "".join(rows))
    assert mcm("check", bay, mission, "--strict", "--json") == 4
    result = json.loads(capsys.readouterr().out)
    assert result["path_time_s"] == pytest.approx(40 / 2.5, abs=0.01)
    assert result["violations"][0].startswith("Possibly: Vehicle 1 enters a hole")


def test_a_behaviour_of_a_thousand_laps_gets_a_verdict(pool, save, capsys):
    settings = "speed = 2.5\nrepeat = 1000\npoints = -500,20:3500,20"
    laps = save("laps.bhv", f"Behavior = BHV_Waypoint\n{{\n{settings}\n}}\n")
    assert mcm("check", pool, laps, "--crs", "local") == 0
    assert "The track meets the risk" in capsys.readouterr().out


def test_a_closed_pipe_gives_no_traceback(pool):
    reading, writing = os.pipe()
    os.close(reading)
    program = "import sys, mcmlib.cli; sys.exit(mcmlib.cli.main())"
    command = [sys.executable, "-c", program, "plan", pool, "--out", pool.parent / "out"]
    run = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=120)
    os.close(writing)
    assert (run.returncode, run.stderr) == (1, b"")


def test_an_area_smaller_than_the_footprint_takes_one_short_pass(pool, tmp_path, capsys):
    assert mcm("plan", pool, "--start", "-300,20", "--out", tmp_path / "out") == 0
    assert set(contents(tmp_path / "out")) == {
        "summary.json",
        "map.png",
        "track.csv",
        "mission.bhv",
    }
    assert pd.read_csv(tmp_path / "out" / "track.csv").t_s.max() < 60
    printed = capsys.readouterr()
    assert all(word in printed.out for word in ("Path time:", "bound", "Lawnmower:"))
    assert "for a vehicle that steers as the follower does" in printed.out
    assert printed.err  # the progress


def test_a_thin_strip_takes_one_pass(tmp_path):
    (tmp_path / "strip.wkt").write_text("POLYGON ((0 0, 1500 0, 1500 20, 0 20))")
    assert mcm("plan", tmp_path / "strip.wkt", "--start", "-300,10", "--out", tmp_path) == 0
    track = pd.read_csv(tmp_path / "track.csv")
    assert track.t_s.max() < 1500 / 2.5
    assert track.x_m.diff().min() > 0


def test_the_strip_that_lanes_leave_uncovered_counts_as_risk(tmp_path, capsys):
    """Two lanes cover 1,400 m; a third of this area lies out of the sonar's reach."""
    (tmp_path / "area.wkt").write_text("POLYGON ((0 0, 400 0, 400 2400, 0 2400))")
    (tmp_path / "lanes.csv").write_text("x,y\n-600,350\n400,350\n400,1050\n0,1050\n")
    assert mcm("check", tmp_path / "area.wkt", tmp_path / "lanes.csv", "--json") == 3
    assert 0.3 < json.loads(capsys.readouterr().out)["risk"] < 0.5


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (RiskNotMetError("The best was 9%."), 3, "mcm: The best was 9%."),
        (KeyboardInterrupt(), 130, "mcm: Interrupted."),
        (MemoryError(), 1, "mcm: Out of memory."),
    ],
)
def test_a_run_that_fails_late_spoils_nothing(
    survey, pool, monkeypatch, capsys, error, status, message
):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("mcmsurvey.write.summary.map_png", fail)
    before = contents(survey)
    assert mcm("plan", pool, "--start", "-300,20", "--time-budget", 0.01, "--out", survey) == status
    assert message in capsys.readouterr().err
    assert contents(survey) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--risk", "5"], "Write 5% or 0.05"),
        (["--risk", "-5%"], "above 0"),
        (["--vehicles", "0"], "from 1 to 16"),
        (["--seed", "-1"], "--seed"),
        (["--max-items", "1"], "at least 4"),
        (["--time-budget", "nan"], "--time-budget"),
        (["--clearance", "-1"], "clearance"),
        (["--start", "500,500", "--stay-inside"], "start"),
        (["--zones", "no\x1b[2Jthing.geojson"], "no\\x1b[2Jthing.geojson: There is no such file"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(pool, tmp_path, capsys, options, message):
    assert mcm("plan", pool, *options, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_second_keep_out_file_is_not_dropped(pool, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        mcm("plan", pool, "--keep-out", "a.kml", "--keep-out", "b.kml", "--out", tmp_path)
    assert "given twice" in capsys.readouterr().err
