"""The little dense linear algebra of a solve, in a form that rounds alike on every processor.

`np.linalg` and `@` go to OpenBLAS, which sums in another order where it finds AVX-512. A solve
would magnify that last digit into another track. At 32 variables, plain NumPy is quick enough.
"""

import math

import numpy as np

from mcmlib.model.equations import Array


def product(matrix: Array, vector: Array) -> Array:
    """The product of a matrix and a vector."""
    return (matrix * vector).sum(axis=1)


def cholesky(matrix: Array) -> Array | None:
    """The lower triangular L with L Lᵀ = `matrix`, or None if that is not positive definite."""
    rest, factor = matrix, np.zeros_like(matrix)
    for k in range(len(matrix)):
        if not rest[0, 0] > 0:
            return None
        column = factor[k:, k] = rest[0] / math.sqrt(rest[0, 0])
        rest = rest[1:, 1:] - column[1:, None] * column[1:]
    return factor


def inverse(matrix: Array) -> Array:
    """The inverse of a positive definite matrix, by Gauss-Jordan elimination without pivoting."""
    size = len(matrix)
    augmented = np.hstack([matrix, np.eye(size)])
    for k in range(size):
        row = augmented[k] / augmented[k, k]
        augmented -= augmented[:, k, None] * row
        augmented[k] = row
    return augmented[:, size:]
