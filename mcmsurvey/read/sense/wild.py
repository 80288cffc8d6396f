"""Fixes at which the vehicle never was. Each function returns the rows that it keeps."""

import numpy as np
import shapely

from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmsurvey.read.limits import MAX_EXTENT
from mcmsurvey.read.sense.motion import (
    JITTER,
    is_even,
    is_sampled,
    leaps,
    legs_of,
    lower_median,
    runs_of,
)

_REMOTE = 5_000.0  # m from the area


def within_reach(xy: Array, area: Area) -> np.ndarray:
    """Without blank fixes, nor those that lie a sea away with no way there, as 0°N 0°E does."""
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if not len(rows):
        return rows
    run = np.append(0, np.cumsum(legs_of(xy[rows]) > MAX_EXTENT))
    return rows[np.isin(run, run[_distance(xy[rows], area) <= MAX_EXTENT])]


def tame_by_time(xy: Array, times: Array, speed: float) -> np.ndarray:
    """Without the fixes that the vehicle had no time to reach."""
    legs, seconds = legs_of(xy), np.diff(times)
    if not (onward := seconds > 0).any():
        return np.arange(len(xy))
    # Each wild fix spoils two legs, so the median would give way too soon.
    pace = max(speed, float(np.quantile(legs[onward] / seconds[onward], 0.3, method="lower")))
    runs = np.split(np.arange(len(xy)), np.flatnonzero(onward & leaps(legs, seconds, pace)) + 1)

    def reaches(one: int, other: int) -> bool:
        return not leaps(np.hypot(*(xy[one] - xy[other])), abs(times[one] - times[other]), pace)

    def stands_alone(run: np.ndarray) -> bool:
        """Too much of a track to be a glitch: the position was corrected, say."""
        return (
            len(run) >= max(3, min(10, len(xy) / 4)) and np.ptp(xy[run], axis=0).max() > 2 * JITTER
        )

    centre = np.median(xy, axis=0)
    main = max(
        range(len(runs)),
        key=lambda k: (stands_alone(runs[k]), len(runs[k]), -np.abs(xy[runs[k][0]] - centre).sum()),
    )
    kept = [runs[main]]
    for others, near, far in ((runs[main + 1 :], 0, -1), (runs[:main][::-1], -1, 0)):
        last = runs[main][far]
        for run in others:
            if reaches(last, run[near]) or stands_alone(run):
                kept.append(run)
                last = run[far]
    rows = np.sort(np.concatenate(kept))
    return rows[~_hurried_detours(xy[rows], times[rows], pace)]


def tame_by_shape(xy: Array, area: Area) -> np.ndarray:
    """For positions without times: without spikes, which leave the track and come straight back."""
    rows = np.flatnonzero(np.append(True, legs_of(xy) > 0))
    for wild_among in (_remote, _spikes, _loose_ends):
        if len(rows) > 2:
            rows = rows[~wild_among(xy[rows], area)]
    # A position that repeats shares the fate of its first.
    first = np.maximum.accumulate(np.arange(len(xy)) * np.append(True, legs_of(xy) > 0))
    return np.flatnonzero(np.isin(first, rows))


def _hurried_detours(xy: Array, times: Array, pace: float) -> np.ndarray:
    """Between fixes far apart a wild one need be no leap, but the vehicle had no time to spare."""
    legs, seconds = legs_of(xy), np.diff(times)
    hurried = (legs > 1.5 * pace * seconds + 2 * JITTER) & (seconds > 0)
    bridges = np.hypot(*(xy[2:] - xy[:-2]).T)
    detour = bridges < np.minimum(
        1.2 * pace * (seconds[1:] + seconds[:-1]), 0.7 * (legs[1:] + legs[:-1])
    )
    wild = np.zeros(len(xy), bool)
    wild[1:-1] = hurried[1:] & hurried[:-1] & detour
    return wild if wild.mean() < 0.25 else np.zeros(len(xy), bool)


def _remote(xy: Array, area: Area) -> np.ndarray:
    """Lone positions far out, on legs that dwarf all the others."""
    far = _distance(xy, area) > _REMOTE
    wild = np.zeros(len(xy), bool)
    if (~far).sum() < 2:
        return wild
    near_legs = legs_of(xy[~far])
    for first, end in runs_of(far):
        ways = legs_of(xy[max(first - 1, 0) : end + 1])
        if first == 0 or end == len(xy):  # which may be the way from the harbour
            wild[first:end] = end - first <= 3 and ways.max() > 10 * near_legs.sum()
        else:
            wild[first:end] = end - first <= 3 and min(ways[0], ways[-1]) > 5 * near_legs.max()
    return wild


def _spikes(xy: Array, area: Area) -> np.ndarray:
    """Two or more long legs in a row, without which the track goes on at its usual step."""
    legs = legs_of(xy)
    usual = lower_median(legs)
    long = leaps(legs, np.array(1.0), usual)
    wild = np.zeros(len(xy), bool)
    if (~long).sum() < 2:
        return wild
    for first, end in runs_of(long | (legs < usual / 3)):
        out = first + np.flatnonzero(long[first:end])
        if len(out) > 1:
            before, after = out[0], out[-1] + 1
            bridge = np.hypot(*(xy[after] - xy[before]))
            wild[before + 1 : after] = bridge <= 1.5 * usual * (after - before) + JITTER
    # Among a few uneven legs, it may well be a planned excursion.
    dwarfs = legs.max() > 10 * legs_of(xy[~wild]).max()
    return wild & (len(xy) > 20 or is_even(xy[~wild]) or dwarfs)


def _loose_ends(xy: Array, area: Area) -> np.ndarray:
    """A receiver's first or last fix, on the only long leg."""
    legs = legs_of(xy)
    long = leaps(legs, np.array(1.0), lower_median(legs))
    wild = np.zeros(len(xy), bool)
    if is_sampled(xy) and not long[1:-1].any():
        wild[[0, -1]] = long[[0, -1]]
    return wild


def _distance(xy: Array, area: Area) -> Array:
    """From the box around the area."""
    low, high = np.reshape(shapely.bounds(area.shape), (2, 2))
    return np.hypot(*(xy - np.clip(xy, low, high)).T)
