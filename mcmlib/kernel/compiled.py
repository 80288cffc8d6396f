"""How this package compiles with numba."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from mcmlib.model import equations

# Sums may be reordered, so that they become vector instructions; NaN keeps its meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}

for _, _equation in inspect.getmembers(equations, inspect.isfunction):
    if _equation.__module__ == equations.__name__:
        register_jitable(forceinline=True, **_OPTIONS)(_equation)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the interpreter lock, and cache on disk where possible."""
    # numba checks only a function's own file, and would keep stale copies of what it calls.
    function.__qualname__ += "_" + _shared_sources()
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For the insides of hot loops: no allocation, so no reference counts on array arguments."""
    return numba.njit(_nrt=False, forceinline=True, **_OPTIONS)(function)


@cache
def _shared_sources() -> str:
    """A digest of the files whose code is compiled into functions of other files."""
    here = Path(__file__)
    names = ("compiled.py", "grid.py", "poses.py", "sight.py", "simd.py", "sums.py")
    files = [Path(equations.__file__), *(here.with_name(name) for name in names)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
