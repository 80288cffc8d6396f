"""What a map holds, as plain values, which `chart` draws with Matplotlib and `live.svg` as SVG.

A mark's `look` holds Matplotlib's keywords. One with a `label` has an entry in the legend.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from mcmlib.model.area import polygons_of
from mcmlib.model.equations import Array
from mcmlib.model.route import Flown, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.zone import Zone
from mcmlib.risk.estimate import miss_probability
from mcmlib.show.style import COVERAGE, GREEN, INK, LAND, ORANGE, VEHICLE_COLOURS, Look

Bounds = tuple[float, float, float, float]  # west, south, east, north

ARROWHEAD = np.array([(1, 0), (-0.8, 0.65), (-0.4, 0), (-0.8, -0.65), (1, 0)])
_MOST_ZONE_LABELS = 8


class Line(NamedTuple):
    """Stretches of (x, y), with gaps between them."""

    parts: Sequence[Array]
    look: Look


class Shape(NamedTuple):
    """Any polygons, with their holes."""

    polygons: shapely.Geometry
    look: Look


class Dots(NamedTuple):
    """Round markers at (x, y)."""

    xy: Array
    look: Look


class Scale(NamedTuple):
    """The colours of values from 0 to `top`."""

    colours: Colormap
    top: float
    label: str


class Shade(NamedTuple):
    """Rows of values from south to north, over the bounds of a shape and cut to it."""

    values: Array
    within: shapely.Geometry
    scale: Scale


class Note(NamedTuple):
    """Plain text, centred on (x, y)."""

    xy: Sequence[float]
    text: str


class Arrow(NamedTuple):
    """A vehicle; its heading is in radians, anticlockwise from x."""

    xy: Sequence[float]
    heading: float


Mark = Line | Shape | Dots | Shade | Note | Arrow

COVERAGE_SCALE = Scale(COVERAGE, 100, "Chance of finding a mine (%)")


def line(xy: ArrayLike, **look: Any) -> Line:
    """One stretch through these points."""
    return Line([np.reshape(xy, (-1, 2))], {"color": INK, "linewidth": 1.8} | look)


def shape(polygons: shapely.Geometry, **look: Any) -> Shape:
    """An outline, unless `look` says otherwise."""
    return Shape(polygons, {"facecolor": "none", "edgecolor": INK, "linewidth": 1} | look)


def dots(xy: ArrayLike, **look: Any) -> Dots:
    """The more points, the smaller; by default in the colour of a solver's points."""
    places = np.reshape(xy, (-1, 2))
    size = min(16, 4000 / max(len(places), 1)) + 1
    return Dots(places, {"color": ORANGE, "s": size, "linewidths": 0, "zorder": 3} | look)


def request(risk: float, view: Bounds) -> Line:
    """The requested risk, a fraction, across a graph in per cent."""
    ends = [(view[0], 100 * risk), (view[2], 100 * risk)]
    return line(ends, color=GREEN, label=f"Requested: {100 * risk:g} %")


def survey(scenario: Scenario, flown: Flown, view: Bounds, pixels: int, **look: Any) -> list[Mark]:
    """Coverage, waters and tracks; `look` is that of the tracks."""
    routes = as_routes(flown)
    return [*coverage(scenario, routes, view, pixels), *waters(scenario), *tracks(routes, **look)]


def coverage(scenario: Scenario, flown: Flown, view: Bounds, pixels: int) -> list[Mark]:
    """The chance of finding a mine, wherever one may lie: red is seen, blue is not."""
    shapes = [shapely.clip_by_rect(patch.shape, *view) for patch in scenario.patches]
    seabed = polygons_of(shapely.GeometryCollection(shapes))
    if seabed.is_empty:
        return []
    west, south, east, north = seabed.bounds
    size = max(east - west, north - south) / pixels
    columns, rows = (max(math.ceil(side / size), 8) for side in (east - west, north - south))
    x, y = np.meshgrid(_centres(west, east, columns), _centres(south, north, rows))
    found = 1 - miss_probability(scenario, flown, np.stack([x, y], axis=-1))
    return [Shade(100 * found, seabed, COVERAGE_SCALE)]


def waters(scenario: Scenario) -> list[Mark]:
    """The outline, the holes, the keep-out zones, the fence and the seabed's zones."""
    marks: list[Mark] = []
    if scenario.area.holes:
        holes = shapely.union_all(scenario.area.holes).difference(scenario.area.shape)
        marks.append(shape(holes, facecolor=LAND, edgecolor="none", label="Hole"))
    if scenario.keep_out is not None:
        hatched: Look = {"facecolor": "#eeeeee", "edgecolor": "#666666", "hatch": "////"}
        marks.append(shape(scenario.keep_out, label="Keep out", **hatched))
    marks.append(shape(scenario.area.shape, label="Area"))
    if scenario.fence is not None:
        marks.append(shape(scenario.fence, linestyle="--", linewidth=1.4, label="Fence"))
    for zone in scenario.zones:
        inside = polygons_of(zone.shape.intersection(scenario.area.shape))
        if inside.is_empty:
            continue
        marks.append(shape(inside, edgecolor="#444444", linestyle=(0, (5, 3)), label="Zone"))
        if len(scenario.zones) <= _MOST_ZONE_LABELS:
            # Near the top, since tracks tend to run through the middle.
            largest = max(inside.geoms, key=lambda part: part.area)
            west, south, east, north = largest.bounds
            top = shapely.box(west, north - 0.12 * (north - south), east, north)
            place = largest.intersection(top).point_on_surface()
            marks.append(Note((place.x, place.y), _describe(zone)))
    return marks


def tracks(flown: Flown, **look: Any) -> list[Mark]:
    """Each vehicle's track in its own colour, and where it began."""
    routes = [route for route in as_routes(flown) if len(route.xy)]
    fleet = sorted({route.vehicle for route in routes})
    marks: list[Mark] = []
    for vehicle in fleet:
        own = [route.xy for route in routes if route.vehicle == vehicle]
        laps, colour = divmod(vehicle, len(VEHICLE_COLOURS))
        usual: Look = {
            "color": VEHICLE_COLOURS[colour],
            "linestyle": ("-", "--", ":")[laps % 3],
            "linewidth": 1.3,
            "label": f"Vehicle {vehicle + 1}" if fleet != [0] else "Track",
        }
        marks += [Line(own, usual | look), start(own[0][0])]
    return marks


def start(xy: ArrayLike) -> Dots:
    """Where a vehicle begins."""
    return dots(xy, color="white", ec=INK, linewidths=1.4, s=36, zorder=5, label="Start")


def rings_of(polygons: shapely.Geometry) -> list[Array]:
    """The corners of each ring; those of holes run the other way round."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons_of(polygons))))
    return [shapely.get_coordinates(ring) for ring in rings]


def _centres(low: float, high: float, count: int) -> Array:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _describe(zone: Zone) -> str:
    traits = [] if zone.weight is None else [f"mines × {zone.weight:g}"]
    if zone.ripples is not None:
        traits.append(f"ripples: best course {zone.best_course_deg:g}°")
    return "\n".join(traits)
