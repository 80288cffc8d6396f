"""Pictures of what the lessons build by hand, from plain arrays."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes

from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.route import Flown, duration_of
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart, marks
from mcmlib.show.style import (
    BLUE,
    COVERAGE,
    FULL_WIDTH,
    INK,
    SKY,
    VERMILION,
    Picture,
    percent,
    picture,
    seconds,
    styled,
)

_PIXELS = 160  # across a map of coverage: smooth at a third of a figure's width, and quick


@styled
def coverage(x: Array, y: Array, miss: Array) -> Picture:
    """Returns a map of the chance of finding a mine.

    `x` and `y` are the centres of a grid's cells in metres, and `miss` is the chance of a miss in
    each cell. All three have the same shape.
    """
    alt = (
        "A map of the chance of finding a mine, red where the sonar has seen the seabed and blue "
        f"where it has not. The mean chance of a miss is {percent(miss.mean(), 0)}."
    )
    figure = picture(5.2, 4.2, alt=alt)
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
    """Returns a picture of both risks at each iteration, and of the first and the last track.

    `mines` are the solver's points, (n, 2) in metres. The others have an entry for each iteration.
    """
    alt = (
        f"A graph of the risk by iteration: the promised risk ends at {percent(promised[-1], 1)}, "
        f"and the true risk at {percent(true[-1], 1)}. Beside it are maps of what the first guess "
        "and the last track see, with the solver's points on top."
    )
    figure = picture(FULL_WIDTH, 3.5, alt=alt)
    curve, first, last = figure.subplots(1, 3)
    view = chart.view_of(scenario, [tracks[0], tracks[-1]])
    points = marks.dots(mines, color="white", ec=INK, linewidths=0.5, label="Solver's points")
    for axes, name, track in ((first, "First guess", tracks[0]), (last, "Last track", tracks[-1])):
        chart.draw(axes, *marks.survey(scenario, track, view, _PIXELS), points)
        chart.frame(axes, view, f"{name}: {seconds(duration_of(track))}")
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
    """Returns a picture of named sets of points in the unit square, each (n, 2), side by side."""
    alt = f"Sets of points in the unit square, side by side: {'; '.join(sets)}."
    figure = picture(3 * len(sets), 3.3, alt=alt)
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, unit) in zip(panels, sets.items(), strict=True):
        _draw_unit_square(axes, unit, name)
    return figure


@styled
def worst_boxes(sets: Mapping[str, tuple[Array, float, Sequence[float]]]) -> Picture:
    """Returns a picture of named point sets, each with the box that decides its star discrepancy.

    A set is its (n, 2) points in the unit square, its discrepancy, and the box's far corner.
    """
    figure = picture(3.6 * len(sets), 3.8)
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, (unit, discrepancy, corner)) in zip(panels, sets.items(), strict=True):
        box = shapely.box(0, 0, *corner)
        chart.draw(axes, marks.shape(box, facecolor=SKY, edgecolor=BLUE, alpha=0.35))
        _draw_unit_square(axes, unit, f"{name}: $D^*$ = {discrepancy:.3f}")
        axes.title.set_parse_math(True)
    chart.letter_panels(list(panels))
    return figure


@styled
def weighted_points(domain: Quadrilateral, sets: Mapping[str, tuple[Array, Array]]) -> Picture:
    """Returns a picture of named point sets on a quadrilateral, coloured by weight.

    A set is its (n, 2) positions in metres and its (n,) weights.
    """
    relative = {name: weights / weights.mean() for name, (_, weights) in sets.items()}
    ranges = [f"{name}, {each.min():.2f} to {each.max():.2f}" for name, each in relative.items()]
    alt = (
        "Sets of points on the quadrilateral ABCD, coloured by their weight. As shares of the mean "
        f"weight they are: {'; '.join(ranges)}."
    )
    figure = picture(4 * len(sets) + 0.8, 4.2, alt=alt)
    view = chart.view_of(Scenario(Area(domain.corners)))
    spread = max(abs(shares - 1).max() for shares in relative.values())
    outwards = np.sign(domain.corners - domain.corners.mean(axis=0))
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, (xy, _)) in zip(panels, sets.items(), strict=True):
        chart.draw(axes, marks.shape(shapely.Polygon(domain.corners)))
        dots = axes.scatter(*xy.T, s=18, c=relative[name], vmin=1 - spread, vmax=1 + spread)
        for letter, corner, offset in zip("ABCD", domain.corners, 7 * outwards, strict=True):
            axes.annotate(
                letter, corner, offset, textcoords="offset points", ha="center", va="center"
            )
        chart.frame(axes, view, name)
        axes.label_outer()
    chart.colour_bar(panels[-1], dots, "Weight, as a share of the mean weight")
    return figure


def _draw_unit_square(axes: Axes, unit: Array, title: str) -> None:
    chart.draw(axes, marks.dots(unit, clip_on=False))
    chart.frame(axes, (0, 0, 1, 1), title)
    axes.set(xlabel="First coordinate", ylabel="Second coordinate")
    axes.label_outer()
