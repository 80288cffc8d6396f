"""A recorded study: NAME.csv with one row a run, and NAME.json that says how it was made."""

import hashlib
import io
import json
import math
from pathlib import Path
from typing import Any

import pandas as pd

from mcmlib.errors import InputError
from mcmlib.paths import write_whole

FORMAT = 2  # 1 had no evaluations
COLUMNS = {
    "point_set": str,
    "run": "int64",
    "seed": "int64",
    "naive_risk": float,
    "risk": float,
    "true_risk": float,
    "solves": "int64",
    "compute_s": float,
    "path_time_s": float,
    "status": str,
    "evaluations": "int64",
}
_DECIMALS = {"naive_risk": 7, "risk": 7, "true_risk": 7, "compute_s": 5, "path_time_s": 2}
_ABOUT = ("name", "runs", "seed", "date", "hardware", "versions")


def write_record(path: Path, rows: pd.DataFrame, about: dict) -> tuple[pd.DataFrame, dict]:
    """Write both files, and return what `read_record` will."""
    content = _content(rows)
    about = {"format": FORMAT, **about, "sha256": _digest(content)}
    write_whole(path, content)
    write_whole(path.with_suffix(".json"), (json.dumps(about, indent=2) + "\n").encode())
    return _rows(content), about


def as_recorded(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows as a record would give them back: rounded, and without other columns."""
    return _rows(_content(rows))


def digest_of_record(rows: pd.DataFrame) -> str:
    """The `sha256` that a record of these rows would have."""
    return _digest(_content(rows))


def read_record(path: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The rows and the side file, if the rows are still the ones that it describes.

    A record is evidence and not an input: rows that a spreadsheet has rounded, or that belong to
    another study than the side file, must not be shown under its date and versions. In a record of
    format 1, `evaluations` is NaN.
    """
    side = path.with_suffix(".json")
    mend = "Restore it, or compute the study again (make paper, or set RUNS in the notebook)."
    try:
        content, about = path.read_bytes(), json.loads(side.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. {mend}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{side} is not valid JSON. {mend}") from None
    found = about.get("format") if isinstance(about, dict) else None
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"{side} has format {found!r}, and this mcmlib reads 1 to {FORMAT}. {mend}"
        )
    if absent := [key for key in _ABOUT if key not in about]:
        raise InputError(f"{side} lacks {', '.join(absent)}. {mend}")
    content = _as_written(content)
    if _digest(content) != about.get("sha256"):
        raise InputError(f"{path} has changed since {side.name} was written for it. {mend}")
    return _rows(content), about


def _as_written(content: bytes) -> bytes:
    """Without what git and editors change unasked: encoding, line ends, blank lines, padding."""
    # JSON's test suits any text that starts in ASCII: it tells UTF-8, -16 and -32 apart.
    text = content.decode(json.detect_encoding(content), errors="replace")
    return "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip()).encode()


def _content(rows: pd.DataFrame) -> bytes:
    kept = rows.reindex(columns=[*(["reading"] if "reading" in rows else []), *COLUMNS])
    return kept.round(_DECIMALS).to_csv(index=False, lineterminator="\n").encode()


def _rows(content: bytes) -> pd.DataFrame:
    kinds = {name: kind for name, kind in COLUMNS.items() if name != "evaluations"}
    rows = pd.read_csv(io.BytesIO(content), dtype=kinds)
    return rows if "evaluations" in rows else rows.assign(evaluations=math.nan)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
