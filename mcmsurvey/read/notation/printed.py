"""Finding positions in running text, as charts and notices print them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mcmsurvey.read.notation.angles import respelled

_DECIMALS = r"(?:[.,]\d+)?+"
_DEGREES = r"\d{1,3}(?: ?[°:-] ?| )"
_MINUTES = rf"\d\d?{_DECIMALS}(?: ?['\"])*+"
_SECONDS = rf"\d\d?(?: ?[':-] ?| ){_MINUTES}"
# Both angles have as many parts, or else each shows its degree sign. So the 1 in
# "1 54 12.5N 003 20.1E" is a label, and no part of the latitude.
_BODIES = (
    _DEGREES + _SECONDS,
    _DEGREES + _MINUTES,
    rf"\d{{1,7}}{_DECIMALS}(?: ?[°'])?+",
    rf"\d{{1,3}} ?° ?(?:{_SECONDS}|{_MINUTES})?",
)
_BETWEEN = r"[\s,/\"&.()-]{0,8}(?:AND )?(?:(?:LONGITUDE|LATITUDE|LONG?|LAT)[ .:=]*)?"
_BEFORE = r"(?<![\d°'])(?<!\d[.:-])"
_AFTER = r"(?![\d°]|[.:]\d| ?[\d.,]+ ?['\"](?![\d,]))"
_LAYOUTS = {
    _BEFORE + "({body} ?[{letters}])(?![A-Z])": _BODIES,
    "(?<![A-Z])([{letters}] ?{body})" + _AFTER: _BODIES,
    _BEFORE + r"(\d\d?\d? ?°? ?[{letters}] ?{body})" + _AFTER: (_SECONDS, _MINUTES),
}
_STYLES = [
    re.compile(
        "|".join(
            _BETWEEN.join(layout.format(body=body, letters=letters) for letters in order)
            for body in bodies
        )
    )
    for layout, bodies in _LAYOUTS.items()
    for order in (("NS", "EW"), ("EW", "NS"))
]
_COMMAS_DELIMIT = re.compile(r", ?[NSEW] ?(,|$)|^[NSEW],\d|\d,\d+\.\d")
_SAMPLE = 20_000  # letters that show a text's style


class Printed(NamedTuple):
    """A position, and where in the text it stands."""

    start: int
    end: int
    lon: str
    lat: str


def plain_line(line: str) -> str:
    """A line in capitals and plain signs, without delimiters, as `printed_in` needs it."""
    line = respelled(re.sub("[;|]", " ", line))
    return " ".join(line.replace(",", " ").split()) if _COMMAS_DELIMIT.search(line) else line


def printed_in(text: str) -> Iterator[Printed]:
    """Every position with its hemispheres' letters, style by style, in a text of plain lines."""

    def covered(style: re.Pattern) -> int:
        return sum(len(match[0]) for match in style.finditer(text, 0, _SAMPLE))

    # The text's own style goes first, or the label of corner E would be taken for a hemisphere.
    for style in sorted(_STYLES, key=covered, reverse=True):
        for match in style.finditer(text):
            one, other = filter(None, match.groups())
            lon, lat = (one, other) if re.search("[EW]", one) else (other, one)
            yield Printed(match.start(), match.end(), lon, lat)
        text = style.sub(lambda match: "\0" * len(match[0]), text)
        if not re.search(r"\d", text):
            return
