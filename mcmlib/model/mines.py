"""Possible mines: the points at which the risk's integral is sampled."""

from dataclasses import dataclass

import numpy as np

from mcmlib.model.equations import Array


@dataclass(frozen=True, eq=False)
class Points:
    """The nodes and weights of a sample average over the mine's position, the paper's ω.

    Σ weight · f(xy) is an unbiased estimate of the mean of f over mines.
    """

    xy: Array  # shape (n, 2), in metres
    weights: Array  # their sum is 1 on average
    ripple_kinds: np.ndarray | None = None  # an index for each point; None on a flat seabed
