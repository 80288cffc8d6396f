"""numba's cache on disk, made safe: whatever is wrong with it, the function is just compiled again.

numba's own raises on a truncated file or a full disk, and runs damaged machine code as it finds it.
"""

import hashlib
import logging
import multiprocessing
import pickle
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_announced = threading.Lock()  # taken once, and never released


class CheckedCache(FunctionCache):
    """One function's cache. A miss tells the user what the wait is for.

    Args:
        function: The Python function.
        digest: That of the sources that it is compiled from.

    Raises:
        RuntimeError: If no folder for a cache is writable.
    """

    def __init__(self, function: Any, digest: str) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
        self._marker = Path(self.cache_path) / f"announced_{digest}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function for this signature, or None if it must be compiled."""
        loaded = super().load_overload(signature, context)
        if loaded is None:
            _announce(self._marker)
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled function, if the disk will take it."""
        with suppress(OSError):
            super().save_overload(signature, compiled)


class NoCache:
    """Stands in for `CheckedCache` where nothing is writable."""

    cache_path = None

    def load_overload(self, *_: Any) -> None:
        """Find nothing, and tell the user what the wait is for."""
        _announce(None)

    def save_overload(self, *_: Any) -> None:
        """Keep nothing."""

    def flush(self) -> None:
        """There is nothing to forget."""


class _CheckedFiles(IndexDataCacheFile):
    """An index and its data files, each of which holds its own key and a checksum.

    Without the key, a write that failed half-way could leave the index pointing at the code for
    another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        """Write the data for this key."""
        payload = self._dump((key, data))
        super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        """Return the data for this key, or None if it is missing or damaged."""
        with suppress(Exception):  # a damaged pickle may raise nearly anything
            checksum, payload = super().load(key)
            if hashlib.sha256(payload).digest() == checksum:
                stored_key, data = pickle.loads(payload)
                return data if stored_key == key else None
        return None

    def _load_index(self) -> dict:
        """Return the names of the data files by their keys. A damaged index counts as empty."""
        with suppress(Exception):
            index = super()._load_index()
            names = {self._data_name(number) for number in range(1, len(index) + 1)}
            if set(index.values()) == names:
                return index
        return {}


def _announce(marker: Path | None) -> None:
    """Say once that the compiler is at work. Of the workers, only the first to get here does."""
    if not _announced.acquire(blocking=False):
        return
    first = False
    if marker is not None:
        with suppress(OSError):
            marker.touch(exist_ok=False)
            first = True
    if first or multiprocessing.current_process().name == "MainProcess":
        # Unless the program has set up logging, this goes to stderr as it stands.
        logging.getLogger("mcmlib").warning(
            "Compiling mcmlib's numerical code, which takes 10 to 30 s. %s",
            "It is kept for next time, if the disk has room."
            if marker
            else "To keep it for next time, set NUMBA_CACHE_DIR to a folder that you may write to.",
        )
