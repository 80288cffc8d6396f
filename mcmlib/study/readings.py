"""The claims under other readings of the paper, and relaxation against simply more points."""

import pandas as pd

from mcmlib.study.claims import NOT_SUPPORTED, REQUESTED_RISK, SUPPORTED, Finding, findings
from mcmlib.study.intervals import AGREES, DIFFERS, INCONCLUSIVE
from mcmlib.study.paper import PAIR, READINGS, UNRELAXED
from mcmlib.study.run import DEFAULT_POINTS, OK
from mcmlib.study.statistics import POINT_SET_NAMES, as_text, require_columns

RELAXED, NAIVE = "Relaxation", "One solve"
_DIRECTION = {SUPPORTED: "yes", NOT_SUPPORTED: "no", INCONCLUSIVE: "open"}
_SIZE = {AGREES: "(=)", DIFFERS: "(≠)", INCONCLUSIVE: "(?)", None: ""}

Judged = dict[str, dict[str, Finding]]


def judge(rows: pd.DataFrame) -> Judged:
    """By claim and then by reading: the finding on its first measure, the lattice against MC."""
    require_columns(rows, "reading")
    judged: Judged = {}
    for reading, runs in rows.groupby("reading", sort=False):
        for found in findings(runs, PAIR):
            judged.setdefault(found.claim, {}).setdefault(reading, found)
    return judged


def claims_by_readings(judged: Judged, rows: pd.DataFrame) -> pd.DataFrame:
    """A line of text for each claim that was `judged`, then the failures among the `rows`."""
    lines = []
    for claim, by_reading in judged.items():
        first = next(iter(by_reading.values()))
        line = {"Claim": claim, "Measure": first.measure, "Paper": as_text(first.paper, 2)}
        for reading, found in by_reading.items():
            figure = as_text(found.ours, 2) + _SIZE[found.size]
            line[reading] = f"{_DIRECTION[found.verdict]} {figure}"
        lines.append(line)
    for name in PAIR:
        failed = rows.status.ne(OK)[rows.point_set == name].groupby(rows.reading)
        counts = {reading: f"{runs.sum():,} of {len(runs):,}" for reading, runs in failed}
        lines.append({"Claim": "Failed runs", "Measure": POINT_SET_NAMES[name], **counts})
    return pd.DataFrame(lines).fillna("–")


def rivals(readings: pd.DataFrame, unrelaxed: pd.DataFrame) -> pd.DataFrame:
    """The runs of both studies that differ from ours in N alone, with `method`, `n` and `cost`.

    The cost is evaluations × N, in millions: the times that one point was scored.
    """
    parts = []
    for method, rows, design in ((RELAXED, readings, READINGS), (NAIVE, unrelaxed, UNRELAXED)):
        require_columns(rows, "reading", "evaluations")
        counts = {
            reading: changes.get("n", DEFAULT_POINTS)
            for reading, changes in design.items()
            if changes.keys() <= {"n", "algorithm"}
        }
        rows = rows[rows.reading.isin(list(counts))]
        parts.append(rows.assign(method=method, n=rows.reading.map(counts)).sort_values("n"))
    runs = pd.concat(parts, ignore_index=True)
    return runs.assign(cost=runs.evaluations * runs.n / 1e6)


def rival_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """By point set, method and N, for the runs of `rivals`.

    Costs are means, and count what failed runs spent. `meets` is the share of all runs that gave
    a track which truly meets the request. True risk and path time are medians.
    """
    cells = runs.assign(meets=runs.true_risk.le(REQUESTED_RISK), failed=runs.status.ne(OK))
    return cells.groupby(["point_set", "method", "n"]).agg(
        cost=("cost", "mean"),
        compute_s=("compute_s", "mean"),
        true_risk=("true_risk", "median"),
        meets=("meets", "mean"),
        path_time_s=("path_time_s", "median"),
        runs=("failed", "size"),
        failed=("failed", "sum"),
    )


def rival_table(runs: pd.DataFrame) -> pd.DataFrame:
    """`rival_summary` as text."""
    cells = rival_summary(runs).reset_index()
    numbers = {
        "N": (cells.n, 0),
        "Mean cost (million points scored)": (cells.cost, 2),
        "Mean compute time (s)": (cells.compute_s, 3),
        "Median true risk (%)": (100 * cells.true_risk, 2),
        "Runs truly within 5 % (%)": (100 * cells.meets, 0),
        "Median path time (s)": (cells.path_time_s, 0),
        "Runs": (cells.runs, 0),
        "Failed": (cells.failed, 0),
    }
    text = {name: values.map(as_text, decimals=d) for name, (values, d) in numbers.items()}
    names = {"Point set": cells.point_set.map(POINT_SET_NAMES), "Method": cells.method}
    return pd.DataFrame(names | text)
