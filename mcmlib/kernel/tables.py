"""A scenario's sensors, ripples and shores, laid out for the kernel."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from mcmlib.kernel.line_of_sight import Shore
from mcmlib.kernel.sums import SATURATED, Sector, Sonars
from mcmlib.model.area import edges_of
from mcmlib.model.equations import Array
from mcmlib.model.scenario import Scenario
from mcmlib.model.sensor import NEGLIGIBLE, Sensor
from mcmlib.model.zone import Ripples

_TABLE_ERROR = 2e-7  # of a factor's peak
_MOST_PIECES = 2**15
# Ever smaller cores: their least share of the peak rate, and how far within the beam's sides.
_CORES = ((0.12, 0), (0.25, 1), (0.5, 2), (0.75, 3))


@lru_cache(maxsize=8)
def sonars_of(scenario: Scenario, faintest: float = NEGLIGIBLE) -> Sonars:
    """Rates below the share `faintest` of the peak are dropped."""
    ripples = [kind or Ripples(0.0, 1.0, 1.0) for kind in ripple_kinds(scenario)]
    sensors = tuple(vehicle.sensor for vehicle in scenario.vehicles)
    tables = _sensor_tables(sensors, max(vehicle.speed for vehicle in scenario.vehicles), faintest)
    return tables._replace(ripples=np.array(ripples), shore=_shore_tree(scenario))


def ripple_kinds(scenario: Scenario) -> list[Ripples | None]:
    """The scenario's different ripples; a flat seabed comes first."""
    return list(dict.fromkeys([None, *(patch.ripples for patch in scenario.patches)]))


def shore_of(scenario: Scenario) -> Array:
    """The edges of all that is forbidden, which lies on their left."""
    if scenario.stay_inside:
        return edges_of(scenario.seabed)[:, [2, 3, 0, 1]]
    return edges_of(scenario.obstacles)


@lru_cache(maxsize=8)
def _shore_tree(scenario: Scenario) -> Shore:
    """For a detailed coast this takes seconds, so all of a scenario's tables share it."""
    return Shore.of(shore_of(scenario))


@lru_cache(maxsize=16)
def _sensor_tables(sensors: tuple[Sensor, ...], speed: float, faintest: float) -> Sonars:
    """γ is a function of range times one of bearing, so two tables a sensor hold it."""
    faint = -math.log(faintest)
    widest = min(max(s.sonar.fov / 2 + faint / s.bearing_slope for s in sensors), math.pi)
    seen = Sector(
        0.0, max(s.band(faintest)[1] for s in sensors), math.sin(widest), math.cos(widest)
    )

    core, core_rate = _core(sensors, speed)

    def by_range(share: Array) -> Array:
        return np.array([s.range_rate(share * seen.far) for s in sensors]) * fade(1 - share)

    def by_cosine(share: Array) -> Array:
        bearings = np.degrees(np.arccos(np.minimum(seen.cos + share * (1 - seen.cos), 1)))
        factors = np.array([sensor.horizontal_factor(bearings) for sensor in sensors])
        return factors * fade(share) if widest < math.pi else factors

    return Sonars(
        manhattan=sensors[0].manhattan,
        seen=seen,
        core=core,
        core_rate=core_rate,
        by_range=tabulate(by_range),
        by_cosine=tabulate(by_cosine),
        parameters=np.array([sensor.sonar for sensor in sensors]),
        ripples=np.empty((0, 3)),
        shore=Shore.of(np.empty((0, 4))),
    )


def _core(sensors: tuple[Sensor, ...], speed: float) -> tuple[Sector, float]:
    """The widest core in which a pass soon finds a mine for certain, and the least rate in it."""
    tried = []
    for share, inset in _CORES:
        nears, fars = zip(*(sensor.band(share) for sensor in sensors), strict=True)
        half = max(min(s.sonar.fov / 2 - inset / s.bearing_slope for s in sensors), 0.0)
        core = Sector(max(nears), min(fars), math.sin(half), math.cos(half))
        ranges = np.linspace(core.near, core.far, 1000)
        rate = min(
            s.range_rate(ranges).min() * s.horizontal_factor(math.degrees(half)) for s in sensors
        )
        exposure = rate * (core.far - core.near) / speed * (half > 0)
        if exposure >= 4 * SATURATED:
            return core, float(rate)
        tried.append((exposure, core, float(rate)))
    exposure, core, rate = max(tried)
    return (core, rate) if exposure >= SATURATED / 4 else (Sector(0.0, 0.0, 0.0, 1.0), 1e-300)


def fade(share: Array) -> Array:
    """From 0 to 1 in the first few per cent: a step where a table ends would trip a line search."""
    return -np.expm1(-((share / 0.02) ** 3))


def tabulate(functions: Callable[[Array], Array]) -> Array:
    """Cubic splines on [0, 1], as [function, piece, power], with as many pieces as they need."""
    pieces = 256
    while True:
        values = functions(np.linspace(0, 1, 2 * pieces + 1))
        spline = CubicSpline(np.arange(pieces + 1), values[:, ::2], axis=1)
        errors = np.abs(spline(np.arange(pieces) + 0.5) - values[:, 1::2]).max(axis=1)
        if pieces >= _MOST_PIECES or (errors <= _TABLE_ERROR * np.abs(values).max(axis=1)).all():
            return np.ascontiguousarray(spline.c.T)
        pieces *= 2
