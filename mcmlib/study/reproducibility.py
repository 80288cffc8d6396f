"""The reproducibility check: did `make paper` give the shipped records again?

Another processor rounds differently, which a solve magnifies, so other rows are compared as
samples. The tests are on ranks: they keep their level for few runs and for long tails.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact, mannwhitneyu

from mcmlib.control.arguments import DEFAULT_SOLVER
from mcmlib.model.equations import Array
from mcmlib.paths import Workspace
from mcmlib.study.batch import Batch
from mcmlib.study.intervals import FEWEST_RUNS, STATISTICS
from mcmlib.study.paper import STUDIES, batch_of
from mcmlib.study.record import LABELS, Shipped, as_recorded, shipped_record, solver_name
from mcmlib.study.run import OK
from mcmlib.study.statistics import values_of

FALSE_ALARM = 0.01  # the chance that any test finds a difference where there is none
FEWEST_TO_TELL = 20  # runs a point set, before it means anything to find no difference
# What is compared: its name, the column, the statistic, and how that is printed.
_COMPARED = (
    ("mean naive risk", "naive_risk", "mean", "{:.2%}"),
    ("spread of naive risk", "naive_risk", "std", "{:.2%}"),
    ("mean risk", "risk", "mean", "{:.2%}"),
    ("mean true risk", "true_risk", "mean", "{:.2%}"),
    ("mean count of solves", "solves", "mean", "{:.2f}"),
    ("mean count of evaluations", "evaluations", "mean", "{:,.0f}"),
    ("median path time", "path_time_s", "median", "{:,.0f} s"),
    ("spread of path time", "path_time_s", "std", "{:,.0f} s"),
)


class _Test(NamedTuple):
    """A two-sample test of one statistic, now against as shipped."""

    what: str
    p_value: float
    runs: int  # in the smaller sample


class ReproducibilityCheck:
    """Made before the notebooks run, so that it has the shipped records and knows the store."""

    def __init__(self, workspace: Workspace, runs: int, solver: str = DEFAULT_SOLVER) -> None:
        self._workspace, self._runs, self._solver = workspace, runs, solver
        self._shipped = {name: shipped_record(name) for name in STUDIES}
        self._before = _finished(self._batches())

    def verdict(self) -> str:
        """How many runs were computed, what they were compared with, and what came of it."""
        # From the store: a record that no notebook rewrote would be compared with itself.
        batches = self._batches()
        done = _finished(batches)
        lines = [
            f"{len(done - self._before):,} runs were computed now, and "
            f"{len(done & self._before):,} were already in the store."
        ]
        pairs, other_version = {}, False
        for name, batch in batches.items():
            rows, shipped = batch.table(), self._shipped[name]
            if rows.empty:
                lines.append(f"Not compared: {name}, which no notebook computed.")
            elif shipped is None:
                lines.append(f"Not compared: {name}, which has no readable shipped record.")
            elif solver_name(shipped.about) != self._solver:
                lines.append(
                    f"Not compared: {name}, whose shipped record is by "
                    f"{solver_name(shipped.about)} and not by {self._solver}."
                )
            else:
                pairs[name] = as_recorded(rows), shipped.rows
                other_version |= shipped.about.get("solver") != rows.attrs["solver"]
                lines.append(f"Compared with {_origin(shipped)}.")
        cause = "another version of the solver" if other_version else "another processor"
        return "\n".join([*lines, f"Verdict: {compare_records(pairs, cause)}"])

    def _batches(self) -> dict[str, Batch]:
        return {name: batch_of(self._workspace, name, self._runs, self._solver) for name in STUDIES}


def compare_records(pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], cause: str) -> str:
    """The verdict on each study's rows (now, shipped). `cause` is why rows might not be equal."""
    if not pairs:
        return "none, since there is nothing to compare."
    equal = np.concatenate([_equal(*pair) for pair in pairs.values()])
    if equal.size and equal.all():
        return f"the same rows, compute times aside, in all {equal.size:,} runs that both have."
    tests = [test for name, pair in pairs.items() for test in _tests(name, *pair)]
    level = FALSE_ALARM / max(len(tests), 1)  # Bonferroni's correction
    if found := [test.what for test in tests if test.p_value < level]:
        return "\n  ".join([f"{len(found)} of {len(tests)} statistics differ:", *found])
    telling = sum(test.runs >= FEWEST_TO_TELL for test in tests)
    if not telling:
        return (
            "other rows, and too few runs to tell whether the statistics agree. "
            f"That takes at least {FEWEST_TO_TELL} runs a point set."
        )
    return (
        f"other rows but the same statistics ({cause}): all {telling} that rest on "
        f"{FEWEST_TO_TELL} runs or more agree within sampling error."
    )


