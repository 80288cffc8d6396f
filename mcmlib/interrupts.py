"""Ctrl-C, which must come out of every public entry as KeyboardInterrupt.

Python raises it in whatever Python code runs next. Where native code has called that code, CasADi
turns it into a RuntimeError, LLVM drops it, and numba may crash. There it is held back, and raised
at the first call or return that is safe.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_FRAGILE = ("casadi", "llvmlite", "numba.core.serialize", "mcmlib.control.sqp", __name__)


@contextmanager
def interruptible() -> Iterator[None]:
    """Wraps a public entry. Whatever else happens after a Ctrl-C, the caller gets the Ctrl-C."""
    guard = _Guard()
    try:
        guard.install()
        yield
    finally:
        guard.remove()
        if guard.raised is not None:
            raise guard.raised from None


class _Guard:
    """Stands in for the handlers that raise, and remembers what they raised."""

    def __init__(self) -> None:
        self.raised: BaseException | None = None
        self._handlers: dict[int, Callable] = {}
        self._holding = False

    def install(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                if callable(handler) and not isinstance(handler, _Guard):
                    self._handlers[number] = handler
                    signal.signal(number, self)

    def remove(self) -> None:
        self._stop_holding()
        for number, handler in self._handlers.items():
            if signal.getsignal(number) is self:
                signal.signal(number, handler)
        self._stop_holding()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            self.raised = error
            if _is_safe(frame):
                self._stop_holding()
                raise
            self._holding = True
            sys.setprofile(self._raise_when_safe)

    def _raise_when_safe(self, frame: FrameType, *_: Any) -> None:
        if self.raised is not None and _is_safe(frame):
            self._stop_holding()
            raise self.raised

    def _stop_holding(self) -> None:
        if self._holding:
            self._holding = False
            sys.setprofile(None)


def _is_safe(frame: FrameType | None) -> bool:
    """Whether nothing fragile lies between this frame and the nearest of ours."""
    if frame is not None and frame.f_globals.get("__name__") == "contextlib":
        return False  # half-way into or out of `interruptible`
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_FRAGILE):
            return False
        if module.startswith(("mcmlib.", "mcmsurvey.")):
            break
        frame = frame.f_back
    return True
