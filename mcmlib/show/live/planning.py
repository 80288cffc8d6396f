"""Plans for the explorers. A live panel has them made in another process.

A thread could not be stopped inside compiled code, and would hold up the notebook while it
compiles. A process can be ended at any moment.
"""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple

from loky.backend import get_context

import mcmlib
from mcmlib.errors import McmError
from mcmlib.model.scenario import Scenario
from mcmlib.show.style import percent, seconds

if TYPE_CHECKING:
    from mcmsurvey.planner.search import Plan

_MOST_KEPT = 32


class _Request(NamedTuple):
    scenario: Scenario
    seed: int
    effort: float


_plans: dict[_Request, "Plan"] = {}
_serving: ContextVar["Planner | None"] = ContextVar("planner", default=None)


def plan(scenario: Scenario, seed: int = 0, effort: float = 1.0) -> "Plan | None":
    """What `mcm.plan` gives. In a live panel it is None until then, when the panel draws again."""
    request = _Request(scenario, seed, effort)
    if request not in _plans:
        if planner := _serving.get():
            planner.ask(request)
        else:
            _keep(request, mcmlib.plan(scenario, seed=seed, effort=effort, progress=False))
    return _plans.get(request)


def summary(found: "Plan") -> str:
    """A sentence on a plan that was made with little effort."""
    mown = "" if found.lawnmower is None else f" (lawnmower {seconds(found.lawnmower.duration)})"
    bound = percent(found.risk_bound)
    return f"A quick search found {seconds(found.path_time)}{mown}, with a risk bound of {bound}."


class Planner:
    """One panel's plans, one at a time. No call here waits for the work."""

    def __init__(self) -> None:
        self._job: tuple[_Request, _Process] | None = None
        self._failures: dict[_Request, McmError] = {}
        self._wanted, self._began, self._said = False, 0.0, ""

    @property
    def progress(self) -> str:
        """What is being done; empty if nothing is."""
        return (
            f"Planning, {time.monotonic() - self._began:.0f} s. {self._said}" if self._job else ""
        )

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Around one drawing: a plan that it no longer asks for is cancelled."""
        self._wanted, token = False, _serving.set(self)
        try:
            yield
        finally:
            _serving.reset(token)
            if not self._wanted:
                self.cancel()

    def ask(self, request: _Request) -> None:
        """Begin this plan unless it is under way, or raise the error that it ended with."""
        if request in self._failures:
            raise self._failures.pop(request)
        self._wanted = True
        if self._job is None or self._job[0] != request:
            self.cancel()
            self._job = request, _Process.begin(request)
            self._began, self._said = time.monotonic(), "Loading the planner"

    def listen(self) -> None:
        """Take in what the process has said since the last call."""
        while self._job and (news := self._job[1].news()) is not None:
            if isinstance(news, str):
                self._said = news
                continue
            (request, process), self._job = self._job, None
            process.rest()
            if isinstance(news, McmError):
                self._failures[request] = news
            else:
                _keep(request, news)

    def cancel(self) -> None:
        """End the work at once."""
        job, self._job = self._job, None
        if job:
            job[1].end()


class _Process:
    """Starting one takes seconds, so one that has finished waits for the next request."""

    _resting: list["_Process"] = []  # noqa: RUF012 - shared by all panels

    def __init__(self) -> None:
        context = get_context("loky")  # unlike "spawn", it does not run the user's script again
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    @classmethod
    def begin(cls, request: _Request) -> "_Process":
        with suppress(IndexError, OSError):  # none rests, or it has died meanwhile
            process = cls._resting.pop()
            process._pipe.send(request)
            return process
        process = cls()
        process._pipe.send(request)
        return process

    def news(self) -> Any:
        """A line of progress, a plan, an error, or None."""
        try:
            return self._pipe.recv() if self._pipe.poll() else None
        except (EOFError, OSError):
            return McmError("The planner's process ended, perhaps for want of memory. Try again.")

    def rest(self) -> None:
        if self._resting or not self._process.is_alive():
            self.end()
        else:
            self._resting.append(self)

    def end(self) -> None:
        self._process.terminate()
        self._process.join()
        self._pipe.close()


def _keep(request: _Request, found: "Plan") -> None:
    _plans[request] = found
    if len(_plans) > _MOST_KEPT:
        del _plans[next(iter(_plans))]


def _serve(pipe: Any) -> None:
    """Plan on request, until the notebook's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # that is meant for the cell that is running
    with suppress(EOFError, OSError):
        while True:
            scenario, seed, effort = pipe.recv()
            try:
                pipe.send(mcmlib.plan(scenario, seed=seed, effort=effort, progress=pipe.send))
            except McmError as error:
                pipe.send(error)
