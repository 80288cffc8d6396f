"""Telling the vehicles in one log apart. Joined, their fixes would sweep all the water between."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mcmlib import InputError, Vehicle
from mcmlib.model.equations import Array
from mcmsurvey.read.cleaning.clock import Clock, choose_clock, in_order
from mcmsurvey.read.cleaning.interleaving import (
    interleaved_by_label,
    interleaved_by_shape,
    interleaved_by_time,
)
from mcmsurvey.read.cleaning.motion import clusters, turn_angles
from mcmsurvey.read.limits import MAX_LABELS
from mcmsurvey.read.notation.times import CALENDAR
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Column, Logged

_SAMPLE = 20_000  # rows on which a column is tried


@dataclass(frozen=True)
class Fleet:
    """One way to deal a log's rows out to vehicles."""

    xy: Array
    rows: dict[str, np.ndarray]  # of each vehicle, by its label
    column: Column | None
    clock: Clock

    def tracks(self) -> Iterator[tuple[Array, Array | None]]:
        """Each vehicle's fixes and times, in order."""
        for own in self.rows.values():
            if self.clock.seconds is None:
                yield self.xy[own], None
            else:
                order, times = in_order(self.xy[own], self.clock.seconds[own])
                yield self.xy[own][order], times[order]

    def is_interleaved(self, vehicle: Vehicle) -> bool:
        """Whether any one vehicle's fixes still look like the interleaved tracks of several."""
        return any(
            ((times is None or self.clock.inferred) and interleaved_by_shape(xy, vehicle))
            or (times is not None and interleaved_by_time(xy, times, vehicle))
            for xy, times in self.tracks()
            if len(xy) > 3
        )

    def is_interleaved_along(self, column: Column) -> bool:
        """Whether the fixes of the undivided log leap where this column's value changes."""
        (rows,) = self.rows.values()
        rows, times = rows[:_SAMPLE], None
        if self.clock.seconds is not None:
            order, times = in_order(self.xy[rows], self.clock.seconds[rows])
            rows, times = rows[order], times[order]
        return len(rows) > 4 and interleaved_by_label(self.xy[rows], times, column.values[rows])

    def time_runs_backwards(self) -> bool:
        """Whether absolute times decrease within a track, as where two vehicles' logs join."""
        timed = (times for _, times in self.tracks() if times is not None)
        return any(((np.diff(times) < 0) & (times[1:] > CALENDAR)).any() for times in timed)

    def is_concurrent(self) -> bool:
        """Whether the vehicles are under way together, as lanes or days in a column are not."""
        moments = [t for _, t in self.tracks() if t is not None and len(t)] or [*self.rows.values()]
        return bool(sum(map(np.ptp, moments)) > np.ptp(np.concatenate(moments)))

    def winding(self) -> float:
        """The mean turn from one place to the next, in radians."""
        turns = [turn_angles(clusters(xy)[1]) for xy, _ in self.tracks() if len(xy)]
        return float(np.abs(np.concatenate([[0.0], *turns])).mean())


def split_by_vehicle(xy: Array, rows: np.ndarray, logged: Logged, vehicle: Vehicle) -> Fleet:
    """These rows of the fixes `xy` (n, 2) by vehicle, with the clock that goes with them.

    A named column is believed. Interleaved tracks are split by any column that separates them, and
    refused if none does.
    """

    def by(column: Column | None, rows: np.ndarray = rows) -> Fleet:
        groups = {"": rows} if column is None else _groups(column.values, rows)
        clock = choose_clock(logged.clocks, xy, list(groups.values()), vehicle.speed)
        return Fleet(xy, groups, column, clock)

    named = next((column for column in logged.labels if column.trust), None)
    guesses = [column for column in logged.labels if not column.trust]
    try:
        whole = by(named)
        if logged.alone:
            return whole
        interleaved = whole.is_interleaved(vehicle)
    except InputError:
        # Leaps between vehicles look like times in the wrong unit.
        if named or logged.alone or not (interleaved := interleaved_by_shape(xy[rows], None)):
            raise
        whole = Fleet(xy, {"": rows}, None, Clock())
    telling = {column.name for column in guesses if whole.is_interleaved_along(column)}
    if not (interleaved or telling or whole.time_runs_backwards()):
        return whole
    # A column of something else leaves the zigzag in each of its groups.
    fits, worst = [], 0.4 * whole.winding() if interleaved or telling else np.inf
    sample = rows[:_SAMPLE] if interleaved or telling else rows[:: len(rows) // _SAMPLE + 1]
    for column in guesses:
        with suppress(InputError):
            trial = by(column, sample)
            winding = trial.winding()
            if trial.is_concurrent() and winding < worst * (2 if column.name in telling else 1):
                fits.append((round(winding, 1), len(trial.rows), column))
    for _, _, column in sorted(fits, key=lambda fit: fit[:2])[:3]:
        fleet = by(column)
        if not fleet.is_interleaved(vehicle) and not fleet.time_runs_backwards():
            note(f"Its column {column.name!r} tells {len(fleet.rows)} vehicles apart.")
            return fleet
    if interleaved or telling:
        raise InputError(
            "Its fixes leap to and fro, as those of several vehicles in one log do. Give a file "
            "for each, or --columns vehicle=NAME. If one vehicle did run this zigzag, give "
            "--columns vehicle=none, or a GPX route."
        )
    return whole


def _groups(labels: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
    """These rows by their label, in order of first appearance."""
    groups: dict[str, list[int]] = {}
    for row, label in zip(rows.tolist(), labels[rows].tolist(), strict=True):
        groups.setdefault(label, []).append(row)
    if len(groups) > MAX_LABELS:
        raise InputError(f"It names {len(groups):,} vehicles. Keep only those of the survey.")
    return {label: np.array(own) for label, own in groups.items()}
