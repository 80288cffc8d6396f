"""Bootstrap confidence intervals, and whether a figure of ours has the size of the paper's."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import DegenerateDataWarning, bootstrap

from mcmlib.model.equations import Array

AGREES, LARGER, SMALLER, INCONCLUSIVE = "agrees", "larger", "smaller", "inconclusive"
SIZE_FACTOR = 1.25  # 0.8 to 1.25 is the usual range of an equivalence test
ADVANTAGE_FACTOR = 1.5  # wider, since an advantage is a difference, and varies more than its terms
FEWEST_RUNS = 10  # a point set; below this a bootstrap interval is far too narrow

RESAMPLES = 2000  # more would steady an interval's last digit, and slow every table of claims
_VALUES_AT_ONCE = 100_000  # resampled values in memory; more would be little faster

Range = tuple[float, float]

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
    """A measure of independent samples, with its percentile bootstrap interval.

    Args:
        statistic: Takes a sample and `axis`, as `np.mean` does.
        samples: One-dimensional arrays. If one has under two values, the figures are NaN.
        combine: Makes the measure, such as a ratio, from the statistic of each sample.
    """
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
            n_resamples=RESAMPLES,
            batch=max(_VALUES_AT_ONCE // runs, 1),
            vectorized=True,
            method="percentile",
            rng=0,
        )
        low, high = resampled.confidence_interval
        return Estimate(float(measure(*samples)), float(low), float(high), runs)


def range_of_figure(paper: float) -> Range:
    """Where a figure of ours agrees with this one of the paper's."""
    return paper / SIZE_FACTOR, paper * SIZE_FACTOR


def range_of_advantage(paper: float) -> Range:
    """Where a ratio of ours shows the advantage (ratio − 1) that this one of the paper's does.

    Comparing the ratios themselves would let no advantage at all agree with a small one.
    """
    advantage = paper - 1
    return 1 + advantage / ADVANTAGE_FACTOR, 1 + advantage * ADVANTAGE_FACTOR


def size_verdict(ours: Estimate, agreeing: Range, fewest: int = FEWEST_RUNS) -> str:
    """Whether our whole interval lies in the `agreeing` range, above it or below it.

    It is inconclusive if the interval crosses an end of the range, or rests on under `fewest` runs.
    """
    least, most = agreeing
    if ours.runs >= fewest:
        if least <= ours.low and ours.high <= most:
            return AGREES
        if most < ours.low:
            return LARGER
        if ours.high < least:
            return SMALLER
    return INCONCLUSIVE
