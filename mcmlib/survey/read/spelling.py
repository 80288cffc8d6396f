"""Numbers, angles, times and risks as people write them."""

import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from dateutil import parser as dates

from mcmlib.errors import InputError, number
from mcmlib.model.equations import Array

DAY = 86_400.0

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?){_PART}(?:[°D: -]+{_PART}(?:[': -]+{_PART})?)?[°'\" ]*([NSEW]?)"
)
# Before NFKC, which would turn the ordinal sign into a letter.
_LOOKALIKES = str.maketrans("−–º˚’′´‘”″“", "--°°''''\"\"\"", "\u200b\u200e\u200f")
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


def tidy(text: str) -> str:
    """Without typographic signs, odd spaces, or the marks that make a spreadsheet cell text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    if text.startswith('="'):
        text = text[1:].strip('"')
    return " ".join(text.split()).lstrip("'")


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A number with a decimal point or comma, and perhaps with its thousands set apart."""
    digits = tidy(text)
    mark = decimal_mark or decimal_mark_of(digits) or ("," if "," in digits else ".")
    group = "[ ',]" if mark == "." else "[ '.]"
    if re.fullmatch(rf"[-+]?\d{{1,3}}({group}\d{{3}})+([{mark}]\d*)?", digits):
        digits = re.sub(group, "", digits)
    with suppress(ValueError):
        value = float(digits.replace(mark, "."))
        if math.isfinite(value) and "_" not in digits:
            return value
    raise InputError(f"{text!r:.40} is not a number. Write it like 1234.5.")


def is_ambiguous(digits: str) -> bool:
    """Whether a number's one mark could set apart either its decimals or its thousands."""
    return re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits) is not None


def decimal_mark_of(digits: str) -> str | None:
    """The decimal mark that a number shows beyond doubt: "1,234" shows none."""
    marks = re.findall("[.,]", digits)
    if not marks or is_ambiguous(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def parse_angle(text: str) -> tuple[float, str]:
    """Signed degrees, and the hemisphere's letter if there is one, from 51.5 or 51°30'00"N."""
    match = _ANGLE.fullmatch(tidy(text).upper())
    if not match:
        with suppress(InputError):
            return parse_number(text), ""
    else:
        before, sign, *written, after = match.groups()
        parts = [float(part.replace(",", ".")) for part in written if part]
        letter = before + after
        whole = all(part.is_integer() for part in parts[:-1])
        contradictory = len(letter) > 1 or (sign == "-" and letter in ("N", "E"))
        if whole and max(parts[1:], default=0) < 60 and not contradictory:
            degrees = sum(part / 60**place for place, part in enumerate(parts))
            return -degrees if sign == "-" or letter in ("S", "W") else degrees, letter
    raise InputError(f"{text!r:.40} is not an angle. Write it like 51.5 or 51°30.0'N.")


def parse_position(given: object, geographic: bool) -> tuple[float, float]:
    """(lon, lat) or (x, y) from a pair of numbers, or from text such as "3.1,51.4"."""
    wanted = "lon,lat in degrees" if geographic else "x,y in metres"
    pair = given
    if isinstance(given, str):
        splits = (given.strip("()[] ").split(mark) for mark in (";", ", ", ",", None))
        pair = next((split for split in splits if len(split) == 2), None)
    if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
        raise InputError(f"Give two numbers, {wanted}; got {given!r:.60}.")
    if not geographic:
        x, y = (as_number(name, value) for name, value in zip("xy", pair, strict=True))
        return x, y
    angles = [parse_angle(a) if isinstance(a, str) else (number(wanted, a), "") for a in pair]
    if angles[0][1] in ("N", "S") or angles[1][1] in ("E", "W"):
        angles.reverse()
    (lon, lon_letter), (lat, lat_letter) = angles
    if abs(lon) > 360 or abs(lat) > 90 or lon_letter in ("N", "S") or lat_letter in ("E", "W"):
        raise InputError(f"The area is geographic, so give {wanted}; got {given!r:.60}.")
    return lon, lat


def as_number(name: str, value: object) -> float:
    """A number, also from a file that stores it as text."""
    if isinstance(value, str):
        if "," in value and is_ambiguous(tidy(value)):
            raise InputError(f"The comma in {name} {value!r} could mean two things. Use a point.")
        with suppress(InputError):
            return parse_number(value)
    return number(name, value)


def parse_risk(given: object) -> float:
    """A fraction from "5%" or 0.05."""
    text = tidy(str(given))
    try:
        value = parse_number(text.removesuffix("%"))
    except InputError:
        value = math.nan
    # Rounded, so that 0.7% is the very float that 0.007 is.
    risk = round(value / 100, 15) if text.endswith("%") else value
    if 0 < risk < 1:
        return risk
    if 1 <= value < 100:
        raise InputError(f"A risk of {text} is ambiguous. Write {value:g}% or {value / 100:g}.")
    raise InputError(
        f"The risk must be above 0 and below 100%, written like 5% or 0.05; got {text!r:.40}."
    )


def parse_times(cells: Sequence[str]) -> Array:
    """Seconds from times of day, or from dates with times (since 1970; UTC unless they say)."""
    clocks = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    if len(clocks) == len(cells):
        parts = [[float(part.replace(",", ".")) for part in clock.groups()] for clock in clocks]
        return np.unwrap(np.array(parts) @ [3600, 60, 1], period=DAY)
    # Only differences count, and a log that passes midnight goes on the next day, not month.
    readings = [np.array([_timestamp(c, day_first) for c in cells]) for day_first in (False, True)]
    return min(readings, key=np.ptp)


def _timestamp(text: str, day_first: bool) -> float:
    try:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            if ":" not in text:
                raise
            with warnings.catch_warnings(action="ignore"):  # of a time zone that it does not know
                moment = dates.parse(text, dayfirst=day_first)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{text!r:.40} is not a time. Write seconds, or like 2025-06-01T09:30:00Z."
        ) from None
