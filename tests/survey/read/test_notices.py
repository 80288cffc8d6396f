"""Corners as charts, notices, spreadsheets and loggers give them."""

import io

import numpy as np
import openpyxl
import pyproj
import pytest

from mcmlib import InputError, read_scenario

# Degrees and minutes north, and west.
CORNERS = [
    (50, 18.5, 4, 12.1),
    (50, 18.5, 4, 9.0),
    (50, 19.6, 4, 9.0),
    (50, 20.2, 4, 10.5),
    (50, 19.6, 4, 12.1),
]
LAT = [d + m / 60 for d, m, _, _ in CORNERS]
LON = [-d - m / 60 for _, _, d, m in CORNERS]
SIZE = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(LON, LAT)[0])


def written(pattern, between="\n"):
    """d, m: degrees and minutes north; w, s, t: whole minutes, seconds, tenths. Capitals: west."""
    rows = []
    for n, (d, m, big_d, big_m) in enumerate(CORNERS):
        parts = {"n": n + 1, "a": "ABCDE"[n], "lat": LAT[n], "lon": -LON[n]}
        for case, degrees, minutes in ((str.lower, d, m), (str.upper, big_d, big_m)):
            tenths = round(minutes % 1 * 10)
            values = (degrees, f"{minutes:04.1f}", f"{int(minutes):02}", f"{6 * tenths:02}", tenths)
            parts |= dict(zip(case("dmwst"), values, strict=True))
        rows.append(pattern.format(**parts))
    return between.join(rows) + "\n"


def assert_is_the_area(scenario):
    area = scenario.area
    assert area.size == pytest.approx(SIZE, rel=1e-5)
    assert (area.projection.lon, area.projection.lat) == pytest.approx(
        (-4.1758333, 50.3225), abs=1e-6
    )


PLAIN = "{d}° {m}'N {D:03}° {M}'W"
SPELLINGS = [
    PLAIN,
    "{d}° {m}' N {D:03}° {M}' W",
    "{d} ° {m} ′ n   {D} ° {M} ′ w",
    "{d}°{m}'N{D:03}°{M}'W",
    "{d}-{m}N {D:03}-{M}W",
    "{d} {m} N\t{D:03} {M} W",
    "{n} {d} {m}N {D:03} {M}W",
    "{n}. {d}:{m}N / {D}:{M}W",
    "{a} {d} {m} N {D} {M} W",
    "({a})  {d}° {w}´·{t}0N.,  {D}° {W}´·{T}0W.",
    "{d}°{w}'.{t}N - {D:03}°{W}'.{T}W",
    "{d}°{w}',{t} N {D:03}°{W}',{T} W",
    "{d}° {w},{t}' N {D:03}° {W},{T}' W",
    "{d}°{w},{t}'N, {D:03}°{W},{T}'W",
    "{d}.{m}N {D:03}.{M}W",
    "N{d}° {m}' W{D:03}° {M}'",
    "{n} N {d} {m} W {D:03} {M} 12",
    "{d}°N {m}' {D}°W {M}'",
    "{d}N{m} {D:03}W{M}",
    "{D:03}° {M}'W {d}° {m}'N",
    "{d}° {w}' {s}\" N {D}° {W}' {S}\" W",
    "{d}°{w}'{s}''N {D}°{M}'W",
    "{d} {w} {s} N {D:03} {W} {S} W",
    "{d}-{w}-{s}.00N {D:03}-{W}-{S}.00W",
    "{d}d {w}m {s}s N {D}d {W}m {S}s W",
    "{d} deg {m} min North, {D} deg {M} min West",
    "{d}o{m}'N {D}*{M}'W",
    "{d}{m}N {D:03}{M}W",
    "{d}{w}{s}N/{D:03}{W}{S}W",
    "{lat:.8f}°N {lon:.8f}°W",
    "{n} N {lat:.8f} W {lon:.8f}",
    "Lat. {d}° {m}' N  Long. {D:03}° {M}' W",
    "Corner buoy {a}: {d}° {m}'N {D:03}° {M}'W (yellow, Fl.Y.5s)",
    "{d},{m},N,{D},{M},W",
    "{n};{d};{w},{t};N;{D};{W},{T};W",
    '"{d}°{w}\'{s}""N","{D}°{W}\'{S}""W"',
]


@pytest.mark.parametrize("pattern", SPELLINGS)
def test_positions_as_charts_and_notices_print_them(save, pattern):
    assert_is_the_area(read_scenario(save("notice.txt", written(pattern))))


