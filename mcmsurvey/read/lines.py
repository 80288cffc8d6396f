"""Choosing the logged track among the polylines that a file holds.

Ground stations and chart plotters store a plan, a fence or an outline beside the log, and only the
log may earn credit. Where the file does not show which is which, it is refused, and the user
chooses with --line.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import shapely

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.cleaning.duplicates import lies_on
from mcmsurvey.read.cleaning.gaps import GAP_METRES, GAP_STEPS, MOST_DRAWN
from mcmsurvey.read.cleaning.motion import JITTER, leg_lengths
from mcmsurvey.read.notes import about, note, printable
from mcmsurvey.read.records import Drawing, Feature, Part

# Some planners stamp their lines with times. These words can cause a refusal, and never a credit.
_NOT_A_LOG = re.compile(r"(?i)plan(?![ekt])|route|mission|waypoint|fence|outline|boundary|simul")
# Between double quotes, such a name means the same in every shell and on every console.
_PASTES_SAFELY = re.compile(r"\w[\w .,:()/+#'-]{0,59}", re.ASCII)
_MOST_LISTED = 40  # lines in one message
_OFF_TRACK = 100.0  # m by which a vehicle may miss its planned line
_FEWEST_SAMPLES = 5  # positions that show how far apart a logger's fixes lie


@dataclass(frozen=True, eq=False)
class Line:
    """One line of a file, or one part of a table: what --line chooses."""

    path: Path
    drawing: Drawing
    feature: Feature
    rows: np.ndarray  # of the feature's positions
    name: str
    shape: int  # the same for the parts of one shape, such as the segments of a GPX track
    to_local: Callable[..., Array]  # from the file's coordinates to the area's metres

    @cached_property
    def is_timed(self) -> bool:
        """Whether its fixes have times of their own. A date on the whole line is not enough."""
        for clock in self.feature.logged.clocks:
            times = clock.values[self.rows]
            distinct = np.unique(times[np.isfinite(times)])
            if clock.trust and len(distinct) >= min(2, len(self.rows)) > 0:
                return True
        return False

    @cached_property
    def xy(self) -> Array:
        """Its positions (n, 2) in metres, without the blank ones."""
        points = self.feature.rings[0][self.rows]
        points = points[np.isfinite(points).all(axis=1)]
        xy = self.to_local(points) if len(points) else points
        return xy[np.isfinite(xy).all(axis=1)]


def lines_in(path: Path, drawing: Drawing, to_local: Callable[[Array], Array]) -> Iterator[Line]:
    """Every line of a drawing that could be scored, however short."""
    shape = 0
    for feature in drawing.features:
        shape += not feature.continues
        if feature.kind in ("line", "log"):
            for part, rows in feature.parts or [Part("", np.arange(len(feature.rings[0])))]:
                name = " ".join(f"{feature.name} {part}".split())
                yield Line(path, drawing, feature, rows, name, shape, to_local)


def flown_lines(lines: list[Line], choices: Sequence[str]) -> list[Line]:
    """The lines that earn credit, among those of all the files.

    A choice is a line's name, or "line3" for the third line, counted through the files in order.
    A file in which anything is chosen gives only that. Any other file must leave no doubt.

    Raises:
        InputError: If a choice fits no line, or a file leaves doubt. It lists what can be chosen.
    """
    menu = _Menu(lines)
    matches = [menu.find(choice) for choice in choices]
    flown: set[Line] = set()
    for path, own in _grouped(lines, lambda line: line.path).items():
        chosen = [[line for line in match if line.path == path] for match in matches]
        with about(path):
            for group in list(filter(None, chosen)) or [own]:
                certain = _surely_flown(group)
                if certain is None:
                    raise InputError(_in_doubt(own) + menu.listing(own))
                flown.update(certain)
            if left_out := [line for line in own if line not in flown]:
                reason = "that were not chosen" if any(chosen) else "beside its log"
                names = ", ".join(islice(dict.fromkeys(map(menu.label, left_out)), 5))
                note(f"Lines {reason} earn no credit: {len(left_out)} ({names}).")
    return [line for line in lines if line in flown]


def features_of(lines: list[Line]) -> list[Feature]:
    """The features that these lines are of. A table keeps the rows of these parts only."""
    features = []
    for feature, parts in _grouped(lines, lambda line: line.feature).items():
        rows = np.sort(np.concatenate([part.rows for part in parts]))
        points, logged = feature.rings[0][rows], feature.logged.at_rows(rows)
        features.append(replace(feature, rings=[points], logged=logged, parts=()))
    return features


def _in_doubt(lines: list[Line]) -> str:
    """Why a file with these lines is refused, and the mend. A list of the lines must follow."""
    is_one_table = len({line.feature for line in lines}) == 1
    return (
        f"It holds {len(lines)} lines, and does not show which were flown. "
        "A plan, fence or outline must earn no credit. "
        + ("If all its rows were flown, give --columns part=none. " if is_one_table else "")
        + "To choose, add an option for each line that was flown:"
    )


def _surely_flown(lines: list[Line]) -> list[Line] | None:
    """Those of one file's lines that were flown, or None if the file does not show it."""
    if len(lines) == 1:
        return lines
    readable = [line for line in lines if not line.feature.needs_choice]
    timed = [line for line in readable if line.is_timed]
    if not timed and len(readable) < len(lines):
        return None
    candidates = [line for line in lines if not line.feature.is_plan] or lines
    flown = timed or candidates
    # "Route 1" and "Route 2" may be the legs of one survey, but "Route" beside "Track" is its plan.
    if any(map(_is_named_as_plan, flown)) and not _are_namesakes(candidates):
        return None
    if timed:
        return flown
    vehicles = _grouped(flown, lambda line: line.feature.vehicle)
    some_unlabelled = None in vehicles and len(vehicles) > 1
    return flown if not some_unlabelled and all(map(_is_one_log, vehicles.values())) else None


