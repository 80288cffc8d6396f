"""MOOS logs, as pLogger writes them: time, variable, source and value, a line for each posting.

A day's log runs to hundreds of megabytes, of which the positions are a small part. So it is read
block by block, and only the navigation is kept.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.limits import MAX_FIXES, MAX_LABELS, at_most
from mcmsurvey.read.notation.numbers import parse_number
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import WGS84, Column, Drawing, Feature, Logged
from mcmsurvey.read.source import Format, Source

# It begins with the line end, which a search skips to far faster than it tries ^ at every letter.
_POSTING = r"\n[ \t]*+(-?\d{1,12}+(?:[.,]\d++)?+)[ \t]++%s[ \t]++\S++[ \t]++(\S[^\n]{0,999})"
_NAVIGATION = re.compile(_POSTING % "NAV_(X|Y|LAT|LONG?|HEADING)")
_NODE_REPORT = re.compile(_POSTING % "NODE_REPORT(_LOCAL|)")
_REPORTED = re.compile(r"(?<!\w)(NAME|X|Y|LAT|LONG?|HDG)=([^,]*)")
_SYNONYMS = {"LON": "LONG", "HDG": "HEADING"}
_OWN = None  # in place of a name, for the vehicle that kept the log
# Postings of one variable that are kept. More would only slow the scoring: ten hours still keep
# four fixes a second.
_MOST_KEPT = 200_000
_FINEST, _COARSEST = 1 / 64, 2.0  # s between the postings that are kept of a longer log

_Texts = dict[tuple[str | None, str], list[str]]  # time, value, time, … by vehicle and variable
_Series = dict[str, Array]  # rows of (time, value), by variable


def read_alog(source: Source) -> Drawing:
    """The vehicle's own navigation; in a log from the shore, that of each vehicle that reported."""
    start = re.search(r"(?im)^%+\s*LOGSTART\s+(\d[\d.,]{0,30})", source.start)
    begins = parse_number(start[1]) if start else 0.0
    pairs = [("LONG", "LAT"), ("X", "Y")]
    if source.near is None:
        pairs.reverse()
    for fleet, interval in _fleets(source):
        for x, y in pairs:
            logs = [
                _log(name, series, x, y, begins)
                for name, series in fleet.items()
                if _has_positions(series, x, y)
            ]
            if not logs:
                continue
            if interval:
                note(f"It is so long that only one fix in every {interval:g} s is kept.")
            named = {"lat": "NAV_LAT", "lon": "NAV_LONG"}
            if x == "LONG":
                return Drawing(logs, WGS84, named=named)
            named = {"x": "NAV_X", "y": "NAV_Y"}
            return Drawing(logs, units="metres", north_is_y=True, in_moos_frame=True, named=named)
    raise InputError(
        "It holds no NAV_X and NAV_Y, nor NAV_LAT and NAV_LONG. Have pLogger log them."
    )


class _Postings:
    """The postings read so far. Once there are too many, only the last in each interval is kept."""

    def __init__(self) -> None:
        self.vehicles: dict[str | None, _Series] = {}
        self.interval = 0.0  # s

    def add(self, texts: _Texts) -> None:
        """Append one block's postings, except those that hold no number."""
        for (name, variable), words in texts.items():
            rows = _numbers(words).reshape(-1, 2)
            rows = rows[np.isfinite(rows).all(axis=1)]
            if len(rows):
                series, key = self.vehicles.setdefault(name, {}), _SYNONYMS.get(variable, variable)
                series[key] = np.vstack([series.get(key, rows[:0]), rows])
        at_most(MAX_LABELS, len(self.vehicles), "vehicles or more", "Keep only the survey's.")
        self._thin()
        while self._most_fixes() > _MOST_KEPT and self.interval < _COARSEST:
            self.interval = max(2 * self.interval, _FINEST)
            self._thin()
        at_most(MAX_FIXES, self._most_fixes(), "positions or more", "Cut it up.")

    def _most_fixes(self) -> int:
        """The postings of each vehicle's most frequent variable, summed over the vehicles."""
        return sum(max(map(len, series.values())) for series in self.vehicles.values())

    def _thin(self) -> None:
        """Keep the last posting of each variable in each interval."""
        for series in self.vehicles.values() if self.interval else ():
            for key, rows in series.items():
                is_last = np.diff(np.floor(rows[:, 0] / self.interval), append=np.inf) != 0
                series[key] = rows[is_last]


