"""Safe handling of Ctrl-C, so that every public function raises KeyboardInterrupt for it.

Python raises it in whatever Python code runs next. Where native code has called that code, CasADi
turns it into a RuntimeError, LLVM drops it, and numba may crash. There it is held back, and raised
at the first call or return that is safe. In a finaliser Python itself would print it and go on, so
it is taken back from there, and raised again in the same way.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

# On Windows, Ctrl-C cannot end a wait for a thread or a lock. So the main thread waits in steps of
# this length, which is the longest that a user waits for an answer.
POLL_SECONDS = 0.2
INTERRUPTED = 130  # the exit status with which a shell reports Ctrl-C

# The modules whose frames mean that native code has called back into Python.
_FRAGILE = (
    "casadi",
    "llvmlite",
    "numba.core.serialize",
    "mcmlib.control.sqp",
    "mcmlib.control.ipopt",
    __name__,
)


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


def interrupted() -> bool:
    """Whether a Ctrl-C is being held back. Native code that runs for long asks this, and stops."""
    if threading.current_thread() is not threading.main_thread():
        return False
    handlers = map(signal.getsignal, (signal.SIGINT, signal.SIGTERM))
    return any(isinstance(guard, _Guard) and guard.raised is not None for guard in handlers)


class _Guard:
    """Stands in for the handlers that raise, and remembers what they raised."""

    def __init__(self) -> None:
        self.raised: BaseException | None = None
        self._handlers: dict[int, Callable] = {}
        self._holding = False
        self._unraisable_hook = sys.unraisablehook

    def install(self) -> None:
        """Take the place of Python's handlers. Only the main thread has any."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                if callable(handler) and not isinstance(handler, _Guard):
                    self._handlers[number] = handler
                    sys.unraisablehook = self._take_back
                    signal.signal(number, self)

    def remove(self) -> None:
        """Put the handlers back. A signal may arrive while this runs, so it lets go twice."""
        self._stop_holding()
        for number, handler in self._handlers.items():
            if signal.getsignal(number) is self:
                signal.signal(number, handler)
        if sys.unraisablehook == self._take_back:
            sys.unraisablehook = self._unraisable_hook
        self._stop_holding()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        """Run the real handler. Raise what it raises now if that is safe, or else hold it back."""
        try:
            self._handlers[number](number, frame)
        except BaseException as error:
            self.raised = error
            if _is_safe(frame):
                self._stop_holding()
                raise
            self._hold()

    def _take_back(self, unraisable: Any) -> None:
        """Hold a Ctrl-C that was raised in a finaliser. Any other error is reported as usual."""
        if self.raised is not None and unraisable.exc_value is self.raised:
            self._hold()
        else:
            self._unraisable_hook(unraisable)

    def _hold(self) -> None:
        self._holding = True
        sys.setprofile(self._raise_when_safe)

    def _raise_when_safe(self, frame: FrameType, *_: Any) -> None:
        """A profile hook, which Python calls at every call and return."""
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
