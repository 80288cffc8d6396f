"""The map of a survey, for an area of any shape and size."""

import textwrap

import numpy as np
import shapely

from mcmlib.model.route import Flown, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart
from mcmlib.show.chart import Bounds, draw_survey
from mcmlib.show.style import GREY, Picture, picture, styled

# An area thinner than this share of its map is also shown in close-ups.
_TOO_THIN = 1 / 45
_CLOSE_UPS = "ABC"


@styled
def survey_map(scenario: Scenario, flown: Flown, *, title: str | None = None) -> Picture:
    """The area, what was flown and what it saw. `title` is plain text."""
    routes = as_routes(flown)
    view = chart.view_of(scenario, [routes])
    close_ups = _close_ups(scenario, view)
    tallness = (view[3] - view[1]) / (view[2] - view[0])
    height = min(6.2 * tallness, 7.0) + 1.3
    figure = picture(8, height + 2.7 * bool(close_ups))
    if close_ups:
        rows = figure.add_gridspec(2, 1, height_ratios=[height - 1.3, 2.1])
        axes = figure.add_subplot(rows[0])
        cells = rows[1].subgridspec(1, len(close_ups))
        for column, (letter, window) in enumerate(zip(_CLOSE_UPS, close_ups, strict=False)):
            near = figure.add_subplot(cells[column])
            draw_survey(near, scenario, routes, window, f"Close-up {letter}")
            chart.polygons(axes, shapely.box(*window), edgecolor=GREY, zorder=6)
            axes.annotate(letter, window[2:], xytext=(2, 2), textcoords="offset points")
    else:
        axes = figure.add_subplot()
    draw_survey(axes, scenario, routes, view, pixels=500)
    chart.scale_bar(axes, view)
    chart.coverage_scale(axes, width=0.025 * max(tallness, 1))
    if (origin := scenario.area.projection) is not None:
        north, east = "NS"[origin.lat < 0], "EW"[origin.lon < 0]
        place = f"{abs(origin.lat):.5f}° {north}, {abs(origin.lon):.5f}° {east}"
        axes.set(xlabel=f"East (m) of {place}", ylabel="North (m)")
    if title:
        lines = (textwrap.fill(line, 85) for line in title.splitlines())
        figure.suptitle("\n".join(lines), parse_math=False)
    chart.legend(figure)
    return figure


def _close_ups(scenario: Scenario, view: Bounds) -> list[Bounds]:
    """Square windows on the area, as far from each other as can be; none if the map will do."""
    shape = scenario.area.shape
    thickness = 2 * shape.area / sum(part.exterior.length for part in shape.geoms)
    span = max(view[2] - view[0], view[3] - view[1])
    if thickness > _TOO_THIN * span:
        return []
    reach = 5 * thickness
    shore = shapely.get_coordinates(shapely.segmentize(shape, span / 100))
    centres = [shore[shore.sum(axis=1).argmin()]]
    while len(centres) < len(_CLOSE_UPS):
        gaps = np.linalg.norm(shore[:, None] - centres, axis=2).min(axis=1)
        if gaps.max() < 2 * reach:
            break
        centres.append(shore[gaps.argmax()])
    windows = []
    for centre in sorted(centres, key=tuple):
        near = shapely.clip_by_rect(shape, *(centre - 2 * reach), *(centre + 2 * reach))
        low, high = np.reshape(near.bounds, (2, 2))
        half = 0.6 * (high - low).max()
        (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
        windows.append((west, south, east, north))
    return windows
