"""The checks of sense in their order: from a file's line or log to each vehicle's passages."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.model.scenario import Scenario
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Feature, Trust
from mcmsurvey.read.sense.clock import Clock, in_order, logged_speed, spread_out
from mcmsurvey.read.sense.copies import repeated_rows
from mcmsurvey.read.sense.fleet import Fleet, told_apart
from mcmsurvey.read.sense.headings import pointing
from mcmsurvey.read.sense.motion import is_sampled, legs_of
from mcmsurvey.read.sense.wild import tame_by_shape, tame_by_time, within_reach

_LOST = 5  # without times, so many fixes lost in a row are a gap


class Passage(NamedTuple):
    """One vehicle's positions in the order that it passed them, in the area's metres."""

    xy: Array
    label: str | None = None  # the vehicle, as the file names it
    times: Array | None = None
    heading: Array | None = None
    speed: float | None = None  # as logged, where times are not


class Findings(NamedTuple):
    """What the checks found in one file."""

    used: dict[str, str]  # the column for each role
    left_out: dict[str, int]  # how many fixes, by the reason

    def leave_out(self, reason: str, fixes: int) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0) + int(fixes)

    def tell(self) -> None:
        for reason, fixes in self.left_out.items():
            if fixes:
                note(f"{reason} are left out: {fixes}.")


def passages_in(
    feature: Feature,
    xy: Array,
    north: Callable[[Array], Array],
    scenario: Scenario,
    findings: Findings,
) -> Iterator[Passage]:
    """`xy` has NaN for a blank fix, and `north` gives the direction that headings count from."""
    logged, speed = feature.logged, scenario.vehicles[0].speed
    near = within_reach(xy, scenario.area)
    findings.leave_out("Fixes that are blank, void or a sea away", len(xy) - len(near))
    if len(near) < 2:
        return
    if feature.kind == "line" and feature.properties.get("time"):
        note("A line's or a route's times are not those of its fixes, and are not used.")
    fleet = Fleet(xy, {"": near}, None, Clock())
    if feature.kind == "log":
        fleet = told_apart(xy, near, logged, scenario.vehicles[0])
    if fleet.clock.remark:
        note(fleet.clock.remark)
    used = {"time": fleet.clock.name, "vehicle": fleet.column.name if fleet.column else ""}
    for label, own in fleet.rows.items():
        times, pace = None, None
        if fleet.clock.seconds is None:
            rows, cuts = _untimed(feature, xy, own, scenario, findings)
            used["speed"], pace = logged_speed(logged.speeds, xy, rows, speed)
        else:
            rows, times = _timed(xy, own, fleet.clock.seconds, speed, findings)
            cuts = np.flatnonzero(np.diff(times) < 0) + 1
        if len(rows) < 2:
            findings.leave_out("Lone positions", len(rows))
            continue
        headings = [column._replace(values=column.values[rows]) for column in logged.headings]
        used["heading"], heading = pointing(
            headings, xy[rows], north(xy[rows]) if headings else np.empty(0)
        )
        findings.used.update({role: name for role, name in used.items() if name})
        if label and fleet.column and fleet.column.trust < Trust.NAMED:
            label = f"{fleet.column.name} {label}"  # a number in it is no place in the fleet
        for part in np.split(np.arange(len(rows)), cuts):
            if len(part) > 1:
                yield Passage(
                    xy[rows[part]],
                    label or None,
                    None if times is None else times[part],
                    None if heading is None else heading[part],
                    pace if used.get("speed") else None,
                )


def _timed(
    xy: Array, own: np.ndarray, seconds: Array, speed: float, findings: Findings
) -> tuple[np.ndarray, Array]:
    order, times = in_order(xy[own], seconds[own])
    findings.leave_out("Fixes without a time", len(own) - len(order))
    rows = own[order]
    times = spread_out(xy[rows], times[order])
    fresh = np.diff(times, prepend=np.inf) != 0  # of the fixes that share a time, the first stays
    rows, times = rows[fresh], times[fresh]
    tame = tame_by_time(xy[rows], times, speed)
    findings.leave_out("Wild fixes", len(rows) - len(tame))
    return rows[tame], times[tame]


def _untimed(
    feature: Feature, xy: Array, own: np.ndarray, scenario: Scenario, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep, and where among them one passage ends and the next begins."""
    repeated = np.zeros(len(own), bool)
    if feature.kind == "log" or is_sampled(xy[own]):
        repeated = repeated_rows(xy[own])
    findings.leave_out("Fixes that are stored twice", repeated.sum())
    fresh = np.flatnonzero(~repeated)
    kept = fresh[tame_by_shape(xy[own[fresh]], scenario.area)]
    findings.leave_out("Wild fixes", len(fresh) - len(kept))
    rows = own[kept]
    if len(rows) < 2:
        return rows, rows[:0]
    legs = legs_of(xy[rows])
    gaps = (np.diff(rows) > _LOST) & (legs > _LOST * np.median(legs))
    if gaps.any():
        note(f"Gaps of {_LOST} or more lost fixes are not searched: {gaps.sum()}.")
    return rows, np.flatnonzero(gaps) + 1