def _fleets(source: Source) -> Iterator[tuple[dict[str | None, _Series], float]]:
    """The sources of positions, best first, each with the interval that it was thinned to.

    They are the vehicle's own postings, its reports of itself, and the reports of others. The file
    is read again for the reports only if the caller asks for them.
    """
    own, has_reports = _Postings(), False
    for block in map(str.upper, source.blocks()):
        texts: _Texts = defaultdict(list)
        for time, variable, value in _NAVIGATION.findall(block):
            texts[_OWN, variable] += time, value
        own.add(texts)
        has_reports = has_reports or "NODE_REPORT" in block
    yield own.vehicles, own.interval
    if not has_reports:
        return
    reported = _Postings()
    for block in map(str.upper, source.blocks()):
        reported.add(_reports_in(block))
    if _OWN in reported.vehicles:
        yield {_OWN: reported.vehicles.pop(_OWN)}, reported.interval
    yield reported.vehicles, reported.interval


def _reports_in(block: str) -> _Texts:
    """The positions and headings in a block's node reports."""
    texts: _Texts = defaultdict(list)
    for time, is_local, report in _NODE_REPORT.findall(block):
        fields = dict(_REPORTED.findall(report))
        name = fields.pop("NAME", "").strip().lower()
        for variable, value in fields.items():
            texts[_OWN if is_local else name, variable] += time, value
    return texts


def _numbers(words: list[str]) -> Array:
    """NaN for a word that is no number, as in a line that was cut short."""
    try:
        return np.array([float(word.replace(",", ".")) for word in words])
    except ValueError:
        return np.array([_number(word) for word in words])


def _number(word: str) -> float:
    try:
        return parse_number(word)
    except InputError:
        return np.nan


def _has_positions(series: _Series, x: str, y: str) -> bool:
    """Without a datum, a simulator posts its latitude as 0 or not at all."""
    return x in series and y in series and bool(series[x][:, 1].any() or series[y][:, 1].any())


def _log(name: str | None, series: _Series, x: str, y: str, begins: float) -> Feature:
    """One vehicle's log. The variables are posted one by one, and each holds until its next.

    There is a fix for each posting of the coordinate that is posted more often, and for each
    posting of the other that stands alone. `begins` is the log's start, in seconds since 1970.
    """
    postings = {key: rows[np.argsort(rows[:, 0], kind="stable")] for key, rows in series.items()}
    fewer, more = sorted((postings[x][:, 0], postings[y][:, 0]), key=len)
    # Postings within half a step of each other belong to one fix.
    slack = float(np.median(np.diff(more))) / 2 if len(more) > 1 else 0.0
    alone = np.searchsorted(more, fewer - slack) == np.searchsorted(more, fewer + slack, "right")
    times = np.union1d(more, fewer[alone])

    def held(key: str) -> Array:
        latest = np.searchsorted(postings[key][:, 0], times + slack * 0.999, "right") - 1
        return np.where(latest >= 0, postings[key][latest, 1], np.nan)

    headings = [Column("NAV_HEADING", held("HEADING"), ())] if "HEADING" in postings else []
    logged = Logged([Column("LOGSTART + time" if begins else "time", begins + times)], headings)
    properties = {"vehicle": name} if name else {}
    positions = np.column_stack([held(x), held(y)])
    return Feature("log", [positions], properties, logged, name=name or "")


def _is_alog(source: Source) -> bool:
    return source.start.startswith("%%") and "LOGSTART" in source.start


FORMATS = [Format("MOOS .alog", (".alog",), read_alog, _is_alog, streams=True)]
