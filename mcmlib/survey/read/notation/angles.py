"""Angles and positions as people write them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mcmlib.errors import InputError, number
from mcmlib.survey.read.notation.numbers import as_number, parse_number, tidy

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?){_PART}(?:[°D: -]+{_PART}(?:[': -]+{_PART})?)?[°'\" ]*([NSEW]?)"
)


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
