"""MOOS-IvP's behaviour files, read as its helm would fly them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcmlib.errors import InputError, number
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmlib.model.route import distance_along
from mcmsurvey.read.formats.fences import lon_lat
from mcmsurvey.read.formats.helm import WAYPOINTS, Behaviour, Mode, Script, assignment
from mcmsurvey.read.formats.orders import Orders, limit_steps
from mcmsurvey.read.limits import MAX_FIXES, at_most
from mcmsurvey.read.moos_frame import MoosFrame
from mcmsurvey.read.notation.numbers import parse_number
from mcmsurvey.read.notes import about, note
from mcmsurvey.read.records import WGS84, Drawing, Feature, positions
from mcmsurvey.read.source import Format, Source
from mcmsurvey.verdict.follower import Helm

LONGEST_LINE = 4_999  # characters that the helm reads before a backslash or the line's end

_MOST_LINES, _MOST_SETTINGS, _MOST_BLOCKS = 2 * MAX_FIXES, 20_000, 1_000
_DEFAULTS = Helm(capture_radius=3, slip_radius=15, capture_line=False, lead=0)
_SPELLINGS = {"polygon": "points", "xpoints": "points", "point": "points", "end_flag": "endflag"}
_SPELLINGS |= {"radius": "capture_radius", "nm_radius": "slip_radius"}
# What only reports or draws, what the order of behaviours rests on, and what is read on its own.
_ELSEWHERE = re.compile(
    r"\w*flag|wpt_\w+|duration\w*|name|descriptor|us|pwt|priwt|priority|condition|updates|"
    r"perpetual|post_\w+|no_?starve|comms_policy|build_info|precision|visual_hints|templating|"
    r"cycle_index_var|draw_path_loop|efficiency_measure|wptflag_on_start|reset_on_idle|patience|"
    r"crs_spd_zaic_ratio|ipf[-_]type|lead_to_start|speed|speed_alt|use_alt_speed|repeat"
)
_DECORATION = re.compile(
    r"(?i)\s*(label|source|type|msg|active|id|duration|time|\w+_(color|size))\b"
)


def read_behaviours(source: Source) -> Drawing:
    """The waypoints in the order flown, about the origin that a comment states."""
    script, frame = _script(source.text), _frame(source.text)
    ways, speeds, helms, count = [], [], {}, 0
    for behaviour, again in script.stages():
        with about(behaviour):
            xy, helm = _waypoints(behaviour, again)
            speed = _speed(behaviour, xy)
        if again or behaviour.last("repeat") == "forever":
            note(f"The helm starts {behaviour} again for ever. It is scored until then.")
        if count and len(xy):  # the helm steers straight for a behaviour's first point
            helms[count - 1] = replace(helm, lead=0)
        if len(xy):
            helms[count] = helm
        ways.append(xy)
        speeds.append(np.full(len(xy), speed))
        limit_steps(count := count + len(xy))
    if not count:
        return Drawing([], units="metres")
    placed = (lambda xy: xy) if frame is None else lambda xy: positions(frame.to_geographic(xy))
    fences = [Feature("fence", [placed(ring)]) for ring in _regions(script)]
    orders = Orders(helms, np.concatenate(speeds), fences=fences)
    features = [Feature("line", [placed(np.vstack(ways))], orders=orders)]
    return Drawing(features, WGS84) if frame else Drawing(features, units="metres")


def _frame(text: str) -> MoosFrame | Projection | None:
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
    """Numbered, with continued lines joined, without comments, and each brace on its own."""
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
        last = "{" if line.endswith("{") else "}" * (line.count("}") > line.count("{"))
        for part in (first, line.removesuffix(last).strip(), last):
            if part:
                yield line_number, part


def _script(text: str) -> Script:
    script = Script()
    block: Behaviour | Mode | None = None
    closed: Behaviour | Mode | None = None
    for count, (line_number, line) in enumerate(_lines(text), 1):
        at_most(_MOST_SETTINGS, count, "or more settings", "Cut it up.")
        key, value = (part.strip() for part in line.partition("=")[::2])
        key, words = key.lower(), key.lower().split()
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
        elif len(words) == 2 and words[0] == "set":
            script.modes.append(block := Mode(words[1], value.lower(), [], []))
        elif len(words) > 1 and words[0] in ("initialize", "initialize_"):
            pairs = line.split(maxsplit=1)[1].split(",", _MOST_BLOCKS)
            script.initial |= dict(map(assignment, pairs))
        elif isinstance(closed, Mode) and len(words) == 1 and not value:
            closed.otherwise[:], closed = words, None
        elif script.behaviours and value:
            raise InputError(f"Line {line_number} stands outside any behaviour. Mend the braces.")
        blocks = len(script.behaviours) + len(script.modes) + len(script.initial)
        at_most(_MOST_BLOCKS, blocks, "or more behaviours, modes and variables", "Cut it up.")
    return script


def _waypoints(behaviour: Behaviour, again: bool) -> tuple[Array, Helm]:
    """Settings apply in turn, as the helm applies them."""
    listed, first, reverse, helm = "empty", 0, False, _DEFAULTS
    added: list[str] = []
    for key, value in behaviour.settings:
        word = value.lower()
        if key == "points":
            listed, added, first = word, [], 0
        elif key == "newpt":
            added += [] if reverse else [word]
        elif key == "order" and word in ("normal", "reverse", "reversed", "toggle"):
            wanted = not reverse if word == "toggle" else word != "normal"
            first, reverse = first * (wanted == reverse), wanted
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
    xy = np.vstack([_points(listed), _points(":".join(added) or "empty")])[:: -1 if reverse else 1]
    repeat = behaviour.last("repeat", "0")
    laps = 1 if repeat == "forever" else 1 + int(_amount("repeat", repeat))
    if again:  # only the way back to the start is new, and a repeat has flown even that
        return xy[: int(laps == 1)], helm
    limit_steps(float(laps) * len(xy))
    flown = np.tile(xy, (laps if len(xy) else 1, 1))[first if first < len(xy) else 0 :]
    return (np.vstack([flown, xy[:1]]) if repeat == "forever" else flown), helm


def _amount(key: str, value: str) -> float:
    return number(key, parse_number(value), at_least=0)


def _speed(behaviour: Behaviour, xy: Array) -> float:
    alternative = behaviour.last("use_alt_speed") == "true" and behaviour.last("speed_alt")
    if not (given := alternative or behaviour.last("speed")):
        note("It sets no speed, and is scored at the vehicle's. The helm needs one to move at all.")
    speed = number("speed", parse_number(given), above=0) if given else math.nan
    duration = behaviour.last("duration", "-1")
    # Turns and the way to the start take time too.
    ample = 2 * distance_along(xy)[-1] / speed + 600
    if duration not in ("-1", "no-time-limit") and not _amount("duration", duration) > ample:
        raise InputError("Its duration may end it early, at a place unknown. Remove that.")
    return speed


def _points(text: str) -> Array:
    """From x,y:x,y, from pts={x,y:x,y}, or from a lawnmower pattern."""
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
    limit_steps(2 * (lanes := across / swath + 1.99999))
    ahead = 1j * np.exp(-1j * math.radians(course * (course >= 1)))  # the helm ignores the rest
    to_port = across / 2 - swath * np.arange(int(lanes))
    ends = complex(x, y) + ahead * (1j * to_port[:, None] + [along / 2, -along / 2])
    nearest = np.abs(ends[[0, -1]] - complex(start_x, start_y)).round(9).argmin()
    ends = ends[:: -1 if nearest > 1 else 1, :: -1 if nearest % 2 else 1].copy()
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
