"""The run store: a cache of finished runs on disk, one checksummed line each.

It lets a study resume and two studies share runs. The results that are kept are in `record.py`.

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

FORMAT = 2  # a line of format 1 ends before the evaluations


class Store:
    """The runs in a `folder`, by the key of their case.

    Raises:
        InputError: `folder` is not a path, or is a file.
    """

    def __init__(self, folder: Path | str) -> None:
        self._folder = as_folder("The store", folder)
        self._own_name = f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.runs"

    def read(self, key: str) -> Iterator[Outcome]:
        """Read the runs under this key, from every format so far.

        Returns:
            An iterator over the intact ones, oldest first.

        Raises:
            StudyError: A file of the store cannot be read.
        """
        try:
            for number in range(1, FORMAT + 1):
                for path in sorted((self._folder / f"v{number}" / key).glob("*.runs")):
                    yield from _intact_runs(path)
        except OSError as error:
            raise StudyError(
                f"Cannot read {error.filename}: {error.strerror}. "
                "Make it readable, or delete it to have its runs computed again."
            ) from None

    def add(self, key: str, outcomes: Iterable[Outcome]) -> None:
        """Append these runs under this key, or raise `WriteError`."""
        records = [json.dumps(outcome).encode() for outcome in outcomes]
        lines = [b"%s %s\n" % (_checksum(record), record) for record in records]
        path = self._folder / f"v{FORMAT}" / key / self._own_name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(b"".join(lines))
        except OSError as error:
            raise WriteError.at(path, error) from None


def _intact_runs(path: Path) -> Iterator[Outcome]:
    """The runs in a file, except those whose line is torn or damaged."""
    with path.open("rb") as lines:
        for line in lines:
            checksum, _, record = line.rstrip().partition(b" ")
            if record and checksum == _checksum(record):
                yield Outcome(*json.loads(record))


def _checksum(record: bytes) -> bytes:
    return b"%08x" % zlib.crc32(record)
