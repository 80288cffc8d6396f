"""How far a statistic of our runs can be trusted, and whether its size is the paper's."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import DegenerateDataWarning, bootstrap

from mcmlib.model.equations import Array

AGREES, DIFFERS, INCONCLUSIVE = "agrees", "differs", "inconclusive"
SIZE_FACTOR = 1.25
FEWEST_RUNS = 10  # a point set; below this a bootstrap interval is far too narrow

STATISTICS: dict[str, Callable] = {
    "mean": np.mean,
    "median": np.median,
    "std": partial(np.std, ddof=1),
}


class Estimate(NamedTuple):
    """A value, its 95 % interval, and the runs in the smallest sample behind it."""

    value: float
    low: float
    high: float
    runs: int


def estimate(
    statistic: Callable, samples: Sequence[Array], combine: Callable[..., Array] = np.asarray
) -> Estimate:
    """`combine` of each sample's `statistic`, by a percentile bootstrap of each on its own."""
    runs = min(map(len, samples))
    if runs < 2:
        return Estimate(math.nan, math.nan, math.nan, runs)

    def measure(*samples: Array, axis: int = -1) -> Array:
        return combine(*(statistic(sample, axis=axis) for sample in samples))

    # A resample of a few runs can have no spread, and a ratio of spreads then no value.
    with np.errstate(divide="ignore", invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", DegenerateDataWarning)
        resampled = bootstrap(
            samples,
            measure,
            n_resamples=2000,
            batch=max(100_000 // runs, 1),
            vectorized=True,
            method="percentile",
            rng=0,
        )
        low, high = resampled.confidence_interval
        return Estimate(float(measure(*samples)), float(low), float(high), runs)


def size_verdict(ours: Estimate, paper: float, fewest: int = FEWEST_RUNS) -> str | None:
    """Is our interval within `SIZE_FACTOR` of the paper's figure? None if it has none (NaN)."""
    if math.isnan(paper):
        return None
    least, most = paper / SIZE_FACTOR, paper * SIZE_FACTOR
    if ours.runs >= fewest:
        if least <= ours.low and ours.high <= most:
            return AGREES
        if ours.high < least or most < ours.low:
            return DIFFERS
    return INCONCLUSIVE
