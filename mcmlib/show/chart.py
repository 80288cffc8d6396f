"""The layers of a map. Each draws on one pair of axes, in metres."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.show import marks
from mcmlib.show.marks import Bounds
from mcmlib.show.style import INK, Look

_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}


def draw(axes: Axes, *layers: marks.Mark) -> None:
    """These marks, the first at the bottom."""
    for mark in layers:
        match mark:
            case marks.Line(parts, look):
                gap = np.full((1, 2), np.nan)
                axes.plot(*np.vstack([each for xy in parts for each in (xy, gap)]).T, **look)
            case marks.Shape():
                _patch(axes, mark)
            case marks.Dots(xy, look):
                axes.scatter(*xy.T, **look)
            case marks.Shade(values, within, scale):
                west, south, east, north = within.bounds
                image = axes.imshow(
                    scale.colours(values / scale.top, bytes=True),
                    extent=(west, east, south, north),
                    origin="lower",
                    interpolation="bilinear",
                )
                image.set_clip_path(_patch(axes, marks.shape(within, edgecolor="none")))
            case marks.Note((x, y), text):
                placing: Look = {"ha": "center", "va": "center", "clip_on": True, "zorder": 1.5}
                axes.text(x, y, text, size=8, bbox=_LABEL_BOX, parse_math=False, **placing)
            case marks.Arrow(place, heading):
                arrowhead(axes, place, heading)


def draw_survey(
    axes: Axes,
    scenario: Scenario,
    flown: Flown,
    view: Bounds,
    title: str = "",
    pixels: int = 200,
    **line: Any,
) -> None:
    """Coverage, waters and tracks on one pair of axes; `line` styles the tracks."""
    draw(axes, *marks.survey(scenario, flown, view, pixels, **line))
    frame(axes, view, title)


def view_of(scenario: Scenario, flown: Iterable[Flown] = (), more: Iterable[Array] = ()) -> Bounds:
    """What holds the area, these tracks and `more` points; never a hairline of a map."""
    routes = [route.xy for one in flown for route in as_routes(one)]
    xy = np.vstack([np.reshape(scenario.area.shape.bounds, (2, 2)), *routes, *more])
    low, high = xy.min(axis=0), xy.max(axis=0)
    longest = (high - low).max()
    half = np.maximum(high - low, 0.4 * longest) / 2 + 0.05 * longest
    (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
    return west, south, east, north


def frame(axes: Axes, view: Bounds, title: str = "") -> None:
    """Equal axes with units."""
    axes.set(xlim=view[::2], ylim=view[1::2], aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title, y=1, parse_math=False)  # a given y saves measuring every label
    axes.spines[:].set_visible(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def polygons(axes: Axes, shape: shapely.Geometry, **style: Any) -> None:
    """Any polygons, with their holes; an outline unless `style` says otherwise."""
    draw(axes, marks.shape(shape, **style))


def coverage_scale(
    axes: Axes, width: float = 0.04, scale: marks.Scale = marks.COVERAGE_SCALE
) -> None:
    """The key to the coverage, or to another `scale`, to the right of the map."""
    colours = ScalarMappable(Normalize(0, scale.top), scale.colours)
    colour_bar(axes, colours, scale.label, width).set_ticks([0, scale.top / 2, scale.top])


def colour_bar(axes: Axes, colours: ScalarMappable, label: str, width: float = 0.04) -> Colorbar:
    beside = axes.inset_axes((1 + width, 0, width, 1))
    return axes.figure.colorbar(colours, cax=beside, label=label)


def waters(axes: Axes, scenario: Scenario) -> None:
    """The outline, the holes, the keep-out zones, the fence and the seabed's zones."""
    draw(axes, *marks.waters(scenario))


def tracks(axes: Axes, flown: Flown, **style: Any) -> None:
    """Each vehicle's track in its own colour, and where it began."""
    draw(axes, *marks.tracks(flown, **style))


def arrowhead(axes: Axes, xy: Iterable[float], heading: float) -> None:
    """A vehicle."""
    marker = MarkerStyle(Path(marks.ARROWHEAD, closed=True), transform=Affine2D().rotate(heading))
    axes.plot(*xy, marker=marker, ms=14, color="white", mec=INK, zorder=7)


def points(axes: Axes, xy: Array, **style: Any) -> None:
    """Integration points: the mines that a solver knows of."""
    draw(axes, marks.dots(xy, **style))


def scale_bar(axes: Axes, view: Bounds) -> None:
    """A round length, about a quarter of the map's width."""
    west, south, east, north = view
    power = 10 ** math.floor(math.log10((east - west) / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= (east - west) / 4)
    x, y = east - 0.05 * (east - west), south + 0.018 * (north - south)
    axes.plot([x - length, x], [y, y], color=INK, linewidth=3, solid_capstyle="butt", zorder=6)
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    beside: Look = {"xytext": (-4, 0), "textcoords": "offset points", "ha": "right", "va": "center"}
    axes.annotate(text, (x - length, y), size=8, bbox=_LABEL_BOX, zorder=6, **beside)


def legend(figure: Figure, columns: int = 6) -> None:
    """One entry for each label in the figure, below it."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    below: Look = {"loc": "outside lower center" if figure.get_layout_engine() else "lower center"}
    labels = sorted(entries, key=lambda label: label.startswith(("Start", "Requested")))
    figure.legend([entries[label] for label in labels], labels, ncols=columns, **below)


def _patch(axes: Axes, shape: marks.Shape) -> PathPatch:
    rings = (Path(ring, closed=True) for ring in marks.rings_of(shape.polygons))
    patch = PathPatch(Path.make_compound_path(*rings), **shape.look)
    axes.add_artist(patch)
    patch.set_in_layout(False)
    return patch
