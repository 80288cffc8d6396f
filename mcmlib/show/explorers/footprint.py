"""Design a sonar."""

from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps

from mcmlib.model.sensor import DISTANCES, Sensor
from mcmlib.model.vehicle import Vehicle
from mcmlib.show import marks
from mcmlib.show.live.controls import Control, Menu, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import PIXELS, Plot, Scene
from mcmlib.show.sonar import RATE_LABEL, extent
from mcmlib.show.style import BLUE

_PASS_LABELS = ("Distance to port of the track (m)", "Chance of finding a mine (%)")


def sonar() -> Explorer:
    """Sensor parameters → footprint and sweep width."""
    table = Sensor()
    controls: dict[str, Control] = {
        "height": Slider("Height h (m)", range(5, 61), table.height),
        "elevation_deg": Slider("Beam elevation (°)", range(-30, 11), table.elevation_deg),
        "fov_deg": Slider("Horizontal field of view (°)", range(10, 361, 10), table.fov_deg),
        "vertical_fov_deg": Slider(
            "Vertical field of view (°)", range(1, 21), table.vertical_fov_deg
        ),
        "figure_of_merit": Slider("Figure of merit (dB)", range(20, 91), table.figure_of_merit),
        "scan_rate": Slider("Scan rate λ (1/s)", (0.02, 0.05, 0.2, 1, 5, 20, 50), table.scan_rate),
        "speed": Slider("Speed V (m/s)", (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 10), Vehicle().speed),
        "distance": Menu("Distance", DISTANCES, table.distance),
    }
    return Explorer(_draw, controls, "Drawing…", quick=partial(_draw, quick=True))


def _draw(speed: float, quick: bool = False, **parameters: Any) -> Scene:
    sensor = Sensor(**parameters)
    near, far = sensor.band(0.5)
    # Doubling the view only when it must shows the footprint grow, not the axes shrink.
    half = next(w for w in (600 * 2**k for k in range(10)) if w >= extent(sensor))

    to_port = np.linspace(0, 1.2, 41 if quick else 81) * extent(sensor)
    found = sensor.lateral_range(to_port, speed)  # along x, starboard is its mirror image
    width = 2 * float(np.trapezoid(found, to_port)) if quick else sensor.sweep_width(speed)
    curve = np.column_stack([to_port, 100 * found])
    broom = shapely.box(-width / 2, 0, width / 2, 100)
    one_pass: list[marks.Mark] = [
        marks.shape(broom, facecolor=BLUE, alpha=0.13, edgecolor="none", label="Sweep width"),
        marks.line(np.vstack([curve[::-1] * (-1, 1), curve]), color=BLUE, label="Lateral range"),
    ]

    across, view = (
        half * np.linspace(1 - PIXELS, PIXELS - 1, PIXELS) / PIXELS,
        (-half, -half, half, half),
    )
    scale = marks.Scale(colormaps["Oranges"], sensor.scan_rate, RATE_LABEL)
    rates = marks.Shade(sensor.rate(*np.meshgrid(across, across)), shapely.box(*view), scale)
    swept = f"about {width:,.0f} m (quick estimate)" if quick else f"{width:,.0f} m"
    return Scene(
        [
            Plot(one_pass, (-half, 0, half, 104), "One straight pass", _PASS_LABELS),
            Plot([rates, marks.Arrow((0, 0), 0)], view, "Footprint"),
        ],
        f"Sweep width {swept}, or {width * speed * 3600 / 1e6:.1f} km² an hour. "
        f"The rate is above half its peak from {near:,.0f} m to {far:,.0f} m ahead.",
    )
