"""Notes and errors that say which file or line they concern."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mcmlib import InputError

_subject: ContextVar[str] = ContextVar("subject", default="")
_told: ContextVar[set[str] | None] = ContextVar("told", default=None)  # once for a file is enough


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Begin the errors and notes from this block with the file or place that they concern."""
    name = printable(str(subject))
    told = _told.set(_told.get() if _subject.get() else set())
    token = _subject.set(f"{_subject.get()}{name}: ")
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        _subject.reset(token)
        _told.reset(told)


def note(sentence: str) -> None:
    """Tell the user what was assumed or left out. Unless logging is set up, it goes to stderr."""
    told, sentence = _told.get(), _subject.get() + sentence
    if told is None or sentence not in told:
        logging.getLogger("mcmlib").warning("Note: %s", sentence)
    if told is not None:
        told.add(sentence)


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in as_typed(text))


def as_typed(text: str) -> str:
    """A path or an option with its accents, which an ASCII locale leaves as undecoded bytes."""

    def decoded(match: re.Match) -> str:
        return match[0].encode(errors="surrogateescape").decode(errors="backslashreplace")

    return re.sub("[\udc80-\udcff]+", decoded, text)
