"""A scene for the browser. SVG takes a few milliseconds to write, where a figure takes 100."""

import base64
import io
import math
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import Colormap
from PIL import Image

from mcmlib.model.equations import Array
from mcmlib.show import marks
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.style import INK, SCREEN_DPI, Look

# In pixels: the longer side of a plot, and the room for its labels and its colour bar.
_SIDE, _LEFT, _RIGHT, _TOP, _BOTTOM = 340, 66, 62, 24, 40
_WIDTH, _HEIGHT = _LEFT + _SIDE + _RIGHT, _TOP + _SIDE + _BOTTOM
_POINT = SCREEN_DPI / 72  # Matplotlib gives widths in points
_MOST_TICK_STEPS = 6  # along an axis; more labels would touch
_DASHES = {"-": (), "--": (3.7, 1.6), ":": (1, 1.65)}  # in line widths, as in Matplotlib


def frame(scene: Scene) -> dict[str, Any]:
    """A scene as map.js takes it, in values that JSON can hold.

    Each of its `plots` has its `svg`, the `box` of its inside as (left, top, width, height) in
    pixels, and the `view` that this box shows. All plots have one `size`.
    """
    plots = zip(scene.plots, scene.scales, strict=True)
    return {
        "plots": [_Axes(plot).drawn(scale) for plot, scale in plots],
        "size": [_WIDTH, _HEIGHT],
        "legend": _legend(mark for plot in scene.plots for mark in plot.marks),
        "numbers": scene.numbers,
        "refused": False,
    }


def refusal(reason: str) -> dict[str, Any]:
    """What to change in the last frame when a scene cannot be drawn."""
    return {"numbers": reason, "refused": True}


class _Axes:
    """One plot, in pixels from the top left corner of its inside."""

    def __init__(self, plot: Plot) -> None:
        west, south, east, north = plot.view
        spans = np.array([east - west, north - south])
        # A graph is square, and a map has one scale for x and y.
        size = _SIDE * spans / (spans if plot.labels else spans.max())
        self.plot = plot
        self.width, self.height = size.tolist()
        self._origin = np.array([west, north])
        self._scale = size / spans * (1, -1)  # pixels count downwards

    def drawn(self, scale: marks.Scale | None) -> dict[str, Any]:
        """The plot as a frame holds it, with a colour bar if it has a `scale`."""
        box = {"width": self.width, "height": self.height}
        # The paper stays white in every theme, so that the colours mean what they do in print.
        paper = _tag("rect", fill="white", **box)
        grid, labels = self._axes()
        layers = "".join(map(self._mark, self.plot.marks))
        border = _tag("rect", fill="none", stroke="currentColor", opacity=0.7, **box)
        content = _tag("svg", paper + grid + layers, **box) + border + labels
        key = self._colour_bar(scale) if scale else ""
        placed = _tag("g", content + key, transform=f"translate({_LEFT} {_TOP})")
        return {
            "svg": _tag("svg", placed, viewBox=f"0 0 {_WIDTH} {_HEIGHT}"),
            "box": [_LEFT, _TOP, self.width, self.height],
            "view": [float(edge) for edge in self.plot.view],
        }

    def _at(self, xy: Any) -> Array:
        """The pixels of these places."""
        return (np.asarray(xy, float) - self._origin) * self._scale

    def _axes(self) -> tuple[str, str]:
        """The grid of a graph, and all that stands around the plot."""
        west, south, east, north = self.plot.view
        x_label, y_label = self.plot.labels or ("x (m)", "y (m)")
        words = [
            _text(self.plot.title, self.width / 2, -9),
            _text(x_label, self.width / 2, self.height + 35),
            _upright(y_label, -50, self.height / 2),
        ]
        grid = ticks = ""
        for value in _ticks(west, east):
            x = self._at((value, 0))[0]
            grid += f"M{x:.1f} 0v{self.height}"
            ticks += f"M{x:.1f} {self.height}v4"
            words.append(_text(f"{value:g}", x, self.height + 17))
        for value in _ticks(south, north):
            y = self._at((0, value))[1]
            grid += f"M0 {y:.1f}h{self.width}"
            ticks += f"M0 {y:.1f}h-4"
            words.append(_text(f"{value:g}", -7, y + 4, text_anchor="end"))
        words.append(_tag("path", d=ticks, stroke="currentColor"))
        return _tag("path", d=grid, stroke="#e6e6e6") if self.plot.labels else "", "".join(words)

    def _colour_bar(self, scale: marks.Scale) -> str:
        """The key to a shade, to the right of the plot."""
        x = self.width + 8
        shares = np.linspace(0, 1, 64)[:, None]
        numbers = (
            _text(f"{s * scale.top:g}", x + 15, (1 - s) * self.height + 4, text_anchor="start")
            for s in (0, 0.5, 1)
        )
        bar = _image(shares, scale.colours, x, 0, 12, self.height)
        return bar + "".join(numbers) + _upright(scale.label, x + 48, self.height / 2)

    def _mark(self, mark: marks.Mark) -> str:
        """One mark as SVG, to match what `chart.draw` makes of it."""
        match mark:
            case marks.Line(parts, look):
                return _line(_path(map(self._at, parts)), look)
            case marks.Shape(polygons, look):
                return _shape(_path(map(self._at, marks.rings_of(polygons)), "z"), look)
            case marks.Dots(xy, look):
                return _dots(_path(self._at(xy)[:, None], "h0"), look)
            case marks.Shade(values, within, scale):
                west, south, east, north = within.bounds
                (x, y), (right, bottom) = self._at([(west, north), (east, south)])
                image = _image(values / scale.top, scale.colours, x, y, right - x, bottom - y)
                # A clip path would need an id that is unique in the whole page.
                beyond = shapely.box(*self.plot.view) - shapely.union_all(shapely.get_parts(within))
                return image + self._mark(marks.shape(beyond, facecolor="white", edgecolor="none"))
            case marks.Note(place, text):
                (x, y), rows = self._at(place), text.splitlines()
                y += 4 - 7 * (len(rows) - 1)
                halo = {"fill": INK, "stroke": "white", "stroke_width": 3, "paint_order": "stroke"}
                return "".join(_text(row, x, y + 14 * k, **halo) for k, row in enumerate(rows))
            case marks.Arrow(place, heading):
                cos, sin = math.cos(heading), math.sin(heading)
                corners = self._at(place) + 10 * marks.ARROWHEAD @ [(cos, -sin), (-sin, -cos)]
                return _tag("path", d=_path([corners], "z"), fill="white", stroke=INK)


