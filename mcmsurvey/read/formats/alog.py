"""MOOS logs, as pLogger writes them: time, variable, source and value, a line for each posting."""

import re
from contextlib import suppress

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.limits import limit_nodes, limit_positions
from mcmsurvey.read.notation.numbers import parse_number
from mcmsurvey.read.records import WGS84, Column, Drawing, Feature, Logged
from mcmsurvey.read.source import Format, Source

_POSTING = re.compile(
    r"(?im)^[ \t]*(-?\d{1,12}(?:[.,]\d+)?)[ \t]+"
    r"(NAV_(?:X|Y|LAT|LONG?|HEADING)|NODE_REPORT(?:_LOCAL)?)[ \t]+\S+[ \t]+(\S.*)"
)
_REPORTED = {"X": "X", "Y": "Y", "LAT": "LAT", "LON": "LONG", "LONG": "LONG", "HDG": "HEADING"}

Series = dict[str, list[float]]  # for each variable: time, value, time, value, …


def read_alog(source: Source) -> Drawing:
    """The vehicle's own navigation; in a log from the shore, that of each vehicle that reported."""
    limit_nodes(source.text.count("\n"), "lines")
    limit_positions(max(map(source.text.count, ("NAV_X ", "NAV_LAT "))), as_track=True)
    own, reported, others = _series(source.text)
    start = re.search(r"(?im)^%+\s*LOGSTART\s+(\d[\d.,]{0,30})", source.start)
    pairs = [("LONG", "LAT"), ("X", "Y")][:: 1 if source.geographic else -1]
    for fleet in ({"": own}, {"": reported}, others):
        for x, y in pairs:
            # Without a datum, a simulator posts its latitude as 0 or not at all.
            moving = {
                n: s for n, s in fleet.items() if x in s and y in s and any(s[x][1::2] + s[y][1::2])
            }
            if moving:
                begins = parse_number(start[1]) if start else 0.0
                logs = [_log(name, series, x, y, begins) for name, series in moving.items()]
                if x == "X":
                    named = {"x": "NAV_X", "y": "NAV_Y"}
                    return Drawing(
                        logs, units="metres", north_is_y=True, in_moos_frame=True, named=named
                    )
                return Drawing(logs, WGS84, named={"lat": "NAV_LAT", "lon": "NAV_LONG"})
    raise InputError(
        "It holds no NAV_X and NAV_Y, nor NAV_LAT and NAV_LONG. Have pLogger log them."
    )


def _series(text: str) -> tuple[Series, Series, dict[str, Series]]:
    """What the vehicle posted, what it reported of itself, and what others reported, by name."""
    own: Series = {}
    reported: Series = {}
    others: dict[str, Series] = {}
    for match in _POSTING.finditer(text):
        time, variable, value = match[1], match[2].upper(), match[3][:1000]
        if variable.startswith("NAV_"):
            series, values = own, {_REPORTED.get(variable[4:], "HEADING"): value}
        elif "X" in own or "LAT" in own:
            continue
        else:
            said = dict(re.findall(r"(\w+)=([^,]*)", value.upper()))
            name = said.get("NAME", "").lower()
            series = reported if variable.endswith("LOCAL") else others.setdefault(name, {})
            values = {_REPORTED[key]: said[key] for key in said.keys() & _REPORTED}
        with suppress(InputError):  # a line that was cut short
            for key, number in values.items():
                posting = float(time.replace(",", ".")), parse_number(number)
                series.setdefault(key, []).extend(posting)
    return own, reported, others


def _log(name: str, series: Series, x: str, y: str, begins: float) -> Feature:
    """A fix for each posting of the variable that is posted more often, or of the other alone."""
    postings = {key: np.reshape(flat, (-1, 2)) for key, flat in series.items()}
    postings = {key: rows[np.argsort(rows[:, 0], kind="stable")] for key, rows in postings.items()}
    fewer, more = sorted((postings[x][:, 0], postings[y][:, 0]), key=len)
    slack = float(np.median(np.diff(more))) / 2 if len(more) > 1 else 0.0
    alone = np.searchsorted(more, fewer - slack) == np.searchsorted(more, fewer + slack, "right")
    times = np.union1d(more, fewer[alone])

    def held(key: str) -> Array:
        latest = np.searchsorted(postings[key][:, 0], times + slack * 0.999, "right") - 1
        return np.where(latest >= 0, postings[key][latest, 1], np.nan)

    headings = [Column("NAV_HEADING", held("HEADING"), ())] if "HEADING" in postings else []
    logged = Logged([Column("LOGSTART + time" if begins else "time", begins + times)], headings)
    properties = {"vehicle": name} if name else {}
    return Feature("log", [np.column_stack([held(x), held(y)])], properties, logged)


FORMATS = [
    Format(
        "MOOS .alog", (".alog",), read_alog, lambda s: bool(re.match("%%%(?s:.*)LOGSTART", s.start))
    )
]
