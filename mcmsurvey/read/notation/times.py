"""Times as people and loggers write them."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from dateutil import parser as dates

from mcmlib import InputError
from mcmlib.model.equations import Array

DAY = 86_400.0
CALENDAR = 1e8  # s; a later time counts from 1970, an earlier one from the start of a survey
SPREADSHEET_1970 = 25_569  # in its serial days

_SECONDS = r"(\d\d?(?:[.,]\d+|:\d{3})?)"
_YEAR_FIRST = re.compile(
    r"((?:19|20)\d\d)[-/.:_]?(\d\d)[-/.:_]?(\d\d)[-T _/]?(\d\d)[-:._h]?(\d\d)[-:._m]?"
    r"(\d\d(?:[.,]\d+|:?\d{3}|\d{6})?)s?(?: ?(?:Z|UTC))?"
)
_CLOCK = re.compile(
    rf"(?i)(?<!\d)(\d{{1,2}}|^\d+):(\d\d)(?::{_SECONDS})?(?![\d:])(?: ?([ap])\.?m\.?)?"
)
_DOTTED = re.compile(r"(^|(?<=\d )|(?<=\dT))(\d\d?)[.h](\d\d)[.m](\d\d(?:[.,]\d+)?)s?$")
_DAYS_BEFORE = re.compile(r"(?i)(?:(\d+) ?d(?:ays?)?,?)? ?(?:z|utc|gmt)?")
_PART = r"(?:(\d+(?:\.\d+)?) ?{} ?)?"
_DURATION = re.compile(
    "(?i)P?" + _PART.format("d") + "T?" + "".join(map(_PART.format, ("h", "m(?:in)?", "s(?:ec)?")))
)
_MOST_DATES = 20_000  # each takes the parser of dates a tenth of a millisecond


def looks_like_time(cell: str) -> bool:
    """Whether a cell is written as a time, and not as a plain number."""
    return len(cell) < 80 and (_split(cell) is not None or bool(_year_first(cell)))


def parse_times(cells: Sequence[str]) -> Array:
    """Seconds from times of day, durations, or dates with times (since 1970; UTC unless they say).

    Blank cells are NaN, and so are a few unreadable ones among many.
    """
    times = np.array([_year_first(cell) or np.nan for cell in cells])
    rows = [row for row in np.flatnonzero(np.isnan(times)).tolist() if cells[row]]
    days: dict[str, int] = {}
    day, clock = np.zeros(len(rows), int), np.full(len(rows), np.nan)
    for place, row in enumerate(rows):
        if (split := _split(cells[row][:80])) and len(days) < _MOST_DATES:
            day[place], clock[place] = days.setdefault(split[0], len(days)), split[1]
    if days:
        times[rows] = _on_their_days(list(days), day, clock)
    unreadable = [row for row in rows if np.isnan(times[row])]
    if len(unreadable) > len(cells) / 8:
        raise InputError(
            f"{cells[unreadable[0]]!r:.40} is not a time. "
            "Write seconds, or like 2025-06-01T09:30:00Z."
        )
    return times


def from_hhmmss(values: Array) -> Array:
    """Seconds of the day from numbers such as 93005.5; NaN for any that is no time of day."""
    hours, minutes, seconds = values // 1e4, values // 100 % 100, values % 100
    valid = (values >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return unwrapped(np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan), DAY)


def unwrapped(times: Array, period: float) -> Array:
    """The times, counting on past midnight or wherever else the clock turns over."""
    times, known = times.copy(), np.isfinite(times)
    times[known] = np.unwrap(times[known], period=period)
    return times


def _year_first(cell: str) -> float | None:
    """Seconds since 1970 from a date and time that begin with the year; None for any other text."""
    if len(cell) > 14 and (cell[4] == "-" or cell[8] == "T"):
        try:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    if match := _YEAR_FIRST.fullmatch(cell):
        with suppress(ValueError):
            year, month, day, hour, minute = map(int, match.groups()[:5])
            start = datetime(year, month, day, hour, minute, tzinfo=UTC)
            return start.timestamp() + _seconds(match[6])
    return None


def _split(cell: str) -> tuple[str, float] | None:
    """The cell with {} for its time of day, and that time."""
    if ":" not in cell:
        if cell[-1:].isalpha() and (match := _DURATION.fullmatch(cell)) and any(match.groups()):
            return "{}", float(np.array(match.groups("0"), float) @ [DAY, 3600, 60, 1])
        cell = _DOTTED.sub(r"\2:\3:\4", cell)
    if not (match := _CLOCK.search(cell)):
        return None
    hours, minutes, seconds, half = match.groups("")
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    rest = f"{cell[: match.start()]}{{}}{cell[match.end() :]}"
    return rest, 3600 * hour + 60 * int(minutes) + _seconds(seconds or "0")


def _seconds(text: str) -> float:
    """Seconds from 05, 05.250, 05,250, 05:250 or 05250."""
    if text.isdecimal():
        return float(f"{text[:2]}.{text[2:]}")
    return float(text.replace(",", ".").replace(":", "."))


def _on_their_days(days: list[str], day: np.ndarray, clock: Array) -> Array:
    """Seconds for each row, from its time of day in `clock` and its date, `days[day]`."""
    counted = [_DAYS_BEFORE.fullmatch(text.replace("{}", "").strip()) for text in days]
    if all(counted):
        elapsed = np.array([float(match[1] or 0) for match in counted if match]) * DAY
        return elapsed[day] + clock if elapsed.any() else unwrapped(clock, DAY)
    # Only differences count, and a log that passes midnight goes on the next day, not month.
    readings = [
        np.array([_midnight(text, day_first) for text in days])[day] + clock
        for day_first in (False, True)
    ]
    if np.isfinite(readings[0]).any():
        return min(readings, key=lambda times: np.nanmax(times) - np.nanmin(times))
    # A date in another language does no harm while it stays the same.
    return unwrapped(clock, DAY) if len(days) == 1 else readings[0]


def _midnight(text: str, day_first: bool) -> float:
    """Seconds since 1970 at the start of a date that has {} for its time; NaN if it is none."""
    with suppress(ValueError, ArithmeticError), warnings.catch_warnings(action="ignore"):
        written = re.sub(r"[-/:_]?\{\}", " 00:00:00", text)
        if day := re.match(r"(\d{4})[-/ ](\d{3})\b", text):  # of the year
            return datetime(int(day[1]), 1, 1, tzinfo=UTC).timestamp() + (int(day[2]) - 1) * DAY
        moment = dates.parse(written, dayfirst=day_first and not re.match(r"\d{4}", text))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return np.nan
