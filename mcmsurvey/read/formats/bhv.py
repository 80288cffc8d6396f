"""MOOS-IvP's behaviour files (.bhv): their syntax, and the waypoints of each behaviour.

`helm` says in which order the behaviours run.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mcmlib import InputError
from mcmlib.errors import number
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmlib.model.route import distance_along
from mcmsurvey.read.formats.fences import lon_lat
from mcmsurvey.read.formats.helm import WAYPOINTS, Behaviour, Mode, Run, Script, assignment
from mcmsurvey.read.formats.orders import (
    REPEATED_METRES,
    SHORTEST_LEG,
    Itinerary,
    Orders,
    limit_steps,
)
from mcmsurvey.read.limits import MAX_FIXES, at_most
from mcmsurvey.read.moos_frame import MoosFrame
from mcmsurvey.read.notation.numbers import parse_number
from mcmsurvey.read.notes import about, note
from mcmsurvey.read.records import WGS84, Drawing, Feature, positions
from mcmsurvey.read.source import Format, Source
from mcmsurvey.verdict.follower import Helm

LONGEST_LINE = 4_999  # characters that the helm reads before a backslash or the line's end

# Limits on time and memory, far above any real file.
_MOST_LINES, _MOST_SETTINGS, _MOST_BLOCKS = 2 * MAX_FIXES, 20_000, 1_000
_FEWEST_LAPS = 3  # that are followed of a longer repeat: a first, a middle and a last one
_DEFAULTS = Helm(capture_radius=3, slip_radius=15, capture_line=False, lead=0)  # BHV_Waypoint's
# Other names that the helm takes for a setting.
_SPELLINGS = {
    "polygon": "points",
    "xpoints": "points",
    "point": "points",
    "end_flag": "endflag",
    "radius": "capture_radius",
    "nm_radius": "slip_radius",
    "priwt": "pwt",
    "priority": "pwt",
}
# Settings that `_pattern` passes over: they only report or draw, or are read elsewhere.
_ELSEWHERE = re.compile(
    r"\w*flag|wpt_\w+|duration\w*|name|descriptor|us|pwt|condition|updates|"
    r"perpetual|post_\w+|no_?starve|comms_policy|build_info|precision|visual_hints|templating|"
    r"cycle_index_var|draw_path_loop|efficiency_measure|wptflag_on_start|reset_on_idle|patience|"
    r"crs_spd_zaic_ratio|ipf[-_]type|lead_to_start|speed|speed_alt|use_alt_speed|repeat"
)
# Fields in a list of points that only say how to draw it.
_DECORATION = re.compile(
    r"(?i)\s*(label|source|type|msg|active|id|duration|time|\w+_(color|size))\b"
)


class _Pattern(NamedTuple):
    """One lap of a waypoint behaviour, in the file's metres."""

    xy: Array
    first: int  # the index at which its very first lap begins
    helm: Helm


def read_behaviours(source: Source) -> Drawing:
    """One line through the waypoints, about the origin that a comment states, with its orders."""
    script, frame = _script(source.text), _frame(source.text)

    def placed(xy: Array) -> Array:
        return xy if frame is None else positions(frame.to_geographic(xy))

    pattern_of, itineraries, waypoints = cache(_pattern), [], 0
    for run in script.runs():
        itinerary = _itinerary(run, pattern_of)
        if not len(itinerary.places):
            return Drawing([], units="metres")
        limit_steps(waypoints := waypoints + len(itinerary.places))
        itineraries.append(replace(itinerary, places=placed(itinerary.places)))
    fences = [Feature("fence", [placed(ring)]) for ring in _regions(script)]
    orders = Orders(itineraries[:1], fences=fences, on_request=itineraries[1:])
    line = Feature("line", [itineraries[0].places], orders=orders)
    return Drawing([line], WGS84) if frame else Drawing([line], units="metres")


