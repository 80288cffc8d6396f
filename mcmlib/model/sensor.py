"""The forward-looking sonar, and the lengths that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mcmlib.errors import InputError, number, one_of
from mcmlib.model import equations, libm
from mcmlib.model.equations import ARRAYS, Array, Sonar

DISTANCES = ("euclidean", "manhattan")

# Rates below this share of the peak are dropped, which can only raise a risk.
NEGLIGIBLE = 5e-7
# A pass is integrated out to this multiple of `Sensor.reach`, because even the negligible rates
# beyond that range add decimetres to a sweep width.
_TAIL = 1.5

_LIMITS: dict[str, dict[str, float]] = {
    "fov_deg": {"above": 0, "at_most": 360},
    "height": {"above": 0},
    "sigma": {"above": 0},
    "scan_rate": {"above": 0},
    "attenuation_db_km": {"at_least": 0},
    "vertical_fov_deg": {"above": 0, "at_most": 180},
    "elevation_deg": {"at_least": -90, "at_most": 90},
    "figure_of_merit": {},
    "bearing_slope": {"above": 0},
    "elevation_slope": {"above": 0},
}


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """A forward-looking sonar. The defaults are the paper's Table 1, with Euclidean distance.

    Args:
        fov_deg: α_FOV, the horizontal field of view in degrees.
        height: h, in metres above the seabed.
        sigma: σ, the spread of the echo's strength in dB.
        scan_rate: λ, in scans a second.
        attenuation_db_km: a, in dB a kilometre.
        vertical_fov_deg: ε_FOV, the vertical field of view in degrees.
        elevation_deg: ε_DE, the middle of the beam in degrees; negative is down.
        figure_of_merit: FOM, the loss in dB at which one scan finds a mine half the time.
        bearing_slope: p_α, the sharpness of the beam's sides, per radian.
        elevation_slope: p_ε, that of its top and bottom, per radian.
        distance: "euclidean", or "manhattan" for the range as the paper prints it.

    Raises:
        InputError: If a value is out of range. A sonar that sees no seabed at all is refused
            when its reach is first needed.

    Example:
        >>> sonar = Sensor()
        >>> round(float(sonar.rate(200, 0)), 2)  # detections a second, 200 m dead ahead
        19.94
        >>> round(sonar.sweep_width(speed=2.5))
        790
    """

    fov_deg: float = 120.0
    height: float = 20.0
    sigma: float = 9.0
    scan_rate: float = 20.0
    attenuation_db_km: float = 5.2
    vertical_fov_deg: float = 5.0
    elevation_deg: float = -6.0
    figure_of_merit: float = 72.0
    bearing_slope: float = 25.0
    elevation_slope: float = 400.0
    distance: str = "euclidean"

    def __post_init__(self) -> None:
        for name, limits in _LIMITS.items():
            object.__setattr__(self, name, number(name, getattr(self, name), **limits))
        one_of("distance", self.distance, DISTANCES)

    @property
    def manhattan(self) -> bool:
        """Whether ranges are |dx| + |dy|, as the paper prints them."""
        return self.distance == "manhattan"

    @cached_property
    def sonar(self) -> Sonar:
        """The parameters as the equations take them."""
        return Sonar(
            scan_rate=self.scan_rate,
            figure_of_merit=self.figure_of_merit,
            sigma=self.sigma,
            attenuation=self.attenuation_db_km / 1000,
            fov=math.radians(self.fov_deg),
            bearing_slope=self.bearing_slope,
            height=self.height,
            elevation=math.radians(self.elevation_deg),
            vertical_fov=math.radians(self.vertical_fov_deg),
            elevation_slope=self.elevation_slope,
        )

    def rate(self, dx: ArrayLike, dy: ArrayLike, heading: ArrayLike = 0.0) -> Array:
        """Return the detection rate γ in 1/s, for a mine at (dx, dy) metres from the vehicle.

        `heading` is in radians, anticlockwise from x. The arguments broadcast.
        """
        dx, dy = np.asarray(dx, float), np.asarray(dy, float)
        cos, sin = np.cos(heading), np.sin(heading)
        return equations.detection_rate(ARRAYS, self.sonar, self.manhattan, dx, dy, cos, sin)

    def detection_probability(self, ranges: ArrayLike) -> Array:
        """Return the factor p, the chance that one scan detects, at these ranges in metres."""
        return equations.detection_probability(ARRAYS, self.sonar, np.asarray(ranges, float))

    def horizontal_factor(self, bearings_deg: ArrayLike) -> Array:
        """Return the factor Fα, from 0 to 1, at these bearings from the bow."""
        return equations.horizontal_factor(ARRAYS, self.sonar, np.radians(bearings_deg))

    def vertical_factor(self, ranges: ArrayLike) -> Array:
        """Return the factor Fε, from 0 to 1, at these ranges in metres."""
        return equations.vertical_factor(ARRAYS, self.sonar, np.asarray(ranges, float))

    def range_rate(self, ranges: ArrayLike) -> Array:
        """Return λ p Fε in 1/s, the detection rate dead ahead, at these ranges in metres."""
        return equations.rate_dead_ahead(ARRAYS, self.sonar, np.asarray(ranges, float))

    def band(self, share: float) -> tuple[float, float]:
        """Return the least and greatest range at which the rate reaches this share of its peak."""
        return _band(self, share)

    @property
    def reach(self) -> float:
        """The range in metres beyond which the rate is negligible."""
        return self.band(NEGLIGIBLE)[1]

    @cached_property
    def edge_lengths(self) -> tuple[float, float]:
        """The length scales, in metres, of the footprint's near edge and of its far edge.

        Each is the scale of the logistic function that is as steep as the rate is there.
        """
        ranges, rates = _range_profile(self)
        # Close under the vehicle the loss is logarithmic: steep, but over no area to speak of.
        slopes = np.gradient(rates / rates.max(), ranges)[ranges > self.reach / 500]
        # A logistic function of scale L has the greatest slope 1 / (4 L).
        rise, fall = (1 / max(float(s.max()), 1 / self.reach) / 4 for s in (slopes, -slopes))
        return rise, fall

    @cached_property
    def strength(self) -> float:
        """The detection rate dead ahead, integrated over the range: ∫ λ p Fε dr, in m/s."""
        ranges, rates = _range_profile(self)
        return float(np.trapezoid(rates, ranges))

    def lateral_range(self, offsets: ArrayLike, speed: float, heading: float = 0.0) -> Array:
        """Return the lateral range curve: the chance that one straight pass finds a mine.

        Args:
            offsets: How far the mines lie to port of the pass, in metres.
            speed: In m/s.
            heading: Of the pass, in radians. It matters only with the Manhattan distance.

        Raises:
            InputError: If the speed is not above 0.
        """
        speed = number("speed", speed, above=0)
        farthest = _TAIL * self.reach
        steps = int(np.clip(farthest / min(self.edge_lengths), 200, 4000))
        along = np.linspace(-farthest, farthest, steps + 1)
        across = np.asarray(offsets, float)[..., None]
        dx, dy = equations.body_frame(along, across, math.cos(heading), -math.sin(heading))
        exposure = np.trapezoid(self.rate(dx, dy, heading), along) / speed
        return -np.expm1(-exposure)

    def sweep_width(self, speed: float, heading: float = 0.0) -> float:
        """Return the sweep width in metres: the area under `lateral_range`, with its arguments."""
        return _sweep_width(self, number("speed", speed, above=0), heading)


@lru_cache(maxsize=64)
def _range_profile(sensor: Sensor) -> tuple[Array, Array]:
    """Return ranges from 1 cm to 100 km, 0.1 % apart, and λ p Fε at each."""
    ranges = libm.geomspace(1e-2, 1e5, 16_000)
    rates = equations.rate_dead_ahead(libm, sensor.sonar, ranges)
    if not rates.max() > 1e-9 * sensor.scan_rate:
        raise InputError(
            "This sonar sees nothing of the seabed at any range. "
            "Point it down (elevation_deg below 0) or raise figure_of_merit."
        )
    return ranges, rates


@lru_cache(maxsize=256)
def _band(sensor: Sensor, share: float) -> tuple[float, float]:
    ranges, rates = _range_profile(sensor)
    strong = ranges[rates >= share * rates.max()]
    return float(strong[0]), float(strong[-1])


@lru_cache(maxsize=256)
def _sweep_width(sensor: Sensor, speed: float, heading: float) -> float:
    """Integrate the lateral range curve, and round the result to eight significant digits.

    Later digits differ between processors (see `libm`), and would be passed on to a first guess.
    """
    offsets = _TAIL * np.linspace(-sensor.reach, sensor.reach, 400)
    width = np.trapezoid(sensor.lateral_range(offsets, speed, heading), offsets)
    return float(f"{width:.8g}")