def _legend(layers: Iterable[marks.Mark]) -> str:
    """HTML with a swatch and a name for each mark that has a label."""
    swatches = {}
    for mark in layers:
        if isinstance(mark, marks.Line):
            swatches[mark.look.get("label")] = _line("M3 7h20", mark.look)
        elif isinstance(mark, marks.Shape):
            swatches[mark.look.get("label")] = _shape("M4 3h18v8h-18z", mark.look)
        elif isinstance(mark, marks.Dots):
            swatches[mark.look.get("label")] = _dots("M13 7h0", mark.look)
    return "".join(
        _tag("span", _tag("svg", swatch, width=26, height=14) + escape(label))
        for label, swatch in swatches.items()
        if label
    )


def _line(path: str, look: Look) -> str:
    return _tag("path", d=path, fill="none", **_stroke(look["color"], look), **_named(look))


def _shape(path: str, look: Look) -> str:
    fill = {"fill": look["facecolor"], "fill_opacity": look.get("alpha", 1)}
    return _tag("path", d=path, **fill, **_stroke(look["edgecolor"], look))


def _dots(path: str, look: Look) -> str:
    """Each dot is the round end of a line of no length."""
    size, rim = math.sqrt(look["s"]), look["linewidths"]
    discs = [(look["ec"], size + rim)] if rim else []
    discs.append((look["color"], size - rim))
    shared = {"d": path, "stroke_linecap": "round", **_named(look)}
    return "".join(
        _tag("path", stroke=colour, stroke_width=width * _POINT, **shared)
        for colour, width in discs
    )


def _named(look: Look) -> dict[str, str]:
    """An attribute for Matplotlib's `gid`, by which a script can find a mark and move it."""
    return {"data_gid": look["gid"]} if "gid" in look else {}


def _stroke(colour: str, look: Look) -> dict[str, Any]:
    """The attributes of a line in this colour, with the width and dashes of `look`."""
    width, style = look["linewidth"] * _POINT, look.get("linestyle", "-")
    dashes = _DASHES[style] if isinstance(style, str) else style[1]
    pattern = " ".join(f"{dash * width:.1f}" for dash in dashes) or "none"
    return {"stroke": colour, "stroke_width": width, "stroke_dasharray": pattern}


def _path(parts: Iterable[Array], end: str = "") -> str:
    """SVG path data through each part's (n, 2) pixels, with the command `end` after each.

    A long part loses the points that move it by less than a tenth of a pixel.
    """
    stretches = []
    for xy in parts:
        if len(xy) > 50:
            thinned = shapely.simplify(shapely.linestrings(xy), 0.1, preserve_topology=False)
            xy = shapely.get_coordinates(thinned)
        stretches.append("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in xy.tolist()) + end)
    return "".join(stretches)


def _image(shares: Array, colours: Colormap, x: float, y: float, wide: float, high: float) -> str:
    """An embedded PNG of values from 0 to 1, which come in rows from the bottom up."""
    image = Image.fromarray((255 * np.clip(shares[::-1], 0, 1)).round().astype(np.uint8))
    image.putpalette(colours(np.linspace(0, 1, 256), bytes=True)[:, :3].tobytes())
    content = io.BytesIO()
    image.save(content, "PNG", compress_level=3)
    address = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return _tag(
        "image", href=address, x=x, y=y, width=wide, height=high, preserveAspectRatio="none"
    )


def _ticks(low: float, high: float) -> list[float]:
    """Round values within these limits: multiples of 1, 2 or 5 times a power of ten."""
    least_step = (high - low) / _MOST_TICK_STEPS
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= least_step)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _text(words: str, x: float, y: float, **look: Any) -> str:
    return _tag("text", escape(words), x=x, y=y, **{"text_anchor": "middle"} | look)


def _upright(words: str, x: float, y: float) -> str:
    return _text(words, 0, 0, transform=f"translate({x} {y}) rotate(-90)")


def _tag(name: str, content: str = "", **attributes: Any) -> str:
    """One element, whose `content` is markup. An underscore in a keyword stands for a hyphen."""
    pairs = ""
    for key, value in attributes.items():
        text = f"{value:.2f}" if isinstance(value, float) else escape(str(value))
        pairs += f' {key.replace("_", "-")}="{text}"'
    return f"<{name}{pairs}>{content}</{name}>"
