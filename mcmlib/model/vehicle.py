"""The survey vehicle: constant speed, first-order Nomoto steering, one sonar."""

import math
from dataclasses import dataclass, field

import numpy as np

from mcmlib.errors import InputError, instance, number
from mcmlib.model.equations import Array
from mcmlib.model.sensor import Sensor
from mcmlib.model.uncertainty import CUT, Uncertainty


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A survey vehicle. The defaults are the paper's Table 1.

    Args:
        speed: V, in m/s.
        nomoto_time: T, the lag in seconds with which the turn rate follows the rudder.
        nomoto_gain: K, the turn rate for each unit of rudder, per second.
        max_turn_rate_deg_s: The limit on the turn rate, in degrees a second.
        start: (x, y) in metres. Without it, the paper's algorithms start at the domain's first
            corner, and `plan` chooses a start.
        sensor: Its sonar.
        uncertainty: The errors of its sonar and its position.

    Raises:
        InputError: If a value is out of range, or the errors could put the sonar in the seabed.

    Example:
        >>> round(Vehicle(speed=2.0, max_turn_rate_deg_s=4).turn_radius, 1)
        28.6
    """

    speed: float = 2.5
    nomoto_time: float = 0.5
    nomoto_gain: float = 5.0
    max_turn_rate_deg_s: float = 3.0
    start: tuple[float, float] | None = None
    sensor: Sensor = field(default_factory=Sensor)
    uncertainty: Uncertainty = field(default_factory=Uncertainty)

    def __post_init__(self) -> None:
        for name in ("speed", "nomoto_time", "nomoto_gain", "max_turn_rate_deg_s"):
            object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        instance("sensor", self.sensor, Sensor)
        if self.uncertainty is None:
            object.__setattr__(self, "uncertainty", Uncertainty())
        instance("uncertainty", self.uncertainty, Uncertainty)
        if CUT * self.uncertainty.height >= self.sensor.height:
            raise InputError(
                f"With an uncertainty of {self.uncertainty.height:g} m, a sonar "
                f"{self.sensor.height:g} m up could be in the seabed. Keep the uncertainty's "
                "height under a third of the sensor's."
            )
        if self.start is not None:
            try:
                x, y = self.start
            except (TypeError, ValueError):
                raise InputError(f"start must be (x, y) in metres; got {self.start!r}.") from None
            object.__setattr__(self, "start", (number("start x", x), number("start y", y)))

    @property
    def max_turn_rate(self) -> float:
        """The limit on the turn rate, in radians a second."""
        return math.radians(self.max_turn_rate_deg_s)

    @property
    def turn_radius(self) -> float:
        """The radius of the tightest turn, in metres."""
        return self.speed / self.max_turn_rate

    @property
    def sweep_width(self) -> float:
        """The sweep width of a straight pass along x, in metres."""
        return self.sensor.sweep_width(self.speed)

    @property
    def pass_exposure(self) -> float:
        """∫ γ dt for a mine on the line of a straight pass, which misses it with exp(−this)."""
        return self.sensor.strength / self.speed

    @property
    def fine_step(self) -> float:
        """A time step in seconds that resolves the sonar's edges, even in the tightest turn."""
        sensor = self.sensor
        # The near edge may be far sharper, but a mine that meets it has crossed the whole band.
        range_edge = sensor.edge_lengths[1] / self.speed
        bearing_edge = 1 / (sensor.bearing_slope * self.max_turn_rate)
        # The trapezoid rule errs by about exp(−2π² edge / step) on a logistic edge.
        step = 2 * min(range_edge, bearing_edge)
        # Whatever its edges, crossing the footprint takes from 50 to 1,000 steps.
        crossing = sensor.band(0.01)[1] / self.speed
        return min(max(step, crossing / 1000), crossing / 50)

    def steps_at(self, turn_rates: Array) -> Array:
        """Return time steps as `fine_step` does, but for turns of only so many radians a second.

        They suit a mean over mines in open water, in which the errors of single mines cancel.
        """
        sensor = self.sensor
        far = sensor.band(0.01)[1]
        # Even on a straight line, the beam's side sweeps over a mine at the footprint's corner.
        bearing_rates = np.maximum(turn_rates, self.speed / far)
        edges = np.minimum(
            sensor.edge_lengths[1] / self.speed, 1 / (sensor.bearing_slope * bearing_rates)
        )
        crossing = far / self.speed
        return np.maximum(np.minimum(2 * edges, crossing / 25), self.fine_step)
