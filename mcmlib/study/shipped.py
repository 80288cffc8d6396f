"""The records that came with mcmlib, which `make paper` replaces when it runs in the checkout.

Before the first replacement a record is copied to build/shipped/, with a list of the digests of
the records written over it. So a later run can tell its predecessor's record from a shipped one.
"""

import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mcmlib.errors import InputError
from mcmlib.paths import DATA, Workspace, write_whole
from mcmlib.study.record import digest_of_record, read_record, write_record


class Shipped(NamedTuple):
    """A record, and where it was read."""

    rows: pd.DataFrame
    about: dict[str, Any]
    path: Path
    uncommitted: bool  # git knows other rows under this name


def shipped_record(name: str) -> Shipped | None:
    """The record of this study as it was shipped, or None if there is none to read."""
    path, kept, written = _places(name)
    with suppress(InputError):
        rows, about = read_record(path)
        committed = _is_committed(path)
        if committed or about["sha256"] not in _digests(written):
            return Shipped(rows, about, path, committed is False)
    with suppress(InputError):
        return Shipped(*read_record(kept), kept, False)
    return None


def replace_record(path: Path, rows: pd.DataFrame, about: dict) -> tuple[pd.DataFrame, dict]:
    """`write_record`, but a shipped record in its way is first set aside."""
    own, kept, written = _places(path.stem)
    if path.resolve() == own.resolve():
        shipped = shipped_record(path.stem)
        if shipped and shipped.path == own:
            for suffix in (".csv", ".json"):
                write_whole(kept.with_suffix(suffix), own.with_suffix(suffix).read_bytes())
            write_whole(written, b"")
        digests = {*_digests(written), digest_of_record(rows)}
        write_whole(written, "".join(f"{digest}\n" for digest in sorted(digests)).encode())
    return write_record(path, rows, about)


def _places(name: str) -> tuple[Path, Path, Path]:
    """The record, its copy, and the list of what was written over it."""
    checkout = Workspace(DATA.parent)
    aside = checkout.build / "shipped"
    return checkout.runs / f"{name}.csv", aside / f"{name}.csv", aside / f"{name}.written"


def _digests(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def _is_committed(path: Path) -> bool | None:
    """Whether git has this file as it is now. None where git does not track it, or is absent."""
    for question, otherwise in (("ls-files --error-unmatch", None), ("diff --quiet HEAD", False)):
        command = ["git", "--no-optional-locks", *question.split(), "--", path.name]
        try:
            if subprocess.run(command, cwd=path.parent, capture_output=True).returncode:
                return otherwise
        except OSError:
            return None
    return True
