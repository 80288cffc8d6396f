"""One survey, as many loggers would store it: each must give the track that was run."""

import io
import json
import tracemalloc
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely

from mcmlib import Area, InputError, Scenario, read_track
from mcmlib.model.projection import Projection
from mcmsurvey.read.tracks import read_flown

SCENARIO = Scenario(Area(shapely.box(-1000, -1000, 1000, 1000), Projection(-4.2, 50.3)))
PLACE = pyproj.Proj(proj="aeqd", lon_0=-4.2, lat_0=50.3, ellps="WGS84")
START = datetime(2025, 3, 31, 23, 50, tzinfo=UTC)
CORNERS = np.array([(-600, -900), (-600, 900), (0, 900), (0, -900), (600, -900), (600, 900)])
WAY, SPEED = 6600, 4.0  # not the vehicle's 2.5 m/s, so that a dropped time shows


def sampled(step):
    """Times, positions and compass courses, `step` metres apart."""
    along, ends = np.arange(0, WAY + 1, step), [0, 1800, 2400, 4200, 4800, 6600]
    xy = np.column_stack([np.interp(along, ends, one) for one in CORNERS.T])
    leg = np.minimum(np.searchsorted(ends, along, side="right") - 1, 4)
    return along / SPEED, xy, np.array([0.0, 90, 180, 90, 0])[leg]


def degrees(xy):
    lon, lat = PLACE(*np.transpose(xy), inverse=True)
    return np.round(lat, 7), np.round(lon, 7)


T, XY, COURSE = sampled(100)
LAT, LON = degrees(XY)
N = len(T)


def table(header, *columns, between=","):
    rows = (between.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]).strip("\n") + "\n"


def moments(pattern="%Y-%m-%dT%H:%M:%SZ", seconds=T):
    return [f"{START + timedelta(seconds=float(s)):{pattern}}" for s in seconds]


def ddmm(angles, width):
    whole = np.floor(np.abs(angles))
    return [f"{one:0{width}.5f}" for one in whole * 100 + (np.abs(angles) - whole) * 60]


def printed(angles, letter):
    return [f"{a[:-8]}° {a[-8:]}' {letter}" for a in ddmm(angles, 11 if letter == "W" else 10)]


def gpx(*tracks):
    def point(lat, lon, time=None):
        return f'<trkpt lat="{lat}" lon="{lon}">{f"<time>{time}</time>" if time else ""}</trkpt>'

    segments = ("".join(map(point, *columns)) for columns in tracks)
    return "<gpx>" + "".join(f"<trk><trkseg>{s}</trkseg></trk>" for s in segments) + "</gpx>"


def line_string(lat=LAT, lon=LON):
    places = " ".join(f"{x},{y},0" for x, y in zip(lon, lat, strict=True))
    return f"<Placemark><LineString><coordinates>{places}</coordinates></LineString></Placemark>"


def gx_track():
    whens = "".join(f"<when>{when}</when>" for when in moments())
    coords = "".join(f"<gx:coord>{x} {y} 0</gx:coord>" for x, y in zip(LON, LAT, strict=True))
    return f"<Placemark><gx:Track>{whens}{coords}</gx:Track></Placemark>"


def kml(*placemarks):
    return f'<kml xmlns:gx="http://www.google.com/kml/ext/2.2">{"".join(placemarks)}</kml>'


