"""How this package compiles with numba."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from mcmlib.model import equations, steering

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math. With it, the last digits depend on how often LLVM has optimised a function, so code
# from the cache differs from code just compiled, and a solve magnifies the difference.
_OPTIONS = {"error_model": "numpy"}

_entry_points: dict[Any, Callable[..., Any]] = {}


def shared(function: Function) -> Function:
    """Stays plain Python, and compiled code may call it too."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


for _, _equation in inspect.getmembers(equations, inspect.isfunction):
    if _equation.__module__ == equations.__name__:
        shared(_equation)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the interpreter lock, and cache on disk where possible."""
    # numba checks only a function's own file, and would keep stale copies of what it calls.
    function.__qualname__ += "_" + _inlined_sources(Path(inspect.getfile(function)).parent)
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For the insides of hot loops: no allocation, so no reference counts on array arguments."""
    return numba.njit(_nrt=False, forceinline=True, **_OPTIONS)(function)


def entry_point(function: Any, *examples: Any) -> Callable[..., Any]:
    """A compiled function's one version, compiled now if need be, for arguments like these.

    Choosing a version by the arguments' types would take a tenth of each call of the solver's.
    """
    if function not in _entry_points:
        _entry_points[function] = function.compile(tuple(map(numba.typeof, examples)))
    return _entry_points[function]


@cache
def _inlined_sources(folder: Path) -> str:
    """A digest of all the files whose code may be compiled into a function of this folder."""
    files = [Path(equations.__file__), Path(steering.__file__)]
    for kernel in dict.fromkeys([Path(__file__).parent, folder]):
        files += sorted(kernel.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
