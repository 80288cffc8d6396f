"""Elementary functions of arrays that round alike on processors with and without AVX-512.

NumPy chooses its `sin`, `exp` and the like by the processor, the versions differ in the last digit,
and a solve magnifies that into another track. So whatever feeds a solve, its check or its true risk
takes them from here, which is the C library's, one element at a time: 20 to 60 ns each. Arithmetic,
`sqrt`, `hypot`, and scalars through `math` are the same everywhere, and need no stand-in.

The names are those of `math`, so this module can be the first argument of any of `equations`.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import fabs, floor, sqrt
from numpy.typing import ArrayLike, NDArray
from scipy.special import erf

__all__ = [
    "acos", "atan2", "cos", "cos_sin", "erf", "exp", "expm1", "fabs", "floor", "geomspace", "log",
    "log10", "power", "sin", "sqrt", "tanh",
]  # fmt: skip


def _elementwise(function: Callable[..., float]) -> Callable[..., NDArray[np.float64]]:
    """Turn a function of `math` into one that broadcasts over arrays. It raises as `math` does."""

    def on_arrays(*arguments: ArrayLike) -> NDArray[np.float64]:
        arrays = np.broadcast_arrays(*arguments)
        values = map(function, *(array.ravel().tolist() for array in arrays))
        return np.fromiter(values, float, arrays[0].size).reshape(arrays[0].shape)

    return on_arrays


acos = _elementwise(math.acos)
atan2 = _elementwise(math.atan2)
cos = _elementwise(math.cos)
expm1 = _elementwise(math.expm1)
log = _elementwise(math.log)
log10 = _elementwise(math.log10)
power = _elementwise(math.pow)  # `array ** 2` is a product; other exponents need this
sin = _elementwise(math.sin)
tanh = _elementwise(math.tanh)


def exp(x: ArrayLike) -> NDArray[np.float64]:
    """Return e to the power x. For a complex x, NumPy itself calls the C library, and quickly."""
    return np.exp(np.asarray(x, complex)).real


def cos_sin(angle: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the cosine and the sine at once, by the complex exponential as in `exp`."""
    turned = np.exp(1j * np.asarray(angle, float))
    return turned.real, turned.imag


def geomspace(first: float, last: float, count: int) -> NDArray[np.float64]:
    """Return `count` numbers from `first` to `last`, each the same multiple of the one before."""
    return exp(np.linspace(math.log(first), math.log(last), count))