TEXTS = {
    "prose": "NOTICE TO MARINERS No. 14/2025, chart 1267 (WGS84)\n1. From 1 June 0600 UTC, survey "
    "work in the area bounded by:\n\n" + written(PLAIN) + "\n2. Keep 500 m clear. Call VHF 16.\n",
    "navtex": "ZCZC EA12\nMCM OPS IN AREA BOUND BY\n"
    + written("{d}-{m}N {D:03}-{M}W", ", ").replace("N 004-09", "N\n004-09", 1)
    + "CANCEL THIS MSG 021200Z JUN 25.\nNNNN",
    "spaced header": "Point Latitude Longitude\n" + written("{a} " + PLAIN) + "Keep well clear.",
    "header of other rows": "Latitude, Longitude\n" + written(PLAIN),
    "signed": "lat lon\n" + written("{d}° {m}' -{D}° {M}'"),
    "one cell": "Point;Position\n" + written("{a};" + PLAIN),
    "parts": "lat_deg,lat_min,NS,lon_deg,lon_min,EW\n" + written("{d},{m},N,{D},{M},W"),
    "seconds": "Lat,Min,Sec,Lon,Min,Sec\n" + written("{d},{w},{s},-{D},{W},{S}"),
    "merged cells": "Latitude,,,Longitude,,\n" + written("{d},{m},North,{D},{M},West"),
    "letter first": "NS,lat,EW,lon\n" + written("N,{lat},W,{lon}"),
    "letters last": "lat,lon,h1,h2\n" + written("{lat},{lon},N,W"),
    "west in the header": "Lat (°N),Long (°W)\n" + written("{lat},{lon}"),
    "ddmm": "lat,lon\n" + written("{d}{m},-{D:03}{M}"),
    "e7": "lat_e7,lon_e7\n"
    + "".join(f"{y * 1e7:.0f},{x * 1e7:.0f}\n" for y, x in zip(LAT, LON, strict=True)),
    "empty columns": "lat,lon" + "," * 19_000 + "\n" + written("{lat},-{lon}"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_corners_in_a_text_or_spread_over_columns(save, name):
    assert_is_the_area(read_scenario(save("corners.txt", TEXTS[name], "cp1252")))


def test_corners_in_a_workbook(save):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Corners")
    for row in [
        ["Outer basin"],
        [],
        ["No", "Latitude", "Longitude"],
        *zip(range(5), LAT, LON, strict=True),
    ]:
        sheet.append(row)
    sheet["XFD9"] = " "
    book.save(packed := io.BytesIO())
    assert_is_the_area(read_scenario(save("corners.xlsx", packed.getvalue())))
    book.copy_worksheet(sheet)
    book.save(packed := io.BytesIO())
    with pytest.raises(InputError, match="Several sheets hold positions"):
        read_scenario(save("corners.xlsx", packed.getvalue()))


def test_the_user_names_the_columns(save):
    assert_is_the_area(
        read_scenario(save("a.csv", "B,L\n" + written("{lat},-{lon}")), columns="lat=B,lon=L")
    )
    # These are meant for the log that goes with the area.
    path = save("b.csv", "lat,lon\n" + written("{lat},-{lon}"))
    for columns in ("lat=B,lon=L", "lat=2,lon=1", "time=tow"):
        assert_is_the_area(read_scenario(path, columns=columns))


def test_each_list_under_a_heading_is_a_polygon(save):
    text = (
        "Area A\n"
        + written(PLAIN)
        + "Area B\n"
        + written(PLAIN).replace("50°", "49°").replace("004°", "005°")
    )
    assert len(read_scenario(save("two.txt", text)).area.parts) == 2


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ("50° l9.6'N 004° 09.0'W", "line 3.*no whole position"),
        ("50° 19.6' 004° 09.0'W", "line 3.*no whole position"),
        ("50 19.6 004 09.0", "line 3.*no whole position"),
        ("50° 19.6'N", "line 3.*no whole position"),
        ("50° 19.6'N 004° 09.0'O", "line 3.*no whole position"),
        ("50° 79.6'N 004° 09.0'W", "line 3.*not an angle"),
        ("A guard vessel will be stationed at 50° 19.6'N 004° 09.0'W", "stands apart"),
    ],
)
def test_no_part_of_a_coordinate_is_left_unread(save, slip, message):
    lines = written(PLAIN).splitlines()
    lines[2] = slip
    with pytest.raises(InputError, match=message):
        read_scenario(save("notice.txt", "\n".join(lines)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n51.2N,0.1W\n51.2,0.05\n", "others give no hemisphere"),
        ("lat,lon,EW\n51.2,0.1,W\n51.2,0.05,\n51.3,0.1,W\n", "others give no hemisphere"),
        ("lat,min,lon,min\n51,,3,1\n51,2,3,1\n51,2,3,2\n", "line 2: A coordinate is missing"),
        ("54 12 30N 3 20E\n54 12 30N 3 22E\n54 11 30N 3 22E\n", "label or the degrees"),
        ("lat,lon\n54200000,3200000\n54200000,3210000\n54210000,3210000\n", "lat_e6"),
    ],
)
def test_a_corner_that_could_lie_in_two_places_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_scenario(save("corners.csv", text))


def by_helmert(east, north):
    """From the British grid, by the seven parameters that the Ordnance Survey publishes."""
    pipeline = (
        "+proj=pipeline +step +inv +proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 "
        "+y_0=-100000 +ellps=airy +step +proj=cart +ellps=airy +step +proj=helmert +x=446.448 "
        "+y=-125.157 +z=542.06 +rx=0.15 +ry=0.247 +rz=0.842 +s=-20.489 +convention=position_vector "
        "+step +inv +proj=cart +ellps=WGS84 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    return pyproj.Transformer.from_pipeline(pipeline).transform(east, north)


@pytest.mark.parametrize("east", [640_000, 667_000, 740_000], ids=["ashore", "astride", "offshore"])
def test_a_datum_is_shifted_offshore_too(save, east):
    corners = np.array([(0, 0), (2000, 0), (2000, 2000), (0, 2000)]) + np.array([east, 300_000])
    path = save("grid.csv", "Easting,Northing\n" + "".join(f"{x},{y}\n" for x, y in corners))
    area = read_scenario(path, crs="EPSG:27700").area
    assert area.size == pytest.approx(4e6, rel=3e-3)
    assert np.hypot(*area.projection.to_local(by_helmert(east + 1000, 301_000))[0]) < 2


def test_a_notice_s_own_datum_counts(save):
    there = read_scenario(save("old.txt", "Positions on ED50:\n" + written(PLAIN))).area.projection
    assert 100 < np.hypot(*there.to_local((-4.1758333, 50.3225))[0]) < 160


def test_a_datum_without_any_shift_is_refused(save):
    path = save("grid.csv", "x,y\n0,0\n900,0\n0,900\n")
    with pytest.raises(InputError, match="No shift from its datum"):
        read_scenario(path, crs="+proj=tmerc +lat_0=54 +lon_0=3 +ellps=bessel")
