"""Notes and errors that say which file or line they concern."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mcmlib.errors import InputError

_subject: ContextVar[str] = ContextVar("subject", default="")


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the errors and notes from this block with the file or place that they concern."""
    name = printable(str(subject))
    token = _subject.set(f"{_subject.get()}{name}: ")
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        _subject.reset(token)


def note(sentence: str) -> None:
    """Tell the user what was assumed or left out. Unless logging is set up, it goes to stderr."""
    logging.getLogger("mcmlib").warning("Note: %s%s", _subject.get(), sentence)


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
