"""Finding the header, the rows and the columns in a table as a spreadsheet saves it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.survey.read.limits import MAX_BYTES, MAX_FIXES, at_most
from mcmlib.survey.read.notation.angles import parse_angle
from mcmlib.survey.read.notation.numbers import decimal_mark_of, is_ambiguous, parse_number, tidy
from mcmlib.survey.read.notes import note

Row = tuple[int, list[str]]  # its line number, its cells

_DELIMITERS = (";", "\t", "|", ",", " ")
_HEAD = 100  # rows in which to look for the header
_DECORATION = r"deg|degs|degrees?|decimal|dd|ddm|dms|wgs|84|wgs84|gps|pos|position|coord|coordinate"
_NAMES = {
    "lon": "(lon|long|lng|longitude|longitud|longitudine|lange|laenge|langengrad|lengtegraad)( e)?",
    "lat": "(lat|latitude|latitud|latitudine|breite|breitengrad|breedtegraad)( n)?",
    "x_m": "(x|east|easting) (m|metres|meters)|easting",
    "y_m": "(y|north|northing) (m|metres|meters)|northing",
    "x": "(point |nav )?x|xcoord|east",
    "y": "(point |nav )?y|ycoord|north",
    "wkt": "wkt|wkt geom|geom|geometry",
}
_COMMENT = re.compile(r"#(?!\d+$|#+$|[A-Z/0]+[!?]$|N/A$)")  # not a label, nor a spreadsheet's error
_PLAIN = re.compile(r"[-+]?\d+[.,]\d+")
_NO_VALUE = {"", "nan", "n/a", "na", "null", "none", "#n/a"}
_HEMISPHERE = "hemi|^(lat|lon).*(dir|ref)|^(n_?s|e_?w)$"
_POSITIONS = ({"lon", "lat"}, {"x_m", "y_m"}, {"x", "y"}, {"wkt"})
_NAME_THEM = "Name them in a header: lon,lat (in either order) for degrees, or x_m,y_m for metres."


@dataclass(frozen=True)
class Table:
    """`names` are in lower case, with underscores; those of positions are the keys of `_NAMES`."""

    names: list[str]
    rows: list[Row]
    delimiter: str
    has_header: bool = True

    def cells(self, name: str) -> list[str]:
        if self.names.count(name) > 1:
            raise InputError(f"Several columns could be {name}. Remove or rename all but one.")
        column = self.names.index(name)
        return [row[column] if row[column].lower() not in _NO_VALUE else "" for _, row in self.rows]

    def numbers(self, *names: str, unit: str) -> Array:
        """These columns, read with one decimal mark; NaN where a cell is empty."""
        mark = None if unit == "°" else self._decimal_mark(names, unit)
        return self._parsed(names, lambda cell, _: parse_number(cell.removesuffix(unit), mark))

    def properties(self, rows: Sequence[int]) -> dict[str, set[str]]:
        """The values that these rows give each column."""

        def settled(cell: str) -> str:
            # Among decimal commas, 1.200 is twelve hundred and 1,200 is not.
            in_doubt = is_ambiguous(cell) and self._has_decimal_commas
            return f"{parse_number(cell, ','):.4f}" if in_doubt else cell

        return {
            name: set(map(settled, {self.rows[row][1][column] for row in rows} - {""}))
            for column, name in enumerate(self.names)
        }

    def angles(self) -> Array:
        """Rows of (lon, lat)."""

        def parse(cell: str, name: str) -> float:
            degrees, letter = parse_angle(cell)
            if letter not in ("EW" if name == "lon" else "NS"):
                raise InputError(f"{cell!r} stands under {name}. Swap the names in the header.")
            return degrees

        lon_lat = self._parsed(("lon", "lat"), parse)
        # A hemisphere may have a column of its own.
        for axis, (name, pair) in enumerate((("lon", "EW"), ("lat", "NS"))):
            for column, heading in enumerate(self.names):
                if column == self.names.index(name) + 1 or re.search(_HEMISPHERE, heading):
                    letters = [cells[column].upper() for _, cells in self.rows]
                    if set(letters) <= {*pair, ""}:
                        negative = np.array(letters) == pair[1]
                        lon_lat[negative, axis] = -np.abs(lon_lat[negative, axis])
        return lon_lat

    def _parsed(self, names: tuple[str, ...], parse: Callable[[str, str], float]) -> Array:
        values = np.full((len(self.rows), len(names)), np.nan)
        for column, name in enumerate(names):
            for row, cell in enumerate(self.cells(name)):
                try:
                    values[row, column] = parse(cell, name) if cell else np.nan
                except InputError as error:
                    raise InputError(f"line {self.rows[row][0]}: {error}") from None
        return values

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (cell for _, row in self.rows for cell in row if _PLAIN.fullmatch(cell))
        return set(map(decimal_mark_of, cells)) - {None} == {","}

    def _decimal_mark(self, names: tuple[str, ...], unit: str) -> str:
        cells = [cell.removesuffix(unit).strip() for name in names for cell in self.cells(name)]
        if shown := next(filter(None, map(decimal_mark_of, cells)), None):
            return shown
        usual = "," if self.delimiter == ";" else "."
        marked = [cell for cell in cells if re.search("[.,]", cell)]
        # No number settles it. Three decimals are plausible with the delimiter's usual mark,
        # unless all that is below a thousand goes without them.
        bare = any(cell.strip("-0") and cell not in marked for cell in set(cells[:_HEAD]))
        for cell in marked:
            if usual not in cell or (bare and usual == ","):
                raise InputError(
                    f"{cell!r} could hold a decimal mark or a thousands separator. "
                    "Save the numbers without thousands separators, or with two decimals."
                )
        return usual


def read_table(text: str) -> Table:
    for delimiter in _DELIMITERS:
        head = list(islice(_rows(text, delimiter), _HEAD))
        for line, header in head:
            names = [_name(cell) for cell in header]
            if any(wanted <= set(names) for wanted in _POSITIONS):
                rows = (row for row in _rows(text, delimiter) if row[0] > line and row[1] != header)
                return Table(names, _data(rows, names), delimiter)
    return _without_header(text)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))  # a cell may hold a whole polygon
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        tidied = [tidy(cell) for cell in cells]
        if any(tidied):
            yield reader.line_num, tidied


def _name(cell: str) -> str:
    plain = unicodedata.normalize("NFKD", cell[:200]).encode("ascii", "ignore").decode().lower()
    words = re.findall("[a-z0-9]+", plain)
    bare = " ".join(word for word in words if not re.fullmatch(_DECORATION, word))
    for name, spellings in _NAMES.items():
        if re.fullmatch(spellings, bare):
            in_degrees = name in ("x", "y") and any(word.startswith("deg") for word in words)
            return {"x": "lon", "y": "lat"}[name] if in_degrees else name
    return "_".join(words)


def _data(rows: Iterator[Row], names: list[str]) -> list[Row]:
    """The rows that hold a position, each as wide as the header."""
    columns = [column for column, name in enumerate(names) if name in _NAMES]
    kept, skipped = [], []
    for line, cells in rows:
        if _COMMENT.match(cells[0]):
            continue
        cells += [""] * (len(names) - len(cells))
        place = [cells[column] for column in columns]
        remark = not any(cells[1:]) and cells[0][:1].isalpha() and "wkt" not in names
        total = re.fullmatch("(?i)(grand |sub)?totals?:?|sum|mean|average", cells[0])
        if remark or total or not re.search(r"\d", "".join(place)):
            skipped.append(line)
        elif any(cells[len(names) :]):
            raise InputError(
                f"line {line}: It has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )
        else:
            kept.append((line, cells))
            at_most(MAX_FIXES, len(kept), "rows or more", "Thin it out, or cut it up.")
    if skipped:
        note(f"Rows without a position are left out: {len(skipped)}, from line {skipped[0]}.")
    if not kept:
        raise InputError("There are no positions under its header. Add a row for each.")
    return kept


def _without_header(text: str) -> Table:
    for delimiter in _DELIMITERS:
        head = [
            (line, cells, _letters(cells)) for line, cells in islice(_rows(text, delimiter), _HEAD)
        ]
        numeric = [(line, cells, letters) for line, cells, letters in head if len(letters) > 1]
        if len(numeric) <= len(head) / 3:
            continue
        first, cells, letters = numeric[0]
        axes = {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}
        named = {column: axes[letter] for column, letter in letters.items() if letter}
        if sorted(named.values()) != ["lat", "lon"]:
            if len(letters) > 2:
                break
            named = dict(zip(letters, "xy", strict=True))
            _refuse_unknown_header([row for line, row, _ in head if line < first], len(cells))
        # A first row with one bad number is a corner with a slip in it, not a title.
        slips = [
            line for line, row, found in head if found.keys() & named and len(row) == len(cells)
        ]
        start = min(first, *slips) if delimiter != " " else first
        names = [named.get(column, f"column_{column}") for column in range(len(cells))]
        rows = (row for row in _rows(text, delimiter) if row[0] >= start)
        return Table(names, _data(rows, names), delimiter, has_header=False)
    raise InputError(f"No columns of positions were found. {_NAME_THEM}")


def _refuse_unknown_header(above: list[list[str]], width: int) -> None:
    """Names that are not understood may well say that north comes first."""
    if above and len(header := above[-1]) == width and all(header):
        if _letters(header) or _COMMENT.match(header[0]):
            return
        raise InputError(
            f"The header {', '.join(header)!r:.60} does not name two columns of positions. "
            f"{_NAME_THEM}"
        )


def _letters(cells: list[str]) -> dict[int, str]:
    """The columns that could hold a coordinate, each with its hemisphere's letter or ""."""
    found = {}
    for column, cell in enumerate(cells):
        with suppress(InputError):
            parse_number(cell)  # such as 2 500, which is no angle
            found[column] = ""
        with suppress(InputError):
            found[column] = parse_angle(cell)[1]
    return found
