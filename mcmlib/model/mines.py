"""Possible mines: the points at which the risk's integral is sampled."""

from dataclasses import dataclass

import numpy as np

from mcmlib.model.equations import Array


@dataclass(frozen=True, eq=False)
class Points:
    """Σ weight · f(xy) is an unbiased estimate of the mean of f over mines."""

    xy: Array
    weights: Array
    ripple_kinds: np.ndarray | None = None  # None on a flat seabed