def _is_named_as_plan(line: Line) -> bool:
    """Whether its name, or its vehicle's, says that it is no log."""
    return bool(_NOT_A_LOG.search(f"{line.name} {line.feature.vehicle}"))


def _are_namesakes(lines: list[Line]) -> bool:
    """Whether their names differ by numbers at most, and all or none are named as plans."""
    return len({(_words(line), _is_named_as_plan(line)) for line in lines}) == 1


def _words(line: Line) -> tuple[str, ...]:
    """The words of its name, in lower case and without any numbers."""
    return tuple(re.findall(r"[^\d\W_]+", line.name.casefold()))


def _is_one_log(lines: list[Line]) -> bool:
    """Whether lines without times are the pieces of one log.

    They must look alike. They must also be namesakes within one shape; or else each must go on
    where the one before it ends, and their names begin with the same word, as where a ground
    station starts "2 Flight Path RTL" at a change of mode.
    """
    if len(lines) == 1:
        return True
    one_shape = len({line.shape for line in lines}) == 1
    if one_shape and all(map(_ends_at_antimeridian, lines[:-1])):
        return True
    pieces = list({line.xy.tobytes(): line.xy for line in lines}.values())  # without exact copies
    if len(pieces) == 1:
        return True
    if one_shape and _are_namesakes(lines):
        return _look_alike(pieces)
    first_words = {_words(line)[:1] for line in lines}
    return len(first_words) == 1 and _are_consecutive(pieces) and _look_alike(pieces)


def _ends_at_antimeridian(line: Line) -> bool:
    """Whether it ends at 180° of longitude, where GeoJSON cuts a line in two."""
    last = line.feature.rings[0][-1:, 0]
    return line.drawing.units == "degrees by default" and np.abs(last).tolist() == [180]


def _are_consecutive(pieces: list[Array]) -> bool:
    """Whether the pieces are sampled as a log is, and each begins a step from the last's end."""
    if min(map(len, pieces)) < 2 or sum(map(len, pieces)) <= MOST_DRAWN:
        return False
    step = _median_step(pieces)
    jumps = [np.hypot(*(later[0] - earlier[-1])) for earlier, later in pairwise(pieces)]
    return max(jumps) <= min(2 * step + JITTER, GAP_METRES + step)


