"""A table, and its cells as numbers or labels."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcmlib import InputError
from mcmlib.model.equations import Array
from mcmsurvey.read.notation.broken import broken_cell, is_broken
from mcmsurvey.read.notation.numbers import (
    NO_VALUE,
    decimal_mark_of,
    is_ambiguous,
    parse_number,
)
from mcmsurvey.read.table.header import ROLES, Header

TEXT = np.dtypes.StringDType()

_HEAD = 100  # rows that show how a column writes its numbers
_PLAIN = re.compile(r"[-+]?\d+[.,]\d+")


@dataclass(frozen=True)
class Table:
    """The rows under a header, held column by column."""

    header: Header
    columns: list[np.ndarray]  # of tidy text
    lines: np.ndarray  # in the file, of each row
    delimiter: str

    def column(self, name: str) -> int:
        """The one column of this name."""
        found = [at for at, other in enumerate(self.header.names) if other == name]
        if len(found) > 1:
            written = ", ".join(self.header.written[at] for at in found)
            role = name.removesuffix("_m")
            option = f", or give --columns {role}=NAME" if role in ROLES else ""
            raise InputError(
                f"Several columns could be {name}: {written!r:.200}. Remove all but one{option}."
            )
        return found[0]

    def fault(self, column: int, may_lack: bool = False) -> str:
        """The message for the column's first broken cell, or "" if it has none.

        With `may_lack`, #N/A is no fault: it is how a spreadsheet says that a log lost a value.
        """
        cells = self.columns[column]
        suspects = np.strings.startswith(cells, "#") | np.strings.startswith(cells, "Err:")
        for row in np.flatnonzero(suspects):
            if is_broken(cells[row]) and not (may_lack and cells[row] == "#N/A"):
                return broken_cell(cells[row], self.lines[row], column)
        return ""

    def require_values(self, *columns: int, may_lack: bool = False) -> None:
        """Refuse a broken cell in columns that are needed. `may_lack` is as for `fault`."""
        for column in columns:
            if fault := self.fault(column, may_lack):
                raise InputError(fault)

    def cells(self, column: int) -> np.ndarray:
        """A column's texts, empty where a cell says that it has no value."""
        cells = self.columns[column].copy()
        short = np.flatnonzero(np.strings.str_len(cells) < 5)
        blank = [cell.lower() in NO_VALUE for cell in cells[short].tolist()]
        cells[short[np.array(blank, bool)]] = ""
        return cells

    def numbers(self, *columns: int, unit: str = "", tolerated: int = 0) -> Array:
        """These columns, read with one decimal mark."""
        self.require_values(*columns, may_lack=tolerated > 0)
        mark = None if unit == "°" else self._decimal_mark(columns, unit)

        def parse(cell: str) -> float:
            return parse_number(cell.removesuffix(unit), mark)

        return np.column_stack([self.parsed(at, parse, mark, tolerated) for at in columns])

    def labels(self, column: int) -> np.ndarray:
        """A column's texts in lower case, where an empty cell repeats the one above it."""
        cells = np.strings.lower(self.columns[column])
        return cells[np.maximum.accumulate(np.arange(len(cells)) * (cells != ""))]

    def properties(self, rows: Sequence[int] | np.ndarray) -> dict[str, set[str]]:
        """The values that these rows give each named column.

        A broken cell is given as a `BrokenCell`, since only the caller knows if it is needed.
        """

        def settled(column: int, row: int, cell: str) -> str:
            if is_broken(cell):
                return broken_cell(cell, self.lines[row], column)
            # Among decimal commas, 1.200 is twelve hundred and 1,200 is not.
            in_doubt = is_ambiguous(cell) and self._has_decimal_commas
            return f"{parse_number(cell, ','):.4f}" if in_doubt else cell

        properties = {}
        for column, name in enumerate(self.header.names):
            if name not in ("", "lon", "lat", "x", "y", "x_m", "y_m", "wkt"):
                row_of = dict(zip(self.columns[column][rows].tolist(), rows, strict=True))
                row_of.pop("", None)
                properties[name] = {settled(column, row, cell) for cell, row in row_of.items()}
        return properties

    def parsed(
        self, column: int, parse: Callable[[str], float], mark: str | None, tolerated: int
    ) -> Array:
        """A column's numbers; NaN for empty cells, and for up to `tolerated` unreadable ones."""
        self.require_values(column, may_lack=tolerated > 0)
        cells = self.cells(column)
        values, filled = np.full(len(cells), np.nan), np.flatnonzero(cells != "")
        for rows in np.split(filled, range(10_000, len(filled), 10_000)):
            texts = cells[rows].tolist()
            joined = " ".join(texts)
            if not re.search("[^-+.,0-9e ]", joined) and not (mark == "," and "." in joined):
                with suppress(ValueError):
                    plain = texts if mark == "." else [text.replace(",", ".") for text in texts]
                    values[rows] = list(map(float, plain))
                    if np.isfinite(values[rows]).all():
                        continue
            for row, text in zip(rows.tolist(), texts, strict=True):
                try:
                    values[row] = parse(text)
                except InputError as error:
                    values[row] = np.nan
                    if (tolerated := tolerated - 1) < 0:
                        raise InputError(f"line {self.lines[row]}: {error}") from None
        return np.where(np.abs(values) < 1e30, values, np.nan)  # loggers' stand-ins for no value

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (cell for column in self.columns for cell in column[:10_000].tolist())
        return set(map(decimal_mark_of, filter(_PLAIN.fullmatch, cells))) - {None} == {","}

    def _decimal_mark(self, columns: tuple[int, ...], unit: str) -> str:
        """The decimal mark of these columns; refused if it could be a thousands separator."""
        marked: list[str] = []
        for column in columns:
            cells = self.columns[column]
            has_mark = (np.strings.find(cells, ".") >= 0) | (np.strings.find(cells, ",") >= 0)
            for cell in cells[has_mark]:
                marked.append(cell.removesuffix(unit).strip())
                if shown := decimal_mark_of(marked[-1]):
                    return shown
        usual = "," if self.delimiter == ";" else "."
        # No number settles it. Three decimals are plausible with the delimiter's usual mark,
        # unless all that is below a thousand goes without them.
        head = {c.removesuffix(unit).strip() for at in columns for c in self.cells(at)[:_HEAD]}
        bare = any(cell.strip("-0") and not re.search("[.,]", cell) for cell in head)
        for cell in marked:
            if usual not in cell or (bare and usual == ","):
                raise InputError(
                    f"{cell!r} could hold a decimal mark or a thousands separator. "
                    "Save the numbers without thousands separators, or with two decimals."
                )
        return usual
