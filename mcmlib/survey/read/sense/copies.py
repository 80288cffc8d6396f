"""One passage that is stored twice would count as two, and halve what is missed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along, interpolate
from mcmlib.survey.read.notation.times import CALENDAR
from mcmlib.survey.read.notes import about, note
from mcmlib.survey.read.sense.motion import JITTER, is_sampled, legs_of, runs_of

_ROUNDING = 2.0  # m between one fix as two programs store it
_SAMPLES = 60
_MOST_COMPARED = 30
_PASS = re.compile(r"(?:day|pass|run|part|lap|leg|sortie|dive)[-_ ]?\d+")


class Stretch(NamedTuple):
    route: Route
    path: Path
    timed: bool  # whether the file gave its times
    is_mission: bool = False  # then whatever it repeats is really flown again

    @property
    def dated(self) -> bool:
        return self.timed and bool(self.route.t[0] > CALENDAR)


def repeated_rows(xy: Array) -> np.ndarray:
    """In a log without times, the rows that only repeat earlier ones, as after pasting it twice."""
    moved = np.append(True, legs_of(xy) > 0)
    fixes = xy[moved] @ np.array([1, 1j])
    _, firsts, which = np.unique(fixes, return_index=True, return_inverse=True)
    earlier = firsts[which]
    again = earlier < np.arange(len(fixes))
    repeated = np.zeros(len(fixes), bool)
    sampled, period = is_sampled(xy[moved]), len(firsts)
    for first, last in runs_of(again[1:] & again[:-1] & (np.diff(earlier) == 1)):
        # A few corners that come again may be a planned lap, unless they are the whole list.
        whole = earlier[first] == 0 and last - first + 1 == period > 2 and len(fixes) % period == 0
        repeated[first : last + 1] = whole or (
            sampled
            and last - first >= 4
            and np.ptp(xy[moved][first : last + 1], axis=0).max() > 2 * JITTER
        )
    return repeated[np.cumsum(moved) - 1]


def once_each(stretches: list[Stretch]) -> list[Stretch]:
    """Of two copies, the one with dates, with times or with more detail stays."""
    if len(stretches) < 2:
        return stretches

    def rank(at: int) -> tuple:
        one = stretches[at]
        way = round(distance_along(one.route.xy)[-1] / 10) * (not one.timed)
        return not one.dated, not one.timed, -way, -len(one.route.xy)

    boxes = np.array([[*s.route.xy.min(axis=0), *s.route.xy.max(axis=0)] for s in stretches])
    spans = np.array([s.route.t[[0, -1]] for s in stretches])
    tree = shapely.STRtree(shapely.box(*(boxes + JITTER * np.array([-1, -1, 1, 1])).T))
    kept: dict[int, list[Stretch]] = {}
    is_kept = np.zeros(len(stretches), bool)
    dated = np.array([one.dated for one in stretches])
    dropped: dict[Path, float] = {}
    for at in sorted(range(len(stretches)), key=rank):
        one, near = stretches[at], tree.query(tree.geometries[at])
        near = near[is_kept[near]]
        if one.dated:
            near = near[
                (spans[near, 0] < spans[at, 1]) & (spans[near, 1] > spans[at, 0]) & dated[near]
            ]
        near = near[np.argsort(np.abs(boxes[near] - boxes[at]).sum(axis=1))[:_MOST_COMPARED]]
        others = [other for k in near for other in kept[k] if _may_repeat(one, other)]
        kept[at] = [one] if one.is_mission else _new_in(one, others)
        is_kept[at] = bool(kept[at])
        lost = _length(one) - sum(map(_length, kept[at]))
        dropped[one.path] = dropped.get(one.path, 0) + lost
    for path, metres in dropped.items():
        if metres > 0.5:
            with about(path):
                note(f"A passage that is stored twice counts once: {metres:,.0f} m are left out.")
    return [one for at in sorted(kept) for one in kept[at]]


def _may_repeat(one: Stretch, other: Stretch) -> bool:
    if one.dated and other.dated:  # no two vehicles are in one place at one time
        return True
    names = [_PASS.findall(stretch.path.stem.lower()) for stretch in (one, other)]
    told_apart = all(names) and names[0] != names[1]
    return one.route.vehicle == other.route.vehicle and not other.is_mission and not told_apart


def _new_in(one: Stretch, others: list[Stretch]) -> list[Stretch]:
    same_clock = [o for o in others if one.timed and o.timed and o.dated == one.dated]
    for other_clock, tolerance in ((True, _ROUNDING if one.timed else JITTER), (False, _ROUNDING)):
        routes = [
            o.route
            for o in others
            if o.timed >= other_clock and not (one.timed and o.timed and o.dated == one.dated)
        ]
        if not other_clock and not is_sampled(one.route.xy):
            routes = [route for route in routes if not _is_way_back(one.route.xy, route.xy)]
        if routes and _lies_on(one.route.xy, routes, tolerance):
            return []
    pieces = [one.route]
    for other in same_clock:
        tolerance = JITTER if one.dated else _ROUNDING
        pieces = [rest for piece in pieces for rest in _not_at_once(piece, other.route, tolerance)]
    return [one._replace(route=piece) for piece in pieces]


def _lies_on(xy: Array, routes: list[Route], tolerance: float) -> bool:
    """A copy may have been thinned: its positions lie on the track, and its legs mostly do."""
    track = shapely.MultiLineString([route.xy for route in routes])
    corners = xy[np.linspace(0, len(xy) - 1, min(len(xy), _SAMPLES)).astype(int)]
    along = distance_along(xy)
    between = interpolate(np.linspace(0, along[-1], _SAMPLES), along, xy)
    shapely.prepare(track)
    return bool(
        shapely.dwithin(track, shapely.points(corners), tolerance).mean() >= 0.9
        and shapely.dwithin(track, shapely.points(between), 2 * tolerance).mean() >= 0.5
        and along[-1] > 10 * tolerance
    )


def _is_way_back(xy: Array, other: Array) -> bool:
    ends = xy[[0, -1]]
    return np.abs(ends - other[[-1, 0]]).sum() < np.abs(ends - other[[0, -1]]).sum()


def _not_at_once(route: Route, other: Route, tolerance: float) -> Iterator[Route]:
    """The route before and after the time for which it is in the same place as the other."""
    first, last = max(route.t[0], other.t[0]), min(route.t[-1], other.t[-1])
    moments = route.t[(route.t >= first) & (route.t <= last)]
    if len(moments) < 2:
        moments = np.array([first, last])
    apart = np.hypot(*(route.position(moments) - other.position(moments)).T)
    if last <= first or np.quantile(apart, 0.8) > tolerance:
        yield route
        return
    if route.t[0] < first - 1:
        yield route.until(first)
    if route.t[-1] > last + 1:
        t = np.append(last, route.t[route.t > last])
        heading = None if route.heading is None else np.interp(t, route.t, route.heading)
        yield replace(route, xy=route.position(t), t=t, heading=heading)


def _length(stretch: Stretch) -> float:
    return float(legs_of(stretch.route.xy).sum())
