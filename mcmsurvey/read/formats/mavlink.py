"""The files of QGroundControl and Mission Planner, read as ArduPilot Rover would fly them."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mcmlib.errors import InputError, number
from mcmsurvey.read.formats import fences
from mcmsurvey.read.formats.fences import Fence, lon_lat
from mcmsurvey.read.formats.orders import Orders, limit_steps
from mcmsurvey.read.limits import MAX_VERTICES, at_most
from mcmsurvey.read.notation.numbers import parse_number
from mcmsurvey.read.notes import about, note
from mcmsurvey.read.records import WGS84, Drawing, Feature
from mcmsurvey.read.source import Format, Source, laid_out_as
from mcmsurvey.verdict.follower import Helm

# MAVLink's numbers.
WAYPOINT, CHANGE_SPEED = 16, 178
_LOITER_FOR_EVER, _LOITER_TIME, _RETURN, _LAND, _TAKE_OFF, _DELAY = 17, 19, 20, 21, 22, 93
_JUMP, _SET_HOME, _REVERSE, _TAG, _JUMP_TO_TAG, _RALLY_POINT = 177, 179, 194, 600, 601, 5100
_CONDITIONS = {112, 114}  # these hold back the commands that follow, but no waypoint
_FENCE_RETURN, _POLYGONS, _CIRCLES = 5000, (5001, 5002), (5003, 5004)  # inclusion, exclusion
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}
_HARMLESS = {
    *(181, 182, 183, 184, 187, 211, 216, 42600),  # relays, servos, grippers, sprayers, winches
    *(80, 195, 196, 197, 198, 201, 204, 205, 220, 1000, 1001),  # where a camera points
    *(200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 4501),  # when and how it shoots
    *(2000, 2001, 2003, 2500, 2501, 2502, 2503, 2510, 2511),  # pictures, video, logging
    *(0, 188, 189, 207, 215, 222, _TAG),  # an empty item, markers, settings for other modes
    *(_FENCE_RETURN, *_POLYGONS, *_CIRCLES, _RALLY_POINT),
    *(_JUMP, _JUMP_TO_TAG),  # followed before an item is obeyed
}
_NAMES = {
    18: "loiter in circles",
    82: "a spline waypoint, which Rover skips",
    115: "set the heading",
    176: "change the mode",
    _REVERSE: "drive in reverse, which turns the sonar astern",
}
_HEADER = re.compile(r'(?im)^[ \t,;"]*QGC[ \t,;"]+WPL[ \t,;"]+1([12])0\b')
_MOST_REPEATS = 32_767
_MOST_ITEMS = 65_535  # all that MAVLink can number


class _Item(NamedTuple):
    label: float  # by which a jump names it
    frame: float
    command: float
    values: list[float]  # seven parameters; 0 for one that is left empty
    gapped: bool  # whether a coordinate was

    @property
    def place(self) -> tuple[float, float] | None:
        """(lat, lon), or None for 0, 0, which means "here"."""
        if not any(self.values[4:6]):
            return None
        if self.frame not in _GLOBAL_FRAMES:
            raise InputError(f"Frame {self.frame:g} is not geographic. Use frame 0 or 3.")
        if self.gapped:
            raise InputError("Its latitude or longitude is missing. Mend it.")
        return self.values[4], self.values[5]


def read_plan(source: Source) -> Drawing:
    """QGroundControl's .plan: its mission, or its survey polygons and its fence."""
    plan, as_track = source.json, source.as_track
    with laid_out_as("QGroundControl .plan"):
        mission, fence = plan.get("mission") or {}, plan.get("geofence") or {}
        listed = mission.get("items", [])
        at_most(_MOST_ITEMS, len(listed), "items", "Cut it up.")
        polygons, circles = fence.get("polygons", []), fence.get("circles", [])
        if fence.get("polygon"):  # version 1 has one inclusion fence
            polygons = [{"polygon": fence["polygon"], "inclusion": True}]
        fences.limit_fences(len(polygons), len(circles))
        outlines = [item["polygon"] for item in listed if "polygon" in item]
        corners = sum(map(len, outlines + [part["polygon"] for part in polygons]))
        at_most(MAX_VERTICES, corners, "vertices", "Simplify it.")
        drawn = [fences.polygon(part["polygon"], _includes(part)) for part in polygons]
        for part in circles:
            circle = part["circle"]
            drawn.append(fences.circle(circle["center"], circle["radius"], _includes(part)))
        if not as_track:
            return fences.area_of([lon_lat(outline) for outline in outlines], drawn)
        home = mission.get("plannedhomeposition")
        home = _item(0, 0, WAYPOINT, [0] * 4 + list(home[:2]) + [0]) if home else None
        rally = bool((plan.get("rallypoints") or {}).get("points"))
        return _mission(list(_plan_items(listed)), home, drawn, rally)


def _includes(fence: dict) -> bool:
    said = str(fence["inclusion"]).strip().lower()
    return {"true": True, "1.0": True, "false": False, "0.0": False}[said]


