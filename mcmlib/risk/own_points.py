"""A point set that the user brings, checked to be what the built-in ones are."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array


def is_sampler(given: object) -> bool:
    """Return whether this is a sampler of QMCPy or of `scipy.stats.qmc`, or the class of one."""
    return hasattr(given, "gen_samples") or hasattr(given, "fast_forward")


def own_points(function: Any, n: int, rng: np.random.Generator) -> Array:
    """Return `function(n, rng)` as an array of shape (n, 2).

    The function may also return a sampler, or be the class of one.

    Raises:
        InputError: If the function cannot be so called, or gives no `n` points of the unit square.
    """
    name = getattr(function, "__name__", type(function).__name__)
    who = f"The point set {name!r}"
    if is_sampler(function):
        if not isinstance(function, type):
            raise InputError(
                f"{who} is already seeded, so every run would get the same points. Give its class, "
                f"as in points={_path_of(type(function))}, or a function such as "
                f"lambda n, rng: {_path_of(type(function))}(2, seed=int(rng.integers(2**63)))."
            )
        returned = _built(who, function, rng)
    else:
        returned = _called(who, function, n, rng)
    if is_sampler(returned):
        returned = _sampled(who, returned, n)
    return _checked(who, returned, n)


def _path_of(sampler: type) -> str:
    """Return the name by which a user would write this class."""
    package = sampler.__module__.partition(".")[0]
    prefix = {"qmcpy": "qmcpy.", "scipy": "scipy.stats.qmc."}.get(package, "")
    return prefix + sampler.__name__


def _built(who: str, sampler: type, rng: np.random.Generator) -> Any:
    """Return a sampler of this class in two dimensions, seeded from `rng`."""
    try:
        return sampler(2, seed=int(rng.integers(2**63)))
    except TypeError:
        raise InputError(
            f"{who} cannot be built from a dimension and a seed. Give a function (n, rng) that "
            "builds it and returns it."
        ) from None


def _called(who: str, function: Callable, n: int, rng: np.random.Generator) -> Any:
    """Return what the user's function does, if it takes these arguments."""
    try:
        with suppress(ValueError):  # a built-in may have no signature
            inspect.signature(function).bind(n, rng)
    except TypeError:
        raise InputError(f"{who} must take two arguments, (n, rng).") from None
    try:
        return function(n, rng)
    except TypeError as error:
        if "SeedSequence" not in str(error):
            raise
    # QMCPy takes no Generator as a seed, but it does take a number drawn from one.
    raise InputError(
        f"{who} gives `rng` as a seed where a number is needed, as it is in QMCPy. Write "
        "seed=int(rng.integers(2**63)), or give the sampler's class, as in points=qmcpy.Halton."
    )


def _sampled(who: str, sampler: Any, n: int) -> Any:
    """Return a sampler's first `n` points."""
    try:
        return sampler.gen_samples(n) if hasattr(sampler, "gen_samples") else sampler.random(n)
    except Exception as error:  # QMCPy's errors share no class of their own
        raise InputError(
            f"{who} cannot give {n} points: {error!s:.200} Lattices and nets need a power of two."
        ) from None


def _checked(who: str, returned: Any, n: int) -> Array:
    """Return this as an (n, 2) array in the unit square, or raise an `InputError`."""
    try:
        unit = np.asarray(returned).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(
            f"{who} must return an array of real numbers; got {returned!r:.80}."
        ) from None
    if unit.shape != (n, 2):
        raise InputError(f"{who} must return an array of shape ({n}, 2); got {unit.shape}.")
    if np.isnan(unit).any():
        raise InputError(f"{who} returned NaN. Every coordinate must be a number from 0 to 1.")
    if (outside := ((unit < 0) | (unit > 1)).any(axis=1)).any():
        raise InputError(
            f"{who} returned {tuple(unit[outside][0].tolist())}, outside the unit square. Keep "
            "coordinates from 0 to 1; they are mapped onto the area afterwards."
        )
    return unit
