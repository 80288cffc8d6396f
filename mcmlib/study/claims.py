"""The paper's claims, each judged twice on our runs, by rules that do not depend on them.

A claim names a measure and the range in which it holds. Its direction is supported if the whole
bootstrap interval lies in that range, not supported if none of it does, and otherwise
inconclusive. A claim about every run falls to one counterexample, and stands only after many runs
without one. Its size is judged in the same way, against a range about the paper's figure.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcmlib.model.equations import Array
from mcmlib.study import published
from mcmlib.study.intervals import (
    FEWEST_RUNS,
    INCONCLUSIVE,
    STATISTICS,
    estimate,
    size_verdict,
)
from mcmlib.study.run import OK
from mcmlib.study.statistics import POINT_SET_NAMES, as_text, require_columns, values_of

SUPPORTED, NOT_SUPPORTED = "supported", "not supported"
REQUESTED_RISK = 0.05
TRUE_RISK_ERROR = 0.0003
FEWEST_FOR_ALWAYS = 300  # no exception in so many puts their share below 1 %, at 95 %
OUR_QUESTION = "An accepted track truly meets 5 % (our question)"
_RIVALS = ("mc", "sobol", "sobol2", "sobol3")


class Finding(NamedTuple):
    """One measure of a claim: the paper's figure, ours with its 95 % interval, and two verdicts."""

    claim: str
    measure: str
    paper: float  # NaN where the paper gives no number
    ours: float
    low: float
    high: float
    rule: str
    verdict: str  # on the direction
    size: str | None = None  # None where the paper gives no number

    @property
    def decimals(self) -> int:
        return 2 if self.measure.endswith("(%)") else 3


def _share_above(risks: Array, axis: int) -> Array:
    return 100 * np.mean(risks > REQUESTED_RISK, axis=axis)


_STATISTICS = STATISTICS | {"share above": _share_above}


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

    def among(self, point_sets: Collection[str]) -> "_Claim":
        others = tuple(name for name in self.others if name in point_sets)
        rival = POINT_SET_NAMES[others[0]] if len(others) == 1 else "best other set"
        return replace(self, others=others, measure=self.measure.format(rival=rival))

    def judge(self, rows: pd.DataFrame) -> Finding:
        point_sets = ["lattice", *self.others]
        samples = [values_of(rows, name, self.column) for name in point_sets]
        ours = estimate(_STATISTICS[self.statistic], samples, self.combine)
        verdict = INCONCLUSIVE
        if ours.runs >= FEWEST_RUNS:
            if self.above < ours.low and ours.high < self.below:
                verdict = SUPPORTED
            elif ours.high <= self.above or self.below <= ours.low:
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
        size = size_verdict(ours, paper)
        return Finding(self.text, self.measure, paper, *ours[:3], rule, verdict, size)