def _plan_items(listed: list[dict]) -> Iterator[_Item]:
    count = 0
    for entry in listed:
        if entry["type"].strip().lower() == "simpleitem":
            simple = [entry]
        elif not (simple := entry.get("transectstylecomplexitem", {}).get("items")):
            kind = entry.get("complexitemtype", entry["type"])
            raise InputError(
                f"It does not store the waypoints of its {kind!r:.40} item. Download the mission "
                "from the vehicle and save that."
            )
        at_most(_MOST_ITEMS, count + len(simple), "or more items", "Cut it up.")
        for item in simple:
            count += 1
            values = [*item["params"], *item.get("coordinate", [])]  # apart in early versions
            yield _item(item.get("dojumpid", count), item["frame"], item["command"], values)


def _item(label: Any, frame: Any, command: Any, parameters: list) -> _Item:
    given = [_value(parameters[k]) for k in range(7)]
    values = [0.0 if math.isnan(value) else value for value in given]
    gapped = math.isnan(given[4] + given[5])
    label, frame, command = (number("An item's number", _value(n)) for n in (label, frame, command))
    return _Item(label, frame, command, values, gapped)


def _value(given: Any) -> float:
    if given is None or (isinstance(given, str) and given.lower() == "nan"):
        return math.nan
    if isinstance(given, str) and not re.fullmatch(r"-?\d{1,20}(\.\d+)?", given):
        return parse_number(given)
    return math.nan if given != given else number("A parameter", float(given))


def read_waypoints(source: Source) -> Drawing:
    """QGC WPL 110 or 120: a mission, or the items of a fence."""
    lines, as_track = fences.lines_of(source.text, _MOST_ITEMS, "mission items"), source.as_track
    header = next(filter(None, (_HEADER.match(line) for _, line in islice(lines, 5))), None)
    if not header:
        raise InputError("A waypoint file begins with the line QGC WPL 110. Export it again.")
    items = []
    for line_number, line in lines:
        with about(f"line {line_number}"):
            if len(cells := fences.cells_of(line)) != 12:
                raise InputError(f"A mission item has 12 columns, not {len(cells)}. Mend it.")
            items.append(_item(cells[0], cells[2], cells[3], cells[4:11]))
    in_order = all(item.label == items[0].label + k for k, item in enumerate(items))
    if not in_order and any(item.command == _JUMP for item in items):
        raise InputError("Its items are out of order, so its jumps are unclear. Number them anew.")
    drawn = list(_fence_items(items))
    if drawn and not as_track:
        return fences.area_of([], drawn)
    has_home = header[1] == "1" and items and items[0].label == 0 and items[0].command < 5000
    home = items.pop(0) if has_home else None
    if not as_track:  # an outline that was drawn as a mission
        corners = [item.place for item in items if item.command == WAYPOINT and item.place]
        return Drawing([Feature("line", [lon_lat(corners)])], WGS84)
    return _mission(items, home, drawn, any(item.command == _RALLY_POINT for item in items))


def _fence_items(items: list[_Item]) -> Iterator[Fence]:
    """Each corner of a polygon states how many it has."""
    fences.limit_fences(0, sum(item.command in _CIRCLES for item in items))
    k = 0
    while k < len(items):
        first, count = items[k], 1
        with about(f"item {first.label:g}"):
            if first.command in _CIRCLES:
                yield fences.circle(first.place, first.values[0], first.command == _CIRCLES[0])
            elif first.command in _POLYGONS:
                count = max(int(first.values[0]), 1)
                corners = items[k : k + count]
                alike = {(corner.command, corner.values[0]) for corner in corners}
                if len(corners) < count or len(alike) > 1:
                    raise InputError(
                        f"It begins a fence of {count} corners, but other items follow. Mend the "
                        "count in the first parameter of each corner."
                    )
                yield fences.polygon([c.place for c in corners], first.command == _POLYGONS[0])
        k += count


def _mission(items: list[_Item], home: _Item | None, drawn: list[Fence], rally: bool) -> Drawing:
    with about("home"):
        launch = home.place if home else None
    pilot = _Pilot(launch, rally)
    item = None
    try:
        for item in _in_flying_order(items):
            if not pilot.obey(item):
                break
    except InputError as error:
        raise InputError(f"item {item.label:g}: {error}" if item else str(error)) from None
    for sentence in pilot.notes:
        note(sentence)
    stops = np.array(pilot.stops, float).reshape(-1, 5)
    if launch and len(stops) == 1:  # the way there is all that is flown
        stops = np.vstack([[*launch, np.nan, 0, 0], stops])
    speeds, waits, radii = stops[:, 2:].T
    start = lon_lat([launch])[0] if launch else None
    orders = Orders({0: Helm()}, speeds, waits, radii, start, fences.features_of(drawn, "fence"))
    return Drawing([Feature("line", [lon_lat(stops[:, :2])], orders=orders)], WGS84)


