"""Finished runs on disk, one checksummed line each.

Every study appends to files of its own and none is ever rewritten. So two studies need no lock,
which cluster file systems often lack, and a crash can tear nothing but the line being written.
"""

import json
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from mcmlib.paths import WriteError, as_folder
from mcmlib.study.run import Outcome, StudyError

FORMAT = 2  # a line of 1 ends before the evaluations


class Store:
    """The runs in a `folder`, by the key of their case."""

    def __init__(self, folder: Path | str) -> None:
        self._folder = as_folder("The store", folder)
        self._own_name = f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.runs"

    def read(self, key: str) -> Iterator[Outcome]:
        """The intact runs under this key, oldest first."""
        folders = (self._folder / f"v{number}" / key for number in range(1, FORMAT + 1))
        try:
            for path in (path for folder in folders for path in sorted(folder.glob("*.runs"))):
                with path.open("rb") as lines:
                    for line in lines:
                        checksum, _, record = line.rstrip().partition(b" ")
                        if record and checksum == _checksum(record):
                            yield Outcome(*json.loads(record))
        except OSError as error:
            raise StudyError(
                f"Cannot read {error.filename}: {error.strerror}. "
                "Make it readable, or delete it to have its runs computed again."
            ) from None

    def add(self, key: str, outcomes: Iterable[Outcome]) -> None:
        """Append these runs under this key."""
        records = [json.dumps(outcome).encode() for outcome in outcomes]
        path = self._folder / f"v{FORMAT}" / key / self._own_name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(b"".join(b"%s %s\n" % (_checksum(r), r) for r in records))
        except OSError as error:
            raise WriteError.at(path, error) from None


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)