def nmea(*patterns, prefix="", clock="%H%M%S.00"):
    fixes = zip(moments(clock), moments("%d%m%y"), ddmm(LAT, 10), ddmm(LON, 11), strict=True)
    bodies = [
        pattern.format(t=t, d=d, p=f"{lat},N,{lon},W", c=course)
        for (t, d, lat, lon), course in zip(fixes, COURSE, strict=True)
        for pattern in patterns
    ]
    return "".join(f"{prefix}${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies)


def alog(**variables):
    lines = [
        f"{t + 0.001 * k:.3f}   {name}   uSimMarine   {values[row]}"
        for row, t in enumerate(T + 12)
        for k, (name, values) in enumerate(variables.items())
    ]
    return "%%%%%%%%\n%% LOGSTART   1743465000.5\n%%%%%%%%\n0.1 DB_UPTIME db 3\n" + "\n".join(lines)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def read(save, content, name="log.csv", crs=None, **options):
    return read_flown(save(name, content), SCENARIO, crs, **options)


def way(routes):
    return sum(np.hypot(*np.diff(route.xy, axis=0).T).sum() for route in routes)


def assert_is_the_survey(reading, speed=SPEED):
    assert len(reading.scenario.vehicles) == 1
    assert way(reading.routes) == pytest.approx(WAY, abs=1)
    assert sum(np.ptp(route.t) for route in reading.routes) == pytest.approx(WAY / speed, abs=0.5)
    off = shapely.distance(shapely.LineString(CORNERS), shapely.points(reading.routes[0].xy))
    assert off.max() < 0.2


EPOCH = START.timestamp() + T
TIMES = {
    "time_boot_ms": 1000 * T + 52_000,
    "TimeUS": (1e6 * T).astype(int),
    "time_usec": (1e6 * EPOCH).astype(int),
    "%time": (1e9 * EPOCH).astype(int),
    "time": 1000 * T,
    "Time": T / 60,
    "t": T / 3600,
    "Elapsed (min)": T / 60,
    "Zeit [s]": T,
    "millis": 1000 * T,
    "gps_tow": 345_600 + T,
    "seconds_of_day": 32_400 + T,
    "mission clock": T,
    "dt": np.diff(T, prepend=0),
    "recorded": EPOCH,
    "tic": T,
    "время": T,
    "JD": 2_460_766.5 + T / 86_400,
    "day and time": moments("%Y-%j %H:%M:%S"),
    "with a glitch": [
        "1970-01-01T00:00:00Z" if t == 225 else m for t, m in zip(T, moments(), strict=True)
    ],
    "BaseDateTime": moments("%Y-%m-%dT%H:%M:%S"),
    "# Timestamp": moments("%d/%m/%Y %H:%M:%S"),
    "when": moments("%a %b %d %H:%M:%S %Y"),
    "Fecha": moments("%d-%b-%y %I:%M:%S %p"),
    "stamp": moments("%Y/%m/%d/%H:%M:%S.%f"),
    "datetime": moments("%Y%m%d%H%M%S"),
    "date_time": moments("%Y-%m-%d-%H-%M-%S"),
    "UTC": moments("%H%M%S.00"),
    "gps time": [int(t) for t in moments("%H%M%S", T + 36_000)],
    "gps_time": moments("%H%M%S000"),
    "utc time": [int(t) for t in moments("%H%M%S5", T + 36_000)],
    "GPS Time": [int(t) for t in moments("%H%M%S00", T + 700)],
    "hhmmssss": moments("%H%M%S25"),
    "time_hhmmss_ms": moments("%H%M%S250"),
    "timestamp": [int(t) for t in moments("%H%M%S250", T + 36_000)],
    "local_time": moments("%H%M%S%f", T + 36_000),
    "DateTime": moments("%Y%m%d%H%M%S250"),
    "tid": moments("%H.%M.%S"),
    "Time (local)": moments("%I:%M:%S %p"),
    "lap time": moments("%M:%S.0"),
    "duration": [f"0 days {timedelta(seconds=t)}" for t in T],
    "elapsed": [f"PT{t // 60:.0f}M{t % 60:.0f}S" for t in T],
    "Date,Time": moments("%Y%m%d,%H:%M:%S"),
    "year,month,day,hour,minute,second": moments("%Y,%m,%d,%H,%M,%S"),
    "header.stamp.sec,header.stamp.nanosec": [f"{t:.0f},5000" for t in EPOCH],
    "ETA,second,received": [
        f"2025-04-09 06:00,{t % 60:.0f},{m}" for t, m in zip(T, moments(), strict=True)
    ],
}


@pytest.mark.parametrize("header", TIMES)
def test_time_under_any_name_unit_or_spelling(save, header):
    assert_is_the_survey(read(save, table(f"{header},lat,lon", TIMES[header], LAT, LON)))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fix", range(N)),
        ("ping", 25 * np.arange(N)),
        ("run", 100 * np.arange(N)),
        ("date", ["2025-03-31"] * N),
    ],
)
def test_a_count_a_distance_or_a_day_is_no_time(save, name, values):
    reading = read(save, table(f"{name},lat,lon", values, LAT, LON))
    assert_is_the_survey(reading, speed=2.5)
    assert "the speed is assumed" in reading.description