def _in_flying_order(items: list[_Item]) -> Iterator[_Item]:
    """With the jumps followed, and an endless loop flown once round."""
    places: dict[tuple[float, float], int] = {}
    places |= {(_JUMP, item.label): k for k, item in reversed(list(enumerate(items)))}
    places |= {
        (_JUMP_TO_TAG, item.values[0]): k
        for k, item in reversed(list(enumerate(items)))
        if item.command == _TAG
    }
    taken: Counter[int] = Counter()  # of each jump; ArduPilot does not reset it for an outer loop
    seen: Counter[int] = Counter()  # since a count last changed, so an item seen twice is a loop
    k = steps = 0
    while k < len(items):
        item, steps, seen[k] = items[k], steps + 1, seen[k] + 1
        if steps % 1000 == 1:
            limit_steps(steps)
        yield item
        if seen[k] > 2 or (seen[k] == 2 and item.command in (WAYPOINT, _LOITER_TIME)):
            note(f"The loop through item {item.label:g} never ends. One lap is scored.")
            return
        target, repeats = item.values[:2]
        if item.command in (_JUMP, _JUMP_TO_TAG) and (repeats == -1 or taken[k] < int(repeats)):
            if (item.command, target) not in places:
                raise InputError(f"It jumps to {target:g}, which the mission lacks. Mend the jump.")
            at_most(_MOST_REPEATS, repeats, "repeats", "ArduPilot counts no further. Lower it.")
            if repeats != -1:
                taken[k] += 1
                seen.clear()
            k = places[item.command, target]
        else:
            k += 1


class _Pilot:
    """Collects rows of latitude, longitude, speed, wait and capture radius."""

    def __init__(self, home: tuple[float, float] | None, rally: bool) -> None:
        self.stops: list[list[float]] = []
        self.notes: dict[str, None] = {}  # each once, however often a loop comes by
        self._launch, self._home, self._rally = home, home, rally
        self._speed, self._held_back, self._landed = math.nan, False, False

    def obey(self, item: _Item) -> bool:
        """Whether the mission goes on after this item."""
        command, (first, second, *_) = item.command, item.values
        if command in (WAYPOINT, _LOITER_TIME, _LOITER_FOR_EVER):
            wait = max(first, 0) if command != _LOITER_FOR_EVER else 0
            self._go(item.place, wait, second if command == WAYPOINT else 0)
        elif command == _DELAY and first >= 0:
            self._go(None, first)
        elif command == _RETURN:
            self._return()
        elif command == CHANGE_SPEED:
            self._change_speed(first, second)
        elif command == _SET_HOME:
            self._home = self._here if first == 1 else item.place
        elif command in (_TAKE_OFF, _LAND):
            self._landed |= command == _LAND
            self.notes["A boat skips take-off and landing, so they are left out."] = None
        elif command in _CONDITIONS:
            self._held_back = True
        elif command not in _HARMLESS and (command, first) != (_REVERSE, 0):
            name = f" ({_NAMES[int(command)]})" if command in _NAMES else ""
            raise InputError(
                f"Command {command:g}{name} may change the path in a way that cannot be scored. "
                "Remove it, or put plain waypoints in its place."
            )
        if command in (_RETURN, _LOITER_FOR_EVER):
            what = "returns to launch" if command == _RETURN else "loiters for ever"
            self.notes[f"At item {item.label:g} it {what}, and no later item is flown."] = None
            return False
        return True

    @property
    def _here(self) -> tuple[float, float] | None:
        return (self.stops[-1][0], self.stops[-1][1]) if self.stops else self._launch

    def _go(self, place: tuple[float, float] | None, wait: float = 0, radius: float = 0) -> None:
        if self._landed:
            raise InputError("It follows a landing, which not every autopilot skips. Remove that.")
        if place := place or (self._here if wait else None):
            self.stops.append([*place, self._speed, wait, max(radius, 0)])
        self._held_back = False

    def _return(self) -> None:
        if self._rally:
            raise InputError(
                "A return to launch may go to a rally point, as the vehicle's settings decide. "
                "Put a waypoint in its place."
            )
        self._speed, self._landed = math.nan, False  # it returns at its own speed
        if self._home is None and self.stops:
            self.notes["It states no home, so it returns to its first waypoint."] = None
            self._home = self.stops[0][0], self.stops[0][1]
        if self.stops:
            self._go(self._home)

    def _change_speed(self, kind: float, speed: float) -> None:
        if kind in (2, 3):
            self.notes[
                "Its speeds of climb or descent are left out. Remove them before the launch: "
                "Rover may take them for speeds over the ground."
            ] = None
        elif kind not in (0, 1):
            raise InputError(f"There is no speed of type {kind:g}. Use 1, over the ground.")
        elif self._held_back:
            raise InputError("A condition delays this change of speed. Put it after a waypoint.")
        elif speed > 0 or speed == -2:
            self._speed = speed if speed > 0 else math.nan


FORMATS = [
    Format(".plan", (".plan",), read_plan, lambda source: source.has_key("filetype")),
    Format(".waypoints", (".waypoints",), read_waypoints, lambda s: bool(_HEADER.search(s.start))),
]
