"""Pictures of the sonar: its three factors, its footprint, and what one pass finds."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from mcmlib.model.sensor import DISTANCES, Sensor
from mcmlib.model.vehicle import Vehicle
from mcmlib.show import chart
from mcmlib.show.style import BLUE, VERMILION, Picture, picture, styled

RATE_LABEL = "Detection rate γ (1/s)"
_HEADINGS_DEG = (0, 45)


@styled
def factors(sensor: Sensor) -> Picture:
    """p, Fα and Fε, each against the one thing that it depends on."""
    figure = picture(10, 3)
    echo, sideways, beam = figure.subplots(1, 3, sharey=True)
    ranges, bearings = np.linspace(1, 2 * extent(sensor), 600), np.linspace(-180, 180, 721)
    echo.plot(ranges, sensor.detection_probability(ranges))
    echo.set(title="$p$: is the echo loud enough?", xlabel="Range (m)", ylabel="Factor")
    sideways.plot(bearings, sensor.horizontal_factor(bearings))
    sideways.set(title=r"$F_\alpha$: is the mine in view?", xlabel="Bearing from the bow (°)")
    sideways.set_xticks(range(-180, 181, 60))
    beam.plot(ranges, sensor.vertical_factor(ranges))
    beam.set(title=r"$F_\varepsilon$: does the beam touch it?", xlabel="Range (m)")
    for axes in figure.axes:
        axes.grid()
    return figure


@styled
def footprints(sensor: Sensor) -> Picture:
    """The detection rate about the vehicle, under both distances and on two headings."""
    figure = picture(10, 3)
    panels = figure.subplots(1, 4)
    cases = [(distance, heading) for distance in DISTANCES for heading in _HEADINGS_DEG]
    for axes, (distance, heading) in zip(panels, cases, strict=True):
        image = _draw_footprint(axes, replace(sensor, distance=distance), heading, extent(sensor))
        axes.set_title(f"{distance}, heading {heading}°")
        axes.label_outer()
    chart.colour_bar(panels[-1], image, RATE_LABEL, width=0.06)
    return figure


@styled
def lateral_ranges(vehicle: Vehicle) -> Picture:
    """The lateral range curve and the sweep width, under both distances and on two headings."""
    figure = picture(10, 3.4)
    for axes, heading in zip(figure.subplots(1, 2, sharey=True), _HEADINGS_DEG, strict=True):
        for distance, colour in zip(DISTANCES, (BLUE, VERMILION), strict=True):
            sensor = replace(vehicle.sensor, distance=distance)
            _draw_lateral_range(axes, replace(vehicle, sensor=sensor), heading, colour)
        axes.set(title=f"A straight pass on heading {heading}°", ylim=(0, 128))
        axes.legend(loc="upper center", ncols=2, columnspacing=1)
        axes.label_outer()
    return figure


def extent(sensor: Sensor) -> float:
    """The range out to which there is something to see in a picture."""
    return sensor.band(1e-4)[1]


def _draw_footprint(axes: Axes, sensor: Sensor, heading_deg: float, half_width: float) -> AxesImage:
    heading, across = math.radians(heading_deg), np.linspace(-half_width, half_width, 201)
    image = axes.imshow(
        sensor.rate(*np.meshgrid(across, across), heading),
        extent=(-half_width, half_width, -half_width, half_width),
        origin="lower",
        cmap="Oranges",
        vmin=0,
        vmax=sensor.scan_rate,
    )
    chart.arrowhead(axes, (0, 0), heading)
    chart.frame(axes, (-half_width, -half_width, half_width, half_width))
    return image


def _draw_lateral_range(
    axes: Axes, vehicle: Vehicle, heading_deg: float, colour: str = BLUE
) -> None:
    """The curve, and the rectangle of the same area, whose width is the sweep width."""
    sensor, heading = vehicle.sensor, math.radians(heading_deg)
    offsets = np.linspace(-1.2, 1.2, 161) * extent(sensor)
    width = sensor.sweep_width(vehicle.speed, heading)
    found = 100 * sensor.lateral_range(offsets, vehicle.speed, heading)
    axes.plot(offsets, found, color=colour, label=f"{sensor.distance}: W = {width:,.0f} m")
    axes.bar(0, 100, width, color=colour, alpha=0.13)
    axes.set(xlabel="Distance to port of the track (m)", ylabel="Chance of finding a mine (%)")
    axes.set_yticks(range(0, 101, 25))
