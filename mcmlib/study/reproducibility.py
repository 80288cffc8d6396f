"""Did `make paper` give the shipped record again?

Another processor rounds differently, which a solve magnifies, so other rows are compared as
samples. The tests are on ranks: they keep their level for few runs and for long tails.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact, mannwhitneyu

from mcmlib.model.equations import Array
from mcmlib.paths import Workspace
from mcmlib.study.batch import Batch
from mcmlib.study.intervals import FEWEST_RUNS, STATISTICS
from mcmlib.study.paper import STUDIES, batch_of
from mcmlib.study.record import as_recorded
from mcmlib.study.run import OK
from mcmlib.study.shipped import Shipped, shipped_record
from mcmlib.study.statistics import values_of

FALSE_ALARM = 0.01  # the chance that any test finds a difference where there is none
FEWEST_TO_TELL = 20  # runs a point set, before it means anything to find no difference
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
    what: str
    chance: float  # of so large a difference between two samples of one study
    runs: int


class ReproducibilityCheck:
    """Made before the notebooks run, so that it has the shipped records and knows the store."""

    def __init__(self, workspace: Workspace, runs: int) -> None:
        self._workspace, self._runs = workspace, runs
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
        pairs, other_solver = {}, False
        for name, batch in batches.items():
            rows, shipped = batch.table(), self._shipped[name]
            if rows.empty:
                lines.append(f"Not compared: {name}, which no notebook computed.")
            elif shipped is None:
                lines.append(f"Not compared: {name}, which has no readable shipped record.")
            else:
                pairs[name] = as_recorded(rows), shipped.rows
                other_solver |= shipped.about.get("solver") != rows.attrs["solver"]
                lines.append(f"Compared with {_origin(shipped)}.")
        cause = "another version of the solver" if other_solver else "another processor"
        return "\n".join([*lines, f"Verdict: {compare_records(pairs, cause)}"])

    def _batches(self) -> dict[str, Batch]:
        return {name: batch_of(self._workspace, name, self._runs) for name in STUDIES}


def compare_records(pairs: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], cause: str) -> str:
    """The verdict on each study's rows (now, shipped). `cause` is why rows might not be equal."""
    if not pairs:
        return "none, since there is nothing to compare."
    equal = np.concatenate([_equal(*pair) for pair in pairs.values()])
    if equal.size and equal.all():
        return f"the same rows, compute times aside, in all {equal.size:,} runs that both have."
    tests = [test for name, pair in pairs.items() for test in _tests(name, *pair)]
    if found := [test.what for test in tests if test.chance < FALSE_ALARM / len(tests)]:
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
    return set().union(*(batch.finished() for batch in batches.values()))


def _origin(shipped: Shipped) -> str:
    about = shipped.about
    changed = "; git shows it as changed since the last commit" if shipped.uncommitted else ""
    return (
        f"the record that {shipped.path} held at the start "
        f"({about['date']}, {about['hardware']}, {len(shipped.rows):,} runs{changed})"
    )


def _cell_names(rows: pd.DataFrame) -> list[str]:
    return [name for name in ("reading", "point_set") if name in rows]


def _equal(now: pd.DataFrame, shipped: pd.DataFrame) -> np.ndarray:
    """For each run that both have, whether it is the same in all that was recorded of it."""
    index = [*_cell_names(shipped), "run"]
    ours, theirs = now.set_index(index).align(shipped.set_index(index), join="inner")
    unknown = ["evaluations"] if shipped.evaluations.isna().all() else []
    same = ours.eq(theirs) | (ours.isna() & theirs.isna())
    return same.drop(columns=["compute_s", *unknown]).all(axis=1).to_numpy()


def _tests(study: str, now: pd.DataFrame, shipped: pd.DataFrame) -> Iterator[_Test]:
    names = _cell_names(shipped)
    recorded = dict(list(shipped.groupby(names)))
    for cell, ours in now.groupby(names, sort=False):
        if (theirs := recorded.get(cell)) is None:
            continue
        where, both = ", ".join([study, *cell]), (ours, theirs)
        failed = [int(rows.status.ne(OK).sum()) for rows in both]
        counts = [[count, len(rows) - count] for count, rows in zip(failed, both, strict=True)]
        what = f"failed runs {failed[0]} of {len(ours):,}, shipped {failed[1]} of {len(theirs):,}"
        yield _Test(f"{where}: {what}", fisher_exact(counts).pvalue, min(map(len, both)))
        for words, column, statistic, form in _COMPARED:
            samples = [values_of(rows, cell[-1], column) for rows in both]
            if (runs := min(map(len, samples))) < FEWEST_RUNS:
                continue
            values = [form.format(STATISTICS[statistic](sample)) for sample in samples]
            chance = (_chance_of_spreads if statistic == "std" else _chance_of_centres)(*samples)
            yield _Test(f"{where}: {words} {values[0]}, shipped {values[1]}", chance, runs)


def _chance_of_centres(ours: Array, theirs: Array) -> float:
    return mannwhitneyu(ours, theirs).pvalue if np.ptp(np.append(ours, theirs)) else 1.0


def _chance_of_spreads(ours: Array, theirs: Array) -> float:
    """Distances from each one's median err for skewed runs, and from a common one for a shift."""
    common = np.median(np.append(ours, theirs))
    return max(
        _chance_of_centres(abs(ours - np.median(ours)), abs(theirs - np.median(theirs))),
        _chance_of_centres(abs(ours - common), abs(theirs - common)),
    )
