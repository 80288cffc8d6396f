"""From the fixes of a log to the stretches that were really searched."""

from dataclasses import replace

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along
from mcmlib.survey.read.notes import note

_GAP_SECONDS, _GAP_STEPS = 10.0, 5  # a gap lasts longer than this, and than this many usual steps
_GAP_METRES, _GAP_LEGS = 50.0, 10  # the same for a log without times
_JITTER_METRES = 15.0  # how far the fixes of a vehicle at rest stray
_ZIGZAG = np.radians(5)


def stretches(xy: Array, times: Array | None, heading: Array | None, speed: float) -> list[Route]:
    """A log cut at its gaps, without its jitter. A log without times runs at `speed`."""
    t = distance_along(xy) / speed if times is None else times
    kept = np.flatnonzero(np.diff(t, prepend=-1)) if times is None else _in_order(times)
    legs = np.hypot(*np.diff(xy[kept], axis=0).T)
    if not legs.any():
        return []
    gaps = _long_legs(legs) if times is None else _breaks(legs, np.diff(t[kept]), speed)
    if gaps.any():
        mend = " If these are planned legs, give them as a GPX route." * (times is None)
        note(f"Gaps are not searched: {gaps.sum()}, over {legs[gaps].sum():,.0f} m.{mend}")
    routes = [
        Route(xy[rows], t[rows], heading=None if heading is None else heading[rows])
        for rows in np.split(kept, np.flatnonzero(gaps) + 1)
        if len(rows) > 1
    ]
    if times is None:
        return without_jitter(routes, speed)
    routes = without_jitter(routes)
    _check_pace(routes, speed)
    return routes


def without_jitter(routes: list[Route], speed: float | None = None) -> list[Route]:
    """The routes with their noise averaged out and, given a `speed`, timed afresh at it."""
    noisy = [_jitters(route) for route in routes]
    if any(noisy):
        note("Its fixes jitter, so neighbours are averaged: noise must not sweep the sonar about.")
    routes = [_averaged(route) if bad else route for route, bad in zip(routes, noisy, strict=True)]
    if speed is not None:
        routes = [replace(route, t=distance_along(route.xy) / speed) for route in routes]
    return [route for route in routes if route.t[-1] > route.t[0]]


def _in_order(times: Array) -> np.ndarray:
    """The rows that have a time of their own, oldest first."""
    rows = np.flatnonzero(np.isfinite(times))
    if (np.diff(times[rows]) <= 0).all():
        rows = rows[::-1]
    rows = rows[np.diff(times[rows], prepend=np.inf) != 0]
    if len(rows) < 2 <= len(times):
        raise InputError("Its times do not advance. Mend them, or remove them.")
    return rows


def _breaks(legs: Array, seconds: Array, speed: float) -> np.ndarray:
    """Where the clock leaps or runs back, or the position leaps."""
    usual = np.quantile(np.abs(seconds), 0.5, method="lower")
    pace = max(speed, float(np.median(legs / np.abs(seconds))))
    leaps = legs > 3 * pace * seconds + 2 * _JITTER_METRES
    return (seconds < 0) | (seconds > max(_GAP_SECONDS, _GAP_STEPS * usual)) | leaps


def _long_legs(legs: Array) -> np.ndarray:
    long = legs > max(_GAP_METRES, _GAP_LEGS * np.median(legs))
    # Long legs that are common and make up most of the way are lanes between finely drawn turns.
    lanes = long.mean() > 0.02 and legs[long].sum() > legs.sum() / 2
    return long & ~lanes


def _jitters(route: Route) -> bool:
    """Whether the direction swings to and fro from fix to fix, as no vehicle's does."""
    if route.heading is None:
        moves = np.diff(route.xy, axis=0)
        moves = moves[moves.any(axis=1)]
        direction = np.arctan2(moves[:, 1], moves[:, 0])
    else:
        moves, direction = np.gradient(route.xy, axis=0), route.heading
    turns = np.diff(np.unwrap(direction))
    sharp = np.minimum(np.abs(turns[:-1]), np.abs(turns[1:])) > _ZIGZAG
    short = np.hypot(*moves[1:-1].T) < _JITTER_METRES
    return (sharp & short & (turns[:-1] * turns[1:] < 0)).sum() >= 3


def _averaged(route: Route) -> Route:
    """One mean fix for each run of fixes that stay near their mean; a wait becomes one fix."""
    starts, total, count = [0], 0j, 0
    for row, fix in enumerate((route.xy @ [1, 1j]).tolist()):
        if count and abs(fix - total / count) > _JITTER_METRES:
            starts.append(row)
            total, count = 0j, 0
        total, count = total + fix, count + 1
    sizes = np.diff([*starts, len(route.xy)])
    xy = np.add.reduceat(route.xy, starts) / sizes[:, None]
    t = np.add.reduceat(route.t, starts) / sizes
    t[0], t[-1] = route.t[0], route.t[-1]
    if route.heading is None or len(xy) < 2:
        return Route(xy, t)
    pointing = np.add.reduceat(np.exp(1j * route.heading), starts) / sizes
    # The course over ground of a vehicle at rest points anywhere.
    pointing = np.where(np.abs(pointing) > 0.8, pointing, np.gradient(xy, axis=0) @ [1, 1j])
    return Route(xy, t, heading=np.unwrap(np.angle(pointing)))


def _check_pace(routes: list[Route], speed: float) -> None:
    """Times in the wrong unit would make the sonar dwell a thousand times too long."""
    if not routes:
        return
    paces = np.concatenate(
        [np.diff(distance_along(route.xy)) / np.diff(route.t) for route in routes]
    )
    pace = np.median(paces[paces > 0]) if paces.any() else speed
    if not speed / 50 < pace < speed * 20:
        raise InputError(
            f"By its times the vehicle makes {pace:.3g} m/s, not about {speed:g}. Name their unit "
            "in the header (time_s, time_ms, time_min), or set the speed with --config."
        )
