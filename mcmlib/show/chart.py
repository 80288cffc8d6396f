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

from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.zone import Zone
from mcmlib.risk.estimate import miss_probability
from mcmlib.show.style import COVERAGE, INK, LAND, ORANGE, VEHICLE_COLOURS, Look

Bounds = tuple[float, float, float, float]  # west, south, east, north

_ARROWHEAD = Path([(1, 0), (-0.8, 0.65), (-0.4, 0), (-0.8, -0.65), (1, 0)], closed=True)
_MOST_ZONE_LABELS = 8
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}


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
    routes = as_routes(flown)
    coverage(axes, scenario, routes, view, pixels)
    waters(axes, scenario)
    tracks(axes, routes, **line)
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


def polygons(axes: Axes, shape: shapely.Geometry, **style: Any) -> PathPatch:
    """Any polygons, with their holes; an outline unless `style` says otherwise."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons_of(shape))))
    path = Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))
    patch = PathPatch(path, **{"facecolor": "none", "edgecolor": INK, "linewidth": 1} | style)
    axes.add_artist(patch)
    patch.set_in_layout(False)
    return patch


def coverage(axes: Axes, scenario: Scenario, flown: Flown, view: Bounds, pixels: int = 200) -> None:
    """The chance of finding a mine, wherever one may lie: red is seen, blue is not."""
    shapes = [shapely.clip_by_rect(patch.shape, *view) for patch in scenario.patches]
    seabed = polygons_of(shapely.GeometryCollection(shapes))
    if seabed.is_empty:
        return
    west, south, east, north = seabed.bounds
    size = max(east - west, north - south) / pixels
    columns, rows = (max(math.ceil(side / size), 8) for side in (east - west, north - south))
    x, y = np.meshgrid(_centres(west, east, columns), _centres(south, north, rows))
    found = 1 - miss_probability(scenario, flown, np.stack([x, y], axis=-1))
    image = axes.imshow(
        COVERAGE(found, bytes=True),
        extent=(west, east, south, north),
        origin="lower",
        interpolation="bilinear",
    )
    image.set_clip_path(polygons(axes, seabed, edgecolor="none"))


def coverage_scale(axes: Axes, width: float = 0.04) -> None:
    """The key to `coverage`, to the right of the map."""
    colours = ScalarMappable(Normalize(0, 100), COVERAGE)
    colour_bar(axes, colours, "Chance of finding a mine (%)", width).set_ticks([0, 50, 100])


def colour_bar(axes: Axes, colours: ScalarMappable, label: str, width: float = 0.04) -> Colorbar:
    beside = axes.inset_axes((1 + width, 0, width, 1))
    return axes.figure.colorbar(colours, cax=beside, label=label)


def waters(axes: Axes, scenario: Scenario) -> None:
    """The outline, the holes, the keep-out zones and the seabed's zones."""
    if scenario.area.holes:
        holes = shapely.union_all(scenario.area.holes).difference(scenario.area.shape)
        polygons(axes, holes, facecolor=LAND, edgecolor="none", label="Hole")
    if scenario.keep_out is not None:
        hatched: Look = {"facecolor": "#eeeeee", "edgecolor": "#666666", "hatch": "////"}
        polygons(axes, scenario.keep_out, label="Keep out", **hatched)
    polygons(axes, scenario.area.shape, label="Area")
    for zone in scenario.zones:
        inside = polygons_of(zone.shape.intersection(scenario.area.shape))
        if inside.is_empty:
            continue
        polygons(axes, inside, edgecolor="#444444", linestyle=(0, (5, 3)), label="Zone")
        if len(scenario.zones) <= _MOST_ZONE_LABELS:
            # Near the top, since tracks tend to run through the middle.
            largest = max(inside.geoms, key=lambda part: part.area)
            west, south, east, north = largest.bounds
            top = shapely.box(west, north - 0.12 * (north - south), east, north)
            place = largest.intersection(top).point_on_surface()
            placing: Look = {"ha": "center", "va": "center", "clip_on": True, "zorder": 1.5}
            axes.text(place.x, place.y, _describe(zone), size=8, bbox=_LABEL_BOX, **placing)


def tracks(axes: Axes, flown: Flown, **style: Any) -> None:
    """Each vehicle's track in its own colour, and where it began."""
    routes = [route for route in as_routes(flown) if len(route.xy)]
    fleet = sorted({route.vehicle for route in routes})
    for vehicle in fleet:
        own = [route.xy for route in routes if route.vehicle == vehicle]
        laps, colour = divmod(vehicle, len(VEHICLE_COLOURS))
        line: Look = {
            "color": VEHICLE_COLOURS[colour],
            "linestyle": ("-", "--", ":")[laps % 3],
            "linewidth": 1.3,
            "label": f"Vehicle {vehicle + 1}" if fleet != [0] else "Track",
        }
        gap = np.full((1, 2), np.nan)
        axes.plot(*np.vstack([part for xy in own for part in (xy, gap)]).T, **line | style)
        axes.plot(*own[0][0], "o", color="white", mec=INK, mew=1.4, ms=6, zorder=5, label="Start")


def arrowhead(axes: Axes, xy: Iterable[float], heading: float) -> None:
    """A vehicle."""
    marker = MarkerStyle(_ARROWHEAD, transform=Affine2D().rotate(heading))
    axes.plot(*xy, marker=marker, ms=14, color="white", mec=INK, zorder=7)


def points(axes: Axes, xy: Array, **style: Any) -> None:
    """Integration points: the mines that a solver knows of."""
    dots: Look = {"color": ORANGE, "s": min(16, 4000 / max(len(xy), 1)) + 1, "linewidths": 0}
    dots |= style
    axes.scatter(*xy.T, zorder=3, **dots)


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


def _centres(low: float, high: float, count: int) -> Array:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _describe(zone: Zone) -> str:
    traits = [] if zone.weight is None else [f"mines × {zone.weight:g}"]
    if zone.ripples is not None:
        traits.append(f"ripples: best course {zone.best_course_deg:g}°")
    return "\n".join(traits)
