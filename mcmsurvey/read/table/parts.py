"""Splitting a table of fixes into polylines, since it may hold a plan beside the log."""

import re
from collections.abc import Iterator

import numpy as np

from mcmsurvey.read.records import Logged, Part
from mcmsurvey.read.table.cells import Table
from mcmsurvey.read.table.header import POSITION_NAMES

_NAMES_A_PART = (
    "(part|polygon|zone|line|track|layer|feature|shape|segment|name|label|type|kind|source|role)"
    "(_?(id|name|no|type))?"
)
_NOT_FLOWN = re.compile(r"plan|planned\b.*|route|waypoints|(geo)?fence|outline|boundary")
_MOST_PARTS = 2_000  # a column with more values labels single fixes
_MOST_COLUMNS = 40  # that are tried


def parts_in(table: Table, logged: Logged) -> list[Part]:
    """The name and rows of each part; nothing if the table shows no parts.

    A column tells the parts apart. Without one, blank rows, titles or a repeated header do.
    """
    for labels in _labellings(table, logged):
        if parts := _split(labels):
            return parts
    blocks = np.append(0, np.cumsum(np.diff(table.lines) > 1))
    if "part" in table.header.chosen or _only_names_vehicles(blocks, logged):
        return []
    return [Part("", part.rows) for part in _split(blocks)]


def _labellings(table: Table, logged: Logged) -> Iterator[np.ndarray]:
    """A label for each row, from each column that may name the parts; the likeliest first."""
    header = table.header
    words = {
        column: np.strings.lower(table.columns[column])
        for column in header.find("part", ".*")[:_MOST_COLUMNS]
        if header.names[column] not in POSITION_NAMES and _holds_words(table.columns[column])
    }
    for column, cells in words.items():
        if any(map(_NOT_FLOWN.fullmatch, set(cells.tolist()))):
            yield _labels(table, column)
    for column in header.find("part", _NAMES_A_PART):
        labels = _labels(table, column)
        # In a list of waypoints, a label that keeps changing describes each, as "turn" does.
        describes_rows = not logged.clocks and _count_blocks(labels) >= len(labels) / 2
        if "part" in header.chosen or not (describes_rows or _only_names_vehicles(labels, logged)):
            yield labels
    for cells in words.values():
        # Under any other name, each value must stand in one block of rows.
        in_blocks = _count_blocks(cells) == len(set(cells.tolist()))
        if in_blocks and not _only_names_vehicles(cells, logged):
            yield cells


def _count_blocks(labels: np.ndarray) -> int:
    """The number of runs of rows with one label."""
    return 1 + int((labels[1:] != labels[:-1]).sum())


def _only_names_vehicles(labels: np.ndarray, logged: Logged) -> bool:
    """Whether the table has a column of vehicles, and each vehicle's rows share one label."""
    columns = (column.values.tolist() for column in logged.labels if column.trust)
    return any(
        len(set(zip(vehicles, labels.tolist(), strict=True))) == len(set(vehicles))
        for vehicles in columns
    )


def _holds_words(cells: np.ndarray) -> bool:
    """Whether a sample of the cells, the first and last among them, has a word in it."""
    sample = cells[np.linspace(0, len(cells) - 1, 200).astype(int)].tolist()
    return any(cell[:2].isalpha() and cell.lower() != "nan" for cell in sample)


def _labels(table: Table, column: int) -> np.ndarray:
    """The cells in lower case. If only each part's first row is labelled, the rest follow it."""
    table.require_values(column)
    cells = np.strings.lower(table.columns[column])
    every_row = ((cells[1:] == cells[:-1]) & (cells[1:] != "")).any()
    return cells if every_row else table.labels(column)


def _split(labels: np.ndarray) -> list[Part]:
    """The rows by their label, if there are several labels and far fewer than rows."""
    rows: dict[object, list[int]] = {}
    for row, label in enumerate(labels.tolist()):
        rows.setdefault(label, []).append(row)
        if len(rows) > min(_MOST_PARTS, len(labels) / 2):
            return []
    return [Part(str(label), np.array(own)) for label, own in rows.items() if len(rows) > 1]
