"""A point set that the user brings, checked to be what the built-in ones are."""

import inspect
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.equations import Array


def own_points(function: Callable, n: int, rng: np.random.Generator) -> Array:
    """Return `function(n, rng)` as an array of shape (n, 2).

    Raises:
        InputError: If the function cannot be so called, or gives no `n` points of the unit square.
    """
    who = f"The point set {getattr(function, '__name__', type(function).__name__)!r}"
    try:
        with suppress(ValueError):  # a built-in may have no signature
            inspect.signature(function).bind(n, rng)
    except TypeError:
        raise InputError(f"{who} must take two arguments, (n, rng).") from None
    returned = function(n, rng)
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
