"""A table as the corners of polygons, or with a shape in each row."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcmlib import InputError
from mcmsurvey.read.formats.wkt import wkt_crs, wkt_features
from mcmsurvey.read.limits import limit_rings
from mcmsurvey.read.notes import about
from mcmsurvey.read.records import Drawing, Feature, gathered, positions
from mcmsurvey.read.table.cells import Table
from mcmsurvey.read.table.positions import positions_in

_GROUPINGS = {"part": "part|polygon|zone", "ring": "ring"}


def table_of_corners(table: Table) -> Drawing:
    """One outline; or, with `part` and `ring` columns, several with their holes."""
    drawing, points = positions_in(table, prefer_degrees=True)
    if np.isnan(points).any():
        line = table.lines[np.isnan(points).any(axis=1).argmax()]
        raise InputError(f"line {line}: A coordinate is missing. Fill it in, or remove the row.")
    for role, pattern in _GROUPINGS.items():
        table.require_values(*table.header.find(role, pattern)[:1])
    polygons = (
        Feature(
            "polygon",
            [positions(points[rows]) for rows in _groups(table, "ring", np.array(part))],
            table.properties(part),
        )
        for part in _groups(table, "part", np.arange(len(points)))
    )
    return replace(drawing, features=gathered(polygons, as_track=False))


def table_of_shapes(table: Table, as_track: bool) -> Drawing:
    """The shapes in a column of WKT, each with the rest of its row as properties."""
    table.require_values(table.column("wkt"))
    if as_track:
        table.require_values(*table.header.find("vehicle", "vehicle"))
    shapes = table.cells(table.column("wkt")).tolist()

    def features() -> Iterator[Feature]:
        for row, wkt in enumerate(shapes):
            with about(f"line {table.lines[row]}"):
                given = table.properties([row]).items()
                found = list(wkt_features(wkt, {name: min(one) for name, one in given if one}))
            yield from found

    crs = wkt_crs(" ".join(shapes))
    return Drawing(gathered(features(), as_track), crs)


def _groups(table: Table, role: str, rows: np.ndarray) -> list[list[int]]:
    """These rows by their value in a column; an empty cell repeats the one above it."""
    columns = table.header.find(role, _GROUPINGS[role])
    if not columns:
        return [list(rows)]
    groups: dict[str, list[int]] = {}
    label = ""
    for row, cell in zip(rows, table.columns[columns[0]][rows].tolist(), strict=True):
        groups.setdefault(label := cell.lower() or label, []).append(row)
    limit_rings(len(groups))
    return list(groups.values())
