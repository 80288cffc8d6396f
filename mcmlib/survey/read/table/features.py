"""What the columns of a table mean: corners of polygons, or fixes of a log."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.survey.read.formats.wkt import wkt_crs, wkt_features
from mcmlib.survey.read.notation.times import DAY, parse_times
from mcmlib.survey.read.notes import about, note
from mcmlib.survey.read.records import Drawing, Feature, positions
from mcmlib.survey.read.table.cells import Table

_DAYS_TO_1970 = 25_569
_PART = "part|polygon|zone"
_VEHICLE = "vehicle|vehicle_id|vehicle_name"
_COURSES = ("(true_)?(heading|hdg)(_true)?(_deg|_degrees)?", "(course|cog)(_deg|_degrees)?")
_SECONDS = {
    "s": 1,
    "sec": 1,
    "seconds": 1,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
}
_TIME = (
    "((gps|utc|unix|elapsed|local)_?)?"
    "(t|time|time_?stamp|date_?time|utc|elapsed|epoch|seconds|zeit|tijd|heure)"
    f"(_?(utc|local|iso|{'|'.join(_SECONDS)}))?"
)


def table_of_corners(table: Table) -> Drawing:
    """One outline; or, with `part` and `ring` columns, several with their holes."""
    if "wkt" in table.names:
        features = []
        for row, wkt in enumerate(table.cells("wkt")):
            with about(f"line {table.rows[row][0]}"):
                given = table.properties([row]).items()
                features += wkt_features(wkt, {name: min(one) for name, one in given if one})
        return Drawing(features, wkt_crs(" ".join(table.cells("wkt"))))
    drawing, points = _positions(table, prefer_degrees=True)
    if np.isnan(points).any():
        line, _ = table.rows[np.isnan(points).any(axis=1).argmax()]
        raise InputError(f"line {line}: A coordinate is missing. Fill it in, or remove the row.")
    features = []
    for _, part in _groups(table, _PART, np.arange(len(points))):
        rings = [positions(points[rows]) for _, rows in _groups(table, "ring", part)]
        features.append(Feature("polygon", rings, table.properties(part.tolist())))
    return replace(drawing, features=features)


def table_of_fixes(table: Table, geographic: bool) -> Drawing:
    """A log for each vehicle."""
    if "wkt" in table.names:
        return table_of_corners(table)
    drawing, points = _positions(table, geographic)
    times = _times(table)
    course = next(filter(None, (_column(table, name) for name in _COURSES)), None)
    courses = table.numbers(course, unit="°")[:, 0] if course else None
    if courses is not None and np.isnan(courses).any():
        note(
            f"Its column {course} has empty cells, so the sonar is taken to point along the track."
        )
        courses = None
    features = [
        Feature(
            "log",
            [positions(points[rows])],
            {"vehicle": vehicle} if vehicle else {},
            None if times is None else times[rows],
            None if courses is None else courses[rows],
        )
        for vehicle, rows in _groups(table, _VEHICLE, np.flatnonzero(~np.isnan(points).any(axis=1)))
    ]
    return replace(drawing, features=features, north_is_y="x_m" in table.names)


def _positions(table: Table, prefer_degrees: bool) -> tuple[Drawing, Array]:
    """An empty drawing with the table's units, and the position in each row."""
    names = set(table.names)
    if {"lon", "lat"} <= names and (prefer_degrees or not names & {"x", "x_m"}):
        return Drawing([], units="degrees"), table.angles()
    if {"x_m", "y_m"} <= names:
        return Drawing([], units="metres"), table.numbers("x_m", "y_m", unit="m")
    if not {"x", "y"} <= names:
        raise InputError("Name both columns alike: lon,lat or x_m,y_m or x,y.")
    return Drawing([], order_is_known=table.has_header), table.numbers("x", "y", unit="m")


def _column(table: Table, pattern: str) -> str | None:
    return next((name for name in table.names if re.fullmatch(pattern, name)), None)


def _groups(table: Table, pattern: str, rows: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """These rows by their value in a column; an empty cell repeats the one above it."""
    name = _column(table, pattern)
    column = None if name is None else table.names.index(name)
    groups: dict[str, list[int]] = {}
    label = ""
    for row in rows.tolist():
        if column is not None:
            label = table.rows[row][1][column].lower() or label
        groups.setdefault(label, []).append(row)
    return ((label, np.array(group)) for label, group in groups.items())


def _times(table: Table) -> Array | None:
    name = _column(table, _TIME) or _column(table, "date")
    if name is None or len(table.rows) < 2 or not any(cells := table.cells(name)):
        return None
    if not any(":" in cell or re.match(r"\d{8}T", cell) for cell in cells):
        if name == "date":
            return None
        unit = re.search(f"(_|time)({'|'.join(_SECONDS)})$", name)
        values = table.numbers(name, unit=unit[2] if unit else "s")[:, 0]
        if unit:
            return values * _SECONDS[unit[2]]
        if 20_000 < np.nanmin(values) < 80_000 and np.nanmedian(np.abs(np.diff(values))) < 0.005:
            return (values - _DAYS_TO_1970) * DAY  # a spreadsheet's serial days
        # Time since 1970 shows its unit by its size.
        return values / 1000 ** max(np.log10(np.nanmax(np.abs(values)) + 1) // 3 - 3, 0)
    if name != "date" and "date" in table.names and all(len(cell) < 16 for cell in cells):
        days = map(_calendar_day, table.cells("date"))
        cells = [cell and f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]
    times = np.full(len(cells), np.nan)
    times[[bool(cell) for cell in cells]] = parse_times([cell for cell in cells if cell])
    return times


def _calendar_day(cell: str) -> str:
    """A spreadsheet's serial day as a date; any other cell as it is."""
    serial = re.fullmatch("[0-9]{5}", cell)
    return str(np.datetime64(int(cell) - _DAYS_TO_1970, "D")) if serial else cell
