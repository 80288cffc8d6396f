"""The paper's claims, each judged on our runs by a rule that does not depend on them.

A claim names a measure and the range in which it holds. It is supported if the whole bootstrap
interval lies in that range, not supported if none of it does, and otherwise inconclusive. A claim
about every run falls to one counterexample, and stands only after many runs without one.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import DegenerateDataWarning, bootstrap

from mcmlib.model.equations import Array
from mcmlib.study import published
from mcmlib.study.run import OK
from mcmlib.study.statistics import as_text, require_columns

SUPPORTED, NOT_SUPPORTED, INCONCLUSIVE = "supported", "not supported", "inconclusive"
REQUESTED_RISK = 0.05
TRUE_RISK_ERROR = 0.0003
FEWEST_RUNS = 10  # a point set; below this a bootstrap interval is far too narrow
FEWEST_FOR_ALWAYS = 300  # no exception in so many puts their share below 1 %, at 95 %
_RIVALS = ("mc", "sobol", "sobol2", "sobol3")


class Finding(NamedTuple):
    claim: str
    measure: str
    paper: float  # NaN where the paper gives no number
    ours: float
    low: float
    high: float
    rule: str
    verdict: str


def _share_above(risks: Array, axis: int) -> Array:
    return 100 * np.mean(risks > REQUESTED_RISK, axis=axis)


_STATISTICS: dict[str, Callable] = {
    "mean": np.mean,
    "median": np.median,
    "std": partial(np.std, ddof=1),
    "share above": _share_above,
}


def _over_lattice(lattice: Array, *others: Array) -> Array:
    """The lowest of the others, as a multiple of the lattice's."""
    return np.min(others, axis=0) / lattice


def _lowest(*values: Array) -> Array:
    return np.min(values, axis=0)


@dataclass(frozen=True)
class _Claim:
    """The measure combines one statistic of one column, for the lattice and for the `others`."""

    text: str
    measure: str
    statistic: str
    column: str
    others: tuple[str, ...]
    table: int | None  # where the paper prints that statistic
    above: float
    below: float = math.inf
    combine: Callable[..., Array] = _over_lattice

    def judge(self, rows: pd.DataFrame) -> Finding:
        point_sets = ["lattice", *self.others]
        known = rows if self.column == "naive_risk" else rows[rows.status == OK]
        samples = [known[self.column][known.point_set == s].dropna().to_numpy() for s in point_sets]

        def measure(*samples: Array, axis: int = -1) -> Array:
            return self.combine(*(_STATISTICS[self.statistic](s, axis=axis) for s in samples))

        ours, low, high = _estimate(measure, samples)
        verdict = INCONCLUSIVE
        if min(map(len, samples)) >= FEWEST_RUNS:
            if self.above < low and high < self.below:
                verdict = SUPPORTED
            elif high <= self.above or self.below <= low:
                verdict = NOT_SUPPORTED
        paper = math.nan
        if self.table is not None:
            paper = float(
                self.combine(*published.statistics(self.table)[self.statistic][point_sets])
            )
        rule = (
            f"{self.above:g} to {self.below:g}"
            if self.below < math.inf
            else f"above {self.above:g}"
        )
        return Finding(self.text, self.measure, paper, ours, low, high, rule, verdict)


