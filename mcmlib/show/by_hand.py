"""Pictures of what the lessons build by hand, from plain arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import Flown, duration_of
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart
from mcmlib.show.style import BLUE, COVERAGE, INK, VERMILION, Picture, picture, seconds, styled


@styled
def coverage(x: Array, y: Array, miss: Array) -> Picture:
    """The chance of finding a mine at the centres (x, y) of a grid's cells, in metres."""
    figure = picture(5.2, 4.2)
    axes = figure.add_subplot()
    axes.pcolormesh(x, y, 1 - miss, cmap=COVERAGE, vmin=0, vmax=1)
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    chart.frame(axes, (west, south, east, north))
    chart.coverage_scale(axes)
    return figure


@styled
def overfitting(
    scenario: Scenario,
    mines: Array,
    tracks: Sequence[Flown],
    promised: Sequence[float],
    true: Sequence[float],
) -> Picture:
    """Both risks at every iteration of a solver, and its first and last track on its mines."""
    figure = picture(10, 3.7)
    curve, first, last = figure.subplots(1, 3)
    view = chart.view_of(scenario, [tracks[0], tracks[-1]])
    for axes, name, track in ((first, "First guess", tracks[0]), (last, "Optimum", tracks[-1])):
        chart.draw_survey(axes, scenario, track, view, f"{name}: {seconds(duration_of(track))}")
        chart.points(axes, mines, color="white", ec=INK, linewidths=0.5, label="Solver's points")
    last.label_outer()
    chart.coverage_scale(last)
    curve.plot(100 * np.array(true), color=VERMILION, label="True risk")
    curve.plot(100 * np.array(promised), "--", color=BLUE, label="Promised risk")
    curve.set(xlabel="Iteration", ylabel="Risk (%)", ylim=(0, None), box_aspect=1)
    curve.locator_params("x", integer=True)
    curve.grid(axis="y")
    chart.legend(figure)
    return figure


@styled
def unit_points(sets: Mapping[str, Array]) -> Picture:
    """Sets of points in the unit square, side by side."""
    figure = picture(3 * len(sets), 3.3)
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, unit) in zip(panels, sets.items(), strict=True):
        chart.points(axes, unit, clip_on=False)
        chart.frame(axes, (0, 0, 1, 1), name)
        axes.set(xlabel="First coordinate", ylabel="Second coordinate")
        axes.label_outer()
    return figure


@styled
def weighted_points(domain: Quadrilateral, sets: Mapping[str, tuple[Array, Array]]) -> Picture:
    """Sets of (positions, weights) on a quadrilateral, side by side and coloured by weight."""
    figure = picture(4 * len(sets) + 0.8, 4.2)
    view = chart.view_of(Scenario(Area(domain.corners)))
    relative = {name: weights / weights.mean() for name, (_, weights) in sets.items()}
    spread = max(abs(shares - 1).max() for shares in relative.values())
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, (xy, _)) in zip(panels, sets.items(), strict=True):
        chart.polygons(axes, shapely.Polygon(domain.corners))
        dots = axes.scatter(*xy.T, s=18, c=relative[name], vmin=1 - spread, vmax=1 + spread)
        outwards = np.sign(domain.corners - domain.corners.mean(axis=0))
        for letter, corner, offset in zip("ABCD", domain.corners, 7 * outwards, strict=True):
            axes.annotate(
                letter, corner, offset, textcoords="offset points", ha="center", va="center"
            )
        chart.frame(axes, view, name)
        axes.label_outer()
    chart.colour_bar(panels[-1], dots, "Weight, as a share of the mean weight")
    return figure
