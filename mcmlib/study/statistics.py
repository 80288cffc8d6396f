"""Our runs in the paper's statistics, beside the paper's."""

import math

import numpy as np
import pandas as pd

from mcmlib.errors import InputError
from mcmlib.model.equations import Array
from mcmlib.study import published
from mcmlib.study.intervals import STATISTICS, estimate, size_verdict
from mcmlib.study.run import OK

POINT_SET_NAMES = {
    "lattice": "Rank-1 lattice",
    "mc": "MC",
    "sobol": "Sobol'",
    "sobol2": "Sobol' interlaced by 2",
    "sobol3": "Sobol' interlaced by 3",
    "triangular": "Triangular",
    "triangular-vdc": "Triangular van der Corput",
}
_HEADINGS = {
    "median": "Median",
    "mean": "Mean",
    "std": "Standard deviation",
    "min": "Minimum",
    "max": "Maximum",
}
_DECIMALS = {"naive_risk": 2, "risk": 2, "compute_s": 3, "path_time_s": 0}
_SPREADS = {
    "naive_risk": ("Naive risk (%)", [2]),
    "risk": ("Relaxed risk (%)", [3, 7]),
    "path_time_s": ("Path time (s)", [5, 9]),
}


def summary(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """By point set: the statistics of a column, how many `runs`, and how many `failed` to give it.

    A run whose relaxation failed after its first solve still has a naive risk.
    """
    require_columns(rows, "point_set", quantity)
    values = rows.groupby("point_set", sort=False)[quantity]
    table = values.agg(list(_HEADINGS))
    return table.assign(runs=values.size(), failed=values.size() - values.count())


def compare(rows: pd.DataFrame, table: int) -> pd.DataFrame:
    """One of Tables 2 to 5 and 7 to 9 as text: for each point set our row, then the paper's."""
    theirs = published.statistics(table)
    quantity, unit = theirs.quantity.iloc[0], theirs.unit.iloc[0]
    ours = summary(rows, quantity)
    if absent := [name for name in theirs.index if name not in ours.index]:
        raise InputError(f"Table {table} needs runs of {', '.join(absent)}. Add them to the study.")
    if unit == "%":
        ours[list(_HEADINGS)] *= 100
    decimals = _DECIMALS[quantity]
    paper = "paper (different hardware)" if quantity == "compute_s" else "paper"

    def line(name: str, source: str, values: pd.Series, decimals: int, *counts: str) -> list[str]:
        numbers = [as_text(values[statistic], decimals) for statistic in _HEADINGS]
        return [POINT_SET_NAMES[name], source, *numbers, *counts]

    lines = []
    for name in theirs.index:
        counts = (as_text(ours.loc[name, count], 0) for count in ("runs", "failed"))
        lines.append(line(name, "ours", ours.loc[name], decimals, *counts))
        lines.append(
            line(name, paper, theirs.loc[name], min(decimals, 2), f"{published.RUNS:,}", "–")
        )
    headings = [f"{heading} ({unit})" for heading in _HEADINGS.values()]
    return pd.DataFrame(lines, columns=["Point set", "Source", *headings, "Runs", "Failed"])


def spreads(rows: pd.DataFrame) -> pd.DataFrame:
    """For each quantity and point set in the paper's tables: is our mean its, and our spread?"""
    lines = []
    for quantity, (heading, tables) in _SPREADS.items():
        theirs = pd.concat(map(published.statistics, tables))
        for name, paper in theirs[~theirs.index.duplicated()].iterrows():
            values = values_of(rows, name, quantity) * (100 if paper.unit == "%" else 1)
            line, decimals = [heading, POINT_SET_NAMES[name]], _DECIMALS[quantity]
            for statistic in ("mean", "std"):
                ours = estimate(STATISTICS[statistic], [values])
                figures = (as_text(value, decimals) for value in (paper[statistic], ours.value))
                line += [*figures, size_verdict(ours, paper[statistic]) or "–"]
            largest = paper["max"], values.max() if len(values) else math.nan
            lines.append([*line, *(as_text(value, decimals) for value in largest)])
    headings = ["Quantity", "Point set", "Mean, paper", "Mean, ours", "Size of the mean"]
    headings += ["Spread, paper", "Spread, ours", "Size of the spread"]
    return pd.DataFrame(lines, columns=[*headings, "Maximum, paper", "Maximum, ours"])


def mean_costs(rows: pd.DataFrame) -> pd.DataFrame:
    """By point set, over the runs that succeeded: mean `solves`, `evaluations` and `compute_s`."""
    require_columns(rows, "point_set", "status", "solves", "compute_s")
    done = rows[rows.status == OK]
    costs = done.reindex(columns=["solves", "evaluations", "compute_s"])
    return costs.groupby(done.point_set, sort=False).mean()


def costs(rows: pd.DataFrame) -> pd.DataFrame:
    """Each set's mean compute time as a product of three factors, each also over the lattice's."""
    means = mean_costs(rows)
    factors = {
        "Solves": (means.solves, 2),
        "Evaluations a solve": (means.evaluations / means.solves, 0),
        "Microseconds an evaluation": (1e6 * means.compute_s / means.evaluations, 1),
        "Compute time (s)": (means.compute_s, 3),
    }
    table = {"Point set": [POINT_SET_NAMES.get(name, name) for name in means.index]}
    for heading, (values, decimals) in factors.items():
        times = values / values.get("lattice", np.nan)
        table[heading] = [
            f"{as_text(value, decimals)} ({as_text(ratio, 2)} ×)"
            for value, ratio in zip(values, times, strict=True)
        ]
    return pd.DataFrame(table)


def values_of(rows: pd.DataFrame, point_set: str, column: str) -> Array:
    """A set's sample of a column. A run that failed later still has a naive risk, and no more."""
    picked = rows.point_set == point_set
    if column != "naive_risk":
        picked &= rows.status == OK
    return rows[column][picked].dropna().to_numpy(float)


def as_text(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:,.{decimals}f}"


def require_columns(rows: pd.DataFrame, *names: str) -> None:
    if absent := [name for name in names if name not in getattr(rows, "columns", ())]:
        raise InputError(f"The runs have no column {', '.join(absent)}. Pass the rows of a study.")