# fmt: off
_NAIVE_CLAIMS = (
    _Claim("Naive runs usually miss 5 %", "Runs above 5 %, lattice or MC, whichever has fewer (%)",
           "share above", "naive_risk", ("mc",), None, above=50, combine=_lowest),
    _Claim("The lattice misses by less", "Mean naive risk, MC / lattice",
           "mean", "naive_risk", ("mc",), 2, above=1),
    _Claim("The lattice has less spread", "Standard deviation of naive risk, MC / lattice",
           "std", "naive_risk", ("mc",), 2, above=1),
)
_RELAXED_CLAIMS = (
    _Claim("The lattice is the cheapest", "Mean compute time, best other set / lattice",
           "mean", "compute_s", _RIVALS, 4, above=1),
    _Claim("The lattice is the cheapest", "Mean count of solves, best other set / lattice",
           "mean", "solves", _RIVALS, None, above=1),
    # A factor of two is read as any factor that rounds to two or more.
    _Claim("The lattice is up to twice as fast as MC", "Mean compute time, MC / lattice",
           "mean", "compute_s", ("mc",), 4, above=1.5),
    _Claim("The lattice is up to twice as fast as MC", "Mean count of solves, MC / lattice",
           "mean", "solves", ("mc",), None, above=1.5),
    _Claim("The lattice gives the shortest paths", "Median path time, best other set / lattice",
           "median", "path_time_s", _RIVALS, 5, above=1),
    _Claim("Triangular points do as well as rectangular", "Mean risk, triangular / lattice",
           "mean", "risk", ("triangular",), 7, above=0.9, below=1.1),
    _Claim("Triangular points do as well as rectangular", "Mean compute time, triangular / lattice",
           "mean", "compute_s", ("triangular",), 8, above=0.9, below=1.1),
    _Claim("Triangular points do as well as rectangular", "Median path time, triangular / lattice",
           "median", "path_time_s", ("triangular",), 9, above=0.9, below=1.1),
)
# fmt: on


def findings(rows: pd.DataFrame) -> list[Finding]:
    """Every claim with its numbers, for runs at the paper's 5 %."""
    measured = "naive_risk", "risk", "true_risk", "solves", "compute_s", "path_time_s"
    require_columns(rows, "point_set", "status", *measured)
    true_risks = rows.true_risk[rows.status == OK].to_numpy()
    missed = (rows.status.ne(OK) | rows.risk.gt(REQUESTED_RISK)).to_numpy()
    return [
        *(claim.judge(rows) for claim in _NAIVE_CLAIMS),
        _always(
            "Relaxation always passes its check",
            "Runs that failed or ended above 5 % (%)",
            paper=0.0,
            exceptions=missed,
            certain=missed,
        ),
        *(claim.judge(rows) for claim in _RELAXED_CLAIMS),
        _always(
            "An accepted track truly meets 5 % (our question)",
            "Accepted tracks whose true risk is above 5 % (%)",
            paper=math.nan,
            exceptions=true_risks > REQUESTED_RISK,
            certain=true_risks > REQUESTED_RISK + TRUE_RISK_ERROR,
        ),
    ]


def claims(rows: pd.DataFrame) -> pd.DataFrame:
    """The findings as a table of text."""
    lines = []
    for found in findings(rows):
        decimals = 2 if found.measure.endswith("(%)") else 3
        paper, ours, low, high = (as_text(value, decimals) for value in found[2:6])
        interval = "–" if math.isnan(found.low) else f"{low} to {high}"
        lines.append([found.claim, found.measure, paper, ours, interval, found.rule, found.verdict])
    headings = ["Claim", "Measure", "Paper", "Ours", "95 % interval", "Holds if", "Verdict"]
    return pd.DataFrame(lines, columns=headings)


def _always(
    claim: str, measure: str, paper: float, exceptions: np.ndarray, certain: np.ndarray
) -> Finding:
    if certain.any():
        verdict = NOT_SUPPORTED
    elif exceptions.any() or len(exceptions) < FEWEST_FOR_ALWAYS:
        verdict = INCONCLUSIVE
    else:
        verdict = SUPPORTED
    return Finding(claim, measure, paper, *_estimate(np.mean, [100.0 * exceptions]), "0", verdict)


def _estimate(measure: Callable[..., Array], samples: list[Array]) -> tuple[float, float, float]:
    """The measure and its 95 % percentile interval; each sample is resampled on its own."""
    if min(map(len, samples)) < 2:
        return math.nan, math.nan, math.nan
    # A resample of a few runs can have no spread, and a ratio of spreads then no value.
    with np.errstate(divide="ignore", invalid="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", DegenerateDataWarning)
        resampled = bootstrap(
            samples,
            measure,
            n_resamples=2000,
            batch=100,
            vectorized=True,
            method="percentile",
            rng=0,
        )
        low, high = resampled.confidence_interval
        return float(measure(*samples)), float(low), float(high)
