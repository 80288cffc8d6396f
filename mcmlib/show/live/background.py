"""Work that is too slow for a panel to wait for, such as a plan.

While a panel draws a scene, `current()` is its `Background`. The drawing function may ask that for
a job, and draw what it can without the result. The panel shows the job's progress, and draws the
scene again when the job has finished.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from mcmlib.errors import McmError


class Job(Protocol):
    """Work under way. It leaves its result where the drawing function will find it."""

    @property
    def progress(self) -> str:
        """A line for the reader, which is never empty."""

    def poll(self) -> bool:
        """Return at once whether it has finished, or raise the `McmError` that it ended with."""

    def cancel(self) -> None:
        """End the work at once."""


class Background:
    """One panel's jobs, one at a time. No call here waits for the work."""

    def __init__(self) -> None:
        self._job: Job | None = None
        self._request: Hashable = None
        self._failures: dict[Hashable, McmError] = {}
        self._wanted = False

    @property
    def progress(self) -> str:
        """What is being done; empty if nothing is."""
        job = self._job
        return job.progress if job else ""

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Be `current()` during one drawing, and then cancel a job that it did not ask for."""
        self._wanted = False
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)
            if not self._wanted:
                self.cancel()

    def ask(self, request: Hashable, begin: Callable[[], Job]) -> None:
        """Call `begin`, unless the job for this request is under way.

        Raises:
            McmError: The job has failed. This is raised once, so that the reader may try again.
        """
        if request in self._failures:
            raise self._failures.pop(request)
        self._wanted = True
        if self._job is None or self._request != request:
            self.cancel()
            self._request, self._job = request, begin()

    def poll(self) -> None:
        """Take note of whether the job has ended."""
        try:
            if self._job and self._job.poll():
                self._job = None
        except McmError as error:
            self._failures[self._request] = error
            self._job = None

    def cancel(self) -> None:
        """End the job, if there is one."""
        job, self._job = self._job, None
        if job:
            job.cancel()


_current: ContextVar[Background | None] = ContextVar("background", default=None)


def current() -> Background | None:
    """That of the panel that is drawing. Outside a panel it is None, and the caller must wait."""
    return _current.get()
