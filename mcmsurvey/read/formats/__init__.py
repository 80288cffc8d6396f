"""One module a format. Each lists what it reads in `FORMATS`, and is found by that."""

import gc
import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

from mcmlib.model.projection import Projection
from mcmsurvey.read.limits import MAX_BYTES
from mcmsurvey.read.records import Drawing
from mcmsurvey.read.source import Format, Source, read_bytes

_HEAD = 2**16  # bytes that show whether a file is of a format that streams


def read_drawing(
    path: Path, columns: Mapping[str, str], near: Projection | None, as_track: bool
) -> Drawing:
    """The shapes in a file. What it holds picks the format; failing that, its suffix does.

    The arguments are the fields of a `Source`.
    """
    known = _formats()
    by_suffix = {suffix: one for one in known for suffix in one.suffixes}
    usual = by_suffix.get(path.suffix.lower(), by_suffix[""])
    source = Source(path, read_bytes(path, first=_HEAD), as_track, near, columns)
    with _without_garbage_collection():
        for one in known:
            too_large = one is usual and path.stat().st_size > MAX_BYTES
            if one.streams and (too_large or one.recognises(source)):
                return one.read(source)
        source = replace(source, data=read_bytes(path))
        recognised = (one for one in (usual, *known) if one.recognises(source))
        return next(recognised, usual).read(source)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The collector would go through a parser's million new objects again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@cache
def _formats() -> list[Format]:
    """Every format that a module of this package lists."""
    modules = (import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    return [one for module in modules for one in getattr(module, "FORMATS", ())]
