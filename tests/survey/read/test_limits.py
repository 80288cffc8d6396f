"""Small files that would swell are refused by a count, before the work that they would cause."""

import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely

from mcmlib import Area, InputError, Scenario, read_scenario, read_track


def kmz(text):
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as zip_:
        zip_.writestr("doc.kml", text)
    return packed.getvalue()


def strips(count):
    boxes = [(0, 10 * k, 10 * count, 10 * k + 5) for k in range(count)]
    return [shapely.box(*box) for box in boxes], [shapely.box(b, a, d, c) for a, b, c, d in boxes]


def sparse_workbook():
    book = openpyxl.Workbook()
    for row in range(1, 300):
        book.active.cell(row, 16_000, 1)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


SWELLING = {
    "elements.kmz": (lambda: kmz("<kml>" + "<a/>" * 3_000_000 + "</kml>"), "3,000,001 elements"),
    "defaults.kml": (lambda: "<!DOCTYPE kml [<!ATTLIST a b CDATA 'c'>]><kml><a/></kml>", "DOCTYPE"),
    "lists.geojson": (lambda: '{"type": "Polygon", "coordinates": [' + "[]," * 3_000_000, "lists"),
    "lines.csv": (lambda: "x,y\n" + "\n" * 3_000_000 + "1,2", "lines"),
    "cells.csv": (
        lambda: "x,y" + ",a" * 2000 + "\n" + "1,2\n" * 9000 + "1,2" + ",3" * 2000,
        "cells",
    ),
    "teeth.wkt": (
        lambda: "".join(
            shapely.union_all([*one, other[0]]).wkt
            for one, other in (strips(400), strips(400)[::-1])
        ),
        "crossings",
    ),
    "strips.wkt": (
        lambda: "".join(box.wkt for one in strips(150) for box in one),
        "outlines and holes",
    ),
    "scribble.wkt": (
        lambda: shapely.Polygon(np.random.default_rng(0).uniform(0, 900, (9000, 2))).wkt,
        "crossings",
    ),
    "sparse.xlsx": (sparse_workbook, "cells"),
}


@pytest.mark.parametrize("name", SWELLING)
def test_a_file_that_would_swell_is_refused(save, name):
    content, message = SWELLING[name]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_scenario(save(name, content()), crs="local")


def test_empty_columns_take_no_memory(save):
    rows = "".join(f"{k},{k},0\n" for k in range(2000))
    path = save("wide.csv", "t,x,y" + "," * 20_000 + "\n" + rows)
    scenario = Scenario(Area(shapely.box(0, 0, 900, 900)))
    read_track(save("warm.csv", "t,x,y\n0,0,0\n99,200,0"), scenario)
    tracemalloc.start()
    (route,) = read_track(path, scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(route.xy) == 2000 and peak < 20e6  # padded, the rows would take 320 MB


def test_a_heap_of_outlines_crosses_often_and_is_still_read(save):
    discs = [shapely.Point(k, 0).buffer(1000, quad_segs=4) for k in range(400)]
    area = read_scenario(save("heap.wkt", "".join(disc.wkt for disc in discs))).area
    assert area.size == pytest.approx(shapely.union_all(discs).area, rel=1e-4)


def test_a_finely_jagged_outline_joins_its_neighbour(save):
    angles = np.linspace(0, 2 * np.pi, 40_000, endpoint=False)
    radii = 300 + np.random.default_rng(0).uniform(-0.2, 0.2, len(angles))
    disc = shapely.Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    beside = shapely.box(200, -50, 700, 50)
    area = read_scenario(save("jagged.wkt", disc.wkt + beside.wkt)).area
    assert area.size == pytest.approx(disc.union(beside).area, rel=1e-4)
