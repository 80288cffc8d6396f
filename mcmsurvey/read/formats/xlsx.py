"""Excel workbooks. The sheet that holds positions is read as the same table in CSV would be."""

import csv
import io
import warnings
from dataclasses import replace
from datetime import timedelta
from typing import Any

from mcmlib.errors import InputError
from mcmsurvey.read import limits
from mcmsurvey.read.formats.csv import read_csv
from mcmsurvey.read.formats.notice import holds_positions
from mcmsurvey.read.notes import about
from mcmsurvey.read.records import Drawing
from mcmsurvey.read.source import Format, Source, check_xml, decode, unpack
from mcmsurvey.read.table.layout import has_header

_MOST_SHEETS = 50
_MOST_STYLES = 200_000  # elements outside the sheets and their strings; each is slow to load


def read_workbook(source: Source) -> Drawing:
    _check_size(source.data)
    sheets = {name: text for name, text in _sheets(source.data).items() if text.strip(',"\n ')}
    if not sheets:
        raise InputError("The workbook is empty. Save it again.")
    wanted = [
        name
        for name, text in sheets.items()
        if has_header(text, source.columns, spaced=False) or holds_positions(text)
    ] or [next(iter(sheets))]
    if len(wanted) > 1:
        raise InputError(
            f"Several sheets hold positions: {', '.join(wanted)!r:.100}. "
            "Hide the others, or save the one that you mean by itself."
        )
    with about(f"sheet {wanted[0]}"):
        return read_csv(replace(source, data=sheets[wanted[0]].encode()))


def _check_size(data: bytes) -> None:
    cells = others = 0
    for name, member in unpack(data, ("",)).items():
        if name.endswith((".xml", ".rels")) or member.lstrip()[:1] == b"<":
            check_xml(text := decode(member))
            elements = text.count("<") - text.count("</")
            if "worksheets/" in name or "sharedstrings" in name:
                cells += elements // 2
            elif not any(part in name for part in ("calcchain", "charts/", "drawings/", "pivot")):
                others += elements
    limits.at_most(limits.MAX_WORKBOOK_CELLS, cells, "cells", "Save the sheet as CSV.")
    limits.at_most(_MOST_STYLES, others, "styles and names", "Save the sheet as CSV.")


def _sheets(data: bytes) -> dict[str, str]:
    """Each visible sheet as CSV."""
    import openpyxl  # slow to load, and seldom needed

    sheets, cells = {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that it does not load
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            limits.at_most(_MOST_SHEETS, len(book.worksheets), "sheets", limits.EXPORT_LESS)
            for sheet in (one for one in book.worksheets if one.sheet_state == "visible"):
                sheet.reset_dimensions()  # or every row is as wide as the file claims
                writer = csv.writer(text := io.StringIO(), lineterminator="\n")
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row) + 8
                    limits.at_most(limits.MAX_CELLS / 4, cells, "cells or more", limits.EXPORT_LESS)
                    writer.writerow(map(_as_text, row))
                    limits.limit_bytes(text.tell(), "letters or more")
                sheets[sheet.title] = text.getvalue()
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever a damaged part raises
        raise InputError("The workbook is damaged or has a password. Save it as CSV.") from None
    return sheets


def _as_text(value: Any) -> Any:
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return value.replace("\n", " ") if isinstance(value, str) else value


def _refuse_older(source: Source) -> Drawing:
    raise InputError("Of spreadsheets, only .xlsx and CSV are read. Save it as one of those.")


FORMATS = [
    Format("Excel", (".xlsx", ".xlsm"), read_workbook, lambda s: s.packs("xl/workbook.xml")),
    Format("other spreadsheets", (".xls", ".xlsb", ".ods"), _refuse_older),
]
