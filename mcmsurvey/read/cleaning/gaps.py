"""Cutting a log at its gaps, and smoothing its jitter."""

from dataclasses import replace

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along
from mcmsurvey.read.cleaning.motion import (
    JITTER,
    clusters,
    leaps,
    leg_lengths,
    looks_logged,
    lower_median,
    runs_of,
)
from mcmsurvey.read.limits import limit_segments
from mcmsurvey.read.notes import note

_GAP_SECONDS, GAP_STEPS = 10.0, 5  # a gap lasts longer than this, and than this many usual steps
GAP_METRES, _GAP_LEGS = 50.0, 10  # the same for a log without times
MOST_DRAWN = 20  # a line of no more points than this is no log
_ZIGZAG = np.radians(5)  # swings to and fro that are larger than this are noise, and not steering


def split_at_gaps(
    xy: Array, times: Array | None, heading: Array | None, speed: float
) -> list[Route]:
    """A log cut at its gaps, without its jitter. A log without times runs at `speed`."""
    t = distance_along(xy) / speed if times is None else times
    kept = np.flatnonzero(np.diff(t, prepend=-np.inf))
    legs = leg_lengths(xy[kept])
    if not legs.any():
        return []
    gaps = _long_legs(xy[kept]) if times is None else _breaks(legs, np.diff(t), speed)
    limit_segments(gaps.sum())
    if gaps.any():
        mend = " If these are planned legs, give them as a GPX route." * (times is None)
        note(f"Gaps are not searched: {gaps.sum()}, over {legs[gaps].sum():,.0f} m.{mend}")
    routes = [
        Route(xy[rows], t[rows], heading=None if heading is None else heading[rows])
        for rows in np.split(kept, np.flatnonzero(gaps) + 1)
        if len(rows) > 1
    ]
    return _without_jitter(routes, speed if times is None else None)


def legs_as_routes(xy: Array, speed: float) -> list[Route]:
    """A drawn line, all of whose legs are searched."""
    route = Route.at_speed(xy[np.append(True, leg_lengths(xy) > 0)], speed)
    if len(route.xy) > MOST_DRAWN:
        # A log that went through a map program comes out as a plain line, jitter and all.
        return _without_jitter([route], speed)
    return [route] if len(route.xy) > 1 else []


def _without_jitter(routes: list[Route], speed: float | None = None) -> list[Route]:
    """The routes with their noise averaged out and, given a `speed`, timed afresh at it."""
    noisy = [_jitters(route) for route in routes]
    if any(noisy):
        note("Its fixes jitter, so neighbours are averaged: noise must not sweep the sonar about.")
    routes = [_averaged(route) if bad else route for route, bad in zip(routes, noisy, strict=True)]
    if speed is not None:
        routes = [replace(route, t=distance_along(route.xy) / speed) for route in routes]
    return [route for route in routes if route.t[-1] > route.t[0]]


def _breaks(legs: Array, seconds: Array, speed: float) -> np.ndarray:
    """Where the clock leaps, or the position does."""
    usual_speed = max(speed, float(np.median(legs / seconds)))
    pauses = seconds > max(_GAP_SECONDS, GAP_STEPS * lower_median(seconds))
    return pauses | leaps(legs, seconds, usual_speed)


def _long_legs(xy: Array) -> np.ndarray:
    """Which legs of a log without times are gaps: those far longer than its usual step."""
    legs, sampled = leg_lengths(xy), looks_logged(xy)
    steady = sampled and np.quantile(legs, 0.8) < 1.25 * np.median(legs)
    factor = GAP_STEPS if steady else _GAP_LEGS
    long = legs > max(GAP_METRES, factor * np.median(legs))
    # Long legs that are common and make up most of the way are lanes between finely drawn turns.
    fewest = 2 if sampled or len(xy) > MOST_DRAWN else 1
    lanes = long.sum() >= fewest and long.mean() > 0.02 and legs[long].sum() > legs.sum() / 2
    if lanes and sampled:
        # Turns are short and lie between the lanes. Otherwise this is a log followed by its plan.
        turns = [legs[first:end].sum() for first, end in runs_of(~long)]
        lanes = len(runs_of(long)) > 1 and max(turns) < legs.max()
    return np.zeros_like(long) if lanes else long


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
    short = np.hypot(*moves[1:-1].T) < JITTER
    return (sharp & short & (turns[:-1] * turns[1:] < 0)).sum() >= 3


def _averaged(route: Route) -> Route:
    """One mean fix for each run of fixes that stay near their mean; a wait becomes one fix."""
    # The second differences of white noise have a median length of 2.9 standard deviations.
    noise = np.median(np.hypot(*np.diff(route.xy, 2, axis=0).T)) / 2.9
    starts, xy = clusters(route.xy, float(np.clip(5 * noise, JITTER, 4 * JITTER)))
    sizes = np.diff([*starts, len(route.xy)])
    t = np.add.reduceat(route.t, starts) / sizes
    t[0], t[-1] = route.t[0], route.t[-1]
    if route.heading is None or len(xy) < 2:
        return Route(xy, t)
    pointing = np.add.reduceat(np.exp(1j * route.heading), starts) / sizes
    # The course over ground of a vehicle at rest points anywhere.
    pointing = np.where(np.abs(pointing) > 0.8, pointing, np.gradient(xy, axis=0) @ [1, 1j])
    return Route(xy, t, heading=np.unwrap(np.angle(pointing)))