def _finished(batches: Mapping[str, Batch]) -> set[tuple[str, int]]:
    """The key and number of every run that is done, once even if two studies share it."""
    return set().union(*(batch.finished() for batch in batches.values()))


def _origin(shipped: Shipped) -> str:
    """Names a shipped record for the verdict."""
    about = shipped.about
    changed = "; git shows it as changed since the last commit" if shipped.uncommitted else ""
    return (
        f"the record that {shipped.path} held at the start "
        f"({about['date']}, {about['hardware']}, {len(shipped.rows):,} runs{changed})"
    )


def _cell_names(rows: pd.DataFrame) -> list[str]:
    """The columns that tell a study's cases apart; `point_set` is the last."""
    return [name for name in (*LABELS, "point_set") if name in rows]


def _equal(now: pd.DataFrame, shipped: pd.DataFrame) -> np.ndarray:
    """For each run that both have, whether it is the same in all that was recorded of it."""
    index = [*_cell_names(shipped), "run"]
    ours, theirs = now.set_index(index).align(shipped.set_index(index), join="inner")
    unknown = ["evaluations"] if shipped.evaluations.isna().all() else []
    same = ours.eq(theirs) | (ours.isna() & theirs.isna())
    return same.drop(columns=["compute_s", *unknown]).all(axis=1).to_numpy()


def _tests(study: str, now: pd.DataFrame, shipped: pd.DataFrame) -> Iterator[_Test]:
    """For each case that both have: a test of the failures, and one of each statistic."""
    names = _cell_names(shipped)
    recorded = dict(list(shipped.groupby(names)))
    for cell, ours in now.groupby(names, sort=False):
        if (theirs := recorded.get(cell)) is None:
            continue
        where = ", ".join([study, *cell])
        both = ours, theirs
        failed = [int(rows.status.ne(OK).sum()) for rows in both]
        counts = [[count, len(rows) - count] for count, rows in zip(failed, both, strict=True)]
        what = f"failed runs {failed[0]} of {len(ours):,}, shipped {failed[1]} of {len(theirs):,}"
        yield _Test(f"{where}: {what}", fisher_exact(counts).pvalue, min(map(len, both)))
        for words, column, statistic, form in _COMPARED:
            samples = [values_of(rows, cell[-1], column) for rows in both]
            if (runs := min(map(len, samples))) < FEWEST_RUNS:
                continue
            values = [form.format(STATISTICS[statistic](sample)) for sample in samples]
            test = _test_of_spreads if statistic == "std" else _test_of_centres
            yield _Test(f"{where}: {words} {values[0]}, shipped {values[1]}", test(*samples), runs)


def _test_of_centres(ours: Array, theirs: Array) -> float:
    """The p-value of the Mann–Whitney test, or 1 if all the values are equal."""
    return mannwhitneyu(ours, theirs).pvalue if np.ptp(np.append(ours, theirs)) else 1.0


def _test_of_spreads(ours: Array, theirs: Array) -> float:
    """The p-value of a rank test on the distances from the median.

    Measuring from each sample's own median gives false alarms for skewed samples, and measuring
    from the common median gives them for shifted ones. So both must see a difference.
    """
    common = np.median(np.append(ours, theirs))
    return max(
        _test_of_centres(abs(ours - np.median(ours)), abs(theirs - np.median(theirs))),
        _test_of_centres(abs(ours - common), abs(theirs - common)),
    )