@pytest.mark.parametrize("step", [4, 40, 240])
def test_a_time_of_day_with_milliseconds_is_no_count_of_them(save, step):
    """As a count, each minute would last 100 s, and the sonar would seem to dwell."""
    t, xy, _ = sampled(step)
    text = table("time,lat,lon", moments("%H%M%S000", t + 36_700), *degrees(xy))
    (route,) = read(save, text).routes
    np.testing.assert_allclose(route.t, t, atol=1e-6)


def test_a_doubtful_time_that_would_help_the_risk_needs_the_user_s_word(save):
    text = table("tic,lat,lon", 2.5 * T, LAT, LON)
    with pytest.raises(InputError, match=r"'tic' could be the time.*1\.6 m/s.*--columns time="):
        read(save, text)
    assert_is_the_survey(read(save, text, columns="time=tic"), speed=1.6)
    assert_is_the_survey(read(save, text, columns={"time": None}), speed=2.5)


def test_times_that_a_spreadsheet_cut_to_minutes_lose_no_fix(save):
    t, xy, _ = sampled(40)
    (route,) = read(save, table("time,lat,lon", moments("%d/%m/%Y %H:%M", t), *degrees(xy))).routes
    np.testing.assert_allclose(route.t, t)


def test_without_times_a_logged_speed_sets_the_pace(save):
    assert_is_the_survey(read(save, table("lat,lon,SOG", LAT, LON, [SPEED * 3600 / 1852] * N)))


