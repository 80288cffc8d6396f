"""Broken cells: a spreadsheet's errors, and its formulas whose value was never stored."""

import re

# The reader of workbooks puts this in place of such a formula, so that it counts as an error.
UNSTORED = "#FORMULA!"
# #REF! and #NAME? in any language, #N/A likewise, and LibreOffice's Err:502.
ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/]{2,12}[!?]|#N/?[ABDV]\b|#GETTING_DATA|Err:\d{3}")
_TOO_NARROW = re.compile("#{3,}")  # what a spreadsheet shows of a number that does not fit


class BrokenCell(str):
    """Stands for a broken cell among a row's properties. Its text is the message for the user."""


def is_broken(cell: str) -> bool:
    """Whether a cell shows an error in place of its value."""
    return bool(ERROR.fullmatch(cell) or _TOO_NARROW.fullmatch(cell))


def broken_cell(cell: str, line: int, column: int | None = None) -> BrokenCell:
    """The message that names a broken cell and its mend. Lines count from 1, and columns from 0."""
    which = "A cell" if column is None else f"Cell {_column_letters(column)}{line}"
    if cell == UNSTORED:
        return BrokenCell(
            f"line {line}: {which} holds a formula with no stored value. Type the value in, or "
            "open the workbook in a spreadsheet program, recalculate it and save it."
        )
    return BrokenCell(f"line {line}: {which} holds the error {cell!r:.30}. Put its value there.")


def _column_letters(column: int) -> str:
    """A for column 0, Z for 25 and AA for 26."""
    before, last = divmod(column, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + last)
