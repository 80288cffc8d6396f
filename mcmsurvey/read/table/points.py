"""A log that a map program has stored as points, each with its time among its properties."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mcmsurvey.read.limits import EXPORT_LESS, MAX_CELLS, at_most
from mcmsurvey.read.records import Drawing, Feature
from mcmsurvey.read.table.cells import TEXT, Table
from mcmsurvey.read.table.fixes import logged_in
from mcmsurvey.read.table.header import header_of


def points_as_log(drawing: Drawing, columns: Mapping[str, str]) -> Drawing:
    """The drawing as it is, unless it has only points, and they have times."""
    points = drawing.features
    if len(points) < 2 or any(feature.kind != "point" for feature in points):
        return drawing
    names = list(dict.fromkeys(name for point in points[:100] for name in point.properties))
    at_most(MAX_CELLS / 4, len(names) * len(points), "values", EXPORT_LESS)
    if not names or not (header := header_of(names, columns, loosely=False)):
        return drawing
    cells = [
        np.array([str(point.properties.get(name, "")).removesuffix(".0") for point in points], TEXT)
        for name in names
    ]
    logged = logged_in(Table(header, cells, np.arange(len(points)) + 1, ","))
    if not any(clock.trust for clock in logged.clocks):
        return drawing
    fixes = np.vstack([point.rings[0] for point in points])
    return replace(drawing, features=[Feature("log", [fixes], logged=logged)])
