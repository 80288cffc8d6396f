"""The errors of a fleet's sonars and positions, as lookup tables for `kernel.uncertain`."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mcmlib.kernel.tables import fade, tabulate
from mcmlib.kernel.uncertain import (
    DRIFT_X,
    DRIFT_Y,
    ELEVATION,
    ERRORS,
    HEIGHT,
    MERIT,
    OFFSET_X,
    OFFSET_Y,
    ErrorModel,
)
from mcmlib.model import equations, libm
from mcmlib.model.equations import Array, Value
from mcmlib.model.uncertainty import CUT
from mcmlib.model.vehicle import Vehicle

_ECHO_SPREADS = 6.0  # σ; beyond them p is within 1e-9 of 0 or 1
_RANGES = libm.geomspace(1e-2, 1e5, 2000)  # metres, 0.8 % apart, at which to seek a sonar's reach
_QUANTILE_STEPS = 2**13  # between which the truncated normal's quantiles are interpolated


class ErrorOffsets(NamedTuple):
    """What a sensitivity analysis adds to the vehicles' own errors."""

    elevation_deg: float = 0.0  # a fixed offset of the beam's tilt
    height: float = 0.0  # a fixed offset, as a share of each sensor's height
    figure_of_merit: float = 0.0  # a fixed offset, in dB
    drift: float = 0.0  # a standard deviation, as a share of the distance run


@lru_cache(maxsize=32)
def error_model_of(
    vehicles: tuple[Vehicle, ...], offsets: ErrorOffsets, faintest: float
) -> tuple[ErrorModel, float]:
    """Tabulate the factors of γ that the fleet's errors change.

    Returns:
        The model, and the range in metres beyond which no errors give a rate above the share
        `faintest` of the peak.
    """
    sonars = [vehicle.sensor.sonar for vehicle in vehicles]
    means, deviations = _means_and_deviations(vehicles, offsets)
    faint = -math.log(faintest)
    beam = max(sonar.vertical_fov / 2 + faint / sonar.elevation_slope for sonar in sonars)
    excess = _ECHO_SPREADS * max(sonar.sigma for sonar in sonars)
    best = means + CUT * deviations
    far = max(_reach(vehicle, best[n], faintest) for n, vehicle in enumerate(vehicles))

    # Each of these takes shares of its table's interval, which `ErrorModel` gives.
    def elevation_angle(share: Array) -> Array:
        return libm.atan2(-share, 1 - share)[None]

    def vertical(share: Array) -> Array:
        angle = (2 * share - 1) * beam
        factors = [equations.window(libm, angle, s.vertical_fov, s.elevation_slope) for s in sonars]
        return np.array(factors) * fade(10 * share) * fade(10 - 10 * share)

    def loss(share: Array) -> Array:
        # The logarithm is rounded off within a ten-thousandth of the reach, on the safe side.
        ranges = far * libm.power(libm.power(share, 8) + 1e-16, 0.25)
        return np.array([equations.transmission_loss(libm, s, ranges) for s in sonars])

    def echo(share: Array) -> Array:
        # At 1 m and with no absorption nothing is lost, so the figure of merit is the excess.
        excesses: Value = (2 * share - 1) * excess
        lossless = [s._replace(figure_of_merit=excesses, attenuation=0.0) for s in sonars]
        return np.array(
            [s.scan_rate * equations.detection_probability(libm, s, 1.0) for s in lossless]
        )

    model = ErrorModel(
        means=means,
        deviations=deviations,
        multipliers=multipliers(0, len(vehicles)),
        quantiles=_quantiles(),
        elevation_angle=tabulate(elevation_angle),
        vertical=tabulate(vertical),
        beam=beam,
        loss=tabulate(loss),
        echo=tabulate(echo),
        excess=excess,
    )
    return model, far


def _means_and_deviations(
    vehicles: tuple[Vehicle, ...], offsets: ErrorOffsets
) -> tuple[Array, Array]:
    """Return the mean and the standard deviation of all that is uncertain, as [vehicle, error]."""
    means, deviations = np.zeros((2, len(vehicles), ERRORS))
    for mean, deviation, vehicle in zip(means, deviations, vehicles, strict=True):
        sonar, errors = vehicle.sensor.sonar, vehicle.uncertainty
        mean[ELEVATION] = sonar.elevation + math.radians(offsets.elevation_deg)
        mean[HEIGHT] = sonar.height * (1 + offsets.height)
        mean[MERIT] = sonar.figure_of_merit + offsets.figure_of_merit
        deviation[ELEVATION] = math.radians(errors.elevation_deg)
        # Even after an offset, no error may put the sonar into the seabed.
        deviation[HEIGHT] = min(errors.height, 0.999 * mean[HEIGHT] / CUT)
        deviation[MERIT] = errors.figure_of_merit
        deviation[[OFFSET_X, OFFSET_Y]] = errors.position
        deviation[[DRIFT_X, DRIFT_Y]] = math.hypot(errors.drift, offsets.drift)
    return means, deviations


def _reach(vehicle: Vehicle, best: Array, faintest: float) -> float:
    """Return the sonar's reach in metres under the errors `best`, with which it sees farthest."""
    sonar = vehicle.sensor.sonar._replace(
        elevation=min(best[ELEVATION], 0.0), height=best[HEIGHT], figure_of_merit=best[MERIT]
    )
    rates = equations.rate_dead_ahead(libm, sonar, _RANGES)
    seen = np.flatnonzero(rates[:-1] >= faintest * rates.max())
    return max(float(_RANGES[seen.max(initial=0) + 1]), vehicle.sensor.band(faintest)[1])


@cache
def _quantiles() -> Array:
    """Return quantiles of the standard normal truncated at ±`CUT`, at equal steps of chance."""
    return ndtri(np.linspace(ndtr(-CUT), ndtr(CUT), _QUANTILE_STEPS + 1))


@lru_cache(maxsize=64)
def multipliers(first: int, vehicles: int) -> np.ndarray:
    """Return the Kronecker steps, as [vehicle, error], of `vehicles` from number `first` on.

    Vehicles are counted over all the missions of a survey, so that no two errors share a step.
    """
    chosen = islice(_irrationals(), ERRORS * first, ERRORS * (first + vehicles))
    return np.array(list(chosen), np.uint64).reshape(-1, ERRORS)


def _irrationals() -> Iterator[int]:
    """Yield the steps of a Kronecker sequence, as odd numerators over 2^64.

    The first is the golden ratio's fractional part. The others are those of the square roots of
    primes, except any that lie near a simple fraction and so would spread their points badly.
    """
    yield (math.isqrt(5 << 128) - 2**64) // 2 | 1
    denominators = np.arange(1, 257)
    for number in count(2):
        is_prime = all(number % factor for factor in range(2, math.isqrt(number) + 1))
        if is_prime and number != 5:  # the golden ratio has used √5
            multiples = denominators * math.sqrt(number)
            off_whole = np.abs(multiples - multiples.round())
            if (denominators * off_whole).min() > 0.1:
                yield math.isqrt(number << 128) % 2**64 | 1
