"""What the reader sees: one plot style, figures, tables, explorers and the report."""

import os
import sys
from contextlib import suppress
from importlib import import_module

from mcmlib.errors import InputError


def _import_matplotlib() -> None:
    """Import Matplotlib even if MPLBACKEND names a backend that it does not know.

    Matplotlib would refuse to load, though our figures open no window and need no backend.
    A name that it does know takes effect as usual.
    """
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = import_module("matplotlib")
    except UnicodeDecodeError:
        raise InputError(
            "Matplotlib cannot read your matplotlibrc. Save that file as UTF-8, or remove it."
        ) from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


if "matplotlib" not in sys.modules:
    _import_matplotlib()
