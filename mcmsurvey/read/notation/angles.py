"""Angles and positions as people write them."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mcmlib import InputError
from mcmlib.errors import number
from mcmlib.model.equations import Array
from mcmsurvey.read.notation.numbers import as_number, parse_number, tidy

_PART = r"(\d+(?:[.,]\d+)?)"
_SIXTIETHS = r"(\d\d?(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?) ?{_PART}(?:[°: -]+{_SIXTIETHS}(?:[': -]+{_SIXTIETHS})?)?"
    r"[°'\" ]*([NSEW]?)\.?"
)
_INFIX = re.compile(r"(\d+)[° ]*([NSEW]) ?(\d.*)")
_WORDS = {
    "N": "NORTH|NORD|NOORD",
    "S": "SOUTH|SUD|SÜD|ZUID",
    "E": "EAST|EST|OO?ST",
    "W": "WEST|OUEST",
}
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in [
        ("[·•](?=\\d)", "."),
        ("''", '"'),
        (r"(?<=\d) ?(DEGREES?|DEGS?|GRAD)(?![A-Z])\.?", "°"),
        (r"(?<=\d) ?(MINUTES?|MINS?)(?![A-Z])\.?", "'"),
        (r"(?<=\d) ?(SECONDS?|SECS?)(?![A-Z])\.?", '"'),
        # What typists, and other code pages, make of a degree sign.
        (r"(?<=\d)(Â°|[D*^?Ø¡\ufffd](?= ?\d)|O(?= ?\d[\d.,]* ?'))", "°"),
        (r"° ?(\d\d?) ?M ?([\d.,]+) ?S", "°\\1'\\2\""),
        (r"° ?([\d.,]+)M(?![A-DF-MO-RT-VX-Z])", r"°\1'"),
        # Charts print the decimals after the sign of their unit: 12'.5
        (r"(?<=\d)([°'\"])(?:\.|,(?=\d+ ?(?:[NSEW]|$)))(\d+)(?![\d°])", r".\2\1"),
        (r"(?<![\d.])(\d{1,3})\.(\d\d\.(?:\d|\d{3,}))(?='? ?[NSEW]\b)", r"\1°\2"),
        *((rf"(?<![A-Z])(?:{words})(?![A-Z])", letter) for letter, words in _WORDS.items()),
    ]
]


def respelled(text: str) -> str:
    """One line in capitals, with degrees, minutes and hemispheres in their plainest signs."""
    text = tidy(text).upper()
    for pattern, plain in _RESPELLINGS:
        text = pattern.sub(plain, text)
    return text


def parse_angle(text: str) -> tuple[float, str]:
    """Signed degrees, and the hemisphere's letter if there is one, from 51.5 or 51°30'00"N."""
    match = _ANGLE.fullmatch(text)
    if not match:
        with suppress(InputError):
            if not re.fullmatch(r"\d+E\d[\d.,]*", text):  # 3E20 is 3°20'E, not a power of ten
                return parse_number(text), ""
        plain = respelled(text[:80])
        if infix := _INFIX.fullmatch(plain):
            plain = infix.expand(r"\1°\3\2")
        match = _ANGLE.fullmatch(plain)
    if match:
        before, sign, *written, after = match.groups()
        parts = [float(part.replace(",", ".")) for part in written if part]
        letter = before + after
        whole = all(part.is_integer() for part in parts[:-1])
        contradictory = len(letter) > 1 or (sign == "-" and letter in ("N", "E"))
        if whole and max(parts[1:], default=0) < 60 and parts[0] < 1e12 and not contradictory:
            degrees = sum(part / 60**place for place, part in enumerate(parts))
            return -degrees if sign == "-" or letter in ("S", "W") else degrees, letter
    raise InputError(f"{text!r:.40} is not an angle. Write it like 51.5 or 51°30.0'N.")


def from_ddmm(packed: Array, parts: int = 2) -> Array:
    """Degrees from 5130.5 for 51°30.5' or, with three parts, from 513030; NaN for any other."""
    rest, degrees = np.abs(packed), np.zeros(np.shape(packed))
    for _ in range(parts - 1):
        rest, last = np.divmod(rest, 100)
        degrees = np.where(last < 60, (degrees + last) / 60, np.nan)
    return np.copysign(rest + degrees, packed)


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
    if lon_letter and lat_letter and abs(lat) > 200:
        lon, lat = from_ddmm(np.array([lon, lat]), 2 if abs(lat) <= 9000 else 3).tolist()
    if (
        not (abs(lon) <= 360 and abs(lat) <= 90)
        or lon_letter in ("N", "S")
        or lat_letter in ("E", "W")
    ):
        raise InputError(f"The area is geographic, so give {wanted}; got {given!r:.60}.")
    return lon, lat
