"""Threads for large estimates and for the planner's candidates; the kernel holds no lock."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_this_thread = threading.local()


def thread_count() -> int:
    """One a core, or OMP_NUM_THREADS if that is less. Threads do not start threads."""
    if getattr(_this_thread, "alone", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores or 1, (allowed.isdecimal() and int(allowed)) or _MOST_THREADS, _MOST_THREADS)


@contextmanager
def one_thread() -> Iterator[None]:
    before, _this_thread.alone = getattr(_this_thread, "alone", False), True
    try:
        yield
    finally:
        _this_thread.alone = before


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on every item, in order. Prepared shapely geometries must stay out of `work`."""
    if thread_count() == 1:
        return list(map(work, items))
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(one_thread()(work), items))
    finally:
        pool.shutdown(cancel_futures=True)