SHUFFLED = np.random.default_rng(0).permutation(N)
ITEMS = [{"type": "Point", "coordinates": [x, y]} for x, y in zip(LON, LAT, strict=True)]
REPORTS = [f"NAME=abe,LAT={y},LON={x},HDG={c}" for y, x, c in zip(LAT, LON, COURSE, strict=True)]
RMC, GGA = "GPRMC,{t},A,{p},7.8,{c},{d},,,A", "GNGGA,{t},{p},1,09,0.9,2.0,M,47.0,M,,"
LAYOUTS = {
    "ros.csv": table(
        "%time,field.header.seq,field.header.frame_id,field.status.status,field.latitude,"
        "field.longitude,field.position_covariance0",
        *(TIMES["%time"], range(N), ["gps"] * N, [0] * N, LAT, LON, [2.1] * N),
    ),
    "plotjuggler.csv": table("__time,/fix/latitude,/fix/longitude", EPOCH, LAT, LON),
    "mavlink.csv": table(
        "GLOBAL_POSITION_INT.time_boot_ms,GLOBAL_POSITION_INT.lat,GLOBAL_POSITION_INT.lon,home_lat",
        *(1000 * T, np.rint(LAT * 1e7).astype(int), np.rint(LON * 1e7).astype(int), [50] * N),
    ),
    "phone.csv": table("timestampMs,latitudeE7,longitudeE7", 1e3 * EPOCH, LAT * 1e7, LON * 1e7),
    "radians.csv": table("t,lat_rad,lon_rad", T, np.radians(LAT), np.radians(LON)),
    "ddmm.csv": table("t,lat,N/S,lon,E/W", T, ddmm(LAT, 10), "N" * N, ddmm(LON, 11), "W" * N),
    "west.csv": table("t,Latitude (N),Longitude (W)", T, LAT, -LON),
    "minutes.csv": table(
        "t,lat_deg,lat_min,lon_deg,lon_min", T, [50] * N, (LAT - 50) * 60, [-4] * N, (-LON - 4) * 60
    ),
    "one_cell.csv": table(
        "time;Position",
        moments(),
        map("{} {}".format, printed(LAT, "N"), printed(LON, "W")),
        between=";",
    ),
    "spaced.txt": table(
        "time lat lon",
        moments("%Y-%m-%d %H:%M:%S"),
        printed(LAT, "N"),
        printed(LON, "W"),
        between=" ",
    ),
    "bare.txt": table("", moments("%H:%M:%S"), printed(LAT, "N"), printed(LON, "W"), between="  "),
    "numpy.txt": table("# t lat lon depth", T, LAT, LON, [9] * N, between=" "),
    "shuffled.csv": table(
        "time,lat,lon", np.array(moments())[SHUFFLED], LAT[SHUFFLED], LON[SHUFFLED]
    ),
    "few_times.csv": table("t,lat,lon", np.where(np.arange(N) % 11, "", T.astype(str)), LAT, LON),
    "cut_short.csv": table("t,lat,lon", T, LAT, LON) + "1675,50.3",
    "track.kml": kml(gx_track()),
    "times.geojson": json.dumps(
        {
            "type": "Feature",
            "properties": {"coordTimes": moments()},
            "geometry": {"type": "LineString", "coordinates": np.column_stack([LON, LAT]).tolist()},
        }
    ),
    "points.geojson": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"type": "Feature", "properties": {"time": when}, "geometry": point}
                for when, point in zip(moments(), ITEMS, strict=True)
            ],
        }
    ),
    "rmc.nmea": nmea(RMC),
    "further_digits.nmea": nmea(GGA, RMC, "GPGLL,{p},{t},A", clock="%H%M%S250"),
    "gga.log": nmea(GGA),
    "all.txt": "0.3,M*4F\r\n" + nmea(GGA, "GPGSV,1,1,00", RMC, "HEHDT,{c},T", "GPGLL,{p},{t},A"),
    "stamped.log": nmea(RMC, prefix="2025-04-01T00:00:00Z "),
    "cold_start.nmea": "$GPRMC,234900,V,,,,,,,310325,,,N\n" + nmea(RMC).replace("4.00,A", "4.00,V"),
    "own.alog": alog(NAV_X=XY[:, 0], NAV_Y=XY[:, 1], NAV_LAT=LAT, NAV_LONG=LON, NAV_HEADING=COURSE),
    "reports.alog": alog(NODE_REPORT_LOCAL=REPORTS),
    "log.xlsx": workbook(
        notes=[["Calm"]],
        log=[["Monday"], [], [None, "Time", "Lat", "Lon"]]
        + [
            [None, START.replace(tzinfo=None) + timedelta(seconds=t), y, x]
            for t, y, x in zip(T, LAT, LON, strict=True)
        ],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_logger_s_own_layout(save, name):
    assert_is_the_survey(read(save, LAYOUTS[name], name))


def test_a_sentence_that_fails_its_checksum_is_left_out(save, caplog):
    text = nmea(RMC).replace(ddmm(LAT, 10)[5], ddmm(LAT, 10)[6], 1)
    (route,) = read(save, text, "log.nmea").routes
    assert len(route.xy) == N - 1 and "checksum, are left out: 1" in caplog.text


def test_a_very_long_nmea_log_is_thinned_by_whole_fixes(save, monkeypatch):
    monkeypatch.setattr("mcmsurvey.read.formats.nmea._MOST_PARSED", N + 1)
    reading = read(save, nmea(GGA, RMC, "HEHDT,{c},T"), "log.nmea")
    assert_is_the_survey(reading)
    assert len(reading.routes[0].xy) == 23 and "heading = HDT" in reading.description


def test_a_moos_log_takes_memory_for_its_fixes_only(save, monkeypatch):
    """The limits and the block are scaled down, so that a small file stands for a day's log."""
    monkeypatch.setattr("mcmsurvey.read.limits.MAX_BYTES", 2**20)
    monkeypatch.setattr("mcmsurvey.read.source._BLOCK", 2**14)
    chatter = f"\n12.000 APPCAST pHelmIvP {'x' * 200}" * 300
    head, postings = LAYOUTS["own.alog"].split("DB_UPTIME")
    path = save("day.alog", f"{head}DB_UPTIME" + postings.replace("\n", f"{chatter}\n"))
    assert path.stat().st_size > 20e6
    read(save, LAYOUTS["own.alog"], "warm.alog")
    tracemalloc.start()
    reading = read_flown(path, SCENARIO, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_is_the_survey(reading)
    assert peak < 2e6


def test_a_very_long_moos_log_is_thinned_by_whole_fixes(save, monkeypatch, caplog):
    monkeypatch.setattr("mcmsurvey.read.formats.alog._MOST_KEPT", 500)
    t = np.arange(0, 400, 0.125)
    lat, lon = degrees(np.outer(t, [1.5, 2]))
    postings = [
        f"{s:.3f} NAV_LAT sim {y}\n{s + 0.001:.3f} NAV_LONG sim {x}\n"
        for s, y, x in zip(t, lat, lon, strict=True)
    ]
    (route,) = read(save, "".join(postings), "log.alog").routes
    assert len(route.t) == 400 and "one fix in every 1 s" in caplog.text
    np.testing.assert_allclose(route.xy, np.outer(t[7::8], [1.5, 2]), atol=0.02)


def offsets_log(header, unit=np.radians, reset=N):
    """The survey as metres north and east of a reference, which moves on at row `reset`."""
    reference = np.where(np.arange(N)[:, None] < reset, (0, 0), (20, 300))
    east, north = (XY - reference).T
    return table(header, T, *map(unit, degrees(reference)), north, east)


@pytest.mark.parametrize("reset", [N, 30])
@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("timestamp, lat (rad), lon (rad), x (m), y (m)", np.radians),
        ("t,lat,lon,x,y", np.radians),
        ("t,lat,lon,north_m,east_m", np.array),
        ("t,ref_lat,ref_lon,north,east", np.array),
    ],
)
def test_offsets_from_a_reference_position_give_the_track(save, header, unit, reset):
    assert_is_the_survey(read(save, offsets_log(header, unit, reset)))