def _itinerary(run: Run, pattern_of: Callable[[Behaviour], _Pattern]) -> Itinerary:
    """The waypoints of these behaviours in turn, and of two more rounds of an endless cycle."""
    ways, items, speeds = [np.empty((0, 2))], [np.empty(0, int)], [np.empty(0)]
    helms: dict[int, Helm] = {}
    shortened_from = endless_from = None
    count, metres_left = 0, REPEATED_METRES
    for stage, behaviour in enumerate([*run.behaviours, *run.cycle, *run.cycle]):
        if stage == len(run.behaviours):
            endless_from, metres_left = max(count - 1, 0), 0
        with about(behaviour):
            xy, first, helm = pattern_of(behaviour)
            ordered = behaviour.laps if behaviour.laps < math.inf else 1
            speed = _speed(behaviour, xy, ordered, sure=stage < run.sure)
        if not len(xy):
            continue
        legs = np.diff(distance_along(np.vstack([xy, xy[:1]])))
        lap_metres = np.maximum(legs, SHORTEST_LEG).sum()
        laps = int(min(ordered, max(1 + metres_left // lap_metres, _FEWEST_LAPS)))
        metres_left -= (laps - 1) * lap_metres
        limit_steps(count + laps * len(xy))
        begins = 0 if behaviour in run.behaviours[:stage] else first
        indices = np.tile(np.arange(len(xy)), laps)[begins:]
        if laps < ordered and shortened_from is None and endless_from is None:
            shortened_from = count + len(indices) - len(xy) - 1
            note(f"Of the {ordered:,.0f} laps of {behaviour}, {laps} are scored.")
        if count:  # the helm steers straight for a behaviour's first point
            helms[count - 1] = replace(helm, lead=0)
        helms[count] = helm
        ways.append(xy[indices])
        items.append(np.full(len(indices), behaviour.line) * MAX_FIXES + indices)
        speeds.append(np.full(len(indices), speed))
        count += len(indices)
    return Itinerary(
        places=np.vstack(ways),
        items=np.concatenate(items),
        speeds=np.concatenate(speeds),
        waits=np.zeros(count),
        radii=np.zeros(count),
        helms=helms,
        shortened_from=shortened_from,
        endless_from=endless_from,
    )


def _frame(text: str) -> MoosFrame | Projection | None:
    """What the file's metres are measured in, if a comment states its origin."""
    lat, lon = (re.search(rf"(?i){axis}Origin\s*=\s*(\S+)", text) for axis in ("Lat", "Long"))
    if not (lat and lon):
        return None
    origin = lon_lat([(parse_number(lat[1]), parse_number(lon[1]))])[0].tolist()
    if not re.search(r"(?i)metres\s+true\s+north\s+of\s+this\s+origin", text):
        return MoosFrame(*origin)
    note(
        "It is in true-north metres, as mcmlib once wrote them, and is scored so. MOOS-IvP's usual "
        "build takes them for UTM metres and flies elsewhere: plan again before you launch."
    )
    return Projection(*origin)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines: continued ones joined, comments dropped, and each brace on its own."""
    at_most(_MOST_LINES, text.count("\n"), "lines", "Cut it up.")
    held: list[str] = []
    for line_number, line in enumerate([*text.split("\n"), ""], 1):
        if len(line) > LONGEST_LINE:
            note(
                f"Line {line_number} has over {LONGEST_LINE:,} characters, so the helm will not "
                "load it. Break it with backslashes."
            )
        held.append(line.rstrip().removesuffix("\\"))
        if line.rstrip().endswith("\\"):
            continue
        line, held = "".join(held).partition("//")[0].strip(), []
        if re.match(r"#(include|ifn?def|define)\b", line):
            raise InputError(
                f"Line {line_number} is a template's. Give the file that nsplug makes."
            )
        if line.startswith("#"):
            continue
        first = line[:1] if line[:1] in "{}" else ""
        line = line[len(first) :]
        last = ""
        if line.endswith("{"):
            last = "{"
        elif line.count("}") > line.count("{"):  # and so not the end of pts={…}
            last = "}"
        for part in (first, line.removesuffix(last).strip(), last):
            if part:
                yield line_number, part


def _script(text: str) -> Script:
    """The file's blocks. Keys go to lower case; variables and values keep theirs."""
    script = Script()
    block: Behaviour | Mode | None = None
    closed: Behaviour | Mode | None = None
    for count, (line_number, line) in enumerate(_lines(text), 1):
        at_most(_MOST_SETTINGS, count, "or more settings", "Cut it up.")
        key, value = (part.strip() for part in line.partition("=")[::2])
        words, key = key.split(), key.lower()
        keyword = words[0].lower() if words else ""
        if key in ("behavior", "behaviour"):
            script.behaviours.append(block := Behaviour(value.lower(), line_number))
        elif line == "}":
            block, closed = None, block
        elif line == "{":  # the helm skips a block whose heading is commented out
            block = block or Behaviour("", line_number)
        elif isinstance(block, Behaviour):
            block.settings.append((_SPELLINGS.get(key, key), value))
        elif isinstance(block, Mode):
            block.conditions.append(line)
        elif len(words) == 2 and keyword == "set":
            script.modes.append(block := Mode(words[1], value, [], []))
        elif len(words) > 1 and keyword in ("initialize", "initialize_"):
            pairs = line.split(maxsplit=1)[1].split(",", _MOST_BLOCKS)
            script.initial |= dict(map(assignment, pairs))
        elif isinstance(closed, Mode) and len(words) == 1 and not value:
            closed.otherwise[:], closed = words, None
        elif script.behaviours and value:
            raise InputError(f"Line {line_number} stands outside any behaviour. Mend the braces.")
        blocks = len(script.behaviours) + len(script.modes) + len(script.initial)
        at_most(_MOST_BLOCKS, blocks, "or more behaviours, modes and variables", "Cut it up.")
    return script


def _pattern(behaviour: Behaviour) -> _Pattern:
    """The behaviour's points and capture rules. Settings apply in turn, as in the helm."""
    listed, first, reverse, helm = "empty", 0, False, _DEFAULTS
    added: list[str] = []
    for key, value in behaviour.settings:
        word = value.lower()
        if key == "points":
            listed, added, first = word, [], 0
        elif key == "newpt":
            if not reverse:
                added.append(word)
        elif key == "order" and word in ("normal", "reverse", "reversed", "toggle"):
            wanted = not reverse if word == "toggle" else word != "normal"
            if wanted != reverse:
                first, reverse = 0, wanted
        elif key == "currix":
            first = int(_amount(key, value))
        elif key in ("capture_radius", "slip_radius", "lead_damper"):
            helm = replace(helm, **{key: _amount(key, value)})  # type: ignore[arg-type]
        elif key == "lead":
            helm = replace(helm, lead=max(parse_number(value), 0))
        elif key == "capture_line" and word == "absolute":
            helm = replace(helm, capture_line=True, capture_radius=0, slip_radius=0)
        elif key == "capture_line" and word in ("true", "false"):
            helm = replace(helm, capture_line=word == "true")
        elif not (_ELSEWHERE.fullmatch(key) or (key.endswith("_tour") and word == "false")):
            raise InputError(
                f"The setting {f'{key} = {value}'!r:.60} is unknown, or changes the path in a way "
                "that cannot be scored. Remove it, or list the points in the order to be flown."
            )
    xy = np.vstack([_points(listed), _points(":".join(added) or "empty")])
    return _Pattern(xy[::-1] if reverse else xy, first if first < len(xy) else 0, helm)


def _amount(key: str, value: str) -> float:
    return number(key, parse_number(value), at_least=0)


def _speed(behaviour: Behaviour, xy: Array, laps: float, sure: bool) -> float:
    """Its speed, or NaN for the vehicle's. One that is `sure` to run must run to its end."""
    given = behaviour.last("speed")
    if behaviour.last("use_alt_speed") == "true":
        given = behaviour.last("speed_alt") or given
    if not sure:
        return _amount("speed", given or "0") or math.nan
    if not given:
        note("It sets no speed, and is scored at the vehicle's. The helm needs one to move at all.")
    speed = number("speed", parse_number(given), above=0) if given else math.nan
    if not _amount("pwt", behaviour.last("pwt", "100")):
        raise InputError("With a priority of 0 it does not steer. Set pwt = 100.")
    duration = behaviour.last("duration", "-1")
    if duration not in ("-1", "no-time-limit"):
        metres = laps * distance_along(xy)[-1]
        if len(xy):
            metres += (laps - 1) * math.dist(xy[-1], xy[0])
        ample = 2 * metres / speed + 600  # s; turns and the way to the start take time too
        if not _amount("duration", duration) > ample:
            raise InputError("Its duration may end it early, at a place unknown. Remove that.")
    return speed


def _points(text: str) -> Array:
    """Rows of (x, y) from x,y:x,y, from pts={x,y:x,y}, or from a lawnmower pattern."""
    if text in ("empty", "start"):
        return np.empty((0, 2))
    at_most(MAX_FIXES, text.count(":"), "points", "Thin it out, or cut it up.")
    at_most(5 * MAX_FIXES, text.count(","), "coordinates", "Thin it out, or cut it up.")
    text = text.strip('"')
    if braced := re.search(r"pts\s*=\s*\{([^{}]*)\}", text):
        text = braced[1]
    elif pattern := re.search(r"format\s*=\s*(\w*)|^(?!pts|points|label)([a-z]+)\s*:", text):
        if "lawnmower" not in pattern.groups():
            raise InputError(f"The pattern {pattern[0]!r:.40} is not read. List its points.")
        return _lawnmower(dict(map(assignment, text.removeprefix("lawnmower:").split(",", 99))))
    pairs = re.sub(r"^(pts|points):|\b[xyz] ?=", "", text).strip(": ").split(":")
    return positions(pair.split(",", 2) for pair in pairs if not _DECORATION.match(pair))


def _lawnmower(given: dict[str, str]) -> Array:
    """The ends of the lanes that the helm lays out for these fields of `format=lawnmower`."""
    given = {
        "degs": "0",
        "startx": "0",
        "starty": "0",
        "swath": given.get("lane_width", ""),
    } | given
    names = ("x", "y", "startx", "starty", "degs", "width", "height", "swath")
    if missing := [name for name in names if not given.get(name)]:
        raise InputError(f"Its lawnmower pattern lacks {missing[0]}. Add it.")
    x, y, start_x, start_y, course, *sizes = (parse_number(given[name]) for name in names)
    across, along, swath = (number("A lawnmower's size", size, above=0) for size in sizes)
    if given.get("rows") not in ("ns", "north-south"):
        across, along, course = along, across, course + 90
    lanes = across / swath + 1.99999  # the last one may lie beyond the width
    limit_steps(2 * lanes)
    if course < 1:  # the helm turns the pattern only by 1° or more
        course = 0
    # Places are complex numbers here: a row for each lane, with its two ends.
    ahead = 1j * np.exp(-1j * math.radians(course))
    to_port = across / 2 - swath * np.arange(int(lanes))
    ends = complex(x, y) + ahead * (1j * to_port[:, None] + [along / 2, -along / 2])
    # It begins at the corner nearest to the start, and every second lane runs back.
    nearest = np.abs(ends[[0, -1]] - complex(start_x, start_y)).round(9).argmin()
    from_last_lane, from_far_end = divmod(nearest, 2)
    ends = ends[:: -1 if from_last_lane else 1, :: -1 if from_far_end else 1].copy()
    ends[1::2] = ends[1::2, ::-1]
    xy = np.column_stack([ends.real.ravel(), ends.imag.ravel()])
    snap = _amount("snap", given.get("snap", "0"))
    return positions(np.round(xy / snap) * snap if snap else xy)


def _regions(script: Script) -> list[Array]:
    """The polygon outside which the helm halts the vehicle."""
    regions = [behaviour for behaviour in script.behaviours if behaviour.kind == "bhv_opregion"]
    if len(regions) > 1 or any(_amount("max_time", r.last("max_time", "0")) for r in regions):
        raise InputError(
            "Its BHV_OpRegion may halt the vehicle at a place unknown. Keep one, without max_time."
        )
    rings = (_points(region.last("points", "empty")) for region in regions)
    return [ring for ring in rings if len(ring) > 2]


def _holds_behaviours(source: Source) -> bool:
    return bool(re.search(rf"(?im)^ *behavior *= *{WAYPOINTS}", source.start))


FORMATS = [Format(".bhv", (".bhv",), read_behaviours, _holds_behaviours)]