def _look_alike(pieces: list[Array]) -> bool:
    """Whether no piece is closed as a fence is, as coarse as a plan is, or follows another."""
    pieces = [xy for xy in pieces if len(xy) > 1]
    if len(pieces) < 2:
        return True
    if any((xy[0] == xy[-1]).all() and np.ptp(xy, axis=0).max() > GAP_METRES for xy in pieces):
        return False
    steps = np.array([leg_lengths(xy).mean() for xy in pieces])
    sampled = np.array([len(xy) >= _FEWEST_SAMPLES for xy in pieces])
    finest = steps[sampled].min(initial=_median_step(pieces))
    if steps.max() > max(GAP_METRES, GAP_STEPS * finest):
        return False
    # A survey that was broken off lies along its plan, which is then the longest piece.
    longest = max(pieces, key=lambda xy: leg_lengths(xy).sum())
    path = shapely.LineString(longest)
    shapely.prepare(path)
    # Beside a straight line there may be the next lane, so only one that winds gets more room.
    winds = path.length > 1.5 * np.hypot(*(longest[-1] - longest[0]))
    tolerances = (JITTER, _OFF_TRACK) if winds else (JITTER,)
    others = (xy for xy in pieces if xy is not longest)
    return not any(lies_on(xy, path, tolerance) for xy in others for tolerance in tolerances)


def _median_step(pieces: list[Array]) -> float:
    """The median length of all their legs, in metres."""
    return float(np.median(np.concatenate([leg_lengths(xy) for xy in pieces])))


def _grouped(lines: list[Line], key: Callable[[Line], object]) -> dict:
    """Lists of the lines by their key, all in order."""
    groups: dict[object, list[Line]] = {}
    for line in lines:
        groups.setdefault(key(line), []).append(line)
    return groups


class _Menu:
    """What --line accepts. Every line has a number, so unnamed and like-named ones count too."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        self.by_name = _grouped(lines, lambda line: line.name.casefold())
        # A line that is itself named "line2" must not hide the second line.
        prefix = "line"
        while any(
            self.by_name.get(f"{prefix}{number}", [line]) != [line]
            for number, line in enumerate(lines, 1)
        ):
            prefix += "-"
        self.numbered = {line: f"{prefix}{number}" for number, line in enumerate(lines, 1)}
        self.by_number = {word: [line] for line, word in self.numbered.items()}

    def find(self, choice: str) -> list[Line]:
        """The lines that a choice stands for, in any letter case."""
        wanted = " ".join(choice.casefold().split())
        found = self.by_number.get(wanted) or self.by_name.get(wanted)
        if not wanted or not found:
            raise InputError(
                f"No line is named {choice!r:.60}. Choose among these:{self.listing(self.lines)}"
            )
        return found

    def label(self, line: Line) -> str:
        """How a message names a line."""
        return repr(line.name[:60]) if line.name else self.numbered[line]

    def listing(self, lines: list[Line]) -> str:
        """A row for each line, which begins with an option that chooses it, ready to paste."""
        rows: list[str] = []
        listed: set[Line] = set()
        for line in lines:
            if line in listed:
                continue
            if len(rows) == _MOST_LISTED:
                rows.append(f"and so on, up to {self.numbered[lines[-1]]}")
                break
            group = self.by_name[line.name.casefold()]
            if self._name_is_enough(group):
                option, details = f'"{line.name}"', []
            else:
                group, option = [line], self.numbered[line]
                details = [self.label(line)] if line.name else []
            listed.update(group)
            details.append(f"{sum(len(one.rows) for one in group):,} positions")
            details.append("with times" if line.is_timed else "no times")
            rows.append(f"--line {option}  ({', '.join(details)})")
        return "".join(f"\n  {printable(row)}" for row in rows)

    @staticmethod
    def _name_is_enough(namesakes: list[Line]) -> bool:
        """Whether their name can be pasted, and then chooses all of them and no other file's."""
        return (
            bool(_PASTES_SAFELY.fullmatch(namesakes[0].name))
            and len({line.path for line in namesakes}) == 1
            and _surely_flown(namesakes) == namesakes
        )
