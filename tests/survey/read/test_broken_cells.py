"""A cell that we need is never skipped in silence, be it an error or a formula without a value."""

import io
import zipfile

import openpyxl
import pytest
import shapely
from openpyxl.worksheet.formula import ArrayFormula

from mcmlib import Area, InputError, Scenario, read_scenario, read_track

PLAIN = Scenario(Area(shapely.box(0, 0, 1000, 1000)))
SQUARE = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
DEGREES = [(51, 3), (51, 3.01), (51.01, 3.01), (51.01, 3)]
FIXES = [(20 * k, 50 * k, 500) for k in range(20)]


def sheet(header, rows, *extra):
    """Rows of cells, with the same `extra` cells at the end of each row under the header."""
    return [header.split(","), *([*row, *extra] for row in rows)]


def workbook(rows, stored=None, calculated=True, **cells):
    """With these cells overwritten. `stored` is the XML of the value that each formula has."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    book.calculation.fullCalcOnLoad = not calculated
    book.save(written := io.BytesIO())
    if stored is None:
        return written.getvalue()
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(edited := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            text = text.replace("</f><v></v>", f"</f><v>{stored}</v>")
            new.writestr(name, text if stored else text.replace("><f>", ' t="str"><f>'))
    return edited.getvalue()


def as_area(path):
    return read_scenario(path, crs="local")


def as_zones(path):
    return read_scenario(path, crs="local", zones=path)


def as_track(path):
    return read_track(path, PLAIN)


UNTIMED = [fix[1:] for fix in FIXES]
NEEDED = {
    "a whole corner": (as_area, sheet("x_m,y_m", SQUARE), ["A4", "B4"]),
    "half a corner": (as_area, sheet("lat,lon", DEGREES), ["B5"]),
    "the first corner, without a header": (as_area, SQUARE, ["A1", "B1"]),
    "a hemisphere": (as_area, sheet("lat,lon,side", DEGREES, "W"), ["C3"]),
    "every hemisphere": (as_area, sheet("lat,lon,EW", DEGREES), ["C2", "C3", "C4", "C5"]),
    "minutes": (as_area, sheet("lat,min,lon,min", [(51, 1, 3, 1)] * 3), ["B2", "B3", "B4"]),
    "a part": (as_area, sheet("x_m,y_m,part", SQUARE, "a"), ["C4"]),
    "a shape": (as_area, [["wkt"], [shapely.Polygon(SQUARE).wkt]], ["A3"]),
    "a header": (as_area, sheet("x_m,y_m,part", SQUARE, "a"), ["C1"]),
    "a weight": (as_zones, sheet("x_m,y_m,weight", SQUARE, 2), ["C3"]),
    "a fix": (as_track, sheet("t,x,y", FIXES), ["B9", "C9"]),
    "a time": (as_track, sheet("t,x,y", FIXES), ["A9"]),
    "every time": (as_track, sheet("t,x,y", FIXES), [f"A{row}" for row in range(2, 22)]),
    "a heading": (as_track, sheet("t,x,y,heading", FIXES, 90), ["D9"]),
    "a speed": (as_track, sheet("x,y,speed", UNTIMED, 4), ["C9"]),
    "a vehicle": (as_track, sheet("t,x,y,vehicle", FIXES, 1), ["D9"]),
    "a receiver's flag": (as_track, sheet("t,x,y,fix_type", FIXES, 3), ["D9"]),
}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("=Z1", "a formula with no stored value"), ("#REF!", "the error '#REF!'")],
)
@pytest.mark.parametrize("case", NEEDED)
def test_a_broken_cell_that_is_needed_is_named(save, case, content, cause):
    read, rows, cells = NEEDED[case]
    path = save("table.xlsx", workbook(rows, **dict.fromkeys(cells, content)))
    with pytest.raises(InputError, match=f"Cell {cells[0]} holds {cause}"):
        read(path)


@pytest.mark.parametrize("error", ["#N/A", "#NV", "#WERT!", "#¡REF!", "#NAME?", "Err:502", "#####"])
def test_an_error_in_any_language_takes_no_corner_from_a_csv_file(save, error):
    with pytest.raises(InputError, match="Cell A4 holds the error"):
        as_area(save("area.csv", f"x_m;y_m\n0;0\n900;0\n{error};{error}\n0;900\n"))


def test_an_error_takes_no_corner_from_a_notice(save):
    text = "51°00'N 003°00'E\n51°00'N 003°01'E\n#VALUE!\n51°01'N 003°00'E\n"
    with pytest.raises(InputError, match="line 3: A cell holds the error '#VALUE!'"):
        read_scenario(save("notice.txt", text))


def test_a_stored_value_is_read(save):
    content = workbook(sheet("x_m,y_m", SQUARE), stored="1000", A4="=A3", B4="=B5")
    assert as_area(save("area.xlsx", content)).area.size == 1e6


def test_a_stored_empty_text_is_a_blank_cell(save):
    content = workbook(sheet("x_m,y_m", SQUARE), stored="", A6='=""', B6='=""')
    assert as_area(save("area.xlsx", content)).area.size == 1e6


def test_a_stored_zero_counts_only_if_the_workbook_was_calculated(save):
    rows = sheet("x_m,y_m", SQUARE)
    assert as_area(save("area.xlsx", workbook(rows, stored="0", A5="=A2"))).area.size == 1e6
    with pytest.raises(InputError, match="Cell A5 holds a formula"):
        as_area(save("area.xlsx", workbook(rows, stored="0", calculated=False, A5="=A2")))


def test_the_cells_that_an_array_formula_fills(save):
    rows = sheet("note,x_m,y_m", [(None, *corner) for corner in SQUARE])
    content = workbook(rows, A4=ArrayFormula("A4:C4", "=E1:G1"), B4=None, C4=None)
    with pytest.raises(InputError, match="Cell B4 holds a formula"):
        as_area(save("area.xlsx", content))


def test_broken_cells_that_are_not_needed_do_no_harm(save):
    rows = sheet("x_m,y_m,weight,depth", SQUARE, "=Z1", "#REF!")
    area = workbook(rows, A6="Total", B6="=SUM(B2:B5)")
    assert as_area(save("area.xlsx", area)).area.size == 1e6
    log = workbook(sheet("t,x,y,speed,elapsed,depth", FIXES, "#DIV/0!", "=A2", "=Z1"))
    (route,) = as_track(save("log.xlsx", log))
    assert route.t.tolist() == [fix[0] for fix in FIXES]


def test_a_value_that_a_log_lost_is_told(save, caplog):
    content = workbook(sheet("t,x,y", FIXES), A5="#N/A", B9="#N/A", C9="#N/A")
    (route,) = as_track(save("log.xlsx", content))
    assert route.t.tolist() == pytest.approx([fix[0] for fix in FIXES if fix[0] != 140], abs=1e-3)
    assert "timed from their neighbours: 1" in caplog.text
    assert "very far away are left out: 1" in caplog.text
