"""The position in each row of a table, over however many cells it is spread."""

import re
from collections.abc import Iterator

import numpy as np

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.notation.angles import parse_angle, respelled
from mcmsurvey.read.notation.broken import is_broken
from mcmsurvey.read.notation.printed import plain_line, printed_in
from mcmsurvey.read.records import Drawing
from mcmsurvey.read.table.cells import Table
from mcmsurvey.read.table.header import SUBDIVISIONS, words_of

_LETTERS = {"lon": "EW", "lat": "NS"}
_LACKING = "Some rows say {}, and others give no hemisphere. Add it to all."
_HEMISPHERE = "hemi|quadrant|^(lat|lon).*(dir|ref|n_?s|e_?w)|^(n_?s|e_?w)$"


def positions_in(table: Table, prefer_degrees: bool, tolerated: int = 0) -> tuple[Drawing, Array]:
    """An empty drawing with the table's units, and the positions; `tolerated` may be unreadable."""
    names, written = set(table.header.names), table.header.written
    metres = [pair for pair in (("x_m", "y_m"), ("x", "y")) if set(pair) <= names]
    if {"lon", "lat"} <= names and (prefer_degrees or not metres):
        named = {name: written[table.column(name)] for name in ("lat", "lon")}
        angles = [angles_in(table, axis, table.column(axis), tolerated) for axis in ("lon", "lat")]
        return Drawing([], units="degrees", named=named), np.column_stack(angles)
    if not metres and "pair" in names:
        named = {"position": written[table.column("pair")]}
        return Drawing([], units="degrees", named=named), _pairs(table, table.column("pair"))
    if not metres:
        raise InputError("Name both columns alike: lon,lat or x_m,y_m or x,y.")
    x, y = map(table.column, metres[0])
    drawing = Drawing(
        [],
        units="metres" if "x_m" in metres[0] else None,
        order_is_known=not written[x].startswith("column ") or "x" in table.header.chosen,
        named={"x": written[x], "y": written[y]},
    )
    return drawing, table.numbers(x, y, unit="m", tolerated=tolerated)


def angles_in(table: Table, axis: str, column: int, tolerated: int) -> Array:
    """Signed degrees (n,) of the axis "lon" or "lat", whose whole degrees stand in `column`.

    Minutes, seconds and the hemisphere may each have a column of their own.
    """
    letters = _LETTERS[axis]

    def parse(cell: str) -> float:
        degrees, letter = parse_angle(cell)
        if letter not in letters:
            raise InputError(f"{cell!r} stands under {axis}. Swap the names in the header.")
        seen.add(letter if letter or degrees <= 0 else "none")
        return degrees

    seen: set[str] = set()
    degrees = part = table.parsed(column, parse, None, tolerated)
    if {letters[1], "none"} <= seen and letters[0] not in seen and not tolerated:
        raise InputError(_LACKING.format(letters[1]))
    heading = " ".join(words_of(table.header.written[column])[1:])
    word = "(w|west)" if axis == "lon" else "(s|south)"
    negative = np.full(len(part), bool(re.search(rf"(?<!\b[ne] )\b{word}$", heading)))
    last = column
    for place, spellings in enumerate(SUBDIVISIONS, 1):
        found = table.header.find("", f"{axis}[a-z]*_({spellings})")
        table.require_values(*found[:1], may_lack=tolerated > 0)
        numeric = found and any(cell[:1].isdigit() for cell in table.columns[found[0]][:100])
        if not numeric or (np.nan_to_num(part) % 1).any():
            break
        part = table.parsed(last := found[0], parse, None, tolerated)
        negative |= part < 0  # as in 12.5'W
        if (wrong := np.abs(part) >= 60).any():
            raise InputError(f"line {table.lines[wrong.argmax()]}: Minutes and seconds end at 60.")
        degrees = np.copysign(np.abs(degrees) + np.abs(part) / 60**place, degrees)
    for rows in _negative_rows(
        table, letters, before=column - 1, after=last + 1, tolerated=tolerated
    ):
        negative |= rows
    return np.where(negative, -np.abs(degrees), degrees)


def _negative_rows(
    table: Table, letters: str, before: int, after: int, tolerated: int
) -> Iterator[np.ndarray]:
    """Which rows lie south, or west, by each column that says so."""
    spellings = {}
    for column, cells in enumerate(table.columns):
        first = {cell for cell in cells[:100].tolist() if cell and not is_broken(cell)}
        if re.search(_HEMISPHERE, table.header.names[column]):
            table.require_values(column)
        if 0 < len(first) < 9 and all(re.fullmatch("[NSEW]{1,2}", _letter(c)) for c in first):
            filled = [cell for cell in set(cells.tolist()) if cell and not is_broken(cell)]
            spellings[column] = {cell: _letter(cell) for cell in filled}
    constant = {"".join(set(one.values())) for one in spellings.values()}
    paired = constant & {"N", "S"} and constant & {"E", "W"}
    for column, spelled in spellings.items():
        said = set(spelled.values())
        # Elsewhere such letters may name the side of the area on which a corner lies.
        placed = column == after or (len(said) == 1 and (column == before or paired))
        if re.search(_HEMISPHERE, table.header.names[column]) or (placed and said <= set(letters)):
            table.require_values(column)
            if said == {letters[1]} and (table.columns[column] == "").any() and not tolerated:
                raise InputError(_LACKING.format(letters[1]))
            yield from (table.columns[column] == c for c in spelled if letters[1] in spelled[c])


def _letter(cell: str) -> str:
    return respelled(cell).rstrip(".") if len(cell) < 7 else ""


def _pairs(table: Table, column: int) -> Array:
    """Latitude and longitude in one cell: with their letters, or in the order of the header."""
    table.require_values(column)
    order = re.findall("lat|lon|lng", table.header.written[column].lower())

    def parse(cell: str) -> list[float]:
        plain, angles = plain_line(cell[:200]), []
        for start, end, lon, lat in printed_in(plain):
            angles = [] if re.search(r"\d", plain[:start] + plain[end:]) else [lon, lat]
        if not angles and len(order) == 2:
            angles = re.split(r", | |,(?=-?\d+\.)", plain.strip("()[]"))
            angles = angles[::-1] if order[0] == "lat" else angles
        if len(angles) != 2:
            raise InputError(
                f"{cell!r:.50} is no position. Write it like 54°12.5'N 003°20.1'E, "
                "or in two columns lat and lon."
            )
        return [parse_angle(angle)[0] for angle in angles]

    lon_lat = np.empty((len(table.lines), 2))
    for row, cell in enumerate(table.columns[column].tolist()):
        try:
            lon_lat[row] = parse(cell)
        except InputError as error:
            raise InputError(f"line {table.lines[row]}: {error}") from None
    return lon_lat
