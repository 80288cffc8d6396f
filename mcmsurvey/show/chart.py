"""The map of a survey, for an area of any shape and size."""

import io
import textwrap

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from mcmlib.model.route import Flown, Route, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart, marks
from mcmlib.show.chart import Bounds, draw_survey
from mcmlib.show.style import GREY, UNSEEN, Picture, picture, styled

# An area thinner than this share of its map is also shown in close-ups.
_TOO_THIN = 1 / 45
_CLOSE_UPS = "ABC"
_PIXELS = 500
_BLUES = LinearSegmentedColormap.from_list("likely", ["white", UNSEEN])
_LIKELY = marks.Scale(_BLUES, 100, "Likelihood (% of the highest)")


def map_png(scenario: Scenario, flown: Flown, title: str | None) -> bytes:
    picture = io.BytesIO()
    survey_map(scenario, flown, title=title).savefig(picture, format="png", dpi=150)
    return picture.getvalue()


@styled
def survey_map(scenario: Scenario, flown: Flown, *, title: str | None = None) -> Picture:
    """The area, what was flown and what it saw. `title` is plain text.

    For a survey that goes on from logs, a second map shows where a mine that they missed would lie.
    """
    routes, logs = as_routes(flown), [r for sortie in scenario.earlier for r in sortie.routes]
    view = chart.view_of(scenario, [routes, logs])
    close_ups = [] if logs else _close_ups(scenario, view)
    tallness = (view[3] - view[1]) / (view[2] - view[0])
    height = min(6.2 * tallness, 7.0) + 1.3
    figure = picture(8, height + 2.7 * bool(close_ups) + (height - 1) * bool(logs))
    if logs:
        before, axes = figure.subplots(2, 1)
        _draw_what_is_left(before, scenario, view, 0.025 * max(tallness, 1))
        chart.tracks(before, routes)
        _draw_logs(before, logs)
    elif close_ups:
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
    heading = "With the new track" if logs else ""
    draw_survey(axes, scenario, routes, view, heading, pixels=_PIXELS)
    _draw_logs(axes, logs)
    chart.scale_bar(axes, view)
    chart.coverage_scale(axes, width=0.025 * max(tallness, 1))
    if (origin := scenario.area.projection) is not None:
        north, east = "NS"[origin.lat < 0], "EW"[origin.lon < 0]
        place = f"{abs(origin.lat):.5f}° {north}, {abs(origin.lon):.5f}° {east}"
        for each in (before, axes) if logs else (axes,):
            each.set(xlabel=f"East (m) of {place}", ylabel="North (m)")
    if title:
        lines = (textwrap.fill(line, 85) for line in title.splitlines())
        figure.suptitle("\n".join(lines), parse_math=False)
    chart.legend(figure)
    return figure


def _draw_logs(axes: Axes, logs: list[Route]) -> None:
    if logs:
        look = {"color": GREY, "linewidth": 0.9, "zorder": 1.9, "label": "Logged"}
        chart.draw(axes, marks.Line([route.xy for route in logs], look))


def _draw_what_is_left(axes: Axes, scenario: Scenario, view: Bounds, key_width: float) -> None:
    """By Bayes' rule: the density of mines, times the chance that the logs missed one."""
    (coverage,) = marks.coverage(scenario, [], view, _PIXELS // 2)
    assert isinstance(coverage, marks.Shade)
    (west, south, east, north), (rows, columns) = coverage.within.bounds, coverage.values.shape
    x, y = np.meshgrid(np.linspace(west, east, columns), np.linspace(south, north, rows))
    weights, cell = np.zeros(x.shape), np.hypot(x[0, 1] - west, y[1, 0] - south)
    for patch in sorted(scenario.patches, key=lambda patch: patch.weight):
        with_its_edge = patch.shape.simplify(cell / 4).buffer(cell)
        weights[shapely.contains_xy(with_its_edge, x, y)] = patch.weight
    density = weights * (100 - coverage.values)
    density *= 100 / max(density.max(), 1e-300)
    chart.draw(axes, marks.Shade(density, coverage.within, _LIKELY))
    chart.waters(axes, scenario)
    chart.frame(axes, view, "After the logs: where a missed mine would now lie")
    chart.coverage_scale(axes, key_width, _LIKELY)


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
