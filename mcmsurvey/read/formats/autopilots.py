"""How autopilots fly a list of MAVLink mission items: an itinerary for each way that they differ.

What is said of ArduPilot comes from its AP_Mission.cpp, AR_WPNav.cpp and Rover/mode_auto.cpp.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmlib import InputError
from mcmsurvey.read.formats.fences import lon_lat
from mcmsurvey.read.formats.orders import REPEATED_METRES, SHORTEST_LEG, Itinerary
from mcmsurvey.read.limits import at_most
from mcmsurvey.read.notes import note
from mcmsurvey.verdict.follower import Helm

# MAVLink's numbers for its commands.
WAYPOINT, CHANGE_SPEED, JUMP = 16, 178, 177
FENCE_POLYGONS, FENCE_CIRCLES = (5001, 5002), (5003, 5004)  # inclusion, then exclusion
FENCE_RETURN, RALLY_POINT = 5000, 5100
_LOITER_FOR_EVER, _LOITER_TIME, _RETURN, _LAND, _TAKE_OFF, _DELAY = 17, 19, 20, 21, 22, 93
_SET_HOME, _REVERSE, _TAG, _JUMP_TO_TAG = 179, 194, 600, 601
_CONDITIONS = {112, 114}  # these hold back the commands that follow, but no waypoint
_HARMLESS = {
    *(181, 182, 183, 184, 187, 211, 216, 42600),  # relays, servos, grippers, sprayers, winches
    *(80, 195, 196, 197, 198, 201, 204, 205, 220, 1000, 1001),  # where a camera points
    *(200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 4501),  # when and how it shoots
    *(2000, 2001, 2003, 2500, 2501, 2502, 2503, 2510, 2511),  # pictures, video, logging
    *(0, 188, 189, 207, 215, 222, _TAG),  # an empty item, markers, settings for other modes
    *(FENCE_RETURN, *FENCE_POLYGONS, *FENCE_CIRCLES, RALLY_POINT),
}
_NAMES = {
    18: "loiter in circles",
    82: "a spline waypoint, which Rover skips",
    115: "set the heading",
    176: "change the mode",
    _REVERSE: "drive in reverse, which turns the sonar astern",
}
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}  # those whose positions are latitude and longitude

_FOR_EVER = -1  # as the count of a jump
_DEFAULT_SPEED = -2  # as a speed
_SLOWEST = 0.05  # m/s; Rover ignores a lower speed
_MOST_REPEATS = 32_767  # ArduPilot counts in 16 bits
_JUMP_COUNTERS = (100, 15)  # on a large board and a small one; further jumps are never taken
_MOST_STEPS = 100_000  # beyond the items themselves; only loops nested about ten deep get there
_METRES_A_DEGREE = 111e3

Place = tuple[float, float]  # latitude and longitude
_LAUNCH: Place = (math.nan, math.nan)


class Item(NamedTuple):
    """One command of a mission."""

    label: float  # by which a jump names it
    frame: float
    command: float
    values: list[float]  # seven parameters; 0 for one that is left empty
    lacks_coordinate: bool  # whether its latitude or longitude was left empty

    @property
    def place(self) -> Place | None:
        """Where it is, or None for 0, 0, which means "here"."""
        if not any(self.values[4:6]):
            return None
        if self.frame not in _GLOBAL_FRAMES:
            raise InputError(f"Frame {self.frame:g} is not geographic. Use frame 0 or 3.")
        if self.lacks_coordinate:
            raise InputError("Its latitude or longitude is missing. Mend it.")
        return self.values[4], self.values[5]


def itineraries_of(items: list[Item], home: Place | None, rally: bool) -> list[Itinerary]:
    """The items as each autopilot may fly them, in (lon, lat). Some of these may be alike.

    `rally` says whether the file has rally points.
    """
    sequences: list[_Sequencer] = []
    for renews_counts in (False, True):
        for counters in _JUMP_COUNTERS:
            sequence = _Sequencer(items, renews_counts, counters)
            if all(sequence.order != other.order for other in sequences):
                sequences.append(sequence)
    if len(sequences) > 1:
        note(
            "Versions of ArduPilot differ on its jumps: from 4.7 a loop that is entered again runs "
            f"again, and a small board takes only {min(_JUMP_COUNTERS)} of them."
        )
    pilots = (_Rover, _RoverBoat, _Pilot)
    return [pilot(home, rally).fly(items, sequence) for sequence in sequences for pilot in pilots]


class _Lap(NamedTuple):
    """How things stood when a jump was last taken."""

    step: int
    counts: dict[int, int]


class _Sequencer:
    """Follows the jumps. `order` holds the indices of the other items, as they are reached.

    `shortened_from` and `endless_from` are as in `Itinerary`, but are places in `order`.
    """

    def __init__(self, items: list[Item], renews_counts: bool, counters: int) -> None:
        self.order: list[int] = []
        self.shortened_from: int | None = None
        self.endless_from: int | None = None
        self._items, self._renews_counts, self._counters = items, renews_counts, counters
        self._step = 0
        self._counts: dict[int, int] = {}  # how often each jump has been taken
        self._renewed_at: dict[int, int] = {}  # the step at which its count last began anew
        self._laps: dict[int, _Lap] = {}
        self._lap_starts: dict[int, int] = {}  # the length of `order` when it was last taken
        self._states: dict[tuple, int] = {}  # the same, for each state at an endless jump
        self._reached: set[int] = set()
        self._here: Place | None = None
        self._repeated_metres = 0.0
        self._run()

    def _run(self) -> None:
        targets = _jump_targets(self._items)
        k = 0
        while k < len(self._items) and self.endless_from is None:
            item = self._items[k]
            self._step += 1
            if self._step > len(self._items) + _MOST_STEPS:
                raise InputError("Its loops are nested too deeply to follow. Remove some jumps.")
            if item.command not in (JUMP, _JUMP_TO_TAG):
                self._reach(k)
                k = len(self._items) if item.command == _LOITER_FOR_EVER else k + 1
            elif not self._takes(k):
                k += 1
            elif (target := targets.get((item.command, item.values[0]))) is None:
                raise InputError(
                    f"item {item.label:g}: It jumps to {item.values[0]:g}, which the mission "
                    "lacks. Mend the jump."
                )
            else:
                if target <= k:
                    self._end_lap(k)
                k = target

    def _reach(self, k: int) -> None:
        item, metres = self._items[k], 0.0
        if item.command in (WAYPOINT, _LOITER_TIME) and any(item.values[4:6]):
            there = item.values[4], item.values[5]
            metres = _rough_distance(self._here or there, there)
            self._here = there
        if k in self._reached:
            self._repeated_metres += max(metres, SHORTEST_LEG)
        self._reached.add(k)
        self.order.append(k)

    def _repeats(self, k: int) -> int:
        return int(self._items[k].values[1])

    def _takes(self, k: int) -> bool:
        """Whether the jump at index `k` is taken this time, which is then counted."""
        if k not in self._counts and len(self._counts) < self._counters:
            self._counts[k] = 0
        if self._repeats(k) == _FOR_EVER:
            return True
        if k not in self._counts:
            return False
        mend = "ArduPilot counts no further. Lower it."
        at_most(_MOST_REPEATS, self._repeats(k), "repeats of one jump", mend)
        if self._counts[k] < self._repeats(k):
            self._counts[k] += 1
            return True
        if self._renews_counts:
            self._counts[k], self._renewed_at[k] = 0, self._step
        return False

    def _end_lap(self, k: int) -> None:
        """The jump at index `k` leads back: see whether it does so for ever, or too often."""
        label, lap_start = self._items[k].label, self._lap_starts.get(k)
        if self._repeats(k) == _FOR_EVER:
            state = (k, *self._counts.items())
            if state in self._states:
                note(f"The loop that ends at item {label:g} never ends. One lap is scored.")
                self.endless_from = self._states[state]
                self.order += self.order[self.endless_from :]  # for the turn into the next lap
                return
            self._states[state] = len(self.order)
        elif lap_start is not None and not self._holds_waypoint(lap_start):
            raise InputError(
                f"item {label:g}: Its loop holds no waypoint, and ArduPilot may end the mission "
                "there. Remove the jump."
            )
        if self._repeated_metres > REPEATED_METRES:
            if k in self._laps and self._skip_laps(self._laps[k]):
                note(f"The loop that ends at item {label:g} has too many laps to score them all.")
                if self.shortened_from is None:
                    self.shortened_from = lap_start
            self._laps[k] = _Lap(self._step, dict(self._counts))
        self._lap_starts[k] = len(self.order)

    def _holds_waypoint(self, start: int) -> bool:
        commands = (self._items[self.order[at]].command for at in range(start, len(self.order)))
        return any(command in (WAYPOINT, _LOITER_TIME, _RETURN, _DELAY) for command in commands)

    def _skip_laps(self, lap: _Lap) -> bool:
        """Count as flown all the laps that would be just like the last; say if there were any.

        Laps are alike until a count that grows with them runs out.
        """
        growth = {k: count - lap.counts.get(k, 0) for k, count in self._counts.items()}
        growth = {k: more for k, more in growth.items() if more}
        if not growth or any(self._renewed_at.get(k, 0) > lap.step for k in growth):
            return False
        laps = min((self._repeats(k) - self._counts[k]) // more for k, more in growth.items())
        for k, more in growth.items():
            self._counts[k] += laps * more
        if laps:  # the jumps within the lap were taken again meanwhile
            self._laps = {k: other for k, other in self._laps.items() if other.step < lap.step}
        return laps > 0


def _jump_targets(items: list[Item]) -> dict[tuple[float, float], int]:
    """The index that a jump leads to, by its command and its first parameter."""
    targets: dict[tuple[float, float], int] = {}
    for k, item in enumerate(items):
        targets.setdefault((JUMP, item.label), k)
        if item.command == _TAG:
            targets.setdefault((_JUMP_TO_TAG, item.values[0]), k)
    return targets


def _rough_distance(one: Place, other: Place) -> float:
    """In metres, on a sphere, between places that are near each other."""
    east = math.remainder(other[1] - one[1], 360) * math.cos(math.radians(one[0]))
    return _METRES_A_DEGREE * math.hypot(other[0] - one[0], east)


class _Stop(NamedTuple):
    """A row of an `Itinerary`."""

    lat: float
    lon: float
    item: int
    speed: float
    wait: float
    radius: float


class _Pilot:
    """Obeys the items as MAVLink describes them, and ends at a return to launch or a landing."""

    def __init__(self, home: Place | None, rally: bool) -> None:
        self._stops: list[_Stop] = []
        self._stated_home, self._home, self._rally = home, _LAUNCH, rally
        self._index, self._speed = 0, math.nan
        self._held_back = self._landed = self._ended = False

    def fly(self, items: list[Item], sequence: _Sequencer) -> Itinerary:
        """The itinerary that these items give in this order."""
        last_stops = []  # at each place in the order, the index of the stop before it
        for index in sequence.order:
            last_stops.append(max(len(self._stops) - 1, 0))
            self._index = index
            try:
                self._obey(items[index])
            except InputError as error:
                raise InputError(f"item {items[index].label:g}: {error}") from None
            if self._ended:
                break
        if self._stated_home and len(self._stops) == 1:  # the way there is all that is flown
            self._stops.insert(0, _Stop(*self._stated_home, -1, math.nan, 0, 0))
        shortened_from, endless_from = (
            None if start is None or start >= len(last_stops) else last_stops[start]
            for start in (sequence.shortened_from, sequence.endless_from)
        )
        rows = np.array(self._stops, float).reshape(-1, len(_Stop._fields))
        places = rows[:, :2].copy()
        stated = ~np.isnan(places[:, 0])
        places[stated] = lon_lat(places[stated])
        indices, speeds, waits, radii = rows[:, 2:].T
        if self._ended:
            endless_from = None
        return Itinerary(
            places, indices, speeds, waits, radii, {0: Helm()}, shortened_from, endless_from
        )

    def _obey(self, item: Item) -> None:
        command, (first, second, *_) = item.command, item.values
        if command == WAYPOINT:
            self._go(item.place, wait=max(first, 0), radius=self._capture_radius(second))
        elif command == _LOITER_TIME:
            self._go(item.place, wait=max(first, 0))
        elif command == _LOITER_FOR_EVER:
            note(f"At item {item.label:g} it loiters for ever, and no later item is flown.")
            self._go(item.place)
        elif command == _DELAY and first >= 0:
            self._go(None, wait=first)
        elif command == _RETURN:
            self._return(item)
        elif command in (_TAKE_OFF, _LAND):
            self._take_off_or_land(item)
        elif command in _CONDITIONS:
            self._held_back = True
        elif command in (CHANGE_SPEED, _SET_HOME) and self._held_back:
            what = "speed" if command == CHANGE_SPEED else "home"
            raise InputError(f"A condition delays this change of {what}. Put it after a waypoint.")
        elif command == CHANGE_SPEED:
            if first not in (0, 1, 2, 3):
                raise InputError(f"There is no speed of type {first:g}. Use 1, over the ground.")
            self._change_speed(item)
        elif command == _SET_HOME:
            self._home = self._here if first == 1 else item.place or self._home
        elif command not in _HARMLESS and (command, first) != (_REVERSE, 0):
            name = f" ({_NAMES[int(command)]})" if command in _NAMES else ""
            raise InputError(
                f"Command {command:g}{name} may change the path in a way that cannot be scored. "
                "Remove it, or put plain waypoints in its place."
            )

    @property
    def _here(self) -> Place:
        return (self._stops[-1].lat, self._stops[-1].lon) if self._stops else _LAUNCH

    def _go(self, place: Place | None, wait: float = 0, radius: float = 0) -> None:
        """Go to this place, or with None stay here, and then wait."""
        if self._landed:
            raise InputError("It follows a landing, which not every autopilot skips. Remove that.")
        if place is None and wait:
            place = self._here if self._stops else self._stated_home
        if place is not None:
            self._stops.append(_Stop(*place, self._index, self._speed, wait, radius))
        self._held_back = False

    def _capture_radius(self, given: float) -> float:
        return max(given, 0)

    def _return(self, item: Item) -> None:
        self._go_home()
        self._ended = True

    def _go_home(self) -> None:
        if self._rally:
            raise InputError(
                "A return to launch may go to a rally point, as the vehicle's settings decide. "
                "Put a waypoint in its place."
            )
        self._speed, self._landed = math.nan, False  # it returns at its own speed
        if self._stops:
            self._go(self._home)

    def _take_off_or_land(self, item: Item) -> None:
        self._go(item.place)
        self._ended = item.command == _LAND

    def _change_speed(self, item: Item) -> None:
        kind, speed = item.values[:2]
        if kind in (2, 3):
            return  # of a climb or a descent
        if speed == _DEFAULT_SPEED:
            self._speed = math.nan
        elif speed >= _SLOWEST:
            self._speed = speed


class _Rover(_Pilot):
    """ArduPilot Rover, which departs from MAVLink in each of these methods."""

    _returned_at: float | None = None  # the label of a return to launch that it has passed

    def _go(self, place: Place | None, wait: float = 0, radius: float = 0) -> None:
        if self._returned_at is not None:
            note(
                f"At item {self._returned_at:g} it returns to launch. Rover then goes on and other "
                "autopilots do not, so the later items earn no credit, but must be safe."
            )
        super()._go(place, wait, radius)

    def _capture_radius(self, given: float) -> float:
        return 0  # WP_RADIUS holds for every waypoint

    def _return(self, item: Item) -> None:
        self._go_home()
        if self._returned_at is None:
            self._returned_at = item.label

    def _take_off_or_land(self, item: Item) -> None:
        note("Rover skips take-off and landing, so they earn no credit.")
        self._landed |= item.command == _LAND

    def _change_speed(self, item: Item) -> None:
        kind, speed = item.values[:2]
        if speed == _DEFAULT_SPEED:
            _note_two_speeds(item, "Rover ignores a speed of −2", "Give the speed in m/s.")
        elif speed >= _SLOWEST:
            self._speed = speed
            if kind in (2, 3):
                cause = "Rover takes a speed of climb or descent for one over the ground"
                _note_two_speeds(item, cause, "Remove it.")


class _RoverBoat(_Rover):
    """Rover on a boat, which holds station at first and at a wait, and then heeds no speed."""

    def _change_speed(self, item: Item) -> None:
        if self._stops and not self._stops[-1].wait:
            super()._change_speed(item)
        elif item.values[1] >= _SLOWEST:
            cause = "A boat may miss a change of speed before its first waypoint or after a wait"
            _note_two_speeds(item, cause, "Put it after a waypoint with no wait.")


def _note_two_speeds(item: Item, cause: str, mend: str) -> None:
    note(f"item {item.label:g}: {cause}, so the risk counts the higher speed. {mend}")