def test_offsets_that_could_point_either_way_need_the_user_s_word(save):
    text = offsets_log("t,lat,lon,x,y", np.array)
    with pytest.raises(InputError, match="If x points north, give --columns x=5,y=4"):
        read(save, text)
    assert_is_the_survey(read(save, text, columns="x=5,y=4"))


def test_metres_beside_a_slow_receiver_s_degrees_are_no_offsets(save):
    t, xy, _ = sampled(5)
    held = xy[np.arange(len(t)) // 20 * 20]
    reading = read(save, table("t,lat,lon,north,east", t, *degrees(held), *xy.T[::-1]))
    assert "north" not in reading.description
    assert np.abs(np.vstack([route.xy for route in reading.routes])).max() < 901


def test_degrees_in_radians_beside_offsets_of_nothing(save):
    text = table("t,lat (rad),lon (rad),x (m),y (m)", T, *np.radians([LAT, LON]), 0 * T, 0 * T)
    assert_is_the_survey(read(save, text))


def test_a_map_grid_under_latitude_and_longitude(save):
    east, north = pyproj.Proj("EPSG:32630")(LON, LAT)
    text = table("t,lat,lon", T, north, east)
    with pytest.raises(InputError, match="as in --crs EPSG:32631"):
        read(save, text)
    assert_is_the_survey(read(save, text, crs="EPSG:32630"))


@pytest.mark.parametrize("opened", ["</trkseg><trkseg>", "</trkseg></trk><trk><trkseg>"])
def test_a_gpx_segment_or_track_for_each_fix_is_one_log(save, opened):
    def logged(rows):
        text = gpx((LAT[rows], LON[rows], np.array(moments())[rows]))
        return read(save, text.replace("</trkpt><trkpt", f"</trkpt>{opened}<trkpt"), "log.gpx")

    assert_is_the_survey(logged(np.arange(N)))
    with_gap = logged(np.r_[:5, 14:N])
    assert way(with_gap.routes) == pytest.approx(WAY - 1000, abs=1)


def test_a_moos_log_in_metres_is_in_utm_offsets(save):
    utm = pyproj.Proj("EPSG:32630")
    x, y = np.array(utm(LON, LAT)) - np.array(utm(-4.2, 50.3))[:, None]
    assert np.abs(np.column_stack([x, y]) - XY).max() > 10
    assert_is_the_survey(read(save, alog(NAV_X=x, NAV_Y=y), "log.alog", crs="local"))


def test_the_user_says_which_column_is_which(save):
    text = table("Uhr,B,L,lat,lon", T, LAT, LON, [50] * N, [-4] * N)
    reading = read(save, text, columns="time=uhr, lat=B, lon=L")
    assert_is_the_survey(reading)
    assert reading.description.splitlines() == [
        "Columns: lat = B, lon = L, time = Uhr",
        "Track: 1 vehicle, 6,600 m in 1,650 s at 4 m/s",
    ]
    assert_is_the_survey(
        read(save, table("", LON, T, LAT), columns={"time": 2, "lat": 3, "lon": 1})
    )
    for columns, message in [
        ("lat=Breite,lon=L", "has 'Uhr, B, L"),
        ("tine=Uhr", "mean 'time'"),
        ("lat", "like time=NAME"),
    ]:
        with pytest.raises(InputError, match=message):
            read(save, text, columns=columns)


def fleet_log(apart, lag, order="time", boats=2, step=100):
    """Times, latitudes, longitudes and boat numbers of boats that run north side by side."""
    along = np.arange(0, 1801.0, step)
    boat = np.repeat(np.arange(boats), len(along))
    t = np.tile(along / 2.5, boats) + lag * boat
    if order == "irregular":
        t += np.random.default_rng(3).uniform(0, step / 2.5, len(t)).round()
    xy = np.column_stack([apart * (boat - 0.5), 2.5 * (t - lag * boat) - 900])
    rows = np.arange(len(t)) if order == "boat" else np.argsort(t, kind="stable")
    return np.array(moments(seconds=t))[rows], *degrees(xy[rows]), boat[rows]


FLEETS = {
    "far apart": fleet_log(1500, 7),
    "evenly staggered": fleet_log(400, 20),
    "in formation": fleet_log(60, 20),
    "at the same instants": fleet_log(100, 0),
    "irregular": fleet_log(700, 0, "irregular"),
    "one after the other": fleet_log(300, 7, "boat"),
    "three": fleet_log(500, 9, boats=3),
    "dense": fleet_log(200, 1, step=5),
}


@pytest.mark.parametrize("column", ["MMSI", "Ship name", "sysid", "tag"])
@pytest.mark.parametrize("case", FLEETS)
def test_vehicles_are_told_apart_under_any_column_name(save, case, column):
    times, lat, lon, boat = FLEETS[case]
    quality = np.arange(len(boat)) // 3 % 2
    reading = read(save, table(f"q,{column},time,lat,lon", quality, boat + 5, times, lat, lon))
    assert len(reading.scenario.vehicles) == len(reading.routes) == boat.max() + 1
    assert all(
        np.ptp(route.xy[:, 0]) < 0.1 < 1700 < np.ptp(route.xy[:, 1]) for route in reading.routes
    )
    assert f"Vehicle 2 ({column} " in reading.description


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("case", FLEETS)
def test_interleaved_tracks_without_a_column_are_never_joined(save, case, timed):
    times, lat, lon, _ = FLEETS[case]
    text = table("time,lat,lon", times, lat, lon) if timed else table("lat,lon", lat, lon)
    if case == "one after the other" and not timed:
        assert way(read(save, text).routes) == pytest.approx(3600, abs=1)
    else:
        with pytest.raises(InputError, match=r"several vehicles.*--columns vehicle=NAME"):
            read(save, text)


def test_the_user_s_none_holds_for_any_format(save):
    times, lat, lon, _ = FLEETS["in formation"]
    path = save("log.gpx", gpx((lat, lon, times)))
    with pytest.raises(InputError, match="vehicle=none"):
        read_track(path, SCENARIO)
    (route,) = read_track(path, SCENARIO, columns="vehicle=none,time=none")
    assert route.t[-1] == pytest.approx((19 * 60 + 18 * np.hypot(60, 100)) / 2.5, abs=0.1)


def test_rounded_fixes_do_not_lengthen_what_is_reported(save):
    t = np.arange(0, 400, 0.125)
    lat, lon = np.round(degrees(np.outer(t, [1.5, 2])), 5)
    reading = read(save, table("t,lat,lon,heading", t, lat, lon, 0 * t + 36.9))
    assert "1,00" in reading.description and "at 2.5" in reading.description


ZIGZAG = np.column_stack([np.resize([-900, 900], 9), np.linspace(-900, 900, 9)])
MOWN = np.column_stack(
    [np.repeat(np.arange(-900, 901, 60), 2), np.resize([-900, 900, 900, -900], 62)]
)


@pytest.mark.parametrize("speed", [None, 2.5, 6])
@pytest.mark.parametrize(
    "xy",
    [
        MOWN[:, ::-1],
        ZIGZAG,
        np.vstack([CORNERS, CORNERS[:1]] * 2)[:-1][[0, 1, 2, 3, 0, 1, 2, 3, 0]],
    ],
    ids=["lanes", "zigzag", "laps"],
)
def test_one_vehicle_s_pattern_is_not_several_vehicles(save, xy, speed):
    along = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    text = (
        table("t,lat,lon", along / speed, *degrees(xy)) if speed else table("lat,lon", *degrees(xy))
    )
    assert way(read(save, text).routes) == pytest.approx(along[-1], abs=1)


def spoiled(values, rows, value):
    values = np.array(values, object)
    values[rows] = value
    return values


RNG = np.random.default_rng(4)
HEADINGS = {
    "511": ("heading", [511] * N),
    "some 511": ("heading", spoiled(COURSE, slice(20, 30), 511)),
    "some 360": ("COG", spoiled(COURSE, [28, 29, 33], 360)),
    "some blank": ("heading", spoiled(COURSE, [3, 30], "")),
    "65535": ("hdg", [65535] * N),
    "-1": ("course", [-1] * N),
    "stuck": ("heading", [0] * N),
    "trembling": ("heading", 137 + RNG.normal(0, 0.2, N)),
    "freezes": ("heading", spoiled(COURSE, slice(20, None), 90)),
    "noise": ("heading", RNG.uniform(0, 360, N)),
    "radians": ("heading", np.radians(COURSE)),
    "centidegrees": ("hdg", 100 * COURSE),
    "tenths": ("cog", 10 * COURSE),
    "from east": ("heading", 90 - COURSE),
    "yaw": ("yaw", np.radians(90 - COURSE)),
    "words": ("heading", ["north"] * N),
}


def off_course(reading):
    """Degrees between the sonar and the track at each fix, to starboard; not at the corners."""
    (route,) = reading.routes
    if route.heading is None:
        return np.zeros(1)
    off = (90 - np.degrees(route.heading) - COURSE + 180) % 360 - 180
    return off[np.diff(COURSE, prepend=0) == 0]


@pytest.mark.parametrize("case", HEADINGS)
def test_a_heading_that_is_no_heading_or_in_another_unit(save, case):
    name, values = HEADINGS[case]
    assert np.abs(off_course(read(save, table(f"t,lat,lon,{name}", T, LAT, LON, values)))).max() < 1


@pytest.mark.parametrize("unit", [1, np.pi / 180])
def test_a_crab_angle_is_kept(save, unit):
    crab = np.where(COURSE == 0, 20, np.where(COURSE == 180, -20, 0))
    reading = read(
        save, table("t,lat,lon,cog,heading", T, LAT, LON, COURSE, (COURSE + crab) * unit)
    )
    np.testing.assert_allclose(off_course(reading), crab[np.diff(COURSE, prepend=0) == 0], atol=0.1)


def test_a_sonar_that_looks_abeam_is_kept_and_said_so(save, caplog):
    reading = read(save, table("t,lat,lon,course_deg", T, LAT, LON, COURSE + 90))
    np.testing.assert_allclose(off_course(reading), 90, atol=0.1)
    assert "° off the track" in caplog.text


OUTLIERS = {
    "zero": (0, 0),
    "blank": ("", ""),
    "no value": (91, 181),
    "swapped": (-4.2, 50.3),
    "half zero": (50.3, 0),
    "a typo": (50.8, -4.2),
    "near": (50.3, -4.17),
}


@pytest.mark.parametrize("rows", [[0, N], [9, 9, 9], [4, 30, 55]], ids=str)
@pytest.mark.parametrize("case", OUTLIERS)
@pytest.mark.parametrize("kind", ["timed.gpx", "untimed.csv", "line.kml"])
def test_outliers_and_blank_fixes_are_left_out(save, kind, case, rows):
    lat = np.insert(LAT.astype(object), rows, OUTLIERS[case][0])
    lon = np.insert(LON.astype(object), rows, OUTLIERS[case][1])
    times = moments(seconds=np.insert(T, rows, 25 * np.array(rows) - 15 + np.arange(len(rows))))
    content = {
        "timed.gpx": gpx((lat, lon, times)),
        "untimed.csv": table("lat,lon", lat, lon),
        "line.kml": kml(line_string(lat, lon)),
    }[kind]
    assert_is_the_survey(read(save, content, kind), SPEED if kind == "timed.gpx" else 2.5)


def test_many_lost_fixes_in_a_row_are_a_gap_even_in_a_line(save):
    lat, lon = (spoiled(one, slice(3, 12), 0) for one in (LAT, LON))
    assert way(read(save, kml(line_string(lat, lon)), "log.kml").routes) == pytest.approx(
        WAY - 1000, abs=1
    )


def test_a_fix_that_its_receiver_flags_as_void_is_left_out(save):
    text = table("t,lat,lon,fix_type", T, spoiled(LAT, [5], LAT[4]), LON, spoiled([3] * N, [5], 1))
    (route,) = read(save, text).routes
    assert len(route.xy) == N - 1


ROWS = table("", moments(), LAT, LON).splitlines(keepends=True)
CORNER_ROWS = [0, 18, 24, 42, 48, 66]
TWICE = {
    "saved.gpx": gpx((LAT, LON, moments()), (LAT, LON)),
    "same.gpx": gpx((LAT, LON, moments()), (LAT, LON, moments())),
    "thinned.gpx": gpx((LAT[CORNER_ROWS], LON[CORNER_ROWS]), (LAT, LON, moments())),
    "rounded.gpx": gpx((LAT, LON, moments()), (LAT[::-1].round(4), LON[::-1].round(4))),
    "overlapping.gpx": gpx(
        (LAT[:40], LON[:40], moments()[:40]), (LAT[30:], LON[30:], moments()[30:])
    ),
    "partly.gpx": gpx((LAT[:40], LON[:40], moments()[:40]), (LAT, LON)),
    "untimed_halves.gpx": gpx((LAT[:40], LON[:40]), (LAT[30:], LON[30:])),
    "both.kml": kml(line_string(), gx_track()),
    "appended.csv": "time,lat,lon\n" + "".join(ROWS * 2),
    "each_row.csv": "time,lat,lon\n" + "".join(row * 2 for row in ROWS),
    "resent.csv": "time,lat,lon\n" + "".join(ROWS[:50] + ROWS[20:]),
    "undated.csv": table("t,lat,lon", *(np.tile(one, 2) for one in (T, LAT, LON))),
    "two_names.csv": table(
        "boat,time,lat,lon", "a" * N + "b" * N, moments() * 2, *np.tile([LAT, LON], 2)
    ),
    "untimed.csv": table("lat,lon", *np.tile([LAT, LON], 2)),
    "untimed.kml": kml(line_string(), line_string()),
}


@pytest.mark.parametrize("name", TWICE)
def test_a_track_that_is_stored_twice_counts_once(save, name):
    speed = 2.5 if "untimed" in name else SPEED
    if "partly" in name:
        speed = WAY / (3900 / SPEED + 2700 / 2.5)
    # In these, either line could be a plan, so the user must say that both were flown.
    line = ["line1", "line2"] if name in ("partly.gpx", "untimed_halves.gpx") else None
    assert_is_the_survey(read(save, TWICE[name], name, line=line), speed)


def test_one_log_in_two_files_counts_once(save):
    first = save("boat.gpx", gpx((LAT, LON, moments())))
    for name, text in [
        ("a.csv", table("t,lat,lon", T, LAT, LON)),
        ("b.nmea", nmea(RMC)),
        ("local_time.csv", table("time,lat,lon", moments(seconds=T + 7200), LAT, LON)),
    ]:
        assert way(read_track([save(name, text), first], SCENARIO)) == pytest.approx(WAY, abs=1)


def test_water_that_was_really_searched_twice_counts_twice(save):
    again = gpx((LAT, LON, moments()), (LAT, LON, moments(seconds=T + 7200)))
    back = table("lat,lon", np.append(LAT, LAT[::-1]), np.append(LON, LON[::-1]))
    for name, content in (("again.gpx", again), ("back.csv", back)):
        assert way(read(save, content, name).routes) == pytest.approx(2 * WAY, abs=1)
