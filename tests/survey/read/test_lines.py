"""Only what was flown earns credit: a plan, fence or outline beside a log earns none."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio.raw
import pyproj
import pytest
import shapely

from mcmlib import Area, InputError, Scenario, read_track
from mcmlib.cli import main
from mcmlib.model.projection import Projection

pytestmark = pytest.mark.usefixtures("few_points")

SCENARIO = Scenario(Area(shapely.box(-1000, -1000, 1000, 1000), Projection(-4.2, 50.3)))
PLACE = pyproj.Proj(proj="aeqd", lon_0=-4.2, lat_0=50.3, ellps="WGS84")
CORNERS = np.array([(-600, -900), (-600, 900), (0, 900), (0, -900), (600, -900), (600, 900)])
FLOWN, PLANNED = 3000, 6600  # m; the survey was broken off


def degrees(xy):
    return np.column_stack(PLACE(*np.transpose(xy), inverse=True)).round(8).tolist()


def sampled(start, end):
    """The plan from `start` to `end` metres along it, with a position every 50 m."""
    along, ends = np.arange(start, end + 1, 50), [0, 1800, 2400, 4200, 4800, 6600]
    return degrees(np.column_stack([np.interp(along, ends, axis) for axis in CORNERS.T]))


def clock(line, day=2):
    start = datetime(2025, 6, day, 9, tzinfo=UTC)
    return [f"{start + timedelta(seconds=20 * k):%Y-%m-%dT%H:%M:%SZ}" for k in range(len(line))]


LOG, REST = sampled(0, FLOWN), sampled(FLOWN, PLANNED)
PLAN, DENSE_PLAN = degrees(CORNERS), sampled(0, PLANNED)
FENCE = degrees(shapely.box(-950, -950, 950, 950).segmentize(50).exterior.coords)
OFF_PLAN = degrees(shapely.LineString(CORNERS + 40).segmentize(50).coords)
HALVES = sampled(0, 1500), sampled(1500, FLOWN)


def line_string(line):
    text = " ".join(f"{lon},{lat}" for lon, lat in line)
    return f"<LineString><coordinates>{text}</coordinates></LineString>"


def gx_track(line):
    whens = "".join(f"<when>{when}</when>" for when in clock(line))
    return f"<Track>{whens}{''.join(f'<coord>{x} {y} 0</coord>' for x, y in line)}</Track>"


def kml(*named):
    marks = (f"<Placemark><name>{name}</name>{shape}</Placemark>" for name, shape in named)
    return f"<kml>{''.join(marks)}</kml>"


def kml_lines(*named):
    return kml(*((name, line_string(line)) for name, line in named))


def gpx_points(tag, line, day=None):
    times = [f"<time>{when}</time>" for when in clock(line, day)] if day else [""] * len(line)
    points = zip(line, times, strict=True)
    return "".join(f'<{tag} lat="{y}" lon="{x}">{time}</{tag}>' for (x, y), time in points)


def trk(name, *segments, day=None):
    inner = "".join(f"<trkseg>{gpx_points('trkpt', line, day)}</trkseg>" for line in segments)
    return f"<trk><name>{name}</name>{inner}</trk>"


def rte(name, line):
    return f"<rte><name>{name}</name>{gpx_points('rtept', line, day=1)}</rte>"


def gpx(*elements):
    return f"<gpx>{''.join(elements)}</gpx>"


def feature(coordinates, kind="LineString", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return {"type": "FeatureCollection", "features": features}


def wkt(*shapes):
    return "SRID=4326;" + "\n".join(shape.wkt for shape in shapes)


def rows(line, label="", timed=False, day=2):
    times = clock(line, day) if timed else [""] * len(line)
    return "".join(f"{label},{t},{y},{x}\n" for (x, y), t in zip(line, times, strict=True))


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def by_gdal(suffix, **layers):
    """A GeoPackage or a zipped shapefile. Each layer is a dict of lines by name."""
    with tempfile.TemporaryDirectory() as folder:
        for layer, lines in layers.items():
            pyogrio.raw.write(
                Path(folder, f"lines{suffix}"),
                np.array([shapely.LineString(line).wkb for line in lines.values()], object),
                [np.array(list(lines), object)],
                ["name"],
                layer=layer,
                geometry_type="LineString",
                crs="EPSG:4326",
            )
        files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    return zipped(files) if suffix == ".shp" else files["lines.gpkg"]


def workbook():
    book = openpyxl.Workbook()
    for name, header, line in (("Monday", ("lon", "lat"), LOG), ("Lanes", ("x", "y"), CORNERS)):
        sheet = book.create_sheet(name)
        for row in [header, *np.array(line).tolist()]:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def metres(routes):
    return pytest.approx(sum(shapely.LineString(route.xy).length for route in routes), abs=1)


def options_in(refusal):
    """The values of the options that a refusal offers, as a shell would read them."""
    offered = re.findall(r"(?m)^  (--line .*?)  \(", str(refusal.value))
    return [shlex.split(option)[1] for option in offered]


LOG_SHAPE, PLAN_SHAPE = shapely.LineString(LOG), shapely.LineString(PLAN)
LOG_POINTS = [feature(xy, "Point", time=when) for xy, when in zip(LOG, clock(LOG), strict=True)]
# In each of these the log comes first.
IN_DOUBT = {
    "named.kml": kml_lines(("1 Flight Path", LOG), ("Waypoints", PLAN)),
    "unnamed.kml": kml_lines(("", LOG), ("", PLAN)),
    "like_named.kml": kml_lines(("Path", LOG), ("Path", DENSE_PLAN)),
    "numbered.kml": kml_lines(("line2", LOG), ("line1", PLAN)),
    "awkward.kml": kml_lines(('$HOME "a" `b`', LOG), ("-x", PLAN)),
    "the_rest.kml": kml_lines(("Gefahren", LOG), ("Offen", REST)),
    "one_placemark.kml": kml(("", line_string(LOG) + line_string(PLAN))),
    "two_documents.kmz": zipped({"a.kml": kml_lines(("", LOG)), "doc.kml": kml_lines(("", PLAN))}),
    "tracks.gpx": gpx(trk("A", LOG), trk("B", DENSE_PLAN)),
    "segments.gpx": gpx(trk("A", LOG, DENSE_PLAN)),
    "timed_plan.gpx": gpx(trk("Monday", LOG, day=2), trk("Planned", DENSE_PLAN, day=1)),
    "off_track.gpx": gpx(trk("A", LOG, OFF_PLAN)),
    "mission.gpx": gpx(trk("Log", LOG, day=2), trk("Mission", DENSE_PLAN, day=1)),
    "two_routes.gpx": gpx(trk("Route sailed", LOG, day=2), trk("Route drawn", DENSE_PLAN, day=1)),
    "fence.geojson": geojson(feature(LOG), feature(FENCE)),
    "multi_fence.geojson": feature([LOG, FENCE], "MultiLineString"),
    "one_vehicle.geojson": geojson(feature(LOG, vehicle=1), feature(PLAN, vehicle=1)),
    "one_label.geojson": geojson(feature(LOG), feature(PLAN, vehicle=1)),
    "no_vehicles.geojson": geojson(feature(LOG, vehicle="log"), feature(PLAN, vehicle="plan")),
    "lines.wkt": wkt(LOG_SHAPE, PLAN_SHAPE),
    "multi.wkt": wkt(shapely.MultiLineString([LOG, PLAN])),
    "shapes.csv": f'name,wkt\na,"{wkt(LOG_SHAPE)}"\nb,"{wkt(PLAN_SHAPE)}"',
    "part.csv": "part,t,lat,lon\n" + rows(LOG, 1) + rows(PLAN, 2),
    "any_column.csv": "was,t,lat,lon\n" + rows(LOG, "ist") + rows(REST, "soll"),
    "no_vehicles.csv": "vehicle,t,lat,lon\n" + rows(LOG, "usv") + rows(DENSE_PLAN, "route"),
    "blocks.csv": "n,t,lat,lon\n" + rows(LOG) + "\n" + rows(DENSE_PLAN),
    "timed_plan.csv": "what,t,lat,lon\n" + rows(LOG, "run", True) + rows(REST, "plan", True, 3),
    "shapefile.zip": lambda: by_gdal(".shp", lines={"Fahrt": LOG, "Übung": PLAN}),
    "layers.gpkg": lambda: by_gdal(".gpkg", first={"": LOG}, second={"": PLAN}),
    "sheets.xlsx": workbook,
}


@pytest.mark.parametrize("name", IN_DOUBT)
def test_a_file_in_doubt_is_refused_with_advice_that_works(save, name):
    path = save(name, IN_DOUBT[name]() if callable(IN_DOUBT[name]) else IN_DOUBT[name])
    with pytest.raises(InputError, match="does not show which were flown") as refusal:
        read_track(path, SCENARIO)
    log, _ = options_in(refusal)
    assert metres(read_track(path, SCENARIO, line=log)) == FLOWN


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("timed.geojson", geojson(*LOG_POINTS, feature(PLAN))),
        ("untimed.geojson", geojson(*(feature(xy, "Point") for xy in LOG), feature(PLAN))),
        ("marks.gpx", gpx(gpx_points("wpt", LOG, day=2), rte("A", PLAN))),
    ],
    ids=["timed", "untimed", "gpx"],
)
def test_points_beside_a_line_may_be_the_log(save, name, content):
    with pytest.raises(InputError, match='--line "points"'):
        read_track(save(name, content), SCENARIO)
    assert metres(read_track(save(name, content), SCENARIO, line="points")) == FLOWN


ONLY_THE_LOG = {
    "route.gpx": gpx(rte("Vehicle 1", PLAN), trk("", LOG, day=2)),
    "named_as_route.gpx": gpx(rte("A", PLAN), trk("Mission 3", LOG, day=2)),
    "untimed.gpx": gpx(rte("Route 1", PLAN), trk("", LOG)),
    "tracks.gpx": gpx(trk("", DENSE_PLAN), trk("", LOG, day=2)),
    "track.kml": kml(("Waypoints", line_string(PLAN)), ("", gx_track(LOG))),
    "times.geojson": geojson(feature(PLAN, vehicle=2), feature(LOG, times=clock(LOG))),
    "polygon.geojson": geojson(feature([FENCE], "Polygon"), *LOG_POINTS),
    "between.csv": "type,t,lat,lon\n"
    + rows(HALVES[0], "a", True)
    + rows(DENSE_PLAN, "b")
    + rows(HALVES[1], "c", True, day=3),
    "unmarked.csv": "n,t,lat,lon\n" + rows(LOG) + rows(PLAN),
    # These hold the pieces of one log, and nothing else.
    "days.gpx": gpx(trk("Monday", HALVES[0], day=2), trk("Tuesday", HALVES[1], day=3)),
    "pieces.gpx": gpx(trk("", *HALVES[::-1])),
    "pieces.kml": kml_lines(("Path 1", HALVES[0]), ("Path 2", HALVES[1])),
    "each_leg.kml": kml_lines(*(("", leg) for leg in pairwise(LOG))),
    "kinds.csv": "type,t,lat,lon\n" + "".join(rows([xy], "ab"[k % 2]) for k, xy in enumerate(LOG)),
    "modes.kml": kml_lines(("1 Flight Path Auto", HALVES[0]), ("2 Flight Path RTL", HALVES[1])),
    "boat.csv": "boat,t,lat,lon\n" + rows(HALVES[0], "a") + "\n" + rows(HALVES[1], "a"),
    "multi.geojson": feature(HALVES, "MultiLineString"),
    "multi.wkt": wkt(shapely.MultiLineString(HALVES)),
    "lanes.csv": "line,t,lat,lon\n" + rows(HALVES[0], 1) + rows(HALVES[1], 2),
    "marked.geojson": geojson(feature(LOG), *LOG_POINTS),
}


@pytest.mark.parametrize("name", ONLY_THE_LOG)
def test_a_file_that_shows_its_log_gives_all_of_it_and_no_more(save, name):
    assert metres(read_track(save(name, ONLY_THE_LOG[name]), SCENARIO)) == FLOWN


def test_a_log_that_never_began_leaves_its_plan_no_credit(save):
    for name, content in [
        ("empty.gpx", gpx(trk("Log"), rte("A", PLAN))),
        ("one_fix.kml", kml_lines(("", LOG[:1]), ("", PLAN))),
    ]:
        with pytest.raises(InputError, match="which were flown"):
            read_track(save(name, content), SCENARIO)


FLEETS = {
    "property.geojson": geojson(feature(LOG, vehicle="otter"), feature(REST, vehicle="seal")),
    "names.kml": kml_lines(("Vehicle 1", LOG), ("Vehicle 2", REST)),
    "routes.gpx": gpx(rte("Vehicle 1", LOG), rte("Vehicle 2", REST)),
    "names.csv": "vehicle,name,t,lat,lon\n" + rows(LOG, "1,otter") + rows(REST, "2,seal"),
    "blocks.csv": "boat,t,lat,lon\n" + rows(LOG, "otter") + "\n" + rows(REST, "seal"),
}


@pytest.mark.parametrize("name", FLEETS)
def test_labelled_vehicles_open(save, name):
    routes = read_track(save(name, FLEETS[name]), SCENARIO.replace(vehicles=2))
    assert [route.vehicle for route in routes] == [0, 1] and metres(routes) == PLANNED


@pytest.mark.parametrize("between", ["", "\n"])
def test_the_user_may_say_that_a_table_has_no_parts(save, between):
    text = "mode,t,lat,lon\n" + rows(HALVES[0], "auto") + between + rows(HALVES[1], "manual")
    with pytest.raises(InputError, match="--columns part=none"):
        read_track(save("modes.csv", text), SCENARIO)
    assert metres(read_track(save("modes.csv", text), SCENARIO, columns="part=none")) == FLOWN


def test_the_user_may_choose_several_lines_or_a_route(save, caplog):
    path = save("log.kml", kml_lines(("Auto", HALVES[0]), ("Fence", FENCE), ("Manual", HALVES[1])))
    assert metres(read_track(path, SCENARIO, line=["AUTO", "line3"])) == FLOWN
    assert "not chosen earn no credit: 1 ('Fence')" in caplog.text
    path = save("route.gpx", ONLY_THE_LOG["untimed.gpx"])
    assert metres(read_track(path, SCENARIO, line="Route 1")) == PLANNED


@pytest.mark.parametrize(
    ("line", "message"),
    [("Path", "which were flown"), ("Paht", "No line is named"), ("", "No line"), (2, "must be")],
)
def test_a_choice_that_fits_a_plan_too_or_nothing_is_refused(save, line, message):
    with pytest.raises(InputError, match=message):
        read_track(save("log.kml", IN_DOUBT["like_named.kml"]), SCENARIO, line=line)


def test_a_choice_for_one_file_takes_no_plan_from_another(save):
    paths = [
        save("a.kml", kml_lines(("A", HALVES[0]), ("B", PLAN))),
        save("b.kml", kml_lines(("A", PLAN), ("B", HALVES[1]))),
    ]
    chosen = []
    for place in (0, 1):
        with pytest.raises(InputError) as refusal:
            read_track(paths, SCENARIO, line=chosen)
        chosen.append(options_in(refusal)[place])
    assert metres(read_track(paths, SCENARIO, line=chosen)) == FLOWN


def test_an_archive_with_a_log_in_another_format_is_refused(save):
    members = {"doc.kml": kml_lines(("", PLAN)), "log.gpx": gpx(trk("", LOG, day=2))}
    with pytest.raises(InputError, match=r"also holds 'log\.gpx'"):
        read_track(save("export.zip", zipped(members)), SCENARIO)


def test_the_command_scores_the_chosen_line_as_it_scores_the_log_alone(save, capsys):
    def check(track, *options):
        area = save("area.geojson", feature([FENCE], "Polygon"))
        status = main(["check", str(area), str(track), "--json", *options])
        return status, json.loads(capsys.readouterr().out or "null")

    both = save("both.kml", IN_DOUBT["named.kml"])
    assert check(both) == (2, None)
    status, verdict = check(both, "--line", "1 Flight Path")
    assert (status, verdict) == check(save("log.kml", kml_lines(("", LOG))))
    assert status == 3 and verdict["path_time_s"] == pytest.approx(FLOWN / 2.5, abs=0.1)


@pytest.mark.slow
def test_accents_in_a_path_and_a_name_under_an_ascii_locale(save):
    area = save("étang.geojson", feature([FENCE], "Polygon"))
    track = save("relevé.kml", kml_lines(("Prévu", PLAN), ("Relevé", LOG)))
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    program = "import sys; from mcmlib.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, "check", area, track, "--json", "--line", "Relevé"],
        env=os.environ | plain,
        capture_output=True,
        timeout=600,
    )
    assert done.returncode == 3, done.stderr
    assert b"relev?.kml: Lines that were not chosen" in done.stderr
    assert json.loads(done.stdout)["path_time_s"] == pytest.approx(FLOWN / 2.5, abs=0.1)
