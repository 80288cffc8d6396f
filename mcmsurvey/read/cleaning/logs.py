"""The stages of cleaning in their order: from a file's line or log to each vehicle's fixes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcmlib import Scenario
from mcmlib.model.equations import Array
from mcmsurvey.read.cleaning.clock import Clock, in_order, logged_speed, spread_out
from mcmsurvey.read.cleaning.duplicates import repeated_rows
from mcmsurvey.read.cleaning.fleet import Fleet, split_by_vehicle
from mcmsurvey.read.cleaning.headings import choose_heading
from mcmsurvey.read.cleaning.motion import leg_lengths, looks_logged
from mcmsurvey.read.cleaning.outliers import speed_gate, spike_filter, within_reach
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Feature, Trust

_LOST = 5  # without times, so many fixes lost in a row are a gap


class Fixes(NamedTuple):
    """One vehicle's positions in the order that it passed them, in the area's metres."""

    xy: Array
    label: str | None = None  # the vehicle, as the file names it
    times: Array | None = None
    heading: Array | None = None
    speed: float | None = None  # as logged, where times are not


class Findings(NamedTuple):
    """What was used and left out of one file."""

    used: dict[str, str]  # the column for each role
    left_out: dict[str, int]  # how many fixes, by the reason

    def leave_out(self, reason: str, fixes: int) -> None:
        """Count these fixes as left out for a reason."""
        self.left_out[reason] = self.left_out.get(reason, 0) + int(fixes)

    def tell(self) -> None:
        """Give a note for each reason."""
        for reason, fixes in self.left_out.items():
            if fixes:
                note(f"{reason} are left out: {fixes}.")


def clean_log(
    feature: Feature,
    xy: Array,
    north: Callable[[Array], Array],
    scenario: Scenario,
    findings: Findings,
) -> Iterator[Fixes]:
    """Each vehicle's fixes in order, without outliers, and cut where the log is broken.

    `xy` (n, 2) is in the area's metres, with NaN for a blank fix. `north` gives the direction that
    headings count from. What is used and left out goes into `findings`.
    """
    logged, speed = feature.logged, scenario.vehicles[0].speed
    near = within_reach(xy, scenario.area)
    findings.leave_out("Fixes that are blank, void or very far away", len(xy) - len(near))
    if len(near) < 2:
        return
    if feature.kind == "line" and feature.properties.get("time"):
        note("A line's or a route's times are not those of its fixes, and are not used.")
    fleet = Fleet(xy, {"": near}, None, Clock())
    if feature.kind == "log":
        fleet = split_by_vehicle(xy, near, logged, scenario.vehicles[0])
    if fleet.clock.remark:
        note(fleet.clock.remark)
    used = {"time": fleet.clock.name, "vehicle": fleet.column.name if fleet.column else ""}
    for label, own in fleet.rows.items():
        times, speeds = None, None
        if fleet.clock.seconds is None:
            rows, cuts = _untimed(feature, xy, own, scenario, findings)
            used["speed"], speeds = logged_speed(logged.speeds, xy, rows, speed)
        else:
            rows, times = _timed(xy, own, fleet.clock.seconds, speed, findings)
            cuts = np.flatnonzero(np.diff(times) < 0) + 1
        if len(rows) < 2:
            findings.leave_out("Lone positions", len(rows))
            continue
        headings = [column._replace(values=column.values[rows]) for column in logged.headings]
        used["heading"], heading = choose_heading(
            headings, xy[rows], north(xy[rows]) if headings else np.empty(0)
        )
        findings.used.update({role: name for role, name in used.items() if name})
        if label and fleet.column and fleet.column.trust < Trust.NAMED:
            label = f"{fleet.column.name} {label}"  # a number in it is no place in the fleet
        for part in np.split(np.arange(len(rows)), cuts):
            if len(part) > 1:
                yield Fixes(
                    xy[rows[part]],
                    label or None,
                    None if times is None else times[part],
                    None if heading is None else heading[part],
                    speeds if used.get("speed") else None,
                )


def _timed(
    xy: Array, own: np.ndarray, seconds: Array, speed: float, findings: Findings
) -> tuple[np.ndarray, Array]:
    """Those of the rows `own` that pass the speed gate, oldest first, and their times in s."""
    order, times = in_order(xy[own], seconds[own])
    findings.leave_out("Fixes without a time", len(own) - len(order))
    rows = own[order]
    if blank := np.isnan(seconds[rows]).sum():
        note(f"Fixes with a blank or unreadable time are timed from their neighbours: {blank}.")
    times = spread_out(xy[rows], times[order])
    fresh = np.diff(times, prepend=np.inf) != 0  # of the fixes that share a time, the first stays
    rows, times = rows[fresh], times[fresh]
    kept = speed_gate(xy[rows], times, speed)
    findings.leave_out("Outliers", len(rows) - len(kept))
    return rows[kept], times[kept]


def _untimed(
    feature: Feature, xy: Array, own: np.ndarray, scenario: Scenario, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep of a log without times, and the places among them where it has a gap."""
    repeated = np.zeros(len(own), bool)
    if feature.kind == "log" or looks_logged(xy[own]):
        repeated = repeated_rows(xy[own])
    findings.leave_out("Fixes that are stored twice", repeated.sum())
    fresh = np.flatnonzero(~repeated)
    kept = fresh[spike_filter(xy[own[fresh]], scenario.area)]
    findings.leave_out("Outliers", len(fresh) - len(kept))
    rows = own[kept]
    if len(rows) < 2:
        return rows, rows[:0]
    legs = leg_lengths(xy[rows])
    gaps = (np.diff(rows) > _LOST) & (legs > _LOST * np.median(legs))
    if gaps.any():
        note(f"Gaps of {_LOST} or more lost fixes are not searched: {gaps.sum()}.")
    return rows, np.flatnonzero(gaps) + 1