# The first measure of a claim stands for it where there is room for only one.
# fmt: off
_NAIVE_CLAIMS = (
    _Claim("Naive runs usually miss 5 %", "Runs above 5 %, lattice or MC, whichever has fewer (%)",
           "share above", "naive_risk", ("mc",), None, above=50, combine=_lowest),
    _Claim("The lattice misses by less", "Mean naive risk, MC / lattice",
           "mean", "naive_risk", ("mc",), 2, above=1),
    _Claim("The lattice has less spread", "Standard deviation of naive risk, MC / lattice",
           "std", "naive_risk", ("mc",), 2, above=1),
    _Claim("The lattice has less spread", "Standard deviation of relaxed risk, MC / lattice",
           "std", "risk", ("mc",), 3, above=1),
)
_RELAXED_CLAIMS = (
    _Claim("The lattice is the cheapest", "Mean count of evaluations, {rival} / lattice",
           "mean", "evaluations", _RIVALS, None, above=1),
    _Claim("The lattice is the cheapest", "Mean compute time, {rival} / lattice",
           "mean", "compute_s", _RIVALS, 4, above=1),
    _Claim("The lattice is the cheapest", "Mean count of solves, {rival} / lattice",
           "mean", "solves", _RIVALS, None, above=1),
    # A factor of two is read as any factor that rounds to two or more.
    _Claim("The lattice is up to twice as fast as MC", "Mean compute time, MC / lattice",
           "mean", "compute_s", ("mc",), 4, above=1.5),
    _Claim("The lattice is up to twice as fast as MC", "Mean count of evaluations, MC / lattice",
           "mean", "evaluations", ("mc",), None, above=1.5),
    _Claim("The lattice is up to twice as fast as MC", "Mean count of solves, MC / lattice",
           "mean", "solves", ("mc",), None, above=1.5),
    _Claim("The lattice gives the shortest paths", "Median path time, {rival} / lattice",
           "median", "path_time_s", _RIVALS, 5, above=1),
    # The paper shows this in Tables 4 and 5, and does not put it in words.
    _Claim("The lattice's times scatter less", "Standard deviation of path time, MC / lattice",
           "std", "path_time_s", ("mc",), 5, above=1),
    _Claim("The lattice's times scatter less", "Standard deviation of compute time, MC / lattice",
           "std", "compute_s", ("mc",), 4, above=1),
    _Claim("Triangular points do as well as rectangular", "Mean risk, triangular / lattice",
           "mean", "risk", ("triangular",), 7, above=0.9, below=1.1),
    _Claim("Triangular points do as well as rectangular", "Mean compute time, triangular / lattice",
           "mean", "compute_s", ("triangular",), 8, above=0.9, below=1.1),
    _Claim("Triangular points do as well as rectangular", "Median path time, triangular / lattice",
           "median", "path_time_s", ("triangular",), 9, above=0.9, below=1.1),
)
# fmt: on


def findings(
    rows: pd.DataFrame, point_sets: Collection[str] = tuple(POINT_SET_NAMES)
) -> list[Finding]:
    """Every claim with its numbers, for the `rows` of a study at the paper's 5 %.

    The lattice is set against those of `point_sets` that a claim is about. Rows that did not count
    their evaluations get no finding on them.
    """
    measured = "naive_risk", "risk", "true_risk", "solves", "compute_s", "path_time_s"
    require_columns(rows, "point_set", "status", *measured)
    counted = "evaluations" in rows and rows.evaluations.notna().any()

    def judged(listed: tuple[_Claim, ...]) -> list[Finding]:
        asked = (c.among(point_sets) for c in listed if counted or c.column != "evaluations")
        return [claim.judge(rows) for claim in asked if claim.others]

    true_risks = rows.true_risk[rows.status == OK].to_numpy()
    missed = (rows.status.ne(OK) | rows.risk.gt(REQUESTED_RISK)).to_numpy()
    return [
        *judged(_NAIVE_CLAIMS),
        _always(
            "Relaxation always passes its check",
            "Runs that failed or ended above 5 % (%)",
            paper=0.0,
            exceptions=missed,
            certain=missed,
        ),
        *judged(_RELAXED_CLAIMS),
        _always(
            OUR_QUESTION,
            "Accepted tracks whose true risk is above 5 % (%)",
            paper=math.nan,
            exceptions=true_risks > REQUESTED_RISK,
            certain=true_risks > REQUESTED_RISK + TRUE_RISK_ERROR,
        ),
    ]


def claims(rows: pd.DataFrame) -> pd.DataFrame:
    """The findings on these `rows` as text. Verdict is on the direction, and Size on the size."""
    lines = []
    for found in findings(rows):
        paper, ours, low, high = (as_text(value, found.decimals) for value in found[2:6])
        numbers = paper, ours, "–" if math.isnan(found.low) else f"{low} to {high}"
        verdicts = found.rule, found.verdict, found.size or "–"
        lines.append([found.claim, found.measure, *numbers, *verdicts])
    headings = ["Claim", "Measure", "Paper", "Ours", "95 % interval", "Holds if", "Verdict", "Size"]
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
    ours = estimate(np.mean, [100.0 * exceptions])
    # Without an exception the interval is a point, however few the runs.
    size = size_verdict(ours, paper, FEWEST_RUNS if exceptions.any() else FEWEST_FOR_ALWAYS)
    return Finding(claim, measure, paper, *ours[:3], "0", verdict, size)
