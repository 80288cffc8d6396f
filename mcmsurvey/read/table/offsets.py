"""A log that holds a fixed reference position, and each fix as an offset from it in metres.

DUNE logs so: `lat` and `lon` are the reference in radians, `x` is metres north and `y` metres east.
"""

import re

import numpy as np
import pyproj

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmlib.model.projection import Projection
from mcmsurvey.read.cleaning.degrees import packing_near, unpacked
from mcmsurvey.read.cleaning.motion import leg_lengths
from mcmsurvey.read.limits import MAX_EXTENT
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import WGS84, Drawing
from mcmsurvey.read.table.cells import Table
from mcmsurvey.read.table.header import words_of
from mcmsurvey.read.table.positions import angles_in

_REFERENCE = "((ref|reference|origin) )?({})( (ref|origin))?( (rad|radians|deg|degrees))?"
_OFFSET = "((offset|pos|position|local) )?({})( offset)?( (m|metres|meters))?"
_MOST_RESETS = 0.1  # share of the rows at which the reference may move
_GEOD = pyproj.Geod(ellps="WGS84")


def positions_by_offsets(
    table: Table, near: Projection | None, tolerated: int
) -> tuple[Drawing, Array] | None:
    """As `positions_in`, for a table of a reference and offsets. None for any other table.

    `near` is the area's projection. Without one, the offsets count as the area's own metres.
    """
    lon, lat = _find(table, _REFERENCE, "lon|long|longitude", "lat|latitude")
    east, north, axes_are_named = _offset_columns(table)
    if lon is None or lat is None or east is None or north is None or "lat" in table.header.chosen:
        return None
    written = table.header.written
    packing = "radians" if words_of(written[lat])[-1].startswith("rad") else None
    # Under a satellite fix, DUNE may move its reference at every row.
    may_move = packing and near is not None and not axes_are_named
    if not (may_move or _is_fixed(table, lon, lat)):
        return None
    angles = [angles_in(table, "lon", lon, tolerated), angles_in(table, "lat", lat, tolerated)]
    reference = np.column_stack(angles)
    if near is not None:
        packing = packing or packing_near(reference, near)
    elif packing is None:
        return None
    reference = unpacked(reference, packing)
    offsets = table.numbers(east, north, unit="m", tolerated=tolerated)
    lon_lat = _displaced(reference, offsets)
    if not _are_offsets(reference, offsets, lon_lat):
        return None
    if not axes_are_named and packing != "radians":
        raise InputError(
            "Its latitude and longitude stand still while x and y move, so these are offsets, and "
            f"either could point north. If x points east, give --columns x={north + 1},"
            f"y={east + 1}. If x points north, give --columns x={east + 1},y={north + 1}."
        )
    named = {"east": written[east], "north": written[north]}
    if near is None:
        return Drawing([], units="metres", named=named), offsets
    note(f"Its {written[north]!r} and {written[east]!r} are metres north and east of a reference.")
    return Drawing([], WGS84, named={"lat": written[lat], "lon": written[lon], **named}), lon_lat


def _offset_columns(table: Table) -> tuple[int | None, int | None, bool]:
    """The columns of metres east and north, and whether their names or the user say which is which.

    Plain x and y are taken as DUNE has them.
    """
    east, north = table.header.chosen.get("x"), table.header.chosen.get("y")
    if east is None or north is None:
        east, north = _find(table, _OFFSET, "([xy] )?east|ned y", "([xy] )?north|ned x")
    if east is not None and north is not None:
        return east, north, True
    east, north = _find(table, _OFFSET, "y", "x")
    return east, north, False


def _find(table: Table, template: str, *spellings: str) -> list[int | None]:
    """For each spelling, the first column whose words fit the template filled with it."""
    names = [" ".join(words_of(cell)) for cell in table.header.written]
    patterns = [re.compile(template.format(one)) for one in spellings]
    return [
        next((column for column, name in enumerate(names) if pattern.fullmatch(name)), None)
        for pattern in patterns
    ]


def _is_fixed(table: Table, lon: int, lat: int) -> bool:
    """Whether these columns hold a position that seldom changes from row to row."""
    cells = np.column_stack([table.cells(lon), table.cells(lat)])
    cells = cells[(cells != "").all(axis=1)]
    changes = (cells[1:] != cells[:-1]).any(axis=1).sum()
    return len(cells) > 1 and changes <= _MOST_RESETS * len(cells)


def _displaced(reference: Array, offsets: Array) -> Array:
    """Rows of (lon, lat), each moved by its row of (east, north) in metres."""
    bearing = np.degrees(np.arctan2(*offsets.T))
    lon, lat, _ = _GEOD.fwd(reference[:, 0], reference[:, 1], bearing, np.hypot(*offsets.T))
    return np.column_stack([lon, lat])


def _are_offsets(reference: Array, offsets: Array, lon_lat: Array) -> bool:
    """Whether x and y belong to the reference, and are no second record of the same track.

    Offsets start afresh where the reference jumps, so `lon_lat`, their sum, is no longer than the
    longer of the two. Two records of one track would add up to twice its length.
    """
    # A receiver without a fix stands at 0°N 0°E, and a map grid's numbers are too large.
    known = np.isfinite(lon_lat).all(axis=1) & reference.any(axis=1)
    if known.sum() < 2 or np.median(np.abs(offsets[known])) > MAX_EXTENT:
        return False
    longer = max(leg_lengths(offsets[known]).sum(), _GEOD.line_length(*reference[known].T))
    return _GEOD.line_length(*lon_lat[known].T) < 1.1 * longer
