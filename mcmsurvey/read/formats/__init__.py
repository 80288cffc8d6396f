"""One module a format. Each lists what it reads in `FORMATS`, and is found by that."""

import gc
import pkgutil
from functools import cache
from importlib import import_module

from mcmsurvey.read.records import Drawing
from mcmsurvey.read.source import Format, Source


def read_drawing(source: Source) -> Drawing:
    """The shapes in a file. What it holds picks the format; failing that, its suffix does."""
    known = _formats()
    by_suffix = {suffix: one for one in known for suffix in one.suffixes}
    usual = by_suffix.get(source.path.suffix.lower(), by_suffix[""])
    collecting = gc.isenabled()
    gc.disable()  # it would go through a parser's million new objects again and again
    try:
        return next((one for one in (usual, *known) if one.recognises(source)), usual).read(source)
    finally:
        if collecting:
            gc.enable()


@cache
def _formats() -> list[Format]:
    modules = (import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__))
    return [one for module in modules for one in getattr(module, "FORMATS", ())]
