"""A fleet's uncertainty, laid out for the kernel."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mcmlib.kernel.tables import fade, tabulate
from mcmlib.kernel.uncertain import DRIFT_X, ELEVATION, HEIGHT, MERIT, ErrorModel
from mcmlib.model import equations
from mcmlib.model.equations import ARRAYS, Array, Value
from mcmlib.model.uncertainty import CUT
from mcmlib.model.vehicle import Vehicle

_ECHO_SPREADS = 6.0  # σ; beyond them p is within 1e-9 of 0 or 1
_RANGES = np.geomspace(1e-2, 1e5, 2000)


class ErrorOffsets(NamedTuple):
    """Errors on top of the vehicles' own: three fixed ones, and a standard deviation."""

    elevation_deg: float = 0.0
    height: float = 0.0  # as a share of each sensor's
    figure_of_merit: float = 0.0
    drift: float = 0.0


@lru_cache(maxsize=32)
def error_model_of(
    vehicles: tuple[Vehicle, ...], further: ErrorOffsets, faintest: float
) -> tuple[ErrorModel, float]:
    """The errors, and the range beyond which no draw of them gives `faintest` of the peak."""
    sonars = [vehicle.sensor.sonar for vehicle in vehicles]
    means, deviations = np.zeros((2, len(vehicles), 7))
    for mean, deviation, sonar, vehicle in zip(means, deviations, sonars, vehicles, strict=True):
        errors = vehicle.uncertainty
        mean[ELEVATION] = sonar.elevation + math.radians(further.elevation_deg)
        mean[HEIGHT] = sonar.height * (1 + further.height)
        mean[MERIT] = sonar.figure_of_merit + further.figure_of_merit
        deviation[:] = errors.position
        deviation[ELEVATION] = math.radians(errors.elevation_deg)
        deviation[HEIGHT] = min(errors.height, 0.999 * mean[HEIGHT] / CUT)
        deviation[MERIT] = errors.figure_of_merit
        deviation[DRIFT_X:] = math.hypot(errors.drift, further.drift)

    faint = -math.log(faintest)
    beam = max(sonar.vertical_fov / 2 + faint / sonar.elevation_slope for sonar in sonars)
    excess = _ECHO_SPREADS * max(sonar.sigma for sonar in sonars)
    best = means + CUT * deviations
    far = max(_reach(vehicle, best[n], faintest) for n, vehicle in enumerate(vehicles))

    def sight_angle(share: Array) -> Array:
        return np.arctan2(-share, 1 - share)[None]

    def vertical(share: Array) -> Array:
        angle = (2 * share - 1) * beam
        factors = [
            equations.window(ARRAYS, angle, s.vertical_fov, s.elevation_slope) for s in sonars
        ]
        return np.array(factors) * fade(10 * share) * fade(10 - 10 * share)

    def loss(share: Array) -> Array:
        # The logarithm is rounded off within a ten-thousandth of the reach, on the safe side.
        ranges = far * (share**8 + 1e-16) ** 0.25
        return np.array([equations.transmission_loss(ARRAYS, s, ranges) for s in sonars])

    def echo(share: Array) -> Array:
        margins: Value = (2 * share - 1) * excess
        at_a_metre = [s._replace(figure_of_merit=margins, attenuation=0.0) for s in sonars]
        return np.array(
            [s.scan_rate * equations.detection_probability(ARRAYS, s, 1.0) for s in at_a_metre]
        )

    return ErrorModel(
        means, deviations, multipliers(0, len(vehicles)), _quantiles(), tabulate(sight_angle),
        tabulate(vertical), beam, tabulate(loss), tabulate(echo), excess,
    ), far  # fmt: skip


def _reach(vehicle: Vehicle, best: Array, faintest: float) -> float:
    """Of the sonar with all its errors at their highest, which sees farthest."""
    sonar = vehicle.sensor.sonar._replace(
        elevation=min(best[ELEVATION], 0.0), height=best[HEIGHT], figure_of_merit=best[MERIT]
    )
    rates = equations.range_rate(ARRAYS, sonar, _RANGES)
    seen = np.flatnonzero(rates[:-1] >= faintest * rates.max())
    return max(float(_RANGES[seen.max(initial=0) + 1]), vehicle.sensor.band(faintest)[1])


@cache
def _quantiles() -> Array:
    return ndtri(np.linspace(ndtr(-CUT), ndtr(CUT), 2**13 + 1))


@lru_cache(maxsize=64)
def multipliers(first: int, vehicles: int) -> np.ndarray:
    """For these vehicles, counted over all missions: no two errors share a multiplier."""
    chosen = islice(_irrationals(), 7 * first, 7 * (first + vehicles))
    return np.array(list(chosen), np.uint64).reshape(-1, 7)


def _irrationals() -> Iterator[int]:
    """The golden ratio, then roots of primes that lie near no simple fraction; odd, out of 2^64."""
    yield (math.isqrt(5 << 128) - 2**64) // 2 | 1
    steps = np.arange(1, 257)
    for number in count(2):
        if number != 5 and all(number % factor for factor in range(2, math.isqrt(number) + 1)):
            multiples = steps * math.sqrt(number)
            if (steps * np.abs(multiples - multiples.round())).min() > 0.1:
                yield math.isqrt(number << 128) % 2**64 | 1
