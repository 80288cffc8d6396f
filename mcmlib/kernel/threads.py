"""Threads for large estimates and the planner's candidates. Compiled code releases the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # beyond this the Python between the compiled calls sets the pace
_this_thread = threading.local()


def thread_count() -> int:
    """Return how many threads to use: one a core, or OMP_NUM_THREADS if that is less.

    Within `in_threads` or `one_thread` it is 1, so that threads start no threads.
    """
    if getattr(_this_thread, "alone", False):
        return 1
    setting = os.environ.get("OMP_NUM_THREADS", "")
    asked = int(setting) if setting.isdecimal() else 0
    return min(_usable_cores(), asked or _MOST_THREADS, _MOST_THREADS)


@cache
def _usable_cores() -> int:
    """Count the cores that this process may use, within its affinity and its container's quota."""
    import loky  # only large estimates come here, and the rest should not pay for the import

    return loky.cpu_count()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep all work within this context on the calling thread."""
    before = getattr(_this_thread, "alone", False)
    _this_thread.alone = True
    try:
        yield
    finally:
        _this_thread.alone = before


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return `work(item)` for every item, in order, computed side by side.

    `work` must not use prepared shapely geometries, which are not safe to share between threads.
    """
    if thread_count() == 1:
        return list(map(work, items))
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(one_thread()(work), items))
    finally:
        pool.shutdown(cancel_futures=True)
