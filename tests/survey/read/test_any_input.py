"""Whatever a file holds, a reader gives a result or a clear error."""

import json
import re

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mcmlib import InputError, read_scenario
from mcmlib.paths import DATA
from mcmsurvey.read.notation.angles import parse_angle
from mcmsurvey.read.tracks import read_flown

HARBOUR = DATA / "areas" / "harbour.geojson"
SCENARIO = read_scenario(HARBOUR)
ITEM = '{"type": "SimpleItem", "frame": 3, "command": %d, "params": [1, 2, 0, 0, 51.75, %s, 0]}'
SAMPLES = {
    "a.geojson": '{"type": "Feature", "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},'
    '"properties": {"weight": 2, "vehicle": 1}, "geometry": {"type": "LineString", '
    '"coordinates": [[2.45, 51.75], [2.46, 51.75], [2.46, 51.76]]}}',
    "a.kml": "<kml><Polygon><outerBoundaryIs><LinearRing><coordinates>2.45,51.75 2.46,51.75,0 "
    "2.46,51.76</coordinates></LinearRing></outerBoundaryIs></Polygon></kml>",
    "a.wkt": "SRID=4326;MULTIPOLYGON (((2.45 51.75, 2.46 51.75, 2.46 51.76, 2.45 51.75)))",
    "a.csv": "vehicle;t;lat;lon;course;weight\n1;0;51°45'N;2,45;9;2\n1;200;51,75;2,46;9;2\n"
    "1;600;51,76;2,46;9;2\n",
    "b.csv": "time,x,y\n2025-01-02 10:00:00,0,0\n2025-01-02 10:06:00,900,0\n"
    "2025-01-02 10:12:00,900,900\n",
    "a.poly": "#corners\n51.75 2.45\n51.75 2.46\n51.76 2.46\n",
    "a.plan": '{"fileType": "Plan", "geoFence": {"circles": [{"inclusion": true, "circle": '
    '{"center": [51.75, 2.45], "radius": 300}}]}, "mission": {"items": ['
    + ", ".join([ITEM % (16, 2.45), ITEM % (178, 0), ITEM % (16, 2.46)])
    + "]}}",
    "a.gpx": '<gpx><trk><trkseg><trkpt lat="51.75" lon="2.45"><time>2025-01-02T10:00:00Z</time>'
    '</trkpt><trkpt lat="51.75" lon="2.46"><time>2025-01-02T10:05:00Z</time></trkpt>'
    "</trkseg></trk></gpx>",
    "a.waypoints": "QGC WPL 110\n1 0 3 16 0 0 0 0 51.75 2.45 0 1\n2 0 3 178 1 2 0 0 0 0 0 1\n"
    "3 0 3 16 0 0 0 0 51.75 2.46 0 1\n",
    "a.bhv": "// LatOrigin = 51.75\n// LongOrigin = 2.45\nBehavior = BHV_Waypoint\n{\nspeed = 2\n"
    "points = pts={0,0:900,0:900,900}\n}",
    "a.txt": "Area A\n1. 51° 45.0'N 002° 27.0'E\n2. 51-45.0N 002-27.6E\n3. N51 45 36 E2 27 36\n",
    "a.nmea": "$GPRMC,100000,A,5145.0,N,00227.0,E,4.9,90,020125,,\n$HEHDT,90,T\n"
    "$GPZDA,100500,02,01,2025,,\n$GPGGA,100500,5145.0,N,00227.6,E,1,9,1,2,M,4,M,,\n",
    "a.alog": "%% LOGSTART 1735812000\n0 NAV_X s 0\n0 NAV_Y s 0\n0 NAV_HEADING s 90\n"
    "300 NAV_X s 700\n300 NAV_Y s 0\n",
    "b.kml": "<kml><Track><when>2025-01-02T10:00:00Z</when><when>2025-01-02T10:05:00Z</when>"
    "<coord>2.45 51.75 0</coord><coord>2.46 51.75 0</coord></Track></kml>",
    "c.csv": "tag,utc,lat_deg,lat_min,lon,hdg,sog\n"
    + "".join(f"{k % 2},100{k}00,51,45.{k // 2},2.4{5 + k % 2},511,9\n" for k in range(8)),
    "a.toml": "risk = 0.1\nclearance = 5\n[[vehicles]]\nstart = [2.45, 51.755]\nspeed = 2\n"
    'sensor = {height = 9, distance = "manhattan"}\n',
}
ODD = ["", "0", "-1", "1e308", "1e-300", "NaN", "null", "true", "[]", "{}", '""', "90", "180"]
ODD += [*",;:\n\t\0\"'()[]<>°", "9" * 400]
quick = settings(
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def read_in_every_role(path):
    """The number of roles in which the file gave a sound result."""

    def as_area():
        shape = read_scenario(path).area.shape
        assert shape.is_valid and 0 < shape.area < np.inf

    def as_track():
        for route in read_flown(path, SCENARIO, "local").routes:
            assert np.isfinite(route.xy).all() and np.isfinite(route.t).all()
            assert (np.diff(route.t) >= 0).all() and route.t[-1] > route.t[0] >= 0

    roles = [as_area, as_track, lambda: read_scenario(HARBOUR, zones=path)]
    if path.suffix == ".toml":
        roles = [lambda: read_scenario(HARBOUR, config=path)]
    sound = 0
    for role in roles:
        try:
            role()
            sound += 1
        except InputError as error:
            assert len(str(error).split()) > 4
    return sound


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(save, name):
    assert read_in_every_role(save(name, SAMPLES[name]))


@pytest.mark.parametrize("name", SAMPLES)
@quick
@given(
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(ODD) | st.text(max_size=3)), max_size=3)
)
def test_a_damaged_file_is_read_or_clearly_refused(save, name, edits):
    tokens = re.findall(r'"\w+"|[\w.]+|.|\n', SAMPLES[name])
    for place, replacement in edits:
        tokens[place % len(tokens)] = replacement
    read_in_every_role(save(name, "".join(tokens)))


@quick
@given(
    st.sampled_from([*SAMPLES, "a.kmz", "a.xlsx", "a.shp", "a.gpkg"]),
    st.sampled_from(
        [b"", b"PK\3\4", b"\xff\xfe", b"SQLite format 3\0", b"\0\0\x27\x0a", b"{", b"<"]
    ),
    st.binary(max_size=200),
)
def test_any_bytes_are_read_or_clearly_refused(save, name, mark, content):
    save("a.shx", mark + content)
    read_in_every_role(save(name, mark + content))


@quick
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=7))
def test_any_ring_is_read_as_what_it_encloses_or_refused(save, corners):
    polygon = shapely.Polygon(300.0 * np.array(corners))
    path = save("ring.geojson", json.dumps(polygon.__geo_interface__))
    try:
        assert read_scenario(path, crs="local").area.size == pytest.approx(polygon.area, abs=1)
    except InputError:
        assert not polygon.is_valid


@quick
@given(st.integers(0, 179), st.integers(0, 59_999), st.sampled_from("EW"), st.sampled_from(".,"))
def test_degrees_and_minutes(degrees, thousandths, letter, mark):
    written = f"{degrees:03}° {thousandths / 1000:06.3f}' {letter.lower()}".replace(".", mark)
    expected = (degrees + thousandths / 60_000) * (1 if letter == "E" else -1)
    assert parse_angle(written) == (pytest.approx(expected, abs=1e-12), letter)
